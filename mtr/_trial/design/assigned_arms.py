"""The end arms of an assignment, in the form that an estimate takes."""

import numpy as np

from mtr._trial.design.assignment import Assignment, is_iid
from mtr._trial.design.unseen import unseen_share
from mtr._trial.estimation.end_arms import EndArms


def end_arms_of(assignment: Assignment) -> EndArms:
    """Take the end arms of an assignment whose rows all have an outcome."""
    if is_iid(assignment.sample):
        # Such rows are still in the table's order, on which a sum's last digits depend.
        return EndArms.of_sorted(assignment.sorted_arms[0], assignment.sorted_arms[-1])
    ends = assignment.without_doses()
    assert ends.weight is not None
    return EndArms(
        sample=ends.sample.with_clusters_renumbered(),
        weight=ends.weight,
        response_rates=(1, 1),
        unseen=np.array([unseen_share(ends, arm) for arm in (0, 1)]),
        small_stratum=None,
    )
