"""Bounds on the share of subjects who gain more than k."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.assumptions import Assumed, Dependence
from mtr._framework.bounds.direction import errors_in_own_sign, oriented_laws, oriented_measures
from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.measures.arms import Arms, integer_arms
from mtr._framework.measures.conversion import all_finite, as_chain
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.masses import ROUNDING
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks
from mtr._support.threads import thread_map


def bounds(
    control: MeasureLike,
    treated: MeasureLike,
    k: ArrayLike,
    *,
    partials: Iterable[MeasureLike] = (),
    inclusive: bool = False,
    lower_is_better: bool = False,
    monotone: bool = True,
    harmed: float = 0.0,
    dependence: Dependence = None,
    tol: float = 1e-6,
) -> Bounds:
    """Return the least and greatest share of subjects who can have gained more than k.

    On samples and finite measures the bounds are exact, and take about as long as sorting. They
    carry no sampling error: `confidence_interval` adds that.

    Parameters
    ----------
    control, treated
        The outcomes without and with treatment: samples, measures or SciPy distributions.
    k
        The gain that is worthwhile, or an array of them. It may be negative if someone may be
        harmed.
    partials
        Dose arms between control and full treatment, from the least dose to the greatest.
    inclusive
        Count a gain of exactly k.
    lower_is_better
        Count a fall of more than k as the gain, and a rise as harm. k stays positive, and control
        stays first. The answer is that for the negated outcomes.
    monotone
        Assume that treatment never harms. Without that, the bounds are Makarov's, and the arms
        may cross.
    harmed
        The greatest share of subjects who may be harmed. The arms may cross by as much. 1 assumes
        nothing, as ``monotone=False`` does. A share between 0 and 1 is for two samples or finite
        measures.
    dependence
        ``"positive"`` also assumes that each outcome is stochastically increasing in the other:
        those who would do better in one arm tend to do better in the other. With ``harmed=1``
        that is all that is assumed. It takes samples or finite measures of equal mass. The bounds
        are then valid, but not always sharp.
    tol
        The error allowed for distributions. See `Approximator`.

    Raises
    ------
    StochasticOrderError
        If an arm is not stochastically below the next, by more than `harmed`. The message gives
        the least `harmed` that two finite arms allow. See also `enforce_order`.
    ValueError
        If the arms show that `harmed` and `dependence` cannot both hold.
    ConvergenceError
        If distributions cannot be resolved to `tol`.

    References
    ----------
    Côté and Wang, *Probability of worthwhile effect of monotone-response treatments*.

    Examples
    --------
    >>> mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=0)
    Bounds(lower=0.25, upper=1.0)
    >>> mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=[1, 2]).upper
    array([0.5 , 0.25])
    >>> mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=2, harmed=0.1)
    Bounds(lower=0.0, upper=0.35)
    >>> mtr.bounds([1, 2], [2, 3], k=0, dependence="positive")
    Bounds(lower=0.75, upper=1.0)
    >>> mtr.bounds([2, 3, 4, 5], [1, 2, 3, 4], k=0, lower_is_better=True)
    Bounds(lower=0.25, upper=1.0)
    """
    ks = checks.as_numbers(k, "k")
    inclusive, tol = checks.as_flag(inclusive, "inclusive"), checks.as_positive(tol, "tol")
    lower_is_better = checks.as_flag(lower_is_better, "lower_is_better")
    measures, gains = as_chain(control, partials, treated), ks.ravel().tolist()
    assumed = Assumed.of(measures, monotone, harmed, dependence)
    finite, harmed = all_finite(measures), assumed.harmed
    if not harmed:
        checks.require_gain(ks)
    with errors_in_own_sign(measures, lower_is_better, harmed):
        if finite:
            ends = _exact(oriented_measures(finite, lower_is_better), gains, inclusive, assumed)
        else:
            laws = oriented_laws(measures, lower_is_better, monotone=not harmed, tol=tol)
            ends = [_approximate(laws, k, inclusive, not harmed, tol) for k in gains]
    for gain, (lower, upper) in zip(gains, ends, strict=True):
        if assumed.positive and assumed.harmed and lower > upper + ROUNDING * measures[0].mass:
            raise assumed.conflict(f"the two bounds cross too, at k = {gain:g}")
    # Rounding could leave equal ends reversed.
    return collect(np.clip(np.sort(ends), 0, measures[0].mass), ks.shape)


def _approximate(
    laws: Sequence[Law], k: float, inclusive: bool, monotone: bool, tol: float
) -> list[float]:
    # Loaded here, so that samples never wait for these modules.
    from mtr._framework.approximation.levels import converge
    from mtr._framework.approximation.question import Question
    from mtr._framework.approximation.scheme import Scheme

    scheme = Scheme(Question(Rule.SUP, k, inclusive), laws, monotone=monotone)
    sup = converge(scheme, tol, f"The upper bound at k = {k:g}")
    # The sup needs the finer grid, so the inf can start on it.
    inf = converge(scheme.for_rule(Rule.INF), tol, f"The lower bound at k = {k:g}", sup.level)
    return [inf.value, sup.value]


def _exact(
    measures: Sequence[FiniteMeasure], ks: list[float], inclusive: bool, assumed: Assumed
) -> list[list[float]]:
    given, unit, tolerance = integer_arms(measures)

    def prepare() -> Arms:
        return assumed.arms(given, unit, tolerance)

    if len(ks) > 1:
        return sweep(prepare(), ks, inclusive)
    # With no other k to work on, a second thread finds the cuts while the order is checked.
    x, size = given[0].locations, sum(map(len, given))
    jobs = prepare, lambda: given[-1].first_gaining(x, ks[0], inclusive, size)
    found: list[Any] = thread_map(operator.call, jobs, size)
    arms, cuts = found
    # Undoing a crossing that rounding made can take an atom from control.
    if len(arms.arms[0]) < len(x):
        return sweep(arms, ks, inclusive)
    return [Engine(arms).values([Rule.INF, Rule.SUP], cuts)]


def sweep(arms: Arms, ks: list[float], inclusive: bool) -> list[list[float]]:
    """Return both bounds at each k."""
    engine = Engine(arms, len(ks))

    # The inf never rises with k, and is 0 over most of a curve.
    vanished: list[float] = []

    def both(k: float) -> list[float]:
        cuts = arms.arms[-1].first_gaining(arms.arms[0].locations, k, inclusive, engine.work)
        if k >= min(vanished, default=math.inf):
            return [0.0, *engine.values([Rule.SUP], cuts)]
        ends = engine.values([Rule.INF, Rule.SUP], cuts)
        if ends[0] == 0:
            vanished.append(k)
        return ends

    return thread_map(both, ks, arms.size)
