"""From a study and a question to a report: the steps of an analysis, in order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.notes import Note, NoteLevel, in_reading_order
from mtr._support.progress import Progress
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.choice import account_of_assumptions, judged
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.choice import entropy_of, method_for_study
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.mean_gain import mean_gain_of
from mtr._trial.intervals.method import Ends, IntervalQuery, scope
from mtr._trial.intervals.nesting import is_plainly_exceeded, least_harmed, nested_ends
from mtr._trial.report.report import Report
from mtr._trial.report.results import (
    ArmSize,
    Design,
    Result,
    Results,
    Sensitivity,
    Workings,
    estimates_of,
)
from mtr._trial.steps import cautions
from mtr._trial.steps.labelling import Vocabulary, labelling
from mtr._trial.steps.question import TrialQuestion


class TrialRecord(NamedTuple):
    """What a report takes over from its trial.

    `options` are the arguments that read the table, which are only handed on. `origin` is the
    source's real path.
    """

    notes: Sequence[Note]
    vocabulary: Vocabulary
    options: dict[str, Any]
    origin: str | None


def answer(
    study: Study, question: TrialQuestion, record: TrialRecord, progress: Progress
) -> Report:
    """Test the order, find the bounds and their intervals, and note what the reader must know."""
    ks, confidence = question.gain.ks, question.confidence
    left_out = study.left_out
    omissions = [note for note in record.notes if note.level is NoteLevel.OMISSION]

    progress.stage("Checking the order of the arms")
    others = [question.assumption.with_harm(share) for share in question.sensitivity]
    study, lead, allowed, on_the_order = judged(
        study, question.assumption, others, [*omissions, *left_out]
    )
    names, censoring = study.sample.names, study.population.censoring
    labels = labelling(names, record.vocabulary, question.labels)

    progress.stage("Fitting the models" if names.covariates else "Dealing folds")
    entropy = entropy_of(question.rng)
    method, means, on_method, uses_groups = method_for_study(
        study, question.method, entropy, question.model, progress
    )
    # The order was tested in the whole arms, and such a method relies on it within groups too.
    shown_harmed = 0.0
    if uses_groups and min(one.harmed for one in allowed) < 1:
        shown_harmed = least_harmed(method, lead)
    allowed = [one for one in allowed if one == lead or not is_plainly_exceeded(one, shown_harmed)]
    progress.stage("Finding the confidence intervals")
    query = IntervalQuery(study.gain, ks, allowed, confidence)
    ends = nested_ends(method, query, study.extremes)

    progress.stage("Finding the sample bounds")
    found = _results(study, query, ends)
    results = found[lead]
    sensitivity = _sensitivity(others, found)

    # Strata and covariates can put the interval inside the sample bounds, which ignore them.
    estimated = (uses_groups or bool(names.strata)) and ends.estimates is not None
    curve = BoundsCurve(
        laws=study.population.laws,
        method=method,
        gain=study.gain,
        confidence=confidence,
        assumption=lead,
        estimated=estimated,
        extremes=study.extremes,
    )
    notes = in_reading_order(
        [note for note in on_the_order if note.level is NoteLevel.DOUBT],
        record.notes,
        cautions.on_harm_within_groups(study, lead, shown_harmed),
        left_out,
        cautions.on_the_order(on_the_order, curve),
        study.notes,
        cautions.on_the_question(study, question),
        cautions.on_the_arms(study, question, estimated),
        on_method,
        cautions.on_the_results(study, question, curve, results, on_method),
        labels.notes,
    )
    outline = attrs.evolve(study.outline(labels.columns), arm_labels=labels.arms)
    account = (
        account_of_assumptions(outline, lead, question.harmed, question.sensitivity)
        + study.account(outline)
        + scope(outline, confidence)
        + method.account(outline, query)
    )
    mean, on_the_mean = mean_gain_of(study, means, confidence)
    account += on_the_mean
    workings = Workings(
        curve=curve,
        account=account,
        notes=notes,
        options=record.options | question.options(),
        labels=labels.columns,
        arm_labels=labels.arms,
        levels=names.levels,
        has_arm_column=record.vocabulary.has_arm_column,
        asked_harmed=question.harmed,
        lowest_harmed=study.population.laws.gap(*study.assignment.end_arms).violation,
    )
    return Report(
        outcome=names.outcome,
        arm=names.arm,
        inclusive=study.gain.inclusive,
        lower_is_better=study.gain.lower_is_better,
        relative=question.gain.relative,
        confidence=confidence,
        arms=tuple(ArmSize(arm.label, arm.size) for arm in study.descriptions),
        descriptions=study.descriptions,
        order_violation=study.population.laws.violation,
        results=results,
        estimates=estimates_of(results),
        sensitivity=sensitivity,
        mean_gain=mean,
        notes=tuple(note.text for note in notes),
        harmed=lead.harmed,
        attrition=question.attrition,
        design=Design(names.strata, names.clusters, names.propensity, names.covariates),
        observational=study.assignment.weighting.is_observational,
        received=names.received,
        event=names.event,
        horizon=censoring.horizon if censoring else None,
        compliance=study.population.compliance,
        source=names.source,
        workings=workings,
        origin=record.origin,
    )


def _results(study: Study, query: IntervalQuery, ends: Ends) -> dict[Assumption, Results]:
    """Return each assumption's results, with the sample bounds beside the intervals."""
    found = {}
    for line, assumption in enumerate(query.assumptions):
        laws = study.under(assumption.harmed).population.laws
        bounds = np.transpose(assumption.sample_bounds(laws, query.gain, query.ks))
        estimates = bounds if ends.estimates is None else ends.estimates[line]
        # Each of these has an entry for each k.
        columns = query.ks, bounds, ends.intervals[line], estimates
        found[assumption] = tuple(
            Result(k, lower, upper, Bounds(*interval))._replace(
                estimate=Bounds(*estimate), method=ends.methods[line]
            )
            for k, (lower, upper), interval, estimate in zip(
                *(column.tolist() for column in columns), strict=True
            )
        )
    return found


def _sensitivity(
    assumptions: Sequence[Assumption], found: dict[Assumption, Results]
) -> tuple[Sensitivity, ...]:
    rows = ((one.harmed, found.get(one)) for one in assumptions)
    return tuple(
        Sensitivity(h, results, estimates_of(results) if results else None) for h, results in rows
    )
