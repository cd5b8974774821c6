"""From a study and a question to a report: the steps of an analysis, in order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.notes import Note, NoteLevel, in_reading_order
from mtr._support.progress import Progress
from mtr._trial import cautions
from mtr._trial.design.mean_gain import mean_gain
from mtr._trial.design.study import Study
from mtr._trial.harm import Harms
from mtr._trial.intervals.choice import entropy_of, method_for_study
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.method import Ends, scope
from mtr._trial.labelling import labelling
from mtr._trial.question import TrialQuestion
from mtr._trial.report.report import Report
from mtr._trial.report.results import ArmSize, Design, Result, Sensitivity, Workings


class TrialRecord(NamedTuple):
    """What a report takes over from its trial.

    `options` are the arguments that read the table, and `origin` is the source's real path.
    """

    notes: Sequence[Note]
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
    harms = Harms.judged(study, question.harmed, question.sensitivity, [*omissions, *left_out])
    study, names = harms.study, harms.study.sample.names
    labels = labelling(names, record.options, question.labels)

    progress.stage("Fitting the models" if names.covariates else "Dealing folds")
    entropy = entropy_of(question.rng)
    method, on_method = method_for_study(study, question.method, entropy, question.model, progress)
    progress.stage("Finding the confidence intervals")
    ends = method.ends(ks, harms.allowed, confidence)

    progress.stage("Finding the sample bounds")
    laws = [study.under(harm).population.laws for harm in harms.allowed]
    sample_bounds = np.array(
        [
            np.transpose(one.bounds(study.gain, ks, h))
            for one, h in zip(laws, harms.allowed, strict=True)
        ]
    )
    lead, sensitivity = _tables(question, harms, sample_bounds, ends)
    results, estimates = lead.results or (), lead.estimates or ()

    # Strata and covariates can put the interval inside the sample bounds, which ignore them.
    estimated = bool(names.strata or names.covariates) and ends.estimates is not None
    curve = BoundsCurve(
        laws=study.population.laws,
        method=method,
        gain=study.gain,
        confidence=confidence,
        harmed=harms.lead,
        estimated=estimated,
    )
    notes = in_reading_order(
        [note for note in harms.notes if note.level is NoteLevel.DOUBT],
        record.notes,
        left_out,
        cautions.on_the_order(harms.notes, curve),
        study.population.notes(),
        cautions.on_the_question(study, question),
        cautions.on_the_arms(study, question, estimated),
        on_method,
        cautions.on_the_results(study, question, curve, results, on_method),
        labels.notes,
    )
    outline = attrs.evolve(study.outline(labels.columns), arm_labels=labels.arms, ks=ks.tolist())
    account = (
        study.account(outline) + scope(outline, confidence) + method.account(outline, harms.allowed)
    )
    mean, on_the_mean = mean_gain(study, confidence)
    account += on_the_mean
    workings = Workings(
        curve=curve,
        account=account,
        notes=notes,
        methods=dict(zip(harms.allowed, ends.methods, strict=True)),
        options=record.options | question.options(),
        labels=labels.columns,
        arm_labels=labels.arms,
        levels=names.levels,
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
        estimates=estimates,
        sensitivity=sensitivity,
        mean_gain=mean,
        notes=tuple(note.text for note in notes),
        harmed=harms.lead,
        attrition=question.attrition,
        design=Design(names.strata, names.clusters, names.propensity, names.covariates),
        observational=record.options.get("observational", False),
        received=names.received,
        event=names.event,
        horizon=record.options.get("horizon"),
        compliance=study.population.compliance,
        source=names.source,
        workings=workings,
        origin=record.origin,
    )


def _tables(
    question: TrialQuestion, harms: Harms, sample_bounds: Floats, ends: Ends
) -> tuple[Sensitivity, tuple[Sensitivity, ...]]:
    """Return the results that lead, and the table of sensitivity.

    Each array is by share harmed, k and end.
    """
    estimates = sample_bounds if ends.estimates is None else ends.estimates

    def row(harmed: float, intervals: Floats) -> Sensitivity:
        if harmed not in harms.allowed:
            return Sensitivity(harmed, None, None)
        at = harms.allowed.index(harmed)
        method = ends.methods[at]
        points = tuple(Bounds(*pair) for pair in estimates[at].tolist())
        columns = question.gain.ks.tolist(), sample_bounds[at].tolist(), intervals[at].tolist()
        results = tuple(
            Result(k, lower, upper, Bounds(*interval))._replace(estimate=point, method=method)
            for k, (lower, upper), interval, point in zip(*columns, points, strict=True)
        )
        return Sensitivity(harmed, results, points)

    # To assume less cannot teach more, so each interval of the table holds the one before it.
    lowest = np.minimum.accumulate(ends.intervals[..., 0])
    highest = np.maximum.accumulate(ends.intervals[..., 1])
    nested = np.stack([lowest, highest], axis=-1)
    return row(harms.lead, ends.intervals), tuple(row(h, nested) for h in question.sensitivity)
