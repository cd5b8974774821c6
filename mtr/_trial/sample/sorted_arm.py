"""One arm of a trial as inference takes it: sorted rows, each with a weight and a count."""

import functools
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mtr._framework.measures.masses import repeated, total_of
from mtr._support.arrays import Floats, Ints, run_starts
from mtr._support.naming import StoredFields, stored
from mtr._trial.sample.batches import CdfBatch, cumulative, running_sums
from mtr._trial.sample.units import kish_size


@stored
@attrs.frozen(eq=False, slots=False)
class SortedArm(StoredFields):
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
        outcomes = np.asarray(values, np.float64)
        if weights is None and counts is None:
            return cls.of_sorted(np.sort(outcomes))
        times = repeated(1, len(outcomes)) if counts is None else np.asarray(counts, np.int64)
        shares = np.where(times > 0, 1.0 if weights is None else weights, 0.0)
        shares /= shares.max()
        kept = np.flatnonzero(shares)
        order = kept[_by_value_and_weight(outcomes[kept], shares[kept])]
        outcomes, shares = outcomes[order], shares[order]
        starts = run_starts(np.column_stack([outcomes, shares]))
        times = np.add.reduceat(times[order], starts)
        return cls(outcomes[starts], times, None if shares.min() == 1 else shares[starts])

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
        return float(kish_size(self.total, (self.masses * self.weights).sum()))

    @property
    def masses(self) -> NDArray[Any]:
        """The weight of each entry's rows."""
        return self.counts if self.weights is None else self.counts * self.weights

    @functools.cached_property
    def total(self) -> float:
        """The weight of all rows."""
        return float(total_of(self.masses))

    @functools.cached_property
    def counts_before(self) -> Floats:
        """The number of rows before each entry, followed by the total."""
        return running_sums(self.counts.astype(np.float64))

    def cdfs(self, counts: NDArray[Any]) -> CdfBatch:
        """Return the cdf of each of several parts of the arm, from counts by part and entry."""
        if self.weights is None:
            return CdfBatch(self.locations, cumulative(counts))
        starts = run_starts(self.locations)
        masses = np.add.reduceat(counts * self.weights, starts, 1)
        return CdfBatch(self.locations[starts], cumulative(masses))


def _by_value_and_weight(outcomes: Floats, shares: Floats) -> Ints:
    # One sort is several times as fast as two, and settles the order unless ties differ in weight.
    order = np.argsort(outcomes)
    tied = np.flatnonzero((ranked := outcomes[order])[1:] == ranked[:-1])
    if (shares[order[tied]] != shares[order[tied + 1]]).any():
        return np.lexsort((shares, outcomes))
    return order


def inverse_size(control: SortedArm, treated: SortedArm) -> float:
    """Return 1/m + 1/n, for arms as precise as m and n unweighted rows."""
    return 1 / control.effective_size + 1 / treated.effective_size
