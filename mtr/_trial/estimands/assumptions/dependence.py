"""Positive dependence: each outcome is stochastically increasing in the other.

The assumption is Frandsen and Lefgren's (2021). Take nested events A₁ ⊂ A₂ ⊂ … for one arm, such as
X ≤ tⱼ, and for the other arm the events Bⱼ that could spoil the answer there, such as Y ≤ tⱼ + k.
With aⱼ and bⱼ their chances, and a₀ = 0, the share that gains is at least

    θ = Σⱼ (aⱼ − aⱼ₋₁) · (1 − bⱼ / aⱼ),

as `_framework/sweeps/dependence.py` derives. One event gives Makarov's bound. θ is not linear in
the chances, so the certificate is its tangent at the training laws. That errs only to the second
order, and its coverage is measured and not proved.
"""

from typing import NamedTuple

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._framework.sweeps.dependence import assuming_positive
from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._trial.estimands.assumptions.assumption import SECOND_CHANCE, Assumption
from mtr._trial.estimands.assumptions.dual_search import DualSolution, EndSearch
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.gain import Gain, next_float
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.batches import CdfBatch, StepFunctions

_FRANDSEN_LEFGREN = (
    "Frandsen BR, Lefgren LJ (2021). Partial identification of the distribution of treatment "
    "effects with an application to the Knowledge is Power Program (KIPP). Quantitative Economics "
    "12(1), 143–171."
)
_BELIEF = (
    "A subject's two outcomes go together: those who would do better than others in one arm tend "
    "to do so in the other too."
)
_ROUNDING = 1e-9


@stored
@attrs.frozen
class PositiveDependence(Assumption):
    """Positive dependence of the outcomes themselves, with at most the share `harmed` harmed."""

    dependence = "positive"
    # Outcomes less a prediction need not be positively dependent, as where slopes differ by arm.
    holds_given_covariates = False
    needs_crossfit = True

    @property
    def parts(self) -> tuple[Assumption, ...]:
        return *self._harm.parts, PositiveDependence(1.0)

    def certificate(self, search: EndSearch) -> DualSolution:
        """Mix the tangents of the two directions, with more weight on the one that proves more."""
        # The penalty is half of √(1/m + 1/n). More events than 2m^(1/3) + 1 would bias the tangent.
        error = 2 * search.laws.penalty
        count = round(2 * float(np.median(2 / error**2)) ** (1 / 3)) + 1
        first, second = _tangents(search, (np.arange(count) + 0.5) / count)
        weight = (1 + np.tanh((first.theta - second.theta) / error / 2))[:, np.newaxis] / 2
        control, treated = (
            StepFunctions.of_jumps(
                np.hstack([one.points, other.points]),
                np.hstack([one.jumps * weight, other.jumps * (1 - weight)]),
            )
            for one, other in ((first.control, second.control), (first.treated, second.treated))
        )
        return DualSolution(control, treated, search.laws.penalty, np.zeros(len(error)))

    def sample_bounds(self, laws: ObservedArms, gain: Gain, ks: Floats) -> Bounds:
        """Where the samples cannot satisfy both assumptions, give the bounds of the one on harm."""
        lower, upper = both = laws.bounds(gain, ks, self.harmed, assuming_positive)
        if (fits := lower <= upper + _ROUNDING).all():
            return Bounds(np.minimum(lower, upper), upper)
        return Bounds(*np.where(fits, both, self._harm.sample_bounds(laws, gain, ks)))

    def conflicts(self, laws: ObservedArms, gain: Gain, ks: Floats) -> list[float]:
        # Ordered arms satisfy both by the comonotone coupling, as any do with no limit on harm.
        if self.harmed in (0, 1):
            return []
        lower, upper = laws.bounds(gain, ks, self.harmed, assuming_positive)
        return [float(k) for k in ks[lower > upper + _ROUNDING]]

    @property
    def name(self) -> str:
        if self.harmed == 1:
            return "Positive dependence"
        return f"{self._harm.name} and positive dependence"

    @property
    def condition(self) -> str:
        if self.harmed == 1:
            return "if the two outcomes are positively dependent, whatever share is harmed"
        return f"{self._harm.condition} and the two outcomes are positively dependent"

    def account(self, outline: Outline) -> Account:
        method = Statement(
            "Positive dependence means that each of a subject's two outcomes is stochastically "
            "increasing in the other (Frandsen and Lefgren, 2021). Its bounds are valid and not "
            "always sharp. Their limits come from the tangent of those bounds, cross-fitted with "
            f"{SECOND_CHANCE} of the usual chance of error, and intersected with the interval that "
            "does not assume it. Their coverage is measured by simulation, and not proved. Where "
            "the samples cannot satisfy both it and a limit on harm, the sample bounds use that "
            "limit alone.",
            (_FRANDSEN_LEFGREN,),
        )
        own = Account(assumptions=(_BELIEF,), methods=(method,))
        return self._harm.account(outline) + own

    @property
    def _harm(self) -> LimitedHarm:
        return LimitedHarm(self.harmed)


