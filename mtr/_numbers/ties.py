"""The tie rule: decimals compare as the same data would if scaled to integers.

In floating point 0.1 + 0.2 lies above 0.3 and 0.1 + 0.7 below 0.8. A value within a few units in
the last place of a threshold therefore counts as equal to it.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mtr._runtime.arrays import Bools, Floats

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


def widen(values: NDArray[np.floating[Any]]) -> Floats:
    """Convert narrow floats to float64, as the short decimals that they stand for.

    A float32 holds 1.7 as 1.70000005, which no float64 margin ties with 1.7. Continuous data keep
    their exact values: a decimal is read only where far more of its length fit than chance gives.
    """
    wide = values.astype(np.float64).ravel()
    narrow, info = values.ravel(), np.finfo(values.dtype)
    with np.errstate(all="ignore"):
        at = np.flatnonzero(np.isfinite(wide))
        for digits in range(info.precision, 0, -1):
            exact = wide[at]
            places = digits - 1 - np.floor(np.log10(np.abs(exact)))
            decimal, shorter = _round(exact, places), _round(exact, places - 1)
            # A shorter decimal is still plain after arithmetic has moved it by a last place.
            fractional = exact != np.rint(exact)
            near = (np.abs(shorter - exact) <= 1.5 * np.abs(np.spacing(narrow[at]))) & fractional
            decimal = np.where(near, shorter, decimal)
            fits = near | (decimal.astype(values.dtype) == narrow[at])
            if digits == info.precision:
                unfit = np.count_nonzero(~fits & fractional)
            chance = 10.0**digits * float(info.eps)
            at, decimal = at[fits], decimal[fits]
            if np.count_nonzero(decimal != wide[at]) > unfit * min(100 * chance, 1):
                wide[at] = decimal
                break
    return wide.reshape(values.shape)


def _round(values: Floats, places: Floats) -> Floats:
    # Powers of ten are exact and their reciprocals are not, so only the former are used.
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    result: Floats = np.rint(values * up / down) * down / up
    return result
