"""Bounds on a quantile of the gain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.approximation.inversion import Inverse
from mtr._framework.bounds.assumptions import Assumed, Dependence
from mtr._framework.bounds.direction import errors_in_own_sign, oriented_laws, oriented_measures
from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.measures.arms import Arms, integer_arms
from mtr._framework.measures.conversion import all_finite, as_chain
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.masses import ROUNDING
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks, ties

# The share of a distribution is known to 2e-6, which says little of a smaller tail.
_LEAST_TAIL = 1e-4
_RULES = (Rule.INF, Rule.SUP)


def quantile_bounds(
    control: MeasureLike,
    treated: MeasureLike,
    q: ArrayLike,
    *,
    partials: Iterable[MeasureLike] = (),
    lower_is_better: bool = False,
    monotone: bool = True,
    harmed: float = 0.0,
    dependence: Dependence = None,
) -> Bounds:
    """Return the least and greatest q-quantile of the gain Y − X.

    The q-quantile is the least k with P(Y − X ≤ k) ≥ q. On samples and finite measures each end
    is exactly a difference of two outcomes. On distributions it is the exact end for some level
    within 2e-6 of q, to seven digits.

    Parameters
    ----------
    control, treated
        The outcomes without and with treatment: samples, measures or SciPy distributions.
    q
        The level, above 0 and up to 1, or an array of them. The median is 0.5. Distributions take
        0.0001 to 0.9999.
    partials
        Dose arms between control and full treatment, from the least dose to the greatest.
    lower_is_better
        Take the fall X − Y as the gain.
    monotone, harmed, dependence
        What is assumed, as for `bounds`. By default treatment never harms, and both ends are 0 or
        more.

    Examples
    --------
    >>> mtr.quantile_bounds([1, 2, 3, 4], [2, 3, 4, 5], 0.5)
    Bounds(lower=0.0, upper=1.0)
    >>> mtr.quantile_bounds([1, 2, 3, 4], [2, 3, 4, 5], 0.25, monotone=False)
    Bounds(lower=-2.0, upper=1.0)
    """
    levels = checks.as_numbers(q, "q")
    lower_is_better = checks.as_flag(lower_is_better, "lower_is_better")
    measures = as_chain(control, partials, treated)
    assumed = Assumed.of(measures, monotone, harmed, dependence)
    qs = levels.ravel().tolist()
    if not 0 < min(qs) <= max(qs) <= 1:
        raise ValueError(
            f"q is {levels}. Pass a level above 0 and up to 1, such as 0.5 for the median."
        )
    finite = all_finite(measures)
    if not finite and not _LEAST_TAIL <= min(qs) <= max(qs) <= 1 - _LEAST_TAIL:
        raise ValueError(
            f"q is {levels}, too far out for distributions to be resolved. Pass a level from "
            f"{_LEAST_TAIL} to {1 - _LEAST_TAIL}."
        )
    with errors_in_own_sign(measures, lower_is_better, assumed.harmed):
        if finite:
            ends = _of_finite(oriented_measures(finite, lower_is_better), qs, assumed)
        else:
            monotone = not assumed.harmed
            inverse = Inverse(oriented_laws(measures, lower_is_better, monotone, 1e-6), monotone)
            ends = [sorted(inverse.least_k(rule, 1 - one) for rule in _RULES) for one in qs]
    return collect(ends, levels.shape)


def _of_finite(
    measures: Sequence[FiniteMeasure], qs: list[float], assumed: Assumed
) -> list[list[float]]:
    arms = assumed.arms(*integer_arms(measures))
    _check_resolved(measures, arms, max(qs))
    engine = Engine(arms, 2 * len(qs) * 8)
    x, y = arms.arms[0].locations, arms.arms[-1].locations
    least = ties.difference(float(y[0]), float(x[-1])) if assumed.harmed else 0.0
    ends = [[_exact(arms, engine, rule, q, least) for rule in _RULES] for q in qs]
    for q, (lower, upper) in zip(qs, ends, strict=True):
        if arms.positive and lower > upper + ties.margin(x[[0, -1]], y[[0, -1]]).max():
            raise assumed.conflict(f"the two bounds cross too, at q = {q:g}")
    return ends


def _check_resolved(measures: Sequence[FiniteMeasure], arms: Arms, q: float) -> None:
    """Refuse a q so near 1 that atoms which pass for rounding would decide its quantile."""
    blur = 100 * _slack(arms)
    shares = (m._exact.normalized().scaled(m._exact.amounts.min()) for m in measures)
    if 1 - q < blur and min(map(float, shares)) < 2 * _slack(arms):
        raise ValueError(
            f"q is {q!r}, where the answer turns on atoms no heavier than the rounding of the "
            f"masses. Pass a q below 1 - {blur:.1g}, or leave those atoms out."
        )


def _slack(arms: Arms) -> float:
    return max(arms.tolerance, ROUNDING if arms.positive else 2.0**-51)


def _exact(arms: Arms, engine: Engine, rule: Rule, q: float, least: float) -> float:
    """Bisect on k from `least` up, moving each end to the nearest difference of two atoms."""
    x, y = arms.arms[0].locations, arms.arms[-1].locations
    mass = arms.to_mass(arms.arms[0].total)
    # The slack lets a share tie with 1 - q. However small q is, it never lets everyone gain.
    allowed = min(mass * (1 - q + _slack(arms)), math.nextafter(mass, 0))
    low = k = least
    best = high = ties.difference(float(y[-1]), float(x[0]))
    while low < high:
        cuts = arms.cuts(x + k, False, engine.work)
        if engine.values([rule], cuts)[0] <= allowed:
            at = int(np.where(cuts > 0, y[cuts - 1] - x, -np.inf).argmax())
            best = ties.difference(float(y[cuts[at] - 1]), float(x[at])) if k > least else k
            # A difference that ties with k can lie just above it, and the range must still shrink.
            high = min(best, k)
        else:
            at = int(np.where(cuts < len(y), y[cuts % len(y)] - x, np.inf).argmin())
            low = max(
                ties.difference(float(y[cuts[at]]), float(x[at])), math.nextafter(k, math.inf)
            )
        k = low + (high - low) / 2
        k = k if k < high else low
    return max(best, least)
