"""Plots. The `plot` methods load this package, and it loads matplotlib only when it draws."""

from mtr._drawing.couplings import draw_coupling
from mtr._drawing.curves import Steps, draw_bounds

__all__ = ["Steps", "draw_bounds", "draw_coupling"]
