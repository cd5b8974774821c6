"""The rows of control and of full treatment, as an estimate under a design takes them."""

import functools
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import StoredFields, stored
from mtr._trial.sample.sample import Names, Sample
from mtr._trial.sample.sorted_arm import SortedArm


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class EndArms(StoredFields):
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
    def of_sorted(cls, control: SortedArm, treated: SortedArm) -> Self:
        """Take two arms of independent rows."""
        arms = control, treated
        weights = [np.ones(len(arm.counts)) if arm.weights is None else arm.weights for arm in arms]
        sample = Sample(
            names=Names(outcome="outcome", arm="arm", arms=("control", "treated")),
            arm=np.repeat(np.arange(2, dtype=np.int8), [len(arm.counts) for arm in arms]),
            outcome=np.concatenate([arm.locations for arm in arms]),
            count=np.concatenate([arm.counts for arm in arms]),
        )
        return cls(
            sample=sample,
            weight=np.concatenate(weights),
            response_rates=(1, 1),
            unseen=np.array([1 / arm.total for arm in arms]),
            small_stratum=None,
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
