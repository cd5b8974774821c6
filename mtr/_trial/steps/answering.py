"""From a study and a question to a report: the steps of an analysis, in order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from mtr._support.notes import Note, NoteLevel, in_reading_order
from mtr._support.progress import Progress
from mtr._trial.estimands.assumptions.choice import (
    account_of_assumptions,
    account_of_ladder,
    judged,
    ladder_of,
)
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.choice import entropy_of, has_cross_fitting_size, method_for_study
from mtr._trial.intervals.confounding import Confounded
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.mean_gain import mean_gain_of
from mtr._trial.intervals.method import IntervalQuery, NoInterval, scope
from mtr._trial.intervals.nesting import nested_ends
from mtr._trial.intervals.quantiles import ON_QUANTILES, quantile_limits
from mtr._trial.intervals.scenarios import ON_SCENARIOS
from mtr._trial.report.report import Report
from mtr._trial.report.results import (
    ArmSize,
    Design,
    GainQuantile,
    Workings,
    estimates_of,
)
from mtr._trial.sample.account import Account, Statement
from mtr._trial.steps import cautions, tables
from mtr._trial.steps.labelling import Vocabulary, labelling
from mtr._trial.steps.question import TrialQuestion
from mtr._trial.steps.refutation import evidence_against
from mtr._trial.steps.tipping import account_of_tipping, tipping_points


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
    shares = [question.assumption.with_harm(share) for share in question.sensitivity]
    rungs = ladder_of(question.harmed) if question.ladder else []
    whole = study
    study, lead, allowed, on_the_order = judged(
        study, question.assumption, [*shares, *rungs], [*omissions, *left_out]
    )
    names, censoring = study.sample.names, study.population.censoring
    labels = labelling(names, record.vocabulary, question.labels)

    progress.stage("Fitting the models" if names.covariates else "Dealing folds")
    entropy = entropy_of(question.rng)
    chosen = method_for_study(study, question.method, entropy, question.model, progress)
    observational, allowing = study.assignment.weighting.is_observational, None
    if observational:
        may_crossfit = question.method in ("auto", "crossfit")
        allowing = Confounded.of(chosen.method, study, may_crossfit, entropy)
        chosen = chosen._replace(method=allowing) if allowing.odds > 1 else chosen
    method, means, on_method, uses_groups = chosen

    progress.stage("Finding the confidence intervals")
    query = IntervalQuery(study.gain, ks, allowed, confidence)
    ends = nested_ends(method, query, study.extremes)
    against = evidence_against(allowed, ends, chosen, names, observational)
    refuted = {one for one, objection in against.items() if objection.refutes}
    standing = {one: ends.under(line) for line, one in enumerate(allowed) if one not in refuted}
    # An alarm does not withhold the figures that were asked for.
    given = standing | {lead: ends.under(allowed.index(lead))}

    progress.stage("Finding the sample bounds")
    results = tables.results_under(lead, given[lead], study, query)
    sensitivity = tuple(tables.sensitivity_row(one, given.get(one), study, query) for one in shares)
    ladder = tuple(tables.rung(one, standing.get(one), whole, against.get(one)) for one in rungs)
    judges_error = has_cross_fitting_size(study) or question.method == "crossfit"
    judges_error &= not isinstance(method, NoInterval)
    scenarios = tables.scenarios(question.scenarios, study, means if judges_error else None, query)

    # Strata and covariates can put the interval inside the sample bounds, which ignore them.
    estimated = uses_groups or bool(names.strata) or method is allowing
    estimated &= ends.estimates is not None
    curve = BoundsCurve(
        laws=study.population.laws,
        method=method,
        gain=study.gain,
        confidence=confidence,
        assumption=lead,
        estimated=estimated,
        extremes=study.extremes,
    )
    quantiles = quantile_limits(curve, question.quantiles) if question.quantiles else []
    on_beliefs = list(cautions.on_beliefs(question, judges_error))
    notes = in_reading_order(
        [note for note in on_the_order if note.level is NoteLevel.DOUBT],
        record.notes,
        [against[lead].note] if lead in against else [],
        left_out,
        cautions.on_the_order(on_the_order, curve),
        study.notes,
        cautions.on_the_question(study, question),
        cautions.on_the_arms(study, question, estimated),
        on_method,
        on_beliefs,
        cautions.on_the_results(study, question, curve, results, on_method),
        labels.notes,
    )
    outline = attrs.evolve(
        study.outline(labels.columns), arm_labels=labels.arms, unit=question.unit
    )
    account = (
        account_of_assumptions(outline, lead, question.harmed, question.sensitivity)
        + study.account(outline)
        + scope(outline, query)
        + method.account(outline, query)
    )
    mean, on_the_mean = mean_gain_of(study, means, confidence)
    account += on_the_mean
    confounding = None
    if allowing is not None:
        confounding = tipping_points(
            allowing, study, query._replace(assumptions=[lead]), given[lead]
        )
        account += account_of_tipping(confounding, allowing, study, outline, question.gain)
        mean = allowing.mean_gain(mean, confidence) if method is allowing else mean
    account += account_of_ladder(outline, lead, rungs)
    account += ON_SCENARIOS if scenarios else Account()
    account += Account(methods=tuple(Statement(note.text) for note in on_beliefs))
    account += ON_QUANTILES if quantiles else Account()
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
        rungs=tuple(tables.rung_words(one, outline) for one in rungs),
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
        dependence=lead.dependence,
        ladder=ladder,
        scenarios=scenarios,
        quantiles=tuple(map(GainQuantile, question.quantiles, quantiles)),
        confounding=confounding,
        unit=question.unit,
        mean_gain=mean,
        notes=tuple(note.text for note in notes),
        harmed=lead.harmed,
        attrition=question.attrition,
        design=Design(names.strata, names.clusters, names.propensity, names.covariates),
        observational=observational,
        received=names.received,
        event=names.event,
        horizon=censoring.horizon if censoring else None,
        compliance=study.population.compliance,
        source=names.source,
        workings=workings,
        origin=record.origin,
    )
