"""What looks suspect in a table."""
