"""The ordinary average effect, for the same population and design as the bounds."""

import math
from typing import NamedTuple

import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats, run_starts
from mtr._support.naming import stored
from mtr._trial.design.account import Account, Statement
from mtr._trial.design.aipw import AipwEstimate, RowScores, aipw_estimate
from mtr._trial.design.end_arms import EndArms
from mtr._trial.design.margins import sum_by_group
from mtr._trial.design.populations.population import Scoring
from mtr._trial.design.study import FEWEST_UNITS, Study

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
    scoring = study.population.scoring(EndArms.of(study.assignment))
    outcome, took = scoring.outcomes_for_means()
    # The outcome's range becomes 1, which keeps its squares clear of overflow.
    low, scale = float(outcome.min()), float(np.ptp(outcome)) or 1.0
    gain, take_up = (
        _difference((outcome - low) / scale, scoring),
        _difference(took.astype(np.float64), scoring),
    )
    estimate = float(gain.value / take_up.value)

    units, clustered = study.assignment.units.min(), study.sample.cluster is not None
    ends = None
    if units >= (FEWEST_UNITS if clustered else 2) and study.dominant_cluster is None:
        ends = _fieller(gain, take_up, scoring, confidence)
    two_valued = not ((outcome > low) & (outcome < outcome.max())).any()
    widened = two_valued or _is_nearly_constant(study)
    if ends is not None and widened:
        # A t interval is too short for rare events, which get Wilson's margin where it is more.
        influence = gain.influence - estimate * take_up.influence
        below, above = (
            float(scoring.variance.margin(side, scoring.unseen, confidence) / take_up.value)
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
    for rows in study.population.rows[0], study.population.rows[-1]:
        if (
            np.add.reduceat(rows.masses, run_starts(rows.locations)).max()
            > _NEARLY_ALL * rows.total
        ):
            return True
    return False


def _difference(values: Floats, scoring: Scoring) -> AipwEstimate:
    """Estimate the treated arm's mean less control's, with no variance from between strata."""
    rows, shares = scoring.rows, scoring.variance.shares
    value, influence = aipw_estimate(RowScores(-values, np.zeros(len(values))), shares, rows)
    stratum = rows.sample.stratum
    if stratum is None or (stratum == stratum[0]).all():
        return AipwEstimate(value, influence)

    # The weights give each stratum the same share of both arms, so the difference of the arms'
    # means does not change when each stratum's own centre is taken off its rows.
    mass, cell = shares.of_arm * rows.count, 2 * stratum + rows.treated
    cell_mass = np.bincount(cell, mass, 2 * stratum.max() + 2)
    if not np.allclose(cell_mass[::2], cell_mass[1::2], rtol=1e-9, atol=0):
        # Sampling weights, given chances or clusters of unequal sizes have left them unequal.
        return AipwEstimate(value, influence)
    share_of_centre = mass / cell_mass[cell] / 2
    residual = values - np.bincount(stratum, share_of_centre * values)[stratum]
    _, influence = aipw_estimate(RowScores(-residual, np.zeros(len(values))), shares, rows)
    # A unit's part h in its stratum's centre shrinks its residual, by half for one of a pair.
    if (cluster := rows.sample.cluster) is None:
        leverage = share_of_centre / rows.count
    else:
        _, piece = np.unique(cluster * len(cell_mass) + stratum, return_inverse=True)
        leverage = sum_by_group(piece, share_of_centre)[piece]
        # A cluster that is a whole stratum is compared with itself, and loses nothing.
        leverage = np.where(leverage > 0.5 + 1e-9, 0, leverage)
    return AipwEstimate(value, influence / np.sqrt(1 - leverage))


def _fieller(
    gain: AipwEstimate, take_up: AipwEstimate, scoring: Scoring, confidence: float
) -> tuple[float, float] | None:
    """Return the θ for which (gain − θ take-up)² ≤ t² var(gain − θ take-up), if they are bounded.

    With θ measured from the estimate as d, and u the influence there, that is a d² + 2 b d ≤ c.
    """
    variance, estimate = scoring.variance, float(gain.value / take_up.value)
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
