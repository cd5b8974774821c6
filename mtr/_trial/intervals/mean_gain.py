"""The ordinary average effect, for the same population and design as the bounds."""

from typing import NamedTuple

import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import run_starts
from mtr._support.naming import stored
from mtr._trial.design.assigned_arms import end_arms_of
from mtr._trial.estimands.study import FEWEST_UNITS, Study
from mtr._trial.estimation.aipw import AipwEstimate, RowScores
from mtr._trial.estimation.ratio import fieller_interval
from mtr._trial.estimation.strata import influence_within_strata
from mtr._trial.sample.account import Account, Statement
from mtr._trial.sample.batches import AnyFunction

_FIELLER = (
    "Fieller EC (1954). Some problems in interval estimation. Journal of the Royal Statistical "
    "Society, Series B 16(2), 175–185."
)
_WILSON = (
    "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
    "Journal of the American Statistical Association 22(158), 209–212."
)
# Where one value has more of an arm than this, all others are rare events.
_NEARLY_ALL = 0.8


@stored
class MeanGain(NamedTuple):
    """The mean gain in the outcome's units, and its confidence interval if it has a finite one."""

    estimate: float
    interval: Bounds | None


def mean_gain(study: Study, confidence: float) -> tuple[MeanGain | None, Account]:
    """Estimate the mean gain by Wald's (1940) ratio, with Fieller's (1954) interval, and say how.

    The ratio is the arms' difference in outcome over their difference in treatment. Where everyone
    takes their own arm's treatment the latter is exactly 1, and this is Welch's t interval for a
    difference of weighted means, with a cluster-robust variance. Covariates play no part.
    """
    if study.assignment.response_rates is not None:
        return None, Account()
    scoring = study.population.scoring(end_arms_of(study.assignment))
    outcome, took = scoring.rows.outcome, scoring.rows.sample.took
    # The outcome's range becomes 1, which keeps its squares clear of overflow.
    low, scale = float(outcome.min()), float(np.ptp(outcome)) or 1.0
    # With f(y) = −y for both arms, E f(X) − E f(Y) is the mean gain.
    score = AnyFunction(lambda y: (low - y) / scale)
    scores = scoring.fixed_scores(score, score)
    gain, take_up = (
        AipwEstimate(
            scoring.estimate(one).value,
            influence_within_strata(one, scoring.variance.shares, scoring.rows),
        )
        for one in (scores, RowScores(-took.astype(np.float64), np.zeros(len(took))))
    )
    estimate = float(gain.value / take_up.value)

    units, clustered = study.assignment.units.min(), study.sample.cluster is not None
    ends = None
    if units >= (FEWEST_UNITS if clustered else 2) and study.dominant_cluster is None:
        ends = fieller_interval(gain, take_up, scoring.variance, confidence)
    two_valued = not ((outcome > low) & (outcome < outcome.max())).any()
    widened = two_valued or _is_nearly_constant(study)
    if ends is not None and widened:
        # A t interval is too short for rare events, which get Wilson's margin where it is more.
        influence = gain.influence - estimate * take_up.influence
        # Pseudo-values reach beyond the outcomes' range, and so may a row that was missed.
        unseen = scoring.unseen * max(np.ptp(scores.residual), 1)
        below, above = (
            float(scoring.variance.margin(side, unseen, confidence) / take_up.value)
            for side in (influence, -influence)
        )
        ends = min(ends[0], estimate - below), max(ends[1], estimate + above)
        if two_valued and abs(estimate) <= 1 + 1e-12:
            ends = max(ends[0], min(estimate, -1)), min(ends[1], max(estimate, 1))
    if ends is None or ends[1] - ends[0] < 1e-12 or not np.ptp(outcome):
        # Outcomes that never vary within an arm show nothing of their sampling error.
        return MeanGain(estimate * scale, None), _on_the_estimate(study)
    found = MeanGain(estimate * scale, Bounds(ends[0] * scale, ends[1] * scale))
    return found, _on_the_estimate(study) + _on_the_interval(study, widened)


def _on_the_estimate(study: Study) -> Account:
    names = study.sample.names
    means = "restricted mean times" if names.event else "means"
    text = f"The mean gain is the difference between the arms' {means}"
    if not study.assignment.is_simple or names.weights:
        text += " under the same design and weights"
    if study.population.compliance not in (None, 1):
        text += ", divided by the share of compliers"
    if names.covariates:
        # Fitted chances bring covariates, and predictions of the outcome, into the weights.
        text += ", with no further adjustment for the covariates"
    return Account(methods=(Statement(f"{text}."),))


def _on_the_interval(study: Study, widened: bool) -> Account:
    text, cited = "It has a t interval", []
    if study.population.compliance not in (None, 1):
        text, cited = "Its interval is by Fieller's (1954) method", [_FIELLER]
    if widened:
        text += (
            ". As the outcome has two values or is mostly one, each end was moved out to a margin "
            "of Wilson's (1927) kind where that was wider"
        )
        cited.append(_WILSON)
    return Account(methods=(Statement(f"{text}.", tuple(cited)),))


def _is_nearly_constant(study: Study) -> bool:
    """Tell whether one value has most of an end arm's weight."""
    for arm in study.population.sorted_arms[0], study.population.sorted_arms[-1]:
        if np.add.reduceat(arm.masses, run_starts(arm.locations)).max() > _NEARLY_ALL * arm.total:
            return True
    return False
