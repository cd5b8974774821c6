"""The share that gains if the arms are joined by a normal copula with a stated rank correlation.

With C the copula's cdf, F and G the arms' cdfs, and tⱼ the distinct outcomes under control,

    share = 1 − Σⱼ [C(F(tⱼ), G(tⱼ + k)) − C(F(tⱼ₋₁), G(tⱼ + k))].

That is smooth in F and G. So it is estimated on all rows, and its tangent is a pair of scores from
which any design gives a margin. The copula is an assumption that no data can check.
"""

import math
from typing import NamedTuple

import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._trial.estimands.gains.gain import Gain, next_float
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimation.copula import conditional_cdf, joint_cdf, normal_scores
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.sample.account import Account, Statement
from mtr._trial.sample.batches import StepFunctions

# Control's outcomes are gathered into about this many cells, each read at its median.
_MOST_CELLS = 1_000

ON_SCENARIOS = Account(
    methods=(
        Statement(
            "Each scenario joins the arms' distributions by a normal copula with the stated rank "
            "correlation, which the data cannot check. Its interval comes from the delta method "
            "under the study's design, and allows for sampling error alone."
        ),
    )
)


class CopulaShare(NamedTuple):
    """The share under two laws, and scores for which it is E f₀(X) − E f₁(Y) to first order."""

    share: float
    control: StepFunctions
    treated: StepFunctions


def copula_share(laws: ObservedArms, gain: Gain, k: float, correlation: float) -> CopulaShare:
    """Return the share and its tangent. With ties, the correlation is that of hidden ranks."""
    rho = 2 * math.sin(math.pi * correlation / 6)
    control, treated = laws.measures[0], laws.measures[-1]
    # Every array below is by cell.
    tops = middles = control.locations
    if len(tops) > _MOST_CELLS:
        levels = np.arange(1, _MOST_CELLS + 1) / _MOST_CELLS
        tops = np.unique(np.append(control.quantile(levels[:-1]), tops[-1]))
        ends = np.append(0, control.cdf(tops))
        middles = np.asarray(control.quantile((ends[:-1] + ends[1:]) / 2))
    least_gain = gain.least_gain(middles, k)
    f = np.asarray(control.cdf(tops))
    g = np.asarray(treated.cdf(-next_float(-least_gain)))
    top, no_gain = normal_scores(f), normal_scores(g)
    bottom = np.append(normal_scores(np.zeros(1)), top[:-1])
    share = 1 - float((joint_cdf(top, no_gain, rho) - joint_cdf(bottom, no_gain, rho)).sum())

    # The share's derivative in each F(tⱼ) but the last, which is 1, and minus that in each G.
    cuts = top[:-1]
    by_f = conditional_cdf(no_gain[1:], cuts, rho) - conditional_cdf(no_gain[:-1], cuts, rho)
    by_g = conditional_cdf(top, no_gain, rho) - conditional_cdf(bottom, no_gain, rho)
    constant = share - float((by_f * f[:-1]).sum() - (by_g * g).sum())
    return CopulaShare(
        min(max(share, 0.0), 1.0),
        _below(next_float(tops[:-1]), by_f, constant),
        _below(least_gain, by_g, 0.0),
    )


def scenario_interval(
    found: CopulaShare, means: ScoreMeans, confidence: float
) -> tuple[float, Bounds]:
    """Return the estimate, which any covariates sharpen, and its interval."""
    scoring, (_, f0, f1) = means.scoring, found
    # The upper end is 1 less a lower limit on the share that does not gain.
    others = StepFunctions(f0.edges, 1 - f0.levels), StepFunctions(f1.edges, -f1.levels)
    (share, below), (rest, above) = (
        scoring.share(means.difference(scoring.fixed_scores(*scores)), 0.0, confidence)
        for scores in ((f0, f1), others)
    )
    lower, upper = np.clip([share - below, 1 - rest + above], 0, 1).tolist()
    return min(max(share, lower), upper), Bounds(lower, upper)


def _below(points: Floats, factors: Floats, constant: float) -> StepFunctions:
    """Return a constant plus each factor times the indicator of lying below its point."""
    jumps = np.append(constant + factors.sum(), -factors)
    return StepFunctions.of_jumps(np.append(-np.inf, points)[np.newaxis], jumps[np.newaxis])
