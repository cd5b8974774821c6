"""The rows and their names."""
