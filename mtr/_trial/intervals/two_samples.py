"""Confidence intervals for the share of subjects who gain more than k."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from typing import Any, Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.bounds.shares import as_harmed
from mtr._framework.measures.conversion import as_measures
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import AtomicMeasure
from mtr._framework.measures.harm import rounded_up
from mtr._framework.measures.protocol import MeasureLike
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._trial.design.order_test import check_order
from mtr._trial.design.rows import Rows
from mtr._trial.intervals.crossfit.folds import FOLDS
from mtr._trial.intervals.crossfit.iid import Independent

Method: TypeAlias = Literal["auto", "band", "crossfit"]
# As text, because naming the generator's class would load numpy.random with the package.
Seed: TypeAlias = "int | np.random.Generator | None"

CROSSFIT_FROM = 10
_DEFAULT_SEED = 0
# Far below the report's level, so that a simulation on ordered populations runs to its end.
_REFUSE_BELOW = 1e-9


class Scorer(Protocol):
    """A way to estimate the inf and one less the sup, with margins."""

    @property
    def spread(self) -> float:
        """1/m + 1/n, for arms as precise as m and n equal units."""

    def estimate(
        self, ks: Sequence[float], harms: Sequence[float], inclusive: bool, confidence: float
    ) -> tuple[Floats, Floats]:
        """Return estimates and margins by share harmed, k and end."""


def confidence_interval(
    control: MeasureLike,
    treated: MeasureLike,
    k: ArrayLike,
    *,
    confidence: float = 0.95,
    method: Method = "auto",
    inclusive: bool = False,
    rng: Seed = None,
    harmed: float = 0.0,
) -> Bounds:
    """Return an interval for the share who gain more than k that allows for sampling error.

    With the stated confidence it holds both of the population's bounds, and so the true share.
    It assumes that rows are independent, and by default that no one is harmed. Samples may cross.
    Its coverage is checked by simulation, and is no result of the paper.

    Parameters
    ----------
    control, treated
        Samples of the outcome without and with treatment. For weights, counts, strata, clusters
        or covariates, use `analyze`.
    k
        The gain that is worthwhile, or an array of them. No value affects another's interval.
    confidence
        The chance that the interval covers, between 0 and 1.
    method
        ``"band"`` holds at any size and for all k at once, and is wide. ``"crossfit"`` holds in
        large samples for each k alone, and is much narrower. ``"auto"`` takes the band when an
        arm has under 10 rows.
    inclusive
        Count a gain of exactly k.
    rng
        A seed or a generator for the folds of cross-fitting. By default the same samples give
        the same interval on every run, in any order of their rows.
    harmed
        The most that may have Y < X, as a share of subjects. 1 assumes nothing.

    Returns
    -------
    Bounds
        Floats for one k, and arrays for an array, with ``0 <= lower <= upper <= 1``.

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
    """
    ks = checks.as_numbers(k, "k")
    names = ["control", "treated"]
    samples = list(map(_require_sample, as_measures([control, treated], names), names))
    x, y = (Rows.of_sorted(sample.locations) for sample in samples)
    harmed, options = as_harmed(harmed), {"method": method, "inclusive": inclusive, "rng": rng}
    found = interval(x, y, ks, confidence=confidence, harmed=harmed, **options)
    _require_plausible_order(samples, harmed)
    return found


def interval(
    control: Rows,
    treated: Rows,
    ks: Floats,
    *,
    confidence: float,
    method: Any = "auto",
    inclusive: Any = False,
    rng: Any = None,
    harmed: float = 0.0,
) -> Bounds:
    """Return the interval at each k, in the shape of `ks`, however far the arms cross."""
    checks.require_gain(ks)
    confidence, inclusive = as_confidence(confidence), checks.as_flag(inclusive, "inclusive")
    entropy, banded = entropy_of(rng), _resolve(method, control, treated) == "band"
    scorer = Independent(control, treated, None if banded else entropy)
    return collect(ends(scorer, ks.ravel(), [harmed], inclusive, confidence)[1], ks.shape)


def ends(
    scorer: Scorer, ks: Floats, harms: Sequence[float], inclusive: bool, confidence: float
) -> tuple[Floats, Floats]:
    """Return the estimates of both bounds, and the intervals, by share harmed, k and end.

    Samples that cross can bring the upper end down to the lower, or past it, and the interval
    would be narrowest where the data fit worst. So each end keeps clear of the other by its own
    margin, or by Hoeffding's for two shares if that is less. This never narrows the interval.
    """
    proved, margins = scorer.estimate(ks.tolist(), harms, inclusive, confidence)
    resolution = math.sqrt(math.log(2 / (1 - confidence)) * scorer.spread / 2)
    lower, rest = np.moveaxis(np.clip(proved - margins, 0, 1), -1, 0)
    below, above = np.moveaxis(np.minimum(margins, resolution), -1, 0)
    apart = np.minimum(lower, 1 - rest - below), np.maximum(1 - rest, lower + above)
    intervals = np.stack(apart, axis=-1).clip(0, 1)
    points = np.stack([proved[..., 0], 1 - proved[..., 1]], axis=-1).clip(0, 1)
    middle = points.mean(axis=-1, keepdims=True)
    points = np.where(points[..., :1] > points[..., 1:], middle, points)
    intervals = assume(intervals, ks, harms, inclusive)
    return points.clip(intervals[..., :1], intervals[..., 1:]), intervals


def assume(intervals: Floats, ks: Floats, harms: Sequence[float], inclusive: bool) -> Floats:
    """Raise the ends at k = 0 to what is assumed: all but the harmed gain at least nothing."""
    least = np.outer(1 - np.array(harms), inclusive * (ks == 0))
    return np.asarray(np.maximum(intervals, least[..., np.newaxis]))


def chosen_method(control: Rows, treated: Rows) -> Literal["band", "crossfit"]:
    """Return the method that ``"auto"`` stands for, which goes by the effective sizes."""
    smaller = min(control.effective_size, treated.effective_size)
    return "band" if smaller < CROSSFIT_FROM else "crossfit"


def as_confidence(value: Any) -> float:
    """Return a level strictly between 0 and 1."""
    level = checks.as_number(value, "confidence")
    if not 0 < level < 1:
        hint = f"{level / 100:g} for {level:g}%" if 50 <= level < 100 else "0.95 for 95%"
        raise ValueError(f"confidence is {level:g}. Pass a number between 0 and 1, such as {hint}.")
    return level


def _resolve(method: Method, control: Rows, treated: Rows) -> str:
    if not isinstance(method, str) or method not in get_args(Method):
        raise ValueError(f'method is {reprlib.repr(method)}. Pass "auto", "band" or "crossfit".')
    if method == "crossfit" and (size := min(control.size, treated.size)) < FOLDS:
        raise ValueError(
            f"Cross-fitting needs {FOLDS} rows an arm, one for each fold, but an arm has {size}. "
            'Pass method="band", which holds at any size.'
        )
    return chosen_method(control, treated) if method == "auto" else method


def entropy_of(rng: Seed) -> int:
    """Return the one draw that a seed or a generator gives to the folds."""
    try:
        return int(np.random.default_rng(_DEFAULT_SEED if rng is None else rng).integers(2**63))
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"rng is {reprlib.repr(rng)}. Pass a seed, which is a whole number from 0 up, or a "
            "numpy.random.Generator."
        ) from error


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


def _require_plausible_order(samples: list[AtomicMeasure], harmed: float) -> None:
    test = check_order(samples, [len(sample.locations) for sample in samples], harmed)
    if test.p_value < _REFUSE_BELOW:
        control, treated = test.tails
        raise StochasticOrderError(
            f"treated is not above control: P(outcome > {test.location:g}) is {treated:.3g} "
            f"against {control:.3g}, far too large a gap for chance. Check that control comes "
            "first, and negate the outcomes if a lower one is better. If treatment does harm "
            f"some, these samples need harmed={rounded_up(control - treated)} or more.",
            control - treated,
            test.location,
        )
