"""Notes on where a report's figures may mislead."""

import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from mtr._support.arrays import run_starts
from mtr._support.notes import Note, doubt, remark
from mtr._support.phrases import joined, percent, quoted
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.reading.rows.left_out import blank_may_be_zero
from mtr._trial.report.results import Result
from mtr._trial.report.wording import rules_out_little, written_k
from mtr._trial.sample.sorted_arm import inverse_size
from mtr._trial.steps.question import TrialQuestion

# Missing rates differ clearly when they are this many standard errors apart, which is p < 0.01.
_CLEAR = 2.576
# An outcome is continuous when this share of rows have a value that no other row has.
_UNTIED = 0.2
# Sampling error alone seldom puts a bound this many times 1/√n inside its interval.
_FAR_INSIDE = 2.5
# Bounds this far apart make up most of an interval's width, whatever the study's size.
_WIDE_BOUNDS = 0.8
_ROUNDING = 1e-9
# A rise of an end with k that is smaller than this does not show as printed.
_VISIBLE = 0.001
_STEEP = 0.8


def on_the_question(study: Study, question: TrialQuestion) -> Iterator[Note]:
    """Yield what may make the question, or the answer, another than the analyst meant."""
    names, gain, ks = study.sample.names, study.gain, question.gain.ks
    control, treated = study.population.sorted_arms[0], study.population.sorted_arms[-1]
    widest = gain.widest(control.locations, float(treated.locations[-1]))
    if widest is not None:
        beyond = ks[ks > widest if gain.inclusive else ks >= widest].tolist()
        if any(beyond):
            units = (
                "a fraction, such as 0.3 for 30%"
                if question.gain.relative
                else "in that column's units"
            )
            text = (
                f"At {_at(beyond, question)}, k is {'at or ' if widest in beyond else ''}above "
                f"every possible gain: the largest that these arms allow in "
                f"{quoted(names.outcome)} is {written_k(widest, question.gain.relative)}. Check "
                f"that -k (k=) is {units}."
            )
            if widest in beyond:
                text += " To count a gain of exactly k, pass --inclusive (inclusive=True)."
            yield doubt("k_too_large", text)

    if question.gain.relative and names.levels:
        yield doubt(
            "relative_levels",
            "A relative gain here is a percentage of the scores 0, 1, 2 and so on, and not of the "
            "levels themselves. If the levels are amounts, leave out --levels. If they are only "
            "ranks, leave out --relative, and give k in steps.",
        )

    arms = study.descriptions[0], study.descriptions[-1]
    lost = np.array([arm.missing for arm in arms], np.float64)
    totals = lost + [arm.size for arm in arms]
    rates, pooled = lost / totals, lost.sum() / totals.sum()
    error = math.sqrt(pooled * (1 - pooled) * (1 / totals).sum())
    if not question.trim and abs(rates[0] - rates[1]) > _CLEAR * error:
        text = (
            f"{quoted(names.outcome)} is missing for {percent(rates[0])} of arm "
            f"{quoted(names.arms[0])} and {percent(rates[1])} of arm {quoted(names.arms[-1])}, a "
            "clear difference. Those who remain may not be comparable, and the interval would "
            "then be wrong."
        )
        seen = study.gain.sign * study.sample.outcome[study.sample.seen]
        if names.event:
            text += " If they were lost to follow-up, enter the time last seen, as a censored one."
        elif not names.levels and blank_may_be_zero(names.outcome, seen):
            text += (
                " If a blank stands for a known value, as no purchase has a revenue of 0, give "
                "that value with --fill, as in --fill 0 (fill=0)."
            )
        if not (names.received or names.event):
            text += " If they were lost, allow for that with --attrition trim (attrition='trim')."
        yield doubt("unequal_missing", text)


def on_the_order(notes: Iterable[Note], curve: BoundsCurve) -> Iterator[Note]:
    """Pass on the notes of the test of order, and say what a crossing did to the bounds shown."""
    for note in notes:
        if note.code == "crossing" and not curve.estimated:
            mended = " The sample bounds use the nearest distributions that fit the limit on harm."
            yield attrs.evolve(note, text=note.text + mended)
        else:
            yield note


