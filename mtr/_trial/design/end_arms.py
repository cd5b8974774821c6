"""The rows of control and of full treatment, as an estimate under a design takes them."""

import functools
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import WithoutCaches, stored
from mtr._trial.design.assignment import Assignment, is_iid
from mtr._trial.design.sample import Sample
from mtr._trial.design.unseen import unseen_share


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class EndArms(WithoutCaches):
    """Two arms, with control's rows first.

    Attributes
    ----------
    sample
        Its arms are 0 and 1, and its clusters are numbered from 0 with no gaps.
    weight
        Each subject's sampling weight over their chance of their arm.
    response_rates
        The share of each arm that has an outcome. Control's is never the larger.
    unseen
        For each arm, the share of its weight that a row which it missed would have.
    small_stratum
        Each row's stratum if that has too few units to be split, and otherwise −1.
    """

    sample: Sample
    weight: Floats
    response_rates: tuple[float, float]
    unseen: Floats
    small_stratum: Ints | None

    @classmethod
    def of(cls, assignment: Assignment) -> Self:
        """Take the end arms of an assignment whose rows all have an outcome."""
        if is_iid(assignment.sample):
            # Such rows are still in the table's order, on which a sum's last digits depend.
            arms = [assignment.sorted_rows[arm] for arm in assignment.end_arms]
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
        return cls(
            sample=sample, weight=weight, response_rates=(1, 1), unseen=unseen, small_stratum=None
        )

    @property
    def outcome(self) -> Floats:
        """Each row's outcome, of which higher is better, or NaN."""
        return self.sample.outcome

    @functools.cached_property
    def treated(self) -> Bools:
        """Which rows were assigned to treatment."""
        return self.sample.arm > 0

    @functools.cached_property
    def arms(self) -> tuple[slice, slice]:
        """The rows of control, and those of the treated."""
        first = int(self.treated.argmax())
        return slice(first), slice(first, None)

    @functools.cached_property
    def count(self) -> Floats:
        """The number of subjects behind each row."""
        return self.sample.subjects.astype(np.float64)

    @functools.cached_property
    def sampling_weight(self) -> Floats:
        """Each subject's sampling weight, of which the largest is 1."""
        weight = self.sample.weight
        return np.ones(len(self.weight)) if weight is None else weight / weight.max()
