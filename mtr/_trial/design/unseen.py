"""The weight of a row that an arm may have missed, which keeps equal scores from proving much."""

import numpy as np
from numpy.typing import ArrayLike

from mtr._trial.design.assignment import Assignment
from mtr._trial.sample.sample import Sample


def unseen_share(assignment: Assignment, arm: int) -> float:
    """Return the share of an end arm's weight that one unseen row would have.

    It is that of the heaviest row, or cluster if the rows of a cluster never differ. The chances
    can show that the arm might have drawn heavier units than it did, which then raise it.
    """
    sample = assignment.sample
    shares = np.where(sample.arm == arm, 1.0 if assignment.weight is None else assignment.weight, 0)
    shares /= (shares * sample.subjects).sum()
    heaviest_row = heaviest_unit = float(shares.max())
    if sample.cluster is not None:
        heaviest_cluster = float(np.bincount(sample.cluster, shares * sample.subjects).max())
        if not _varies_within_clusters(sample):
            heaviest_row = heaviest_cluster
        if assignment.whole_clusters:
            heaviest_unit = heaviest_cluster
    missed = missed_share(assignment, arm)
    # A unit twice as heavy as any drawn is of a kind that the arm lacks, and counts in full.
    return max(heaviest_row, min(missed, heaviest_row + 2 * (missed - heaviest_unit)))


def missed_share(assignment: Assignment, arm: int) -> float:
    """Return the share of a unit of a kind that the chances may have kept out of an arm, or 0."""
    sample = assignment.sample
    unit_size: ArrayLike = 1
    if sample.cluster is not None and assignment.whole_clusters:
        unit_size = np.bincount(sample.cluster, sample.subjects)[sample.cluster]
    return assignment.weighting.missed_share(sample, arm, unit_size)


def _varies_within_clusters(sample: Sample) -> bool:
    """Tell whether two rows of one cluster and arm have different outcomes."""
    assert sample.cluster is not None
    cells = (sample.cluster * len(sample.names.arms) + sample.arm)[sample.seen]
    outcome, some_outcome = sample.outcome[sample.seen], np.empty(cells.max() + 1)
    some_outcome[cells] = outcome
    return bool((some_outcome[cells] != outcome).any())
