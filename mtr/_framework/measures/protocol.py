"""What every measure offers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.arrays import Floats
from mtr._support.checks import as_points
from mtr._support.naming import public
from mtr._support.summaries import Summary

# A measure, a sample or a SciPy distribution. Series and distributions have no common type.
MeasureLike: TypeAlias = Any
Rounding: TypeAlias = Literal["down", "up"]

_SHARES = 0.05, 0.25, 0.5, 0.75, 0.95


@public
@runtime_checkable
class Measure(Protocol):
    """A finite measure on the real line. Its methods take a number or an array.

    Any class with these five members serves wherever a measure is asked for. It need not inherit
    from this one, and it may have both atoms and a density. The built-in measures also have a
    ``mean()``, which yours does not need.
    """

    @property
    def mass(self) -> float:
        """The total mass, which need not be 1."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values. Either may be infinite."""

    def cdf(self, t: ArrayLike, /) -> Any:
        """Return the mass at or below t."""

    def sf(self, t: ArrayLike, /) -> Any:
        """Return the mass above t."""

    def quantile(self, u: ArrayLike, /) -> Any:
        """Return the least t with ``cdf(t) >= u``, for u from 0 to `mass`."""


def plain(values: ArrayLike) -> Any:
    """Return a float for a single value, and an array otherwise."""
    array = np.asarray(values, dtype=np.float64)
    return array if array.ndim else float(array)


def as_levels(u: ArrayLike, mass: float) -> Floats:
    """Check the argument of `quantile`."""
    levels = as_points(u, "u")
    if ((levels < 0) | (levels > mass * (1 + 1e-9))).any():
        raise ValueError(f"A quantile's level lies outside the mass. Pass u from 0 to {mass:g}.")
    return np.minimum(levels, mass)


def rounds_up(rounding: Rounding) -> bool:
    """Check the argument of `atomize` and `discretize`."""
    if rounding not in ("down", "up"):
        raise ValueError(f'rounding is {rounding!r}. Pass "down" or "up".')
    return rounding == "up"


def as_support(support: Any) -> tuple[float, float]:
    """Check a pair of ends."""
    ends = as_points(support, "support")
    if ends.shape != (2,):
        raise ValueError(f"support is {support!r}. Pass a pair (low, high).")
    low, high = ends.tolist()
    if low > high:
        raise ValueError(f"The support ({low:g}, {high:g}) is reversed. Pass (low, high).")
    return low, high


def invert(
    cdf: Callable[[Floats], Floats], ends: tuple[float, float], levels: Floats, mass: float
) -> Floats:
    """Return quantiles between two ends, by bisection over the floats in their own order."""

    def flip(bits: Any) -> Any:
        return np.where(bits < 0, np.iinfo(np.int64).min - np.minimum(bits, 0), bits)

    start, stop = flip(np.array(ends).view(np.int64))
    low, high = np.full(levels.shape, start - 1), np.full(levels.shape, stop)
    for _ in range(64):
        middle = np.maximum((low >> 1) + (high >> 1) + (low & high & 1), start)
        t = flip(middle).view(np.float64)
        # NaN comes from a formula that overflows, far out in one tail or the other.
        reached = np.nan_to_num(cdf(t) - levels, nan=np.sign(t)) >= 0
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(levels < mass, flip(high).view(np.float64), ends[1])


def summary_of(measure: Measure, kind: str) -> Summary:
    """Return a line with a measure's mass and support, over a table of its quantiles."""
    low, high = measure.support
    quantiles = measure.quantile(measure.mass * np.array(_SHARES))
    # Rounding beside the largest shows the median of a centred law as 0, not as 1e-17.
    quantiles = np.where(abs(quantiles) < 1e-12 * abs(quantiles).max(), 0.0, quantiles)
    rows = [(f"{share:.0%}", f"{q:.6g}") for share, q in zip(_SHARES, quantiles, strict=True)]
    title = f"{kind}, of mass {measure.mass:.6g}, from {low:g} to {high:g}"
    return Summary(title, ("share", "quantile"), rows)
