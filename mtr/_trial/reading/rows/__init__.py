"""The rows that count, joined into subjects, and each one's values."""
