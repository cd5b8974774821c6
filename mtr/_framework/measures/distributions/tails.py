"""A density together with the mass on each side of any point."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.distributions.functions import Function
from mtr._framework.measures.protocol import as_levels, invert, plain
from mtr._support.checks import as_points
from mtr._support.naming import stored


@stored
@attrs.frozen(slots=False)
class Tails:
    """A density, and functions for the mass below and above a point inside its support."""

    pdf: Function
    support: tuple[float, float]
    mass: float
    _below: Function = attrs.field(repr=False, eq=False)
    _above: Function = attrs.field(repr=False, eq=False)
    # The absolute error of the cdf, and places where the density is known to jump.
    _error: float = attrs.field(repr=False, eq=False)
    _kinks: tuple[float, ...] = attrs.field(default=(), repr=False, eq=False)

    def cdf(self, t: ArrayLike) -> Any:
        """Return the mass at or below t."""
        return self._tail(self._below, t, 0.0, self.mass)

    def sf(self, t: ArrayLike) -> Any:
        """Return the mass above t."""
        return self._tail(self._above, t, self.mass, 0.0)

    def quantile(self, u: ArrayLike) -> Any:
        """Return the least t with ``cdf(t) >= u``, for u from 0 to `mass`."""
        return plain(invert(self.cdf, self.support, as_levels(u, self.mass), self.mass))

    def _tail(self, function: Function, t: ArrayLike, before: float, after: float) -> Any:
        points, (low, high) = as_points(t, "t"), self.support
        result = np.where(points <= low, before, after)
        inside = (points > low) & (points < high)
        if inside.any():
            result[inside] = np.clip(function(points[inside]), 0, self.mass)
        return plain(result)
