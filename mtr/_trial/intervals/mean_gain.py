"""The ordinary average effect, for the same population and design as the bounds."""

import math
from typing import NamedTuple

import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import run_starts
from mtr._support.naming import stored
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimands.study import FEWEST_UNITS, Study
from mtr._trial.estimation.aipw import AipwEstimate
from mtr._trial.estimation.variance import ClusterRobust
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.sample.account import Account, Statement
from mtr._trial.sample.batches import AnyFunction
from mtr._trial.sample.sample import has_two_values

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


def mean_gain(means: ScoreMeans, confidence: float) -> MeanGain:
    """Estimate the mean gain by Wald's (1940) ratio, with Fieller's (1954) interval.

    The ratio is the arms' difference in outcome over their difference in treatment. Where everyone
    takes their own arm's treatment the latter is exactly 1, and this is Welch's t interval for a
    difference of weighted means, with a cluster-robust variance.
    """
    scoring, outcome = means.scoring, means.scoring.rows.outcome
    # The outcome's range becomes 1, which keeps its squares clear of overflow.
    low, scale = float(outcome.min()), float(np.ptp(outcome)) or 1.0
    # With f(y) = −y for both arms, E f(X) − E f(Y) is the mean gain.
    score = AnyFunction(lambda y: (low - y) / scale)
    scores = scoring.fixed_scores(score, score)
    gain, take_up = means.difference(scores), means.take_up()
    estimate = float(gain.value / take_up.value)

    ends = fieller_interval(gain, take_up, scoring.variance, confidence)
    if ends is not None and has_rare_events(scoring):
        # A t interval is too short for rare events, which get Wilson's margin where it is more.
        influence = gain.influence - estimate * take_up.influence
        # Pseudo-values reach beyond the outcomes' range, and so may a row that was missed.
        unseen = scoring.unseen * max(np.ptp(scores.residual), 1)
        below, above = (
            float(scoring.variance.margin(side, unseen, confidence) / take_up.value)
            for side in (influence, -influence)
        )
        ends = min(ends[0], estimate - below), max(ends[1], estimate + above)
        if has_two_values(outcome) and abs(estimate) <= 1 + 1e-12:
            ends = max(ends[0], min(estimate, -1)), min(ends[1], max(estimate, 1))
    if ends is None or ends[1] - ends[0] < 1e-12 or not np.ptp(outcome):
        # Outcomes that never vary within an arm show nothing of their sampling error.
        return MeanGain(estimate * scale, None)
    return MeanGain(estimate * scale, Bounds(ends[0] * scale, ends[1] * scale))


def fieller_interval(
    gain: AipwEstimate, take_up: AipwEstimate, variance: ClusterRobust, confidence: float
) -> tuple[float, float] | None:
    """Return the θ for which (gain − θ take-up)² ≤ t² var(gain − θ take-up), if they are bounded.

    With θ measured from the estimate as d, and u the influence there, that is a d² + 2 b d ≤ c.
    """
    estimate = float(gain.value / take_up.value)
    u = gain.influence - estimate * take_up.influence
    t_squared = variance.t_quantile(u, confidence) ** 2
    a = float(take_up.value) ** 2 - t_squared * variance.covariance(
        take_up.influence, take_up.influence
    )
    b = t_squared * variance.covariance(u, take_up.influence)
    c = t_squared * variance.covariance(u, u)
    if a <= 0:
        return None
    root = math.sqrt(b * b + a * c)
    return estimate + (-b - root) / a, estimate + (-b + root) / a


def mean_gain_of(
    study: Study, means: ScoreMeans | None, confidence: float
) -> tuple[MeanGain | None, Account]:
    """Return a study's mean gain, with an interval if it has enough units, and say how."""
    if means is None:
        return None, Account()
    found, names = mean_gain(means, confidence), study.sample.names
    fewest = 2 if study.sample.cluster is None else FEWEST_UNITS
    if study.assignment.units.min() < fewest or study.dominant_cluster is not None:
        found = found._replace(interval=None)

    text = "The mean gain is the difference between the arms' "
    text += "restricted mean times" if names.event else "means"
    if not study.assignment.is_simple or names.weights:
        text += " under the same design and weights"
    if means.regression is not None:
        text += ", adjusted for the covariates by a regression that left out each subject's own row"
    elif names.covariates:
        text += ", with no adjustment for the covariates"
    of_compliers = study.sample.received is not None
    text += ", divided by the share of compliers." if of_compliers else "."
    if found.interval is None:
        return found, Account(methods=(Statement(text),))

    cited = [_FIELLER] if of_compliers else []
    text += " Its interval is by Fieller's (1954) method." if cited else " It has a t interval."
    if has_rare_events(means.scoring):
        text += (
            " As the outcome has two values or is mostly one, each end was moved out to a margin "
            "of Wilson's (1927) kind where that was wider."
        )
        cited.append(_WILSON)
    return found, Account(methods=(Statement(text, tuple(cited)),))


def has_rare_events(scoring: Scoring) -> bool:
    """Tell whether the outcome has two values, or one that has most of an arm's weight."""
    rows, censoring = scoring.rows, scoring.follow_up.censoring_weight
    mass = rows.weight * rows.count * (1 if censoring is None else censoring)
    for arm in rows.arms:
        order = np.argsort(rows.outcome[arm], kind="stable")
        by_value = np.add.reduceat(mass[arm][order], run_starts(rows.outcome[arm][order]))
        if by_value.max() > _NEARLY_ALL * by_value.sum():
            return True
    return has_two_values(rows.outcome)
