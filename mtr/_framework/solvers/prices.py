"""Dual prices, and the pairs and windows that they choose for the solver's next round.

Costs and prices are Python integers, so that no cost is lost beside a larger one.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mtr._framework.solvers.equations import NOISE
from mtr._support.arrays import Bools, Floats, Ints

Exact: TypeAlias = NDArray[Any]

# The least cost keeps this many bits, which leaves room to price 2**62 integers of mass.
_BITS = 160
# About what the least cost that is not 0 becomes.
LEAST_COST = 2 ** (_BITS - 1)
# HiGHS sees no cost above this many times the scale. More would swamp its tolerance.
_CEILING = 2**16


def exact_costs(costs: Floats) -> Exact:
    """Return finite costs as multiples of one power of two."""
    fractions, exponents = np.frexp(costs)
    nonzero = costs != 0
    shifts = np.where(nonzero, exponents - exponents[nonzero].min(initial=1024), 0) + (_BITS - 53)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return np.asarray(digits.astype(object) << shifts.astype(object))


def in_scale(exact: Exact, scale: int) -> Floats:
    """Return exact costs as floats that HiGHS can take, in units of `scale`."""
    limit = _CEILING * scale
    clipped = [max(-limit, cost) if cost < limit else limit for cost in exact.tolist()]
    return np.array([cost / scale for cost in clipped], dtype=np.float64)


def from_scale(values: Floats, scale: int) -> Exact:
    """Undo `in_scale`."""
    return np.array([int(v * 2.0**64) * scale >> 64 for v in values.tolist()], dtype=object)


def window_sums(first: Ints, last: Ints, prices: Exact, rows: Ints, columns: Ints) -> Exact:
    """Return, for each pair, the sum of the prices of the windows that hold it.

    A window holds the pairs with a row from its `first` up and a column up to its `last`.
    """
    priced = prices != 0
    tops, top = np.unique(first[priced], return_inverse=True)
    ends, end = np.unique(last[priced], return_inverse=True)
    table = np.zeros((len(tops) + 1, len(ends) + 1), dtype=object)
    table[top + 1, end] = prices[priced]
    table = table.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return table[np.searchsorted(tops, rows, "right"), np.searchsorted(ends, columns)]


class Selection:
    """A changing set of a matrix's cells. Those that it starts with stay."""

    def __init__(self, start: Bools) -> None:
        self.chosen = start.copy()
        self._kept = start
        self._idle = np.zeros(start.shape, np.int32)
        self._patience = np.full(start.shape, 2, np.int32)
        # The seed is fixed so that one problem always gets one coupling.
        self._rng = np.random.default_rng(0)

    def retire(self, idle: Bools) -> None:
        """Drop the cells that have long been idle. One that returns waits longer, so none cycle."""
        self._idle = np.where(idle & self.chosen & ~self._kept, self._idle + 1, 0)
        leaving = self._idle > self._patience
        self.chosen &= ~leaving
        self._patience[leaving] *= 2

    def add_best(self, scores: Floats, wanted: Bools, blur: float = NOISE) -> None:
        """Add the wanted cell with the least score in each row and in each column."""
        # Breaking ties at random keeps all rows from choosing one column.
        noisy = scores + blur * self._rng.random(scores.shape)
        noisy[~wanted | self.chosen] = np.inf
        rows, columns = map(np.arange, scores.shape)
        for cells in (rows, noisy.argmin(axis=1)), (noisy.argmin(axis=0), columns):
            self.chosen[cells] |= np.isfinite(noisy[cells])

    def add_promising(self, reduced: Floats) -> None:
        """Add pairs that lower the cost now, or would once the prices adjust."""
        saving = reduced < -NOISE
        # The best pairs crowd together. The best of a random few spread over the matrix.
        for share in (1, 0.3, 0.1):
            self.add_best(reduced, saving & (self._rng.random(reduced.shape) < share))
        adjusted = reduced - reduced.min(axis=1, keepdims=True)
        adjusted -= np.nan_to_num(adjusted.min(axis=0))
        self.add_best(adjusted, np.isfinite(reduced))
