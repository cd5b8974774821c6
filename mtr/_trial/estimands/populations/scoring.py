"""From a pair of scores to an estimate of E f₀(X) − E f₁(Y), for a population under its design.

Certificates, the mean gain and every other quantity go through `row_scores` and `estimate`. Write
D for what a subject took, which but for compliers is their arm.
"""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import StoredFields, stored
from mtr._trial.estimation.aipw import AipwEstimate, RowScores, aipw_estimate
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.estimation.follow_up import CensoredFollowUp, FollowUp
from mtr._trial.estimation.variance import ClusterRobust
from mtr._trial.sample.batches import Score, cumulative
from mtr._trial.sample.units import kish_size


class Scores(NamedTuple):
    """One arm's score in each problem, and its mean under that problem's training law."""

    functions: Score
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
class Scoring(StoredFields):
    """The scoring of everyone. Another population overrides what differs."""

    rows: EndArms

    @functools.cached_property
    def follow_up(self) -> FollowUp:
        """How each row's outcome is read."""
        kind = FollowUp if self.rows.sample.event is None else CensoredFollowUp
        return kind(self.rows.sample, self.rows.weight * self.rows.count)

    @functools.cached_property
    def variance(self) -> ClusterRobust:
        """The sampling error of a difference between the arms.

        If whole clusters are censored early, a curve's late part relies on the few others.
        """
        clustered = self.rows.sample.cluster is not None
        return ClusterRobust(self.rows, self.follow_up.censoring_weight if clustered else None)

    @property
    def weight_in_law(self) -> Floats:
        """Each subject's weight in the law of what they took, before any censoring."""
        return self.rows.weight

    @functools.cached_property
    def training(self) -> TrainingRows:
        """How each row enters the laws that are searched."""
        outcome, weight = self.rows.outcome, self.weight_in_law
        if (censoring := self.follow_up.censoring_weight) is not None:
            outcome, weight = np.where(censoring > 0, outcome, np.nan), weight * censoring
        return TrainingRows(outcome, self.rows.sample.took, weight)

    @property
    def take_up_rates(self) -> tuple[float, float]:
        """The mean of D in each arm."""
        return 0.0, 1.0

    @property
    def denominator(self) -> float:
        """The share of all subjects that the population makes up."""
        return 1.0

    @functools.cached_property
    def unseen(self) -> Floats:
        """For each arm, the share of its weight that a row which it missed would have.

        That row may have the arm's largest censoring weight.
        """
        if (censoring := self.follow_up.censoring_weight) is None:
            return self.rows.unseen
        largest: Floats = np.array([censoring[arm].max() for arm in self.rows.arms])
        return self.rows.unseen * largest

    @property
    def inverse_size(self) -> float:
        """1/m + 1/n, for a plain trial of m and n subjects that would be as precise."""
        return self.variance.inverse_size

    @functools.cached_property
    def noise_factor(self) -> float:
        """The error of an estimate, over that which Kish's sizes of the `training` rows imply.

        A censored row has no training weight, yet it informs the curve until it is censored.
        """
        rows = self.rows

        def inverse_size(weight: Floats) -> float:
            mass, square = np.abs(weight) * rows.count, weight**2 * rows.count
            return float(sum(1 / kish_size(mass[a].sum(), square[a].sum()) for a in rows.arms))

        return math.sqrt(inverse_size(self.weight_in_law) / inverse_size(self.training.weight))

    def cdfs(self, masses: Floats, total: float) -> Floats:
        """Turn training masses, by problem and location, into cdfs that end at `total`."""
        return cumulative(np.maximum(masses, 0), total)

    def scores(self, control: Score, treated: Score, problems: Ints, values: Floats) -> Floats:
        """Return each row's score S = f_D(y), by the functions of its problem."""
        return self.follow_up.scores(control, treated, problems, values)

    def row_scores(
        self, control: Scores, treated: Scores, problems: Ints, values: Floats
    ) -> RowScores:
        """Score each row, and take off what its problem expects of it.

        The last axis of `problems` and `values` is the row. `values` are the outcomes, or if the
        follow-up `takes_residuals` perhaps the outcomes less a prediction.

        With m₀ and m₁ the means of the two scores, a row is expected to score m₀ − p (m₀ − m₁) in
        an arm whose take-up is p. Any function of the problem and the arm would be valid.
        """
        residual = self.scores(control.functions, treated.functions, problems, values)
        gap, rates = control.expected - treated.expected, self.take_up_rates
        for arm, rate in zip(self.rows.arms, rates, strict=True):
            residual[..., arm] -= (control.expected - rate * gap).take(problems[..., arm])
        return RowScores(residual, ((rates[1] - rates[0]) * gap).take(problems))

    def fixed_scores(self, control: Score, treated: Score) -> RowScores:
        """Score every row by one pair of functions, of which nothing is expected."""
        nothing, problems = np.zeros(1), np.zeros(len(self.rows.count), np.int64)
        scores = Scores(control, nothing), Scores(treated, nothing)
        return self.row_scores(*scores, problems, self.rows.outcome)

    def estimate(self, scores: RowScores) -> AipwEstimate:
        """Estimate control's mean score less the treated arm's, before any `denominator`."""
        return aipw_estimate(scores, self.variance.shares, self.rows)

    def share(
        self, estimate: AipwEstimate, allowance: float, confidence: float
    ) -> tuple[float, float]:
        """Return the share that an estimate proves, less an `allowance` for harm, and its margin.

        Both results are averaged over any splits, which are the estimate's first axis.
        """
        value, influence = estimate
        margin = self.variance.margin(influence, self.unseen, confidence)
        return float(value.mean()) - allowance, float(margin.mean())
