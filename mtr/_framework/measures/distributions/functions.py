"""Calls of a user's density or cdf, which may take arrays or only single numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mtr._support.arrays import Floats

Function = Callable[[Any], Any]


def values_of(function: Function, t: Floats, name: str) -> Floats:
    """Call a user's function, on the whole array if it can take one."""

    def one(point: float) -> Any:
        try:
            return function(point)
        except OverflowError:
            return math.nan
        except ZeroDivisionError:
            return math.inf

    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(t.copy()))
            # One number for many points may be a mean or a maximum, meant for a single point.
            whole = values.ndim > 0 or _ignores_argument(function)
        except (TypeError, ValueError, OverflowError):
            whole = False
        if not whole:
            values = np.array([one(point) for point in t.tolist()])
    if values.dtype.kind not in "fiub" or values.shape not in ((), t.shape):
        raise ValueError(f"The {name} must return one real number for each point.")
    return np.broadcast_to(values.astype(np.float64), t.shape)


def _ignores_argument(function: Function) -> bool:
    try:
        function(object())
    except Exception:
        return False
    return True


def as_density(pdf: Function) -> Callable[[Floats], Floats]:
    """Return a user's density as a function of arrays that refuses negative values."""
    return lambda t: density_at(pdf, t)


def density_at(pdf: Function, t: Floats) -> Floats:
    """Return a user's density at each t, or refuse a negative one."""
    values = values_of(pdf, t, "density")
    # A formula that touches zero can dip below it by rounding.
    if (negative := values < -1e-14 * values[np.isfinite(values)].max(initial=0)).any():
        raise ValueError(
            f"The density is negative at {t[negative][0]:g} ({values[negative][0]:g}). Check its "
            "formula and its support."
        )
    return np.maximum(values, 0)
