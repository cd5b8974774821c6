"""The weight of a row that an arm may have missed, which keeps equal scores from proving much."""

import numpy as np
from numpy.typing import ArrayLike

from mtr._trial.design.assignment import Assignment, counts_of
from mtr._trial.design.sample import Sample

# Subjects from whom an arm expects this many units give it none in 2.5% of trials.
_EXPECTED = 3.69


def unseen_share(assignment: Assignment, arm: int) -> float:
    """Return the share of an end arm's weight that one unseen row would have.

    It is that of the heaviest row, or cluster if the rows of a cluster never differ. Propensities
    can show that the arm might have drawn heavier units than it did, which then raise it.
    """
    sample, counts = assignment.sample, counts_of(assignment.sample)
    kept = sample.arm == arm
    shares = np.where(kept, 1.0 if assignment.weight is None else assignment.weight, 0)
    shares /= (shares * counts).sum()
    row = unit = float(shares.max())
    sizes: ArrayLike = 1
    if sample.cluster is not None:
        cluster = float(np.bincount(sample.cluster, shares * counts).max())
        row = row if _varies_within(sample) else cluster
        if not assignment.mixed:
            unit, sizes = cluster, np.bincount(sample.cluster, counts)[sample.cluster]
    if sample.propensity is None:
        return row
    expected = np.divide(counts, sizes) * (sample.propensity if arm else 1 - sample.propensity)
    masses = counts * (1.0 if sample.weight is None else sample.weight / sample.weight.max())
    order = np.argsort(expected / masses, kind="stable")
    units, mass = (np.append(0, np.cumsum(part[order])) for part in (expected, masses))
    heavy = float(np.interp(_EXPECTED, units, mass) / mass[-1]) / _EXPECTED
    # A unit twice as heavy as any drawn is of a kind that the arm lacks, and counts in full.
    return max(row, min(heavy, row + 2 * (heavy - unit)))


def _varies_within(sample: Sample) -> bool:
    """Tell whether two rows of one cluster and arm have different outcomes."""
    assert sample.cluster is not None
    cells = (sample.cluster * len(sample.names.arms) + sample.arm)[sample.seen]
    outcome, some = sample.outcome[sample.seen], np.empty(cells.max() + 1)
    some[cells] = outcome
    return bool((some[cells] != outcome).any())