class _Jumps(NamedTuple):
    """A step function's jumps and their points, by problem and jump."""

    points: Floats
    jumps: Floats

    def negated(self) -> "_Jumps":
        return _Jumps(self.points, -self.jumps)


class _Tangent(NamedTuple):
    """Scores f₀ and f₁ for which E f₀(X) − E f₁(Y) is `theta` at each problem's training laws."""

    control: _Jumps
    treated: _Jumps
    theta: Floats


def _tangents(search: EndSearch, levels: Floats) -> tuple[_Tangent, _Tangent]:
    """Return the tangent whose events A are control's, and the one whose events A are treated."""
    control, treated, gain, k = search.laws.control, search.laws.treated, search.gain, search.k
    # The points t and s are quantiles of the two arms, by problem and level.
    t, s = control.quantiles(levels), treated.quantiles(levels)
    gains_over_t = gain.least_gain(t.ravel(), k).reshape(t.shape)
    # s is a gain over just those x that lie below this.
    gained_over = np.searchsorted(gain.least_gain(control.locations, k), s, "right")
    not_gained_over = np.append(control.locations, np.inf)[gained_over]
    past_gained_over = np.append(-np.inf, next_float(control.locations))[gained_over]
    if search.for_sup:
        # No gain: X ≥ t unless Y is a gain over t, and Y ≤ s unless s is a gain over X.
        a_control, b_treated, theta = _tangent(control, t, treated, gains_over_t, below=False)
        a_treated, b_control, mirrored = _tangent(
            treated, next_float(s), control, not_gained_over, below=True
        )
    else:
        # A gain: X ≤ t unless Y is no gain over t, and Y ≥ s unless s is no gain over X.
        a_control, b_treated, theta = _tangent(
            control, next_float(t), treated, gains_over_t, below=True
        )
        a_treated, b_control, mirrored = _tangent(
            treated, s, control, past_gained_over, below=False
        )
    return (
        _Tangent(a_control, b_treated, theta),
        _Tangent(b_control.negated(), a_treated.negated(), mirrored),
    )


def _tangent(
    leading: CdfBatch, a_points: Floats, other: CdfBatch, b_points: Floats, below: bool
) -> tuple[_Jumps, _Jumps, Floats]:
    """Keep the run of neighbouring events with the greatest θ, and differentiate θ there.

    An event is that an outcome lies `below` its point, or else at or above it. Every table is by
    problem and event. Returns the scores Σ (∂θ/∂aⱼ) 1{Aⱼ} and −Σ (∂θ/∂bⱼ) 1{Bⱼ}, and θ. Since θ is
    homogeneous of degree 1, the difference of their means is θ with no constant.
    """
    problems, events = np.arange(len(a_points))[:, np.newaxis], np.arange(a_points.shape[1])
    if below:
        a, b = leading.below(problems, a_points), other.below(problems, b_points)
    else:
        a_points, b_points = a_points[:, ::-1], b_points[:, ::-1]
        a, b = leading.from_up(problems, a_points), other.from_up(problems, b_points)
    inverse = np.divide(1, a, out=np.zeros(a.shape), where=a > 0)
    rate = 1 - b * inverse

    # The run from event i to event j has θ = aᵢ − bᵢ + (the sum of the terms after i, up to j).
    terms = np.cumsum(np.diff(a, prepend=0) * rate, axis=1)
    opening = a - b - terms
    thetas = np.maximum.accumulate(opening, axis=1) + terms
    last, theta = thetas.argmax(axis=1)[:, np.newaxis], np.maximum(thetas.max(axis=1), 0)
    first = np.where(events <= last, opening, -np.inf).argmax(axis=1)[:, np.newaxis]
    in_run = (first <= events) & (events <= last) & (theta[:, np.newaxis] > 0)

    by_b = in_run * (1 - np.where(events > first, np.roll(a, 1, axis=1), 0) * inverse)
    next_rate = np.where(events < last, np.roll(rate, -1, axis=1), 0)
    by_a = in_run * (rate - next_rate) + by_b * (1 - rate)
    return _indicators(a_points, by_a, below), _indicators(b_points, by_b, below), theta


def _indicators(points: Floats, factors: Floats, below: bool) -> _Jumps:
    """Return the sum of each factor times the indicator of its event."""
    if not below:
        return _Jumps(points, factors)
    start = np.full((len(points), 1), -np.inf)
    return _Jumps(np.hstack([start, points]), np.column_stack([factors.sum(axis=1), -factors]))
