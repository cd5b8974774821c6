"""A page of plain values, written out."""
