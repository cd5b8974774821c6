"""How treatment was assigned: which rows count, and what each one weighs."""

from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.design.rows import Rows
from mtr._trial.design.sample import Sample

# The squares of weights that differ by more than this factor leave the range of floats.
_WIDEST = 1e100


@attrs.frozen(eq=False)
class Assignment:
    """The rows that count, in an order that does not depend on the table's.

    `weight` is each subject's sampling weight over their chance of their arm, or None for all
    ones. Rows without an outcome are kept only where attrition is trimmed. `missing` counts their
    subjects by arm in either case, and `mixed` says that some cluster holds both end arms.
    """

    sample: Sample
    weight: Floats | None
    missing: tuple[int, ...]
    mixed: bool = False

    @classmethod
    def of(cls, sample: Sample, trim: bool) -> tuple[Self, list[str]]:
        """Apply the design, and return notes on the strata and arms that it leaves out."""
        notes: list[str] = []
        if sample.stratum is not None and sample.propensity is None:
            sample = _complete_strata(sample, trim, notes)
        arms, lost = len(sample.names.arms), ~sample.seen
        missing = np.bincount(sample.arm[lost], counts_of(sample)[lost], arms)
        if lost.any() and not trim:
            sample = sample.take(~lost)
        weight, mixed = sample.weight, False
        if not is_independent(sample):
            sample = _canonical(sample)
            weight, mixed = _weights(sample), _is_mixed(sample)
        return cls(sample, weight, tuple(map(int, missing)), mixed), notes

    def of_end_arms(self) -> Self:
        """Leave out the dose arms, which changes no weight."""
        ends = [0, len(self.missing) - 1]
        weight = None if self.weight is None else self.weight[np.isin(self.sample.arm, ends)]
        missing = self.missing[0], self.missing[-1]
        return attrs.evolve(self, sample=self.sample.of_arms(ends), weight=weight, missing=missing)

    def rows(self, arm: int) -> Rows:
        """Return the rows of an arm that have an outcome."""
        sample = self.sample
        kept = (sample.arm == arm) & sample.seen
        weights, counts = (None if a is None else a[kept] for a in (self.weight, sample.count))
        return Rows.of(sample.outcome[kept], weights, counts)

    def rates(self) -> tuple[float, float] | None:
        """Return the share of each end arm that has an outcome, unless that is all of both."""
        sample = self.sample
        if self.weight is None or sample.seen.all():
            return None
        mass = self.weight * counts_of(sample)
        seen, whole = (np.bincount(sample.arm, part) for part in (mass * sample.seen, mass))
        return float(seen[0] / whole[0]), float(seen[-1] / whole[-1])

    def cluster_shares(self, arm: int) -> Floats:
        """Return each cluster's share of the weight of an arm's rows that have an outcome."""
        sample = self.sample
        if sample.cluster is None or self.weight is None:
            return np.zeros(1)
        kept = (sample.arm == arm) & sample.seen
        masses = np.bincount(sample.cluster[kept], (self.weight * counts_of(sample))[kept])
        return np.asarray(masses[masses > 0] / masses.sum())

    def design_effect(self, arm: int, location: float) -> float:
        """Return how many times clusters multiply the variance of an arm's share above a place."""
        sample = self.sample
        if sample.cluster is None or self.weight is None:
            return 1.0
        # Trimming counts a missing outcome as the lowest, unless control is seen more often.
        rates = self.rates() or (1, 1)
        unseen = np.inf if rates[0] > rates[1] else -np.inf
        # An arm that is all on one side shows nothing of how alike its rows are, and the whole
        # trial then speaks for it.
        for kept in sample.arm == arm, sample.arm >= 0:
            weight, count = self.weight[kept], counts_of(sample)[kept]
            above = np.nan_to_num(sample.outcome[kept], nan=unseen) > location
            if above.any() and not above.all():
                errors = weight * (above - np.average(above, weights=weight * count))
                by_cluster = np.square(np.bincount(sample.cluster[kept], errors * count)).sum()
                return max(float(by_cluster / (count * errors * errors).sum()), 1.0)
        return 1.0


def is_independent(sample: Sample) -> bool:
    """Tell whether each row is an outcome and no more, apart from its weight and count."""
    parts = sample.stratum, sample.cluster, sample.propensity, sample.covariates
    return all(part is None for part in parts) and bool(sample.seen.all())


def counts_of(sample: Sample) -> Ints:
    """Return the number of subjects behind each row."""
    return np.ones(len(sample.arm), np.int64) if sample.count is None else sample.count


