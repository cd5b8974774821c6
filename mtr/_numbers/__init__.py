"""Checks of input, the tie rule, and the decimals that floats stand for."""
