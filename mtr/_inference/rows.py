"""One arm of a trial as inference takes it: sorted rows, each with a weight and a count."""

import functools
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._measures.masses import is_repeated, repeated, total_of
from mtr._runtime.arrays import Floats, Ints, run_starts


@attrs.frozen(eq=False, slots=False)
class Rows:
    """Rows sorted by outcome and then by weight, with equal rows merged into a count.

    The form is the same for any order of the rows, and for counts as for repeated rows, so
    nothing computed from it can depend on either. The largest weight of an arm is 1.
    """

    locations: Floats
    counts: Ints
    weights: Floats | None = None

    @classmethod
    def of(
        cls, values: ArrayLike, weights: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> Self:
        """Sort an arm, from checked sampling weights on any scale, and counts of equal rows."""
        places = np.asarray(values, np.float64)
        if weights is None and counts is None:
            return cls.of_sorted(np.sort(places))
        times = repeated(1, len(places)) if counts is None else np.asarray(counts, np.int64)
        shares = np.where(times > 0, 1.0 if weights is None else weights, 0.0)
        shares /= shares.max()
        kept = np.flatnonzero(shares)
        order = kept[_by_value_and_weight(places[kept], shares[kept])]
        places, shares = places[order], shares[order]
        starts = run_starts(np.column_stack([places, shares]))
        times = np.add.reduceat(times[order], starts)
        return cls(places[starts], times, None if shares.min() == 1 else shares[starts])

    @classmethod
    def of_sorted(cls, locations: Floats) -> Self:
        """Take an unweighted sample that is already checked and sorted."""
        if not (locations[1:] == locations[:-1]).any():
            return cls(locations, repeated(1, len(locations)))
        starts = run_starts(locations)
        return cls(locations[starts], np.diff(starts, append=len(locations)).astype(np.int64))

    @functools.cached_property
    def size(self) -> int:
        """The number of rows, with counts summed."""
        return int(total_of(self.counts))

    @functools.cached_property
    def effective_size(self) -> float:
        """Kish's size: the number of unweighted rows that would be as precise."""
        if self.weights is None:
            return float(self.size)
        return self.total**2 / float(self._running[1, -1])

    @property
    def total(self) -> float:
        """The weight of all rows."""
        return float(self._running[0, -1])

    @property
    def weight_before(self) -> Floats:
        """The weight of the rows before each entry, followed by the total."""
        running: Floats = self._running[0]
        return running

    def share_from(self, edges: Floats) -> Floats:
        """Return the share of the weight at or above each edge."""
        return 1 - self.weight_before[np.searchsorted(self.locations, edges)] / self.total

    def power_sums(self, edges: Floats) -> Floats:
        """Sum the weights, their squares and their cubes in each bin that rising edges make.

        A bin holds its lower edge. The result has three rows and one column more than `edges`.
        """
        cuts = np.concatenate([[0], np.searchsorted(self.locations, edges), [len(self.locations)]])
        sums = self._running[:, cuts[1:]] - self._running[:, cuts[:-1]]
        return sums.repeat(3 // len(sums), axis=0)

    def with_counts(self, counts: Ints) -> Self:
        """Return a part of the rows, with the weights on the scale of the whole."""
        kept = np.flatnonzero(counts > 0)
        weights = None if self.weights is None else self.weights[kept]
        times = repeated(1, len(kept)) if is_repeated(self.counts) else counts[kept]
        return type(self)(self.locations[kept], times, weights)

    @functools.cached_property
    def _running(self) -> Floats:
        # Without weights the three powers agree, and one row stands for them all.
        if is_repeated(self.counts) and self.weights is None:
            return np.arange(len(self.counts) + 1.0)[np.newaxis]
        running = np.zeros((1 if self.weights is None else 3, len(self.counts) + 1))
        terms = self.counts.astype(np.float64)
        for row in running:
            if self.weights is not None:
                terms *= self.weights
            np.cumsum(terms, out=row[1:])
        return running


def _by_value_and_weight(places: Floats, shares: Floats) -> Ints:
    # One sort is several times as fast as two, and settles the order unless ties differ in weight.
    order = np.argsort(places)
    tied = np.flatnonzero((ranked := places[order])[1:] == ranked[:-1])
    if (shares[order[tied]] != shares[order[tied + 1]]).any():
        return np.lexsort((shares, places))
    return order
