"""From a table to a report."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtr._bounds.result import Bounds
from mtr._inference.intervals import as_confidence
from mtr._inference.rows import Rows
from mtr._inference.sample import Sample
from mtr._measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._measures.order import order_violation
from mtr._measures.projection import enforce_order
from mtr._numbers import checks
from mtr._runtime.arrays import Floats
from mtr._runtime.progress import Progress
from mtr._tables.reading import read_sample
from mtr._trial.cautions import cautions
from mtr._trial.estimates import Estimator
from mtr._trial.figures import ArmSize, Result
from mtr._trial.report import Report
from mtr._trial.verdict import Crossing

MAX_KS = 1_000


def analyze(
    data: Any,
    *,
    outcome: str,
    arm: str,
    k: ArrayLike,
    arms: Iterable[object] | None = None,
    weights: str | None = None,
    counts: str | None = None,
    lower_is_better: bool = False,
    inclusive: bool = False,
    confidence: float = 0.95,
    rng: int | np.random.Generator | None = None,
    sheet: str | None = None,
) -> Report:
    """Report the share of a trial's subjects who gain more than k, with sampling error.

    Rows with missing cells are left out, the rounding noise of computed columns is merged, and
    samples that cross by chance are projected onto ordered ones. The report notes each of these.

    Parameters
    ----------
    data
        The path of a CSV or ``.xlsx`` file, a pandas or polars frame, or a dict of columns.
    outcome, arm
        The names of the columns that hold each subject's outcome and arm.
    k
        The gain that is worthwhile, in the outcome's units, or up to 1,000 of them.
    arms
        Labels from control to full treatment. Two arms coded 0/1, false/true or no/yes need none.
    weights, counts
        The names of a column of sampling weights, and of one of frequencies.
    lower_is_better
        Count a fall of more than k as the gain. k stays positive.
    inclusive
        Count a gain of exactly k.
    confidence
        The level of the intervals, between 0 and 1.
    rng
        A seed or a generator for the intervals. By default every run gives the same report.
    sheet
        The sheet of an ``.xlsx`` file.

    Raises
    ------
    StochasticOrderError
        If the arms cross by more than chance explains (p < 0.01). The message says what would fit.
    ValueError
        If the table is ambiguous or wrong. The message says where.

    Examples
    --------
    >>> table = {"cured": [0, 1, 0, 1], "drug": [0, 0, 1, 1], "n": [350, 150, 250, 250]}
    >>> report = mtr.analyze(table, outcome="cured", arm="drug", counts="n", k=0)
    >>> report.results[0].lower, report.results[0].upper
    (0.2, 0.2)
    >>> [round(end, 2) for end in report.results[0].interval]
    [0.14, 0.26]
    """
    ks, confidence, seed = _as_ks(k), as_confidence(confidence), _as_seed(rng)
    lower_is_better = checks.as_flag(lower_is_better, "lower_is_better")
    inclusive = checks.as_flag(inclusive, "inclusive")
    with Progress() as progress:
        sample, notes = read_sample(
            data,
            outcome=outcome,
            arm=arm,
            arms=arms,
            weights=weights,
            counts=counts,
            sheet=sheet,
            progress=progress,
        )
        progress.stage("Sorting the arms")
        rows = _rows(sample, lower_is_better)
        labels = sample.names.arms
        samples = [_measure(one) for one in rows]
        measures: tuple[FiniteMeasure, ...] = tuple(samples)

        progress.stage("Checking the order of the arms")
        if violation := order_violation(*samples):
            sizes = [one.effective_size for one in rows]
            crossing = Crossing(
                sample.names.outcome, labels, samples, sizes, lower_is_better, violation
            )
            notes += crossing.judge()
            measures = enforce_order(*samples, sizes=sizes)
        estimator = Estimator(measures, rows[0], rows[-1], inclusive, confidence, seed)
        results = _results(estimator, ks, progress)
        notes += cautions(estimator, labels, results, projected=violation > 0)
    return Report(
        outcome=sample.names.outcome,
        arm=sample.names.arm,
        inclusive=inclusive,
        lower_is_better=lower_is_better,
        confidence=confidence,
        arms=tuple(ArmSize(label, one.size) for label, one in zip(labels, rows, strict=True)),
        order_violation=violation,
        results=results,
        notes=tuple(notes),
        estimator=estimator,
    )


def _as_ks(k: ArrayLike) -> Floats:
    ks = checks.as_numbers(k, "k").ravel() + 0.0
    if len(ks) > MAX_KS:
        raise ValueError(
            f"k has {len(ks):,} values, over the limit of {MAX_KS:,}. Pass fewer: the plot shows "
            "the values between them."
        )
    checks.require_gain(ks)
    checks.require_moderate(ks, "k")
    return ks


def _as_seed(rng: object) -> int | None:
    """Fix the draws now, so that the plot of a report repeats the report's own folds."""
    if rng is None:
        return None
    if isinstance(rng, numbers.Integral):
        return checks.as_count(rng, "The seed")
    if not isinstance(rng, np.random.Generator):
        raise TypeError(
            f"rng is {reprlib.repr(rng)}. Pass a whole number or a numpy.random.Generator."
        )
    return int(rng.integers(2**63))


def _rows(sample: Sample, lower_is_better: bool) -> list[Rows]:
    """Return each arm's rows with an outcome, turned so that higher is better."""
    sign = -1.0 if lower_is_better else 1.0
    arms = (sample.take(sample.seen & (sample.arm == a)) for a in range(len(sample.names.arms)))
    return [Rows.of(sign * arm.outcome + 0.0, arm.weight, arm.count) for arm in arms]


def _measure(rows: Rows) -> DiscreteMeasure:
    masses = rows.counts if rows.weights is None else rows.counts * rows.weights
    return DiscreteMeasure.from_sample(rows.locations, masses)


def _results(estimator: Estimator, ks: Floats, progress: Progress) -> tuple[Result, ...]:
    progress.stage("Finding the sample bounds")
    lower, upper = estimator.bounds(ks)
    progress.stage("Finding the confidence intervals")
    table = np.column_stack([ks, lower, upper, *estimator.interval(ks)]).tolist()
    return tuple(Result(k, low, high, Bounds(least, most)) for k, low, high, least, most in table)
