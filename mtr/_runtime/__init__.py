"""What the machine offers: optional packages, a compiler and threads."""
