"""Confidence intervals from two samples: for the share who gain more than k, and for any cost."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.assumptions import as_dependence, as_harmed
from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.measures.conversion import as_measures
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import AtomicMeasure
from mtr._framework.measures.harm import rounded_up
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._trial.design.assignment import Assignment
from mtr._trial.design.weighting import EqualChances
from mtr._trial.estimands.assumptions.choice import assumption_of
from mtr._trial.estimands.gains.choice import GainRequest
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.order_test import OrderTest
from mtr._trial.estimands.populations.population import Population
from mtr._trial.estimands.study import Study
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.intervals.choice import (
    MethodName,
    Seed,
    as_method_name,
    entropy_of,
    method_for_rows,
)
from mtr._trial.intervals.costs.interval import cost_limits
from mtr._trial.intervals.costs.pairs import CostLike, PairCost
from mtr._trial.intervals.method import IntervalQuery
from mtr._trial.intervals.nesting import nested_ends
from mtr._trial.sample.sorted_arm import SortedArm
from mtr._trial.steps.alarms import warn_of_alarms
from mtr._trial.steps.pairs import refuse_method
from mtr._trial.steps.question import as_confidence
from mtr._trial.steps.refutation import ends_cross

# Far below the report's level, so that a simulation on ordered populations runs to its end.
_REFUSE_BELOW = 1e-9


def confidence_interval(
    control: MeasureLike,
    treated: MeasureLike,
    k: ArrayLike | GreedyStrategy,
    *,
    confidence: float = 0.95,
    method: MethodName = "auto",
    inclusive: bool = False,
    rng: Seed = None,
    harmed: float = 0.0,
    lower_is_better: bool = False,
    dependence: Literal["positive"] | None = None,
) -> Bounds:
    """Return an interval for the share who gain more than k that allows for sampling error.

    With the stated confidence it holds both of the population's bounds, and so the true share.
    It assumes that rows are independent, and by default that no one is harmed. Samples may cross.
    It is no result of the paper.

    Parameters
    ----------
    control, treated
        Samples of the outcome without and with treatment. For weights, counts, strata, clusters
        or covariates, use `analyze`. Pass a binary outcome as booleans: numbers that show two
        values may hide a third, so in a small trial their upper end is higher.
    k
        The gain that is worthwhile, or an array of them. No value affects another's interval.
        Or an `InfStrategy` or `SupStrategy`, whose threshold then says what a gain is.
    confidence
        The chance that the interval covers, between 0 and 1.
    method
        ``"exact"`` is proved at any size, for each k alone, and takes arms whose sizes multiply to
        at most 100,000. ``"crossfit"`` holds in large samples for each k alone, is checked by
        simulation, and is the narrowest there. ``"band"`` is proved at any size and for all k at
        once, and is wide. ``"auto"`` takes each end from exact limits in a small trial, and from
        cross-fitting in a larger one.
    inclusive
        Count a gain of exactly k.
    rng
        A seed or a generator for the folds of cross-fitting. By default the same samples give
        the same interval on every run, in any order of their rows.
    harmed
        The most that may have Y < X, as a share of subjects. 1 assumes nothing.
    lower_is_better
        Count a fall of more than k as the gain, and a rise as harm. k stays positive.
    dependence
        ``"positive"`` also assumes that those who would do better in one arm tend to do better in
        the other. It needs cross-fitting, and so adds nothing with under 10 rows an arm.

    Returns
    -------
    Bounds
        Floats for one k, and arrays for an array, with ``0 <= lower <= upper <= 1``.

    Warns
    -----
    TrialWarning
        If the two ends cross by more than chance allows.

    Raises
    ------
    StochasticOrderError
        If the samples cross so far that the populations cannot be in order, but for the share
        `harmed` (p < 1e-9).

    See Also
    --------
    bounds : The bounds on the samples themselves.

    Examples
    --------
    >>> control, treated = [0] * 350 + [1] * 150, [0] * 250 + [1] * 250
    >>> mtr.bounds(control, treated, k=0)
    Bounds(lower=0.2, upper=0.2)
    >>> [round(end, 2) for end in mtr.confidence_interval(control, treated, k=0)]
    [0.14, 0.26]
    >>> control, treated = [True] + [False] * 7, [True] * 7 + [False]
    >>> [round(end, 2) for end in mtr.confidence_interval(control, treated, k=0)]
    [0.23, 0.96]
    """
    request, names = GainRequest.of(k, inclusive, lower_is_better), ["control", "treated"]
    samples = list(map(_require_sample, as_measures([control, treated], names), names))
    gain, harmed = request.gain(), as_harmed(harmed)
    request.require_possible(harmed)
    for sample, name in zip(samples, names, strict=True):
        gain.check(sample.locations, request.ks, name)
    if gain.lower_is_better:
        samples = [AtomicMeasure(0.0 - sample.locations) for sample in samples]
    x, y = (SortedArm.of_sorted(sample.locations) for sample in samples)
    declared = (0.0, 1.0) if _is_boolean(control) and _is_boolean(treated) else ()
    chosen = method_for_rows(x, y, as_method_name(method), entropy_of(rng), declared)
    extremes = tuple(gain.sign * value for value in declared)
    assumptions = [assumption_of(harmed, as_dependence(dependence))]
    refuse_method(as_method_name(method), {"dependence": dependence})
    found = nested_ends(
        chosen,
        IntervalQuery(gain, request.ks.ravel(), assumptions, as_confidence(confidence)),
        extremes,
    )
    _require_plausible_order(samples, harmed, gain.lower_is_better)
    if found.crossed.any():
        warn_of_alarms([ends_cross(assumptions[0], observational=False)])
    return collect(found.intervals, request.ks.shape)


def cost_interval(
    control: MeasureLike,
    treated: MeasureLike,
    cost: CostLike,
    *,
    monotone: bool = True,
    confidence: float = 0.95,
    rng: Seed = 0,
) -> Bounds:
    """Return an interval for the expectation of cost(X, Y) that allows for sampling error.

    It aims to hold the population's least and greatest expected cost, and is checked by simulation.
    It allows only for outcomes in the range seen, and warns if the cost has a heavy tail there. It
    needs SciPy, and 10 independent rows an arm. For other designs, use `Trial.cost_interval`.

    Parameters
    ----------
    control, treated
        Samples of the outcome without and with treatment.
    cost
        A function of two arrays, or a `CostStrategy`, whose `maximize` plays no part. Both x and y
        run over the outcomes of both arms. ``numpy.inf`` forbids a pair.
    monotone
        Whether treatment never harms. Harm is allowed if this or a strategy's own is False.
    confidence, rng
        As for `confidence_interval`.

    Raises
    ------
    StochasticOrderError
        If no one may be harmed, and the samples cross far beyond chance (p < 1e-9).
    ValueError
        If an arm is too small, the cost is NaN or ``-inf``, or forbidden pairs cannot be avoided.

    Examples
    --------
    >>> control, treated = [0] * 350 + [1] * 150, [0] * 250 + [1] * 250
    >>> [round(end) for end in mtr.cost_interval(control, treated, lambda x, y: 100 * (y - x))]
    [14, 26]
    """
    pairs, names = PairCost.of(cost, monotone), ["control", "treated"]
    level, entropy = as_confidence(confidence), entropy_of(rng)
    samples = list(map(_require_sample, as_measures([control, treated], names), names))
    if pairs.monotone:
        remedy = (
            "Check that control comes first. If treatment harms some, pass monotone=False. If a "
            "lower outcome is better, use Trial.cost_interval with lower_is_better=True."
        )
        _require_plausible_order(samples, 0.0, False, remedy)
    rows = EndArms.of_sorted(*(SortedArm.of_sorted(sample.locations) for sample in samples))
    assignment = Assignment.of(rows.sample, EqualChances(), keep_missing=False)
    return cost_limits(Study(Population(assignment), Difference()), pairs, level, entropy)


def _is_boolean(sample: Any) -> bool:
    """Tell whether a sample is of booleans, without converting a long list of numbers again."""
    if hasattr(sample, "__array__"):
        sample = np.asarray(sample)
        if sample.dtype != object:
            return bool(sample.dtype == bool)
    return isinstance(sample, Collection) and all(isinstance(y, bool | np.bool_) for y in sample)


def _require_sample(measure: object, name: str) -> AtomicMeasure:
    if not isinstance(measure, AtomicMeasure):
        raise TypeError(
            f"{name} is a measure or a distribution, not a sample, so it has no rows from which "
            "to judge sampling error. Pass the outcomes themselves, or give mtr.analyze a table "
            "with weights or counts. For a known distribution, mtr.bounds is the whole answer."
        )
    # Only the rows count, so atoms of another size are read as a sample too.
    rows = len(measure.locations)
    return measure if measure.size == 1 / rows else AtomicMeasure(measure.locations)


def _require_plausible_order(
    samples: list[AtomicMeasure], harmed: float, lower_is_better: bool, remedy: str = ""
) -> None:
    test = OrderTest(ObservedArms(samples, [len(one.locations) for one in samples])).run(harmed)
    if test.p_value >= _REFUSE_BELOW:
        return
    control, treated = test.tails
    if lower_is_better:
        cut_off, side, sign = 0.0 - test.location, "below", "<"
        direction = "that a lower outcome is better"
    else:
        cut_off, side, sign = test.location, "above", ">"
        direction = "pass lower_is_better=True if a lower outcome is better"
    remedy = remedy or (
        f"Check that control comes first, and {direction}. If treatment does harm some, these "
        f"samples need harmed={rounded_up(control - treated)} or more."
    )
    raise StochasticOrderError(
        f"treated is not {side} control: P(outcome {sign} {cut_off:g}) is {treated:.3g} against "
        f"{control:.3g}, far too large a gap for chance. {remedy}",
        control - treated,
        cut_off,
    )
