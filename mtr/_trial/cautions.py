"""Notes on how the figures were reached, and on where they mislead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mtr._support import ties
from mtr._support.arrays import run_starts
from mtr._support.phrases import counted, joined, number, percent, quoted
from mtr._trial.findings import Findings
from mtr._trial.intervals.crossfit.folds import FOLDS
from mtr._trial.intervals.two_samples import CROSSFIT_FROM
from mtr._trial.report.results import Result
from mtr._trial.study import Study

# Missing rates differ clearly when they are this many standard errors apart, which is p < 0.01.
_CLEAR = 2.576
# An outcome is continuous when this share of rows have a value that no other row has.
_UNTIED = 0.2
# Sampling error alone seldom puts a bound this many times 1/√n inside its interval.
_FAR_INSIDE = 2.5
# An arm of this many clusters lacks a kind that makes up a fifth of all in about 1% of trials.
_MANY_CLUSTERS = 20
_ROUNDING = 1e-9


def doubts(study: Study) -> Iterator[str]:
    """Yield what may make the question, or the answer, another than the analyst meant."""
    names, settings, control, treated = study.sample.names, study.settings, *study.ends.rows
    widest = ties.difference(float(treated.locations[-1]), float(control.locations[0]))
    ks = settings.k
    if (beyond := ks[(ks > widest) | ((ks == widest) & (not settings.inclusive))]).any():
        exact = " To count a gain of exactly k, pass --inclusive (inclusive=True)."
        yield (
            f"At {_at(beyond.tolist())}, k is {'at or ' * (widest in beyond)}above every possible "
            f"gain: the largest that these arms allow in {quoted(names.outcome)} is "
            f"{number(widest)}. Check that -k (k=) is in that column's units."
            + exact
            * (widest in beyond)
        )
    lost = np.array(study.ends.assignment.missing, np.float64)
    totals = np.add(lost, [control.size, treated.size])
    rates, pooled = lost / totals, lost.sum() / totals.sum()
    error = math.sqrt(pooled * (1 - pooled) * (1 / totals).sum())
    if not settings.trim and abs(rates[0] - rates[1]) > _CLEAR * error:
        yield (
            f"{quoted(names.outcome)} is missing for {percent(rates[0])} of arm "
            f"{quoted(names.arms[0])} and {percent(rates[1])} of arm {quoted(names.arms[-1])}, a "
            "clear difference. Those who remain may not be comparable, and the interval would "
            "then be wrong. To allow for that, pass --attrition trim (attrition='trim')."
        )


def cautions(findings: Findings) -> Iterator[str]:
    """Yield what a reader must know before quoting the results."""
    study, estimator, results = findings.study, findings.estimator, findings.results
    yield from _on_the_method(study, findings.method, estimator.estimated)
    if study.settings.model is not None and estimator.crossfitted and not findings.modelled:
        yield (
            "The model was not used, as it has nothing to learn from. It needs a covariate that "
            f"varies, or two strata with {FOLDS} or more units in each arm."
        )
    if estimator.inclusive and not estimator.harmed and any(result.k == 0 for result in results):
        yield (
            "At k = 0 the share is 100% by assumption: if no one is harmed, everyone gains at "
            "least 0. For the share who gain anything, leave out --inclusive (inclusive=True)."
        )
    blank = [result.k for result in results if result.interval == (0, 1)]
    if blank and findings.method != "none":
        yield (
            f"At {_at(blank)} the interval rules nothing out. A narrower one needs more rows, or "
            "a k that is larger against the spread of the outcome."
        )
    if estimator.estimated:
        return
    if estimator.harmed < 1 and (tight := _too_tight(study, results)):
        yield (
            f"At {_at(tight)} the lower sample bound misleads. Many outcomes occur only once, so "
            "a row often has no match within k in the other arm, and is counted as a gain "
            "whatever the treatment does. Quote the confidence interval."
        )
    if outside := [result.k for result in results if not _is_inside(result)]:
        cause = (
            "the interval uses the end arms as observed, and the bounds use the arms once ordered"
            if study.observed.crosses(estimator.harmed)
            else "the interval is estimated on held-out rows, apart from the bounds"
        )
        yield (
            f"At {_at(outside)} the sample bounds reach outside the confidence interval: {cause}. "
            "Quote the interval, as only it allows for sampling error."
        )


def _on_the_method(study: Study, method: str, estimated: bool) -> Iterator[str]:
    names, (control, treated) = study.sample.names, study.ends.rows
    ends = f"{quoted(names.arms[0])} and {quoted(names.arms[-1])}"
    if len(names.arms) > 2 and estimated:
        yield (
            f"The estimates and the confidence interval use only {ends}, and stay valid with dose "
            "arms between them."
        )
    elif len(names.arms) > 2:
        scope = " where no one is harmed, and otherwise only the end arms"
        yield (
            f"The sample bounds use all {len(names.arms)} arms"
            f"{scope * any(study.settings.sensitivity)}. The confidence interval uses only "
            f"{ends}, and stays valid with dose arms between them."
        )
    weighted = control.weights is not None or treated.weights is not None
    if weighted and study.assigned_alike:
        yield (
            f"With their weights, {ends} are as precise as {control.effective_size:,.1f} and "
            f"{treated.effective_size:,.1f} unweighted rows. The interval allows for that."
        )
    few = f"An arm has {'the precision of ' * weighted}fewer than {CROSSFIT_FROM} rows"
    if method == "band":
        yield (
            f"{few}, so the interval comes from a wide band that "
            f"{'is approximate with weights' if weighted else 'holds at any size'}"
            f"{', and that cannot use the covariates' * bool(names.covariates)}. The sample "
            "bounds say little about the population."
        )
    elif method == "none":
        if study.dominated and study.units.min() >= FOLDS:
            label, share = next(iter(study.dominated.items()))
            few = f"One cluster makes up {percent(share)} of arm {quoted(label)}"
        elif not study.assigned_alike:
            few = f"{_fewest_units(study)}, where this design needs {FOLDS}"
        yield (
            f"{few}, so sampling error cannot be judged{' under trimming' * study.assigned_alike}, "
            "and the interval rules nothing out. The sample bounds say little about the population."
        )
    elif names.clusters and study.units.min() < _MANY_CLUSTERS:
        yield (
            f"{_fewest_units(study)}. If most of the effect comes from a few unusual clusters, so "
            "small a trial can miss them all, and the interval is then too narrow."
        )


def _fewest_units(study: Study) -> str:
    names = study.sample.names
    units = counted(int(study.units.min()), "cluster" if names.clusters else "row")
    return f"Arm {quoted(names.arms[-int(study.units.argmin())])} has only {units} with an outcome"


def _too_tight(study: Study, results: Sequence[Result]) -> list[float]:
    control, treated = study.ends.rows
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
    return [r.k for r in suspects if r.k < gap or r.lower - r.interval.lower > _FAR_INSIDE * error]


def _is_inside(result: Result) -> bool:
    least, most = result.interval
    return bool(least - _ROUNDING <= result.lower and result.upper <= most + _ROUNDING)


def _at(values: Sequence[float], most: int = 6) -> str:
    ks = list(dict.fromkeys(map(number, values)))
    return f"k = {joined(ks[:most], len(ks) - most)}"
