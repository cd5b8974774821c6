"""The tie rule: decimals compare as the same data would if scaled to integers.

In floating point 0.1 + 0.2 lies above 0.3 and 0.1 + 0.7 below 0.8. A value within a few units in
the last place of a threshold therefore counts as equal to it.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.arrays import Bools, Floats

LARGEST_EXACT_INTEGER = 2**53

# Rounding x, k, their sum and y errs by at most 2.5 eps of max(|x|, |x + k|).
_MARGIN = 4 * float(np.finfo(np.float64).eps)
# From here to 2**53 short decimals are integers. They are exact, and a margin would merge them.
_INTEGERS_FROM = 1e14
_LARGEST = float(np.finfo(np.float64).max)


def margin(x: ArrayLike, threshold: ArrayLike) -> Floats:
    """Return how far from a threshold computed from x a value may lie and still tie with it."""
    scale = np.maximum(np.abs(x), np.abs(threshold))
    if np.max(scale, initial=0) >= _INTEGERS_FROM:
        exact = (scale >= _INTEGERS_FROM) & (scale <= LARGEST_EXACT_INTEGER)
        scale = np.where(exact, 0.0, np.minimum(scale, _LARGEST))
    result: Floats = scale * _MARGIN
    return result


def edge(x: ArrayLike, threshold: ArrayLike, inclusive: bool) -> Floats:
    """Return the float that y must pass, or reach if `inclusive`, to clear the threshold."""
    result: Floats = (np.subtract if inclusive else np.add)(threshold, margin(x, threshold))
    return result


def clears(x: ArrayLike, y: ArrayLike, threshold: ArrayLike, inclusive: bool) -> Bools:
    """Tell where y is above x's threshold, or at it if `inclusive`."""
    compare = np.greater_equal if inclusive else np.greater
    result: Bools = compare(y, edge(x, threshold, inclusive))
    return result


def difference(y: float, x: float) -> float:
    """Return y − x, as the difference of the decimals where both are short ones."""
    if any(float(f"{value:.12g}") != value for value in (x, y)):
        return y - x
    return float(Fraction(repr(y)) - Fraction(repr(x)))


def shifted(values: ArrayLike, offset: float) -> Floats:
    """Return values + offset, rounded only once where both are short decimals or plain fractions.

    In floating point 1 + 0.14 lies above 0 + 1.14, and two lattices would not share their atoms.
    """
    steps = np.asarray(values, dtype=np.float64)
    sums: Floats = steps + offset
    if offset == 0:
        return sums
    for exact in Fraction(f"{offset:.12g}"), Fraction(offset).limit_denominator(1000):
        if abs(float(exact) - offset) <= margin(offset, offset) and exact.denominator <= 10**15:
            # The values themselves may be decimals, of up to six places.
            whole = (steps == np.rint(steps)).all()
            unit = float(math.lcm(exact.denominator, 1 if whole else 10**6))
            with np.errstate(all="ignore"):
                counts, more = np.rint(steps * unit), float(exact * int(unit))
                fits = (counts / unit == steps) & (
                    np.abs(counts) + abs(more) < LARGEST_EXACT_INTEGER
                )
                return np.where(fits, (counts + more) / unit, sums)
    return sums
