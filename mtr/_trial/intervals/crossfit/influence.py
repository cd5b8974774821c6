"""A difference of two means under a design, and its margin from the units' influences.

`terms` hold two values for each row, which is the last axis: its score less the score expected of
it, and the expected difference of the two arms' scores. `shares` match them: the subject's share
in their arm's mean, and in the mean over all rows.
"""

import functools
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._trial.intervals.crossfit import margins
from mtr._trial.intervals.crossfit.units import Units


@attrs.frozen(eq=False, slots=False)
class Influence:
    """What the estimates of one trial share."""

    units: Units

    @functools.cached_property
    def arms(self) -> tuple[slice, slice]:
        """The rows of control, and of the treated."""
        first = int(self.units.treated.argmax())
        return slice(first), slice(first, None)

    @property
    def spread(self) -> float:
        """1/m + 1/n, for arms as precise as m and n equal units."""
        return float((self._times * np.square(self._unit_shares)).sum()) / self.units.rates[0]

    def shares(self, included: Any) -> Floats:
        """Return the shares among the rows that a mask includes."""
        units = self.units
        shares = np.stack([included * units.weight, included * units.base])
        for kind, rows in (0, self.arms[0]), (0, self.arms[1]), (1, slice(None)):
            total = np.einsum("...i,i", shares[kind, ..., rows], self._count[rows])
            shares[kind, ..., rows] /= np.maximum(total, 1e-300)[..., np.newaxis]
        return shares

    def rough(self, terms: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return an estimate and a standard error that are good enough to compare candidates."""
        value, influence = self._linearised(terms, shares)
        sums = self._by_unit(influence)
        variance = np.einsum("...i,...i,i", sums, sums, self._times)
        return value, np.sqrt(variance + np.square(self.units.unseen).sum())

    def exact(self, terms: Floats, confidence: float) -> tuple[Floats, Floats]:
        """Return the estimate and its margin, for those who would be seen in either arm."""
        units, shares, rate = self.units, self._shares, self.units.rates[0]
        value, influence = self._linearised(terms, shares)
        if rate < 1:
            # The rate that divides the estimate is itself a mean over control.
            seen = (~np.isnan(units.outcome) - rate) * shares[0] * ~units.treated
            influence -= (value / rate)[..., np.newaxis] * seen
        sums, (pools, own, freedom) = self._by_unit(influence), self._pools
        squares = sums * sums
        variance = np.einsum("...i,ai->...a", squares, pools / (1 - own))
        third = np.einsum("...i,ai->...a", squares * sums, pools)
        if units.unit is not None:
            # The skew of a few clusters is too rough to narrow a margin.
            third = np.minimum(third, 0)
        floored = variance + np.square(units.unseen)
        parts = floored / floored.sum(axis=-1, keepdims=True)
        quantile = margins.student(confidence, 1 / (parts * parts / freedom).sum(axis=-1))
        margin = margins.margin(variance, third, units.unseen, quantile)
        if units.block is not None:
            # Strata that stay whole may have been sampled whole.
            inside, blocks, held = self._blocks
            alone = np.einsum("...i,i", squares, inside * self._times / (1 - own))
            whole = np.square(_sum_by(blocks, sums * self._times * inside))
            excess = np.einsum("...i,i", whole, 1 / (1 - held)) - alone
            margin *= np.sqrt(1 + np.maximum(excess, 0) / floored.sum(axis=-1))
        return value / rate, margin / rate

    def _linearised(self, terms: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return the estimate, and each subject's influence on it."""
        value = np.einsum("...i,...i,i", terms[1], shares[1], self._count)
        influence = (terms[1] - value[..., np.newaxis]) * shares[1]
        for join, arm in zip((np.add, np.subtract), self.arms, strict=True):
            errors, share = terms[0, ..., arm], shares[0, ..., arm]
            mean = np.einsum("...i,...i,i", errors, share, self._count[arm])
            part = influence[..., arm]
            join(part, (errors - mean[..., np.newaxis]) * share, out=part)
            value = join(value, mean)
        return value, influence

    def _by_unit(self, values: Floats) -> Floats:
        """Sum subjects' values by cluster. Without clusters, a row stands for its equal units."""
        unit = self.units.unit
        return values if unit is None else _sum_by(unit, values * self._count)

    @functools.cached_property
    def _count(self) -> Floats:
        return self.units.count.astype(np.float64)

    @functools.cached_property
    def _times(self) -> Floats:
        """The number of units behind each value of `_by_unit`."""
        return self._count if self.units.unit is None else np.ones(self.units.unit.max() + 1)

    @functools.cached_property
    def _shares(self) -> Floats:
        return self.shares(True)

    @functools.cached_property
    def _unit_shares(self) -> Floats:
        return self._by_unit(self._shares[0] * [~self.units.treated, self.units.treated])

    @functools.cached_property
    def _pools(self) -> tuple[Floats, Floats, Floats]:
        """The units in each arm's variance, each unit's share, and each arm's degrees of freedom.

        Where a cluster holds both arms, all clusters make one pool.
        """
        holds = self._unit_shares > 0
        own = self._unit_shares.sum(axis=0) / np.maximum(holds.sum(axis=0), 1)
        pools = (holds if holds.sum(axis=0).max() < 2 else [[1], [0]]) * self._times
        second, fourth = ((pools * own**power).sum(axis=1) for power in (2, 4))
        freedom = np.where(fourth > 0, second**2 / np.maximum(fourth, 1e-300) - 1, np.inf)
        return pools, np.minimum(own, 1 - 1e-6), np.maximum(freedom, 1)

    @functools.cached_property
    def _blocks(self) -> tuple[Floats, Ints, Floats]:
        """Which units lie in whole strata, their strata, and each one's mean share of the arms."""
        block = self.units.block
        assert block is not None
        if self.units.unit is not None:
            block = block[np.unique(self.units.unit, return_index=True)[1]]
        inside, blocks = (block >= 0).astype(np.float64), np.unique(block, return_inverse=True)[1]
        held = _sum_by(blocks, self._unit_shares.mean(axis=0) * self._times * inside)
        return inside, blocks, np.minimum(held, 1 - 1e-6)


def _sum_by(groups: Ints, values: Floats) -> Floats:
    size, lines = int(groups.max()) + 1, values.reshape(-1, len(groups))
    sums = [np.bincount(groups, line, size) for line in lines]
    return np.reshape(sums, (*values.shape[:-1], size))