def on_the_arms(study: Study, question: TrialQuestion, estimated: bool) -> Iterator[Note]:
    """Yield which arms the figures use, and how precise weights have left them."""
    names, control, treated = (
        study.sample.names,
        study.population.sorted_arms[0],
        study.population.sorted_arms[-1],
    )
    ends = f"{quoted(names.arms[0])} and {quoted(names.arms[-1])}"
    if len(names.arms) > 2 and estimated:
        yield remark(
            "end_arms",
            f"The bounds and the confidence interval use only {ends}, and stay valid with dose "
            "arms between them.",
        )
    elif len(names.arms) > 2:
        scope = " where no one is harmed, and otherwise only the end arms"
        yield remark(
            "end_arms",
            f"The bounds use all {len(names.arms)} arms"
            f"{scope if any(question.sensitivity) else ''}. The confidence interval uses only "
            f"{ends}, and stays valid with dose arms between them.",
        )
    weighted = control.weights is not None or treated.weights is not None
    if names.weights and weighted and study.assignment.is_simple:
        yield remark(
            "effective_size",
            f"With their weights, {ends} are as precise as {control.effective_size:,.1f} and "
            f"{treated.effective_size:,.1f} unweighted rows. The interval allows for that.",
        )


def on_beliefs(question: TrialQuestion, judges_error: bool) -> Iterator[Note]:
    """Yield where positive dependence and scenarios cannot do what is asked of them."""
    if not judges_error and (question.dependence or question.scenarios):
        yield remark(
            "too_small_for_beliefs",
            "The study is too small for positive dependence to narrow an interval, or for a "
            "scenario to have one, so no such limits were computed.",
        )
    elif max(question.scenarios, default=0) > _STEEP:
        yield remark(
            "steep_scenario",
            f"Above a correlation of {_STEEP}, a scenario turns on fine details of the samples, "
            "and its interval can miss about twice as often as it should.",
        )


def on_the_results(
    study: Study,
    question: TrialQuestion,
    curve: BoundsCurve,
    results: Sequence[Result],
    on_method: Sequence[Note],
) -> Iterator[Note]:
    """Yield what a reader must know before quoting the results."""
    if (
        not curve.assumption.harmed
        and study.gain.is_assumed(np.array([r.k for r in results])).any()
    ):
        yield remark(
            "assumed",
            "At k = 0 the share is 100% by assumption: if no one is harmed, everyone gains at "
            "least 0. For the share who gain anything, leave out --inclusive (inclusive=True).",
        )
    if conflicts := curve.assumption.conflicts(curve.laws, curve.gain, question.gain.ks):
        yield remark(
            "beliefs_conflict",
            f"At {_at(conflicts, question)} the samples themselves cannot satisfy both positive "
            "dependence and the limit on harm, so the sample bounds there use that limit alone. "
            "Quote the interval, as only it allows for chance.",
        )
    ordered = sorted(results, key=lambda result: result.k)
    rises = np.diff([result.interval for result in ordered], axis=0).max(axis=1) > _VISIBLE
    if risen := [result.k for result, rose in zip(ordered[1:], rises, strict=True) if rose]:
        yield remark(
            "against_k",
            f"At {_at(risen, question)} an end of the interval is higher than at the k before, "
            "though the share can only fall as k grows. Each k is estimated on its own, so that is "
            "chance, and each interval still holds.",
        )
    if blank := [result for result in results if rules_out_little(result)]:
        verdict = "rules out next to nothing"
        if all(result.interval == (0, 1) for result in blank):
            verdict = "rules nothing out"
        cause = _why_so_wide(study, curve, blank[0], on_method)
        at = _at([result.k for result in blank], question)
        yield remark("uninformative", f"At {at} the interval {verdict}. {cause}")
        yield from _next_steps(question)
    if curve.estimated:
        return
    if curve.assumption.harmed < 1 and (tight := _too_tight(study, results)):
        yield remark(
            "untied_outcomes",
            f"At {_at(tight, question)} the lower bound misleads. Many outcomes occur only once, "
            "so a subject often has no match within k in the other arm, and is counted as a gain "
            "whatever the treatment does. Quote the confidence interval.",
        )
    if outside := [result.k for result in results if not _is_inside(result)]:
        cause = (
            "the interval takes the first and last arms as they are, and the bounds take the arms "
            "once put in order"
            if curve.laws.crosses(curve.assumption.harmed)
            else "the two are found by different methods, and the bounds follow every accident of "
            "the sample"
        )
        yield remark(
            "bounds_outside",
            f"At {_at(outside, question)} the bounds reach outside the confidence interval: "
            f"{cause}. Quote the interval, as only it allows for chance.",
        )


