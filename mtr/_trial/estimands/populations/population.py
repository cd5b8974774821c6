"""The seam for whose share is bounded, with its simplest case: everyone's.

A `Population` gives the laws for the sample bounds. Its `Scoring` gives cross-fitting the laws to
search, each row's score, and the denominator of the share. A new kind subclasses both, overrides
what differs, and is chosen in `choice.py`. `Censoring` wraps any of them.
"""

import functools
from collections.abc import Iterator

import attrs

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._support.notes import Note
from mtr._support.phrases import joined
from mtr._trial.design.assignment import Assignment
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.populations.censoring import Censoring
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sorted_arm import SortedArm


@attrs.frozen(eq=False, slots=False)
class Population:
    """All subjects, of whom any without an outcome are taken to be like the rest."""

    assignment: Assignment
    horizon: float | None = None

    @functools.cached_property
    def censoring(self) -> Censoring | None:
        """The follow-up, if outcomes are times that count up to a horizon."""
        return None if self.horizon is None else Censoring(self.assignment, self.horizon)

    @functools.cached_property
    def sorted_arms(self) -> list[SortedArm]:
        """Each arm's outcomes, which are described and whose order is tested."""
        return self.assignment.sorted_arms if self.censoring is None else self.censoring.arms()

    @functools.cached_property
    def arms(self) -> ObservedArms:
        """Those as measures."""
        measures = [
            DiscreteMeasure.from_sample(arm.locations, arm.masses) for arm in self.sorted_arms
        ]
        sizes = [arm.effective_size for arm in self.sorted_arms]
        return ObservedArms(measures, sizes, self.assignment.response_rates)

    @property
    def laws(self) -> ObservedArms:
        """The population's own law in each arm, from which the sample bounds come."""
        return self.arms

    @property
    def compliance(self) -> float | None:
        """The share of the arms whose outcomes the arm can change, if that is not all of them."""
        return None

    @property
    def is_directly_seen(self) -> bool:
        """Whether `sorted_arms` are the population's outcomes, with nothing inferred."""
        sample = self.assignment.sample
        return sample.received is None and sample.event is None and bool(sample.seen.all())

    def scoring(self, rows: EndArms) -> Scoring:
        """Return the scoring of the end arms."""
        return Scoring(rows)

    def notes(self) -> Iterator[Note]:
        """Yield what the reader must know of this population."""
        yield from ()

    def account(self, outline: Outline) -> Account:
        """Say whose share it is, and what that assumes."""
        return missing_at_random(outline)


def missing_at_random(outline: Outline) -> Account:
    """Say what leaving out the subjects without an outcome assumes."""
    if not outline.any_missing:
        return Account()
    lost = f"in each arm{' and stratum' if outline.rebalanced else ''}, those lost"
    method = f"These subjects were left out, on the assumption that {lost} were like the rest."
    return Account(
        assumptions=(f"Outcomes are missing at random: {lost} are like the rest.",),
        methods=(count_of_missing(outline), Statement(method)),
    )


def count_of_missing(outline: Outline) -> Statement:
    """Count each arm's subjects without an outcome."""
    counts = [
        f"{arm.missing:,} of {arm.size + arm.missing:,} in {outline.the_arm(index)}"
        for index, arm in enumerate(outline.descriptions)
    ]
    return Statement(f"The outcome was missing for {joined(counts)}.")
