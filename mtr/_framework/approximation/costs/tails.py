"""What the far tails can add to an expected cost.

The tails are peeled off in shells, each of half the mass of the last. A shell adds at most its
mass times the greatest cost inside its outer edge. If those terms do not fall, nothing bounds the
expectation.
"""

import functools
import math
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from mtr._framework.approximation.question import CostQuestion
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.protocol import invert
from mtr._support.arrays import Floats

# The mass beyond each shell. None is a binary fraction, which would pass for a rounded tail.
_SHARES = 0.7 * np.exp2(-np.arange(1.0, 101))
# Integer masses resolve a tail down to about this shell.
_LAST_ON_GRID = 53
# The terms past the last shell go on as the last two runs of so many do, if they fall enough.
_RUN, _SLOWEST_FALL = 8, 0.9
_OVERFLOWING = 1e100


@attrs.frozen(eq=False)
class Shells:
    """The quantiles that leave each of `masses` below or above, with the shape (arm, shell).

    `size` is a modest value of |cost|, which stands for 1 in whatever must not depend on units.
    """

    masses: Floats
    low: Floats
    high: Floats
    size: float = 1.0

    @classmethod
    def of(cls, question: CostQuestion, laws: Sequence[Law]) -> Self:
        """Follow every tail for as long as all can be read."""
        masses = _SHARES * laws[0].mass
        low = [_lower_quantiles(law, masses) for law in laws]
        turned = (attrs.evolve(law, reflected=not law.reflected) for law in laws)
        high = [0.0 - _lower_quantiles(law, masses) for law in turned]
        if (depth := min(map(len, low + high))) <= 2 * _RUN:
            raise ValueError(
                f"A tail cannot be read beyond a mass of {masses[depth]:.1g}, which is too little "
                "to bound an expected cost. Give the distribution an accurate cdf and sf."
            )
        lows, highs = (np.array([q[:depth] for q in side]) for side in (low, high))
        shells = cls(masses[:depth], lows, highs)
        shells = attrs.evolve(shells, size=_modest_size(question, shells))
        for arm in 0, -1:
            for upper, end in zip((False, True), laws[arm].support, strict=True):
                if math.isfinite(end) and not laws[arm].atomic:
                    depth = min(depth, _before_pole(question, shells, arm, upper, end))
        return cls(masses[:depth], shells.low[:, :depth], shells.high[:, :depth], shells.size)

    @property
    def last_on_grid(self) -> int:
        """The shell at which a grid ends. The mass beyond it joins the end cells."""
        return min(_LAST_ON_GRID, len(self.masses) - 1)

    def points(self, arm: int) -> Floats:
        """Return an arm's quantiles in both tails, as far as a grid goes."""
        stop = self.last_on_grid + 1
        return np.unique(np.append(self.low[arm, :stop], self.high[arm, :stop]))


@attrs.frozen(eq=False)
class TailCosts:
    """For each shell, a bound on what all pairs that reach beyond it add to the mean of |cost|.

    `usual` is the greatest |cost| away from the tails.
    """

    masses: Floats
    beyond: Floats
    usual: float

    @classmethod
    def of(cls, question: CostQuestion, shells: Shells, *, by_rank: bool) -> Self:
        """Bound the tails of any coupling, or of the one `by_rank`, or refuse the cost."""
        sizes = _sizes_by_rank(question, shells) if by_rank else _sizes(question, shells)
        sizes = np.maximum.accumulate(np.maximum(sizes, shells.size))
        # Each end arm has two tails, and each of the four has half its mass in the next shell.
        terms = 2 * shells.masses[:-1] * sizes[1:]
        before, last = terms[-2 * _RUN : -_RUN].sum(), terms[-_RUN:].sum()
        overflows = sizes[-1] > _OVERFLOWING * shells.size
        if len(terms) < 2 * _RUN or overflows or last > _SLOWEST_FALL * before:
            raise ValueError(
                f"The expectation of {question.name} is infinite, or its tails are too heavy for "
                f"it to be bounded. The cost has reached {sizes[-1]:.2g} where a mass of "
                f"{shells.masses[-1]:.1g} is left, and is not seen to grow more slowly than the "
                "mass falls. Cap the cost, as with np.minimum, or use laws with lighter tails."
            )
        rest = last / (before / last - 1)
        return cls(shells.masses, np.cumsum(np.append(terms, rest)[::-1])[::-1], sizes[_RUN])

    def of_moving(self, mass: float) -> float:
        """Return the most that the expectation can change if so much mass is paired anew."""
        if not mass:
            return 0.0
        # No set costs more than the four tails that each hold as much.
        shell = max(int(np.count_nonzero(self.masses >= mass)) - 1, 0)
        return 2 * float(self.beyond[shell])


