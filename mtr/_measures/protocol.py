"""What every measure offers."""

from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from mtr._measures.checks import as_points
from mtr._runtime.arrays import Floats

# A measure, a sample or a SciPy distribution. Series and distributions have no common type.
MeasureLike: TypeAlias = Any
Rounding: TypeAlias = Literal["down", "up"]


@runtime_checkable
class Measure(Protocol):
    """A finite measure on the real line. Its methods take a number or an array.

    Any class with these five members serves wherever a measure is asked for. It need not inherit
    from this one, and it may have both atoms and a density.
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
