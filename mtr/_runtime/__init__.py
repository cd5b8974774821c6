"""What every layer stands on: array types, optional packages, a compiler and threads."""