def _next_steps(question: TrialQuestion) -> Iterator[Note]:
    """Point to the other answers that the same data give."""
    steps = []
    if not (question.ladder or question.trim or (question.confounding or 1) > 1):
        steps.append("--ladder shows what each further assumption would buy")
    if not (question.quantiles or question.gain.strategy):
        steps.append("--quantiles 0.5 0.75 shows how large a gain the data can vouch for")
    if steps:
        yield remark("next_steps", f"Where an interval is this wide, {', and '.join(steps)}.")


def _why_so_wide(
    study: Study, curve: BoundsCurve, result: Result, on_method: Sequence[Note]
) -> str:
    """Say whether the width is that of the bounds themselves or of chance, and what would help."""
    names = study.sample.names
    units = "clusters" if names.clusters else "subjects"
    if any(note.code == "no_interval" for note in on_method):
        return f"The study is too small to show the play of chance. It needs more {units}."
    if any(note.code == "weak_offer" for note in study.notes):
        return (
            f"Too few took the treatment because of the offer. More {units} would help, and a "
            "stronger offer would help more."
        )

    helps = ["better predictors of the outcome" if names.covariates else "a baseline measurement"]
    helps[0] += " (--covariates)"
    if any(note.code == "two_values" for note in on_method) and not curve.assumption.harmed:
        helps.insert(0, "naming the outcome's two values, if it can take no other (--levels)")
    if study.confounding > 1:
        helps.append("a lower limit on hidden causes (--confounding)")
    if curve.assumption.harmed:
        helps.append("a lower limit on the share harmed, if it can be defended")
    lower, upper = result.lower, result.upper
    # Untied outcomes make the sample bounds too tight, and leave the estimates as they should be.
    if result.estimate is not None:
        lower, upper = min(lower, result.estimate.lower), max(upper, result.estimate.upper)
    if upper - lower >= _WIDE_BOUNDS:
        return (
            "The arms' outcomes overlap, so the same data could come from a large gain for a few "
            "or a smaller gain for most. Even a huge study would leave most of that range open. "
            f"What may help is {', or '.join(helps)}."
        )
    return (
        f"Chance leaves much of that doubt. More {units} would help, and so may "
        f"{', or '.join(helps)}."
    )


def _too_tight(study: Study, results: Sequence[Result]) -> list[float]:
    """Return the k at which the lower sample bound is high only because outcomes seldom tie."""
    control, treated = study.population.sorted_arms[0], study.population.sorted_arms[-1]
    # With a threshold of x itself that counts, untied outcomes change nothing.
    suspects = [
        result
        for result in results
        if result.lower > result.interval.lower and (result.k or not study.gain.inclusive)
    ]
    if not suspects:
        return []
    values = np.concatenate([control.locations, treated.locations])
    order = np.argsort(values, kind="stable")
    starts = run_starts(values[order])
    counts = np.add.reduceat(np.concatenate([control.counts, treated.counts])[order], starts)
    if np.count_nonzero(counts == 1) < _UNTIED * (control.size + treated.size):
        return []
    distinct, error = values[order[starts]], math.sqrt(inverse_size(control, treated))
    usual_gap, middle = np.median(np.diff(distinct)), distinct[[len(distinct) // 2]]
    return [
        result.k
        for result in suspects
        # Below the usual gap between neighbouring outcomes, any k acts much like 0.
        if study.gain.threshold(middle, result.k)[0] < middle[0] + usual_gap
        or result.lower - result.interval.lower > _FAR_INSIDE * error
    ]


def _is_inside(result: Result) -> bool:
    least, most = result.interval
    return bool(least - _ROUNDING <= result.lower and result.upper <= most + _ROUNDING)


def _at(values: Sequence[float], question: TrialQuestion, most: int = 6) -> str:
    ks = list(dict.fromkeys(written_k(k, question.gain.relative) for k in values))
    return f"k = {joined(ks[:most], len(ks) - most)}"
