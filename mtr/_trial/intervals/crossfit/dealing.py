"""The end arms of a designed trial, turned and dealt as cross-fitting takes them."""

from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Ints
from mtr._trial.design.assignment import Assignment, is_iid
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.learning.folds import deal, in_small_strata, seeded, split_count


class DealtArms(NamedTuple):
    """The end arms, and each row's fold by split and row.

    Trimming needs control to be the arm that is seen less often. Where it is not, the rows are
    `mirrored`: the arms swap roles and the outcomes are negated. `large_strata` has each row's
    stratum, or −1 where that is too small to learn from.
    """

    rows: EndArms
    folds: NDArray[np.int8]
    mirrored: bool
    large_strata: Ints | None
    has_predictors: bool


def deal_end_arms(assignment: Assignment, entropy: int, own_model: bool = False) -> DealtArms:
    """Deal the units of the end arms. Dose arms have no say in their folds."""
    if is_iid(assignment.sample):
        # Such rows are still in the table's order, which must have no say in their folds.
        rows = assignment.sample.canonical()
        weight = assignment.weighting.weights(rows)
        assignment = attrs.evolve(assignment, sample=rows, weight=weight)
    assignment, rates = assignment.without_doses(), assignment.response_rates or (1.0, 1.0)
    mirrored = rates[0] > rates[1]
    arms = (1, 0) if mirrored else (0, 1)
    order = np.concatenate([np.flatnonzero(assignment.sample.arm == arm) for arm in arms])
    sample = assignment.sample.take(order)

    in_small, has_predictors = in_small_strata(sample), sample.covariates is not None
    if sample.stratum is not None:
        has_predictors |= len(np.unique(sample.stratum[~in_small])) > 1
    splits = split_count(int(sample.subjects.sum()), has_predictors, own_model)
    rng = seeded(entropy, np.argsort(sample.outcome, kind="stable"), assignment.sample.subjects)
    source, count, folds = deal(sample, splits, rng)
    sample, in_small = sample.take(source), in_small[source]

    small_stratum = large_strata = None
    if sample.stratum is not None:
        small_stratum = np.where(in_small, sample.stratum, -1) if in_small.any() else None
        large_strata = np.where(in_small, -1, sample.stratum)
    assert assignment.weight is not None
    end_arms = EndArms(
        sample=attrs.evolve(
            sample.with_clusters_renumbered(),
            arm=(sample.arm == arms[1]).astype(np.int8),
            outcome=(-sample.outcome if mirrored else sample.outcome) + 0.0,
            count=count,
        ),
        weight=assignment.weight[order[source]],
        response_rates=(min(rates), max(rates)),
        unseen=np.array([assignment.unseen_share(arm) for arm in arms]),
        small_stratum=small_stratum,
    )
    return DealtArms(end_arms, folds, mirrored, large_strata, has_predictors)
