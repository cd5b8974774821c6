"""Distributions put in order: wherever they cross, they share the weighted mean of their cdfs."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.distributions.density import DensityMeasure
from mtr._framework.measures.distributions.functions import density_at
from mtr._framework.measures.distributions.laws import AGREEMENT
from mtr._framework.measures.distributions.mean import mean_of
from mtr._framework.measures.distributions.tails import Tails
from mtr._framework.measures.protocol import Measure, as_levels, invert, plain, summary_of
from mtr._support.arrays import Floats
from mtr._support.checks import as_points
from mtr._support.naming import stored
from mtr._support.summaries import Summarized, Summary


def isotonic(values: Floats, weights: Floats) -> Floats:
    """Fit a non-decreasing sequence to each column, as the max-min of its weighted means."""
    fitted = np.full_like(values, -np.inf)
    for first in range(len(values)):
        rest = weights[first:, None]
        # Means are taken about their first term, so equal values are returned exactly.
        offsets = np.cumsum((values[first:] - values[first]) * rest, axis=0)
        means = values[first] + offsets / np.cumsum(rest, axis=0)
        least = np.minimum.accumulate(means[::-1], axis=0)[::-1]
        fitted[first:] = np.maximum(fitted[first:], least)
    return fitted


@stored
@attrs.frozen(slots=False)
class PooledMeasure(Summarized):
    """The arm at `index`, once isotonic regression has put the tails of all `arms` in order."""

    arms: tuple[Measure, ...] = attrs.field(repr=False)
    weights: tuple[float, ...] = attrs.field(repr=False)
    index: int = attrs.field(repr=False)
    mass: float
    support: tuple[float, float]

    @classmethod
    def of(cls, arms: Sequence[Measure], weights: Floats, index: int) -> Self:
        """Pool one of several arms, which run from control to full treatment."""
        masses = np.array([[arm.mass] for arm in arms], dtype=np.float64)
        # An arm can take on the lower tail of a later one, and the upper tail of an earlier one.
        low = min(arm.support[0] for arm in (arms[index:] if _weigh_alike(arms) else arms))
        high = max(arm.support[1] for arm in arms[: index + 1])
        mass = float(isotonic(masses, weights)[index, 0])
        return cls(tuple(arms), tuple(weights.tolist()), index, mass, (float(low), float(high)))

    def cdf(self, t: ArrayLike) -> Any:
        """Return the mass at or below t."""
        points = as_points(t, "t")
        if not _weigh_alike(self.arms):
            return self.mass - self.sf(points)
        return plain(self._fitted(points.ravel(), upper=False)[self.index].reshape(points.shape))

    def sf(self, t: ArrayLike) -> Any:
        """Return the mass above t."""
        points = as_points(t, "t")
        return plain(self._fitted(points.ravel(), upper=True)[self.index].reshape(points.shape))

    def quantile(self, u: ArrayLike) -> Any:
        """Return the least t with ``cdf(t) >= u``, for u from 0 to `mass`."""
        levels, searched = as_levels(u, self.mass), self.support
        if _weigh_alike(self.arms) and levels.size:
            # The answer lies among the arms' own, and some cdfs are very slow far beyond those.
            ends = np.array([levels.min(), levels.max()])
            found = np.clip([arm.quantile(ends) for arm in self.arms], *self.support)
            searched = float(found.min()), float(found.max())
        return plain(invert(self.cdf, searched, levels, self.mass))

    def mean(self) -> float:
        """Return the mean outcome, per unit of mass. It raises `ValueError` if there is none."""
        for arm in self.arms:
            # Only a density can show that a tail is too heavy.
            if isinstance(arm, DensityMeasure):
                arm.mean()
        return mean_of(self)

    def pdf(self, t: ArrayLike) -> Any:
        """Return the mean density of the arms pooled with this one at t. Each must have one."""
        points = as_points(t, "t")
        flat = points.ravel()
        above, below = self._fitted(flat, upper=True), self._fitted(flat, upper=False)
        # Far to the left the survival functions all round to the mass.
        left = (below[self.index] < above[self.index]) & _weigh_alike(self.arms)
        tails = np.where(left, below, above)
        weights = (tails == tails[self.index]) * np.array(self.weights)[:, None]
        densities = np.zeros_like(tails)
        for row, share, arm in zip(densities, weights, self.arms, strict=True):
            assert isinstance(arm, DensityMeasure)
            used = (share > 0) & (flat >= arm.support[0]) & (flat <= arm.support[1])
            row[used] = density_at(arm.pdf, flat[used])
        return plain(np.average(densities, axis=0, weights=weights).reshape(points.shape))

    def _fitted(self, t: Floats, *, upper: bool) -> Floats:
        """Return the pooled masses above t, or at or below it, with the shape (arm, point)."""
        weights = np.array(self.weights)
        if upper:
            return isotonic(np.array([arm.sf(t) for arm in self.arms], np.float64), weights)
        below = np.array([arm.cdf(t) for arm in self.arms], np.float64)
        return isotonic(below[::-1], weights[::-1])[::-1]

    def _summary(self) -> Summary:
        return summary_of(self, "A distribution put in order")


def pooled(arms: Sequence[Measure], weights: Floats) -> list[Measure]:
    """Return the arms in order. They have densities if all the given ones have."""
    fits = [PooledMeasure.of(arms, weights, index) for index in range(len(arms))]
    smooth = [arm for arm in arms if isinstance(arm, DensityMeasure)]
    if len(smooth) < len(arms):
        return list(fits)
    error = max(arm._error for arm in smooth)
    kinks = tuple(place for arm in smooth for place in (*arm.support, *arm._kinks))
    return [
        DensityMeasure._of(Tails(fit.pdf, fit.support, fit.mass, fit.cdf, fit.sf, error, kinks))
        for fit in fits
    ]


def _weigh_alike(arms: Sequence[Measure]) -> bool:
    return all(abs(arm.mass - arms[0].mass) <= AGREEMENT * arm.mass for arm in arms)