def unit_table(sample: Sample, by_rows: bool = False) -> Floats:
    """Count the units of each stratum, in rows, and arm, in columns."""
    arms = len(sample.names.arms)
    strata = np.zeros(len(sample.arm), np.int64) if sample.stratum is None else sample.stratum
    cells, counts = strata * arms + sample.arm, counts_of(sample)
    if sample.cluster is not None and not by_rows:
        cells = cells[np.unique(sample.cluster * arms + sample.arm, return_index=True)[1]]
        counts = np.ones(len(cells), np.int64)
    size = max(len(sample.names.stratum_labels), int(strata.max()) + 1)
    return np.bincount(cells, counts, size * arms).reshape(size, arms).astype(np.float64)


def _is_mixed(sample: Sample) -> bool:
    if sample.cluster is None:
        return False
    ends = (sample.cluster[sample.arm == arm] for arm in (0, len(sample.names.arms) - 1))
    return bool(np.isin(*ends).any())


def _weights(sample: Sample) -> Floats:
    """Return each subject's sampling weight over their chance of their arm."""
    base = np.ones(len(sample.arm)) if sample.weight is None else sample.weight
    with np.errstate(over="ignore", under="ignore"):
        weight: Floats = base / base.max() / _chances(sample)
    if weight.min() < 1 / _WIDEST or weight.max() > _WIDEST:
        columns = [name for name in (sample.names.weights, sample.names.propensity) if name]
        raise ValueError(
            f"By {listed(columns)}, some rows weigh over {_WIDEST:g} times as much as others. "
            "Check those values, and leave out the rows that stand for no one."
        )
    return weight


def _chances(sample: Sample) -> Floats | float:
    """Return each row's chance of its arm, up to a factor for each arm."""
    if sample.propensity is not None:
        return np.where(sample.arm == 0, 1 - sample.propensity, sample.propensity)
    if sample.stratum is None:
        return 1.0
    units = unit_table(sample, _is_mixed(sample))
    return units[sample.stratum, sample.arm] / (units[:, 0] + units[:, -1])[sample.stratum]


def _complete_strata(sample: Sample, trim: bool, notes: list[str]) -> Sample:
    """Leave out the strata that lack an end arm, and then the dose arms that a stratum lacks."""
    assert sample.stratum is not None
    names, columns = sample.names, listed(sample.names.strata)
    present = unit_table(sample if trim else sample.take(sample.seen)) > 0
    whole = present[:, 0] & present[:, -1]
    ends = f"{quoted(names.arms[0])} or {quoted(names.arms[-1])}"
    seen = sample.arm[whole[sample.stratum] & sample.seen]
    if not np.isin([0, len(names.arms) - 1], seen).all():
        raise ValueError(
            f"Every stratum of {columns} lacks an outcome in arm {ends}, so the arms cannot be "
            "compared within any. If whole groups were assigned to one arm, name them with "
            "--clusters (clusters=), not --strata."
        )
    if (lost := ~whole[sample.stratum]).any():
        labels = [names.stratum_labels[code] for code in np.unique(sample.stratum[lost])]
        strata = "1 stratum" if len(labels) == 1 else f"{len(labels):,} strata"
        notes.append(
            f"Left out {strata} of {columns} with no outcome in arm {ends}: {listed(labels, 6)}, "
            f"with {counted(int(counts_of(sample)[lost].sum()), 'row')}. The figures describe the "
            "other strata."
        )
        sample = sample.take(~lost)
    kept = np.asarray(present[whole].all(axis=0))
    if not kept.all():
        doses = [label for label, stays in zip(names.arms, kept, strict=True) if not stays]
        notes.append(
            f"Left out {counted(len(doses), 'dose arm')}, {listed(doses)}, with "
            f"{counted(int(counts_of(sample)[~kept[sample.arm]].sum()), 'row')}: a dose arm must "
            f"be in every stratum of {columns}."
        )
        sample = sample.of_arms(np.flatnonzero(kept).tolist())
    return sample


def _canonical(sample: Sample) -> Sample:
    """Sort the rows by arm and then by all that they hold, and merge equal ones into a count."""
    parts = sample.outcome, sample.cluster, sample.stratum, sample.weight, sample.propensity
    keys = [sample.arm, *(part for part in parts if part is not None)]
    keys += [] if sample.covariates is None else list(sample.covariates.T)
    order = np.lexsort(keys[::-1])
    differs = np.zeros(len(order) - 1, bool)
    for key in keys:
        # NaN is the only value that differs from itself, and no cell is infinite.
        ranked = np.nan_to_num(key[order], nan=np.inf)
        differs |= ranked[1:] != ranked[:-1]
    starts = np.flatnonzero(np.append(True, differs))
    counts = np.add.reduceat(counts_of(sample)[order], starts)
    return attrs.evolve(sample.take(order[starts]), count=counts)
