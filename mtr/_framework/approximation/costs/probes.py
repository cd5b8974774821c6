"""Tests of a cost at many pairs of outcomes that no grid chose."""

import attrs
import numpy as np

from mtr._framework.approximation.costs.grid import CostGrid, Survey
from mtr._framework.approximation.costs.ranges import cost_ranges
from mtr._framework.approximation.costs.tails import Shells
from mtr._framework.solvers.extremes import Cost
from mtr._framework.solvers.submodular import mixed_differences
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Floats, Ints

_POINTS, _PAIRS = 2**14, 2**16
# A difference of costs below this share of their size is rounding.
_ROUNDING = 1e-10


@attrs.frozen(eq=False)
class Misses:
    """Pairs of cells in which a cost was found outside its range, and by how much."""

    x: Ints
    y: Ints
    amounts: Floats


class Probes:
    """Sorted draws from the two end arms. Seeds are fixed, so that a problem has one answer."""

    def __init__(self, cost: Cost, survey: Survey, shells: Shells) -> None:
        self._cost, self._shells, self._rng = cost, shells, np.random.default_rng(0)
        shares = (np.arange(_POINTS) + self._rng.uniform(0.01, 0.99, (2, _POINTS))) / _POINTS
        self._x, self._y = survey.quantiles(0, shares[0]), survey.quantiles(-1, shares[1])

    def optimal_rule(self) -> Rule | None:
        """Return the sweep that is optimal for arms of equal mass, if the cost shows that one is.

        That is the comonotone one for a submodular cost, and the directional one if its negative
        is submodular.
        """
        x1, x2, y1, y2 = np.hstack([self._tiles(), self._random_boxes(), self._near_ties()])
        y1 = np.maximum(y1, x2)
        if not (y1 < y2).any():
            return None
        mixed = mixed_differences(self._cost, np.array([x1, x2, y1, y2])[:, y1 < y2])
        if not np.isfinite(mixed).all():
            return None
        if (mixed <= 0).all():
            return Rule.LARGEST
        return Rule.SMALLEST if (mixed >= 0).all() else None

    def misses(self, layout: CostGrid) -> Misses:
        """Look for features of the cost that are too narrow for the probes in a pair of cells."""
        x, y = (self._rng.choice(points, _PAIRS) for points in (self._x, self._y))
        x, y = x[x <= y], y[x <= y]
        cells = [np.clip(layout.edges.searchsorted(t) - 1, 0, layout.size - 1) for t in (x, y)]
        least, most = cost_ranges(self._cost, layout.boxes(*cells))
        costs = self._cost(x, y)
        with np.errstate(invalid="ignore"):
            amounts = np.fmax(least - costs, costs - most)
        missed = amounts > _ROUNDING * np.abs(np.where(costs < np.inf, costs, 0))
        return Misses(cells[0][missed], cells[1][missed], amounts[missed])

    def _tiles(self) -> Floats:
        """Return the ends x₁, x₂, y₁, y₂ of boxes that tile all pairs, far tails included."""
        x = np.union1d(self._x[::128], self._shells.points(0))
        y = np.union1d(self._y[::128], self._shells.points(-1))
        rows, columns = np.indices((len(x) - 1, len(y) - 1)).reshape(2, -1)
        return np.array([x[rows], x[rows + 1], y[columns], y[columns + 1]])

    def _random_boxes(self) -> Floats:
        """Return boxes of all sizes. In a large one, a curve can hide a small step."""
        spans = np.exp2(self._rng.uniform(0, np.log2(_POINTS), _PAIRS)).astype(np.intp)
        rows, columns = self._rng.integers(_POINTS - spans, size=(2, _PAIRS))
        x, y = self._x, self._y
        return np.array([x[rows], x[rows + spans], y[columns], y[columns + spans]])

    def _near_ties(self) -> Floats:
        """Return boxes of all sizes beside y = x, where a step could pass for part of that edge."""
        count = _PAIRS // 8
        x, spread = self._rng.choice(self._x, count), np.ptp(np.quantile(self._x, [0.1, 0.9]))
        sides = spread * np.exp2(self._rng.uniform(-30, 0, count)) * self._rng.random((3, count))
        y = np.clip(x + np.cumsum(sides[1:], axis=0), self._y[0], self._y[-1])
        return np.array([np.maximum(x - sides[0], self._x[0]), x, *y])
