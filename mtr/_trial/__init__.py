"""A table in, a report out."""
