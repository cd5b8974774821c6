"""The seam for whose share is bounded, with its simplest case: everyone's.

A `Population` gives the laws for the sample bounds. Its `Scoring` gives cross-fitting the laws to
search, each row's score, and the denominator of the share. A new kind subclasses both, overrides
what differs, and is chosen in `choice.py`.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import WithoutCaches, stored
from mtr._support.notes import Note
from mtr._support.phrases import joined
from mtr._trial.design.account import Account, Outline, Statement
from mtr._trial.design.aipw import RowScores, aipw_estimate
from mtr._trial.design.assignment import Assignment
from mtr._trial.design.batches import StepFunctions, cumulative
from mtr._trial.design.end_arms import EndArms
from mtr._trial.design.observed import ObservedArms
from mtr._trial.design.rows import Rows
from mtr._trial.design.variance import ClusterRobust


class Scores(NamedTuple):
    """One arm's score in each problem, and its mean under that problem's training law."""

    functions: StepFunctions
    expected: Floats


class TrainingRows(NamedTuple):
    """How each row enters the two laws that are searched."""

    # NaN for a row that enters neither.
    outcome: Floats
    in_treated_law: Bools
    # For each subject. It may be negative.
    weight: Floats


@stored
@attrs.frozen(eq=False, slots=False)
class Scoring(WithoutCaches):
    """Each row is scored at its own outcome, by the function of its own arm."""

    rows: EndArms

    # Whether a row can be scored at its outcome less a prediction.
    takes_residuals = True

    @functools.cached_property
    def variance(self) -> ClusterRobust:
        """The sampling error of a difference between the arms."""
        return ClusterRobust(self.rows)

    @property
    def training(self) -> TrainingRows:
        """How each row enters the laws that are searched."""
        return TrainingRows(self.rows.outcome, self.rows.treated, self.rows.weight)

    @property
    def denominator(self) -> float:
        """The share of all subjects that the population makes up."""
        return 1.0

    @property
    def unseen(self) -> Floats:
        """For each arm, the share of its weight that a row which it missed would have."""
        return self.rows.unseen

    @property
    def inverse_size(self) -> float:
        """1/m + 1/n, for a plain trial of m and n subjects that would be as precise."""
        return self.variance.inverse_size

    @property
    def noise_factor(self) -> float:
        """The error of an estimate, over that which Kish's sizes of the `training` rows imply."""
        return 1.0

    def cdfs(self, masses: Floats, total: float) -> Floats:
        """Turn training masses, by problem and location, into cdfs that end at `total`."""
        return cumulative(np.maximum(masses, 0), total)

    def row_scores(
        self, control: Scores, treated: Scores, problems: Ints, values: Floats
    ) -> RowScores:
        """Score each row by the certificate of its problem.

        The last axis of `problems` and `values` is the row. `values` are the outcomes, or if this
        scoring `takes_residuals` perhaps the outcomes less a prediction.
        """
        residual = np.empty(problems.shape)
        for arm, (rows, scores) in enumerate(zip(self.rows.arms, (control, treated), strict=True)):
            own = problems[..., rows]
            score = self.score(arm, scores.functions, own, values[..., rows])
            np.subtract(score, scores.expected.take(own), out=residual[..., rows])
        return RowScores(residual, (control.expected - treated.expected).take(problems))

    def score(self, arm: int, functions: StepFunctions, problems: Ints, values: Floats) -> Floats:
        """Return the scores of one arm's rows."""
        return functions.at(problems, values)

    def outcomes_for_means(self) -> tuple[Floats, Bools]:
        """Return each row's outcome and treatment, for Wald's ratio of the arms' differences.

        That ratio is the population's mean gain.
        """
        return self.rows.outcome, self.rows.treated

    def share(self, scores: RowScores, allowance: float, confidence: float) -> tuple[float, float]:
        """Return the share that scores prove, less an `allowance` for harm, and its margin.

        The scores' axes are the split and the row. Both results are averaged over the splits.
        """
        value, influence = aipw_estimate(scores, self.variance.shares, self.rows)
        margin = self.variance.margin(influence, self.unseen, confidence)
        return float(value.mean()) - allowance, float(margin.mean())


@attrs.frozen(eq=False, slots=False)
class Population:
    """All subjects, of whom any without an outcome are taken to be like the rest."""

    assignment: Assignment

    @functools.cached_property
    def rows(self) -> list[Rows]:
        """Each arm's sorted rows, which are described and whose order is tested."""
        return self.assignment.sorted_rows

    @functools.cached_property
    def arms(self) -> ObservedArms:
        """Those rows as measures."""
        measures = [DiscreteMeasure.from_sample(arm.locations, arm.masses) for arm in self.rows]
        sizes = [arm.effective_size for arm in self.rows]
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
        """Whether `rows` are the population's outcomes as they came, with nothing inferred."""
        return True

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
        f"{arm.missing:,} of {arm.size + arm.missing:,} in arm {outline.arm(index)}"
        for index, arm in enumerate(outline.descriptions)
    ]
    return Statement(f"The outcome was missing for {joined(counts)}.")
