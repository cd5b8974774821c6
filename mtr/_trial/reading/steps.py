"""From a source to a sample: the steps of reading, in order."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Bools
from mtr._support.checks import as_floats
from mtr._support.notes import Note
from mtr._support.phrases import quoted
from mtr._support.progress import Progress
from mtr._trial.design.sample import Names, Sample
from mtr._trial.reading.blocks import Lookup, SourceTable
from mtr._trial.reading.checks.repeats import note_ids
from mtr._trial.reading.checks.suspicions import note_censoring, note_codes
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.formats.files import open_table
from mtr._trial.reading.formats.frames import read_frame
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.covariates import read_covariates
from mtr._trial.reading.rows.groups import read_identities, with_groups
from mtr._trial.reading.rows.observations import Observations, from_columns, from_rows
from mtr._trial.reading.rows.subjects import from_subjects
from mtr._trial.reading.rows.summary_rows import data_rows
from mtr._trial.reading.rows.tally import Tally
from mtr._trial.reading.rows.weight_columns import check_total, read_measures
from mtr._trial.reading.values.outcomes import as_outcomes
from mtr._trial.reading.values.parsed import Reals


def read_sample(
    data: Any,
    *,
    outcome: str | None = None,
    arm: str | None = None,
    arms: Iterable[object] | None = None,
    weights: str | None = None,
    counts: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    subject: str | None = None,
    missing: object = (),
    levels: Iterable[object] | None = None,
    strata: str | Iterable[str] | None = None,
    clusters: str | None = None,
    propensity: str | None = None,
    covariates: str | Iterable[str] | None = (),
    baseline: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> tuple[Sample, list[Note]]:
    """Read a sample, and notes on it, from a path, "-" for standard input, a frame or a dict.

    Time is linear in the size of the table, and only the named columns are kept in memory.
    What is ambiguous or wrong raises ValueError, and what is left out or assumed gets a note.
    """
    request = Request.of(
        outcome=outcome,
        arm=arm,
        arms=arms,
        weights=weights,
        counts=counts,
        where=where,
        subject=subject,
        missing=missing,
        levels=levels,
        strata=strata,
        clusters=clusters,
        propensity=propensity,
        covariates=covariates,
        baseline=baseline,
    )
    values = [value for values in request.where.values() for value in values]
    lookup = Lookup(
        names=request.names,
        measured=(*request.outcomes, *([] if request.counts is None else [request.counts])),
        labels=(*(request.arms or ()), *(request.levels or ()), *values),
        sheet=None if sheet is None else str(sheet),
        progress=progress or Progress(),
    )
    lookup.progress.stage("Reading the table")
    if isinstance(data, str | os.PathLike):
        path = os.fsdecode(data)
        with open_table(path, lookup) as table:
            return _read(table, request, None if path == "-" else os.path.basename(path))
    if sheet is not None:
        raise ValueError("Only a workbook has sheets. Leave out sheet= for a frame or a dict.")
    return _read(read_frame(data, lookup), request, None)


def _read(table: SourceTable, request: Request, source: str | None) -> tuple[Sample, list[Note]]:
    request.check_roles(table)
    columns = Columns(table, request)
    data, asides = data_rows(columns, request)
    gather = from_subjects if request.subject is not None else from_rows
    units = (from_columns if request.arm is None else gather)(columns, request, data)
    notes = [*columns.notes(units.used), *asides, *units.notes]
    measures = read_measures(columns, request, units, notes)
    labelled = [*request.strata, *([] if request.clusters is None else [request.clusters])]
    identities = {name: read_identities(columns, name, units, notes) for name in labelled}
    kept = _keep(columns, request, units, identities | measures, notes)

    def named(name: str | None) -> str | None:
        return None if name is None else columns.name(name)

    def measure(name: str | None) -> Any:
        return None if name is None else as_floats(measures[name][kept], quoted(name))

    names = Names(
        outcome="outcome" if request.arm is None else columns.name(request.outcomes[0]),
        arm=named(request.arm) or "column",
        arms=tuple(units.arms),
        weights=named(request.weights),
        counts=named(request.counts),
        propensity=named(request.propensity),
        levels=tuple(columns.levels[0]),
        source=source,
    )
    arm, counts = units.arm[kept], measure(request.counts)
    for position, label in enumerate(units.arms if counts is not None else ()):
        check_total(label, counts[arm == position])
    values = units.outcome if kept.all() else units.outcome[kept]
    outcomes, changes = as_outcomes(values, counts, names.outcome)
    sample = Sample(
        names=names,
        outcome=outcomes,
        arm=arm,
        weight=measure(request.weights),
        count=None if counts is None else counts.astype(np.int64),
        propensity=measure(request.propensity),
    )
    notes += changes
    sample = with_groups(
        sample, columns, request, {n: v[kept] for n, v in identities.items()}, notes
    )
    covariates, remarks = read_covariates(columns, request, units, kept)
    if covariates:
        sample = attrs.evolve(
            sample,
            names=attrs.evolve(sample.names, covariates=tuple(c.name for c in covariates)),
            covariates=np.column_stack([c.values for c in covariates]),
            labelled=tuple(c.labelled for c in covariates),
        )
    notes += remarks + note_ids(columns, request, sample, kept, data) + note_codes(sample)
    return sample, notes + note_censoring(columns, request, sample, units.used)


def _keep(
    columns: Columns,
    request: Request,
    units: Observations,
    needed: dict[str, Reals],
    notes: list[Note],
) -> Bools:
    """Which observations have all that is needed. One without an outcome stays, with a note."""
    counts = None if request.counts is None else needed[request.counts]
    tally = Tally(units.arm.copy(), units.arms, units.noun, counts)
    if units.unchosen is not None and request.arm is not None:
        labels = columns.labels(request.arm)
        tally.note_unchosen(labels.name, labels.texts, units.unchosen[1], units.unchosen[0])
    for name, values in needed.items():
        shown, counted_too = quoted(columns.name(name)), name != request.counts
        lacking = "is missing" + " or differs between their rows" * (request.subject is not None)
        tally.leave_out(
            np.isnan(values), f"{shown} {lacking}", "missing_value", counted_too=counted_too
        )
        if name in (request.weights, request.counts):
            tally.leave_out(values == 0, f"{shown} is zero", "zero_weight", counted_too=counted_too)
    kept = tally.arm >= 0
    shown = "the outcome" if request.arm is None else quoted(columns.name(request.outcomes[0]))
    tally.leave_out(np.isnan(units.outcome), f"{shown} is missing", "missing_outcome")
    notes += tally.notes
    return kept
