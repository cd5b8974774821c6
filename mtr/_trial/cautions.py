"""Notes on how the figures were reached, and on where they mislead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mtr._inference.intervals import CROSSFIT_FROM, chosen_method
from mtr._runtime.arrays import run_starts
from mtr._runtime.phrases import joined, number, quoted
from mtr._trial.estimates import Estimator
from mtr._trial.figures import Result

# An outcome is continuous when this share of rows have a value that no other row has.
_UNTIED = 0.2
# Sampling error alone seldom puts a bound this many times 1/√n inside its interval.
_FAR_INSIDE = 2.5
_ROUNDING = 1e-9


def cautions(
    estimator: Estimator, labels: Sequence[str], results: Sequence[Result], projected: bool
) -> Iterator[str]:
    """Yield what a reader must know before quoting the results."""
    control, treated = estimator.control, estimator.treated
    ends = f"{quoted(labels[0])} and {quoted(labels[-1])}"
    if len(labels) > 2:
        yield (
            f"The sample bounds use all {len(labels)} arms. The confidence interval uses only "
            f"{ends}, and stays valid with dose arms between them."
        )
    weighted = control.weights is not None or treated.weights is not None
    if weighted:
        yield (
            f"With their weights, {ends} are as precise as {control.effective_size:,.1f} and "
            f"{treated.effective_size:,.1f} unweighted rows. The interval allows for the "
            "weights, but not for strata or clusters."
        )
    if chosen_method(control, treated) == "band":
        yield (
            f"An arm has {'the precision of ' * weighted}fewer than {CROSSFIT_FROM} rows, so the "
            "interval comes from a wide band that "
            f"{'is approximate with weights' if weighted else 'holds at any size'}. The sample "
            "bounds say little about the population."
        )
    if estimator.inclusive and any(result.k == 0 for result in results):
        yield (
            "At k = 0 the share is 100% by assumption: if no one is harmed, everyone gains at "
            "least 0. For the share who gain anything, leave out --inclusive (inclusive=True)."
        )
    if blank := [result for result in results if result.interval == (0, 1)]:
        yield (
            f"At {_at(blank)} the interval rules nothing out. A narrower one needs more rows, or "
            "a k that is larger against the spread of the outcome."
        )
    if tight := _too_tight(estimator, results):
        yield (
            f"At {_at(tight)} the lower sample bound misleads. Many outcomes occur only once, so "
            "a row often has no match within k in the other arm, and is counted as a gain "
            "whatever the treatment does. Quote the confidence interval."
        )
    if outside := [result for result in results if not _is_inside(result)]:
        cause = (
            "the interval uses the end arms as observed, and the bounds use the arms once ordered"
            if projected
            else "the interval is estimated on held-out rows, apart from the bounds"
        )
        yield (
            f"At {_at(outside)} the sample bounds reach outside the confidence interval: {cause}. "
            "Quote the interval, as only it allows for sampling error."
        )


def _too_tight(estimator: Estimator, results: Sequence[Result]) -> list[Result]:
    control, treated = estimator.control, estimator.treated
    error = math.sqrt(1 / control.effective_size + 1 / treated.effective_size)
    suspects = [result for result in results if result.lower > result.interval.lower]
    if not suspects:
        return []
    values = np.concatenate([control.locations, treated.locations])
    order = np.argsort(values, kind="stable")
    starts = run_starts(values[order])
    counts = np.add.reduceat(np.concatenate([control.counts, treated.counts])[order], starts)
    if np.count_nonzero(counts == 1) < _UNTIED * (control.size + treated.size):
        return []
    # Below the usual gap between neighbouring outcomes, any k acts much like 0.
    gap = np.median(np.diff(values[order[starts]]))
    return [r for r in suspects if r.k < gap or r.lower - r.interval.lower > _FAR_INSIDE * error]


def _is_inside(result: Result) -> bool:
    least, most = result.interval
    return bool(least - _ROUNDING <= result.lower and result.upper <= most + _ROUNDING)


def _at(results: Sequence[Result], most: int = 6) -> str:
    ks = list(dict.fromkeys(number(result.k) for result in results))
    return f"k = {joined(ks[:most], len(ks) - most)}"
