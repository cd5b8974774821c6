"""Recognising decimals that have passed through single precision.

Stata stores 80.2 as 80.199997, and its difference from 80.1 as 0.09999847. No one value shows such
coarse noise for what it is, but a whole column that hugs the multiples of 0.1 does.
"""

import numpy as np

from mtr._runtime.arrays import Floats

_MOST_PLACES = 4
# As shares of the step: what a difference may miss by, and what even a large value may not.
_SLACK = 1e-3
_WIDEST = 0.05
_CHANCE = 1e-8
# Continuous data can crowd against a limit at either end.
_FEWEST_POINTS = 3


def near_grid(values: Floats) -> int | None:
    """Return the decimal places that all values nearly have, unless they have them exactly."""
    for places in range(_MOST_PLACES + 1):
        # The first few values rule out most grids.
        if not (_hugs(values[:100], places) and _hugs(values, places)):
            continue
        rounded = np.round(values, places)
        misses = np.abs(rounded - values) * 10.0**places
        if not misses.any():
            break
        # Values that round to zero may just be small.
        points = len(np.unique(rounded[(misses > 0) & (rounded != 0)]))
        if points >= _FEWEST_POINTS and (2 * misses.max()) ** points <= _CHANCE:
            return places
    return None


def _hugs(values: Floats, places: int) -> bool:
    steps = np.abs(values) * 10.0**places
    allowed = np.clip(steps * float(np.finfo(np.float32).eps), _SLACK, _WIDEST)
    # Far enough out, every float is a whole number of steps.
    return bool(steps.max() < 1e9 and (np.abs(steps - np.rint(steps)) <= allowed).all())
