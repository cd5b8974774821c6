"""A report's plots. Matplotlib loads only when one is drawn."""
