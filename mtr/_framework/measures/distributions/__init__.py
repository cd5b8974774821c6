"""Measures that are not finite lists of atoms, and the grids that read them."""