def _before_pole(question: CostQuestion, shells: Shells, arm: int, upper: bool, end: float) -> int:
    """Return how many shells to trust in a tail that stops at `end`.

    Floats cannot follow a pole of the cost all the way to an end other than zero, so it would seem
    to level off there. The shells then stop short, and their trend stands for the rest.
    """
    quantiles = (shells.high if upper else shells.low)[arm]
    resolved = int(np.count_nonzero(np.abs(quantiles - end) > 256 * math.ulp(end)))
    if not 0 < resolved < len(quantiles):
        return len(quantiles)
    other = -1 - arm
    partners = np.append(shells.low[other, :_RUN], shells.high[other, :_RUN])
    own, partners = np.broadcast_arrays(quantiles[[resolved - 1, -1], None], partners)
    pairs = (np.minimum(partners, own), own) if arm else (own, np.maximum(partners, own))
    near, nearest = finite_sizes(question.cost(*pairs)).max(axis=1)
    return resolved if nearest > 1.01 * max(near, shells.size) else len(quantiles)


def finite_sizes(costs: Floats) -> Floats:
    """Return |cost|, with 0 for a forbidden pair."""
    return np.where(costs < np.inf, np.abs(costs), 0)


def _modest_size(question: CostQuestion, shells: Shells) -> float:
    """Return the lower quartile of |cost|, where it is not 0, for X and Y drawn independently."""
    near = slice(2 * _RUN)
    x, y = (np.append(shells.low[arm, near], shells.high[arm, near]) for arm in (0, -1))
    masses, (rows, columns) = np.tile(_SHARES[near], 2), np.nonzero(x[:, None] <= y)
    sizes, weights = (
        finite_sizes(question.cost(x[rows], y[columns])),
        masses[rows] * masses[columns],
    )

    def quantile(share: float, above: float) -> float:
        kept = np.argsort(sizes)[np.count_nonzero(sizes <= above) :]
        below = np.cumsum(weights[kept])
        return float(sizes[kept[below.searchsorted(share * below[-1])]])

    # What is next to nothing beside the larger costs is a 0, rounded.
    return quantile(0.25, 1e-9 * quantile(0.9, 0)) if sizes.any() else 1.0


def _sizes(question: CostQuestion, shells: Shells) -> Floats:
    """Return the greatest finite |cost| among the pairs of quantiles that each shell adds."""
    x, y = (np.append(shells.low[arm], shells.high[arm]) for arm in (0, -1))
    rows, columns = np.nonzero(x[:, None] <= y)
    sizes = np.zeros(depth := len(shells.masses))
    outer = np.maximum(rows % depth, columns % depth)
    np.maximum.at(sizes, outer, finite_sizes(question.cost(x[rows], y[columns])))
    return sizes


def _sizes_by_rank(question: CostQuestion, shells: Shells) -> Floats:
    """Return the greater finite |cost| of the two pairs of equal rank at each shell."""
    x, y = (np.array([shells.low[arm], shells.high[arm]]) for arm in (0, -1))
    # Far out, a difference of quantiles is all rounding.
    costs = question.cost(x, np.where(y - x > 1e-12 * np.abs(x), y, x))
    return np.asarray(finite_sizes(costs).max(axis=0))


def _lower_quantiles(law: Law, masses: Floats) -> Floats:
    """Return the quantiles of falling masses, up to the first that rounding leaves in doubt."""
    start, stop = law.support
    # Some cdfs are very slow far beyond their mass, so the search has finite ends.
    ends = _passing(law, -1, masses[-1]), _passing(law, 1, law.mass - 2 * masses[0])
    cdf = functools.partial(law.reached, upper=False, lenient=True)
    quantiles = invert(cdf, (max(start, ends[0]), min(stop, ends[1])), masses, law.mass)
    inside = cdf(np.nextafter(quantiles, -np.inf)) < masses
    sure = (quantiles == start) | (inside & (64 * law.noise(cdf(quantiles)) < masses))
    quantiles = quantiles[np.logical_and.accumulate(sure)]
    if math.isfinite(start) and _RUN < len(quantiles) < len(masses) and quantiles[-1] > start:
        # They go on closing in on the end at their last pace, so that other tails are followed.
        before, last = quantiles[[-1 - _RUN, -1]] - start
        runs = np.arange(1, len(masses) - len(quantiles) + 1) / _RUN
        quantiles = np.append(quantiles, start + last * (last / before) ** runs)
    # A cost may have a pole at the end of a support, where a density has no mass.
    return np.maximum(quantiles, np.nextafter(start, np.inf)) if law.smooth else quantiles


def _passing(law: Law, sign: int, mass: float) -> float:
    """Return a power of two, of the given sign, beyond which lies at most `mass` if any is."""
    point = float(sign)
    while abs(point) < 1e280 and law.reach[0] < point < law.reach[1]:
        beyond = law.reached(np.array([point]), sign > 0, lenient=True)
        if not beyond[0] > mass + law.error:
            break
        point *= 2
    return point
