"""The end arms of an assignment, in the form that an estimate takes."""

import numpy as np

from mtr._trial.design.assignment import Assignment, is_iid
from mtr._trial.design.unseen import unseen_share
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.sample import Sample


def end_arms_of(assignment: Assignment) -> EndArms:
    """Take the end arms of an assignment whose rows all have an outcome."""
    if is_iid(assignment.sample):
        # Such rows are still in the table's order, on which a sum's last digits depend.
        arms = [assignment.sorted_arms[arm] for arm in assignment.end_arms]
        weight = np.concatenate(
            [np.ones(len(one.counts)) if one.weights is None else one.weights for one in arms]
        )
        sample = Sample(
            names=assignment.sample.names,
            arm=np.repeat(np.arange(2, dtype=np.int8), [len(one.counts) for one in arms]),
            outcome=np.concatenate([one.locations for one in arms]),
            count=np.concatenate([one.counts for one in arms]),
        )
        unseen = np.array([1 / one.total for one in arms])
    else:
        ends = assignment.without_doses()
        assert ends.weight is not None
        sample, weight = ends.sample.with_clusters_renumbered(), ends.weight
        unseen = np.array([unseen_share(ends, arm) for arm in (0, 1)])
    return EndArms(
        sample=sample, weight=weight, response_rates=(1, 1), unseen=unseen, small_stratum=None
    )
