"""Cells read as numbers, labels and names."""
