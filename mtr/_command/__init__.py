"""The mtr-bounds command: flags, exit status and output files."""
