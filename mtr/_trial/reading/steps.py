"""From a source to a sample: the steps of reading, in order."""

import contextlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, NoteLevel
from mtr._support.progress import Progress
from mtr._trial.reading import roles
from mtr._trial.reading.checks.censoring import note_censoring
from mtr._trial.reading.checks.entry import note_changing_shares, note_start_times
from mtr._trial.reading.checks.imputation import note_carried_forward, note_imputations
from mtr._trial.reading.checks.missing_codes import (
    note_covariate_codes,
    note_outcome_codes,
    note_value_labels,
)
from mtr._trial.reading.checks.rates import note_rates
from mtr._trial.reading.checks.repeats import note_ids, note_shared_ids
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.formats.sources import open_source, source_name
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.covariates import with_covariates
from mtr._trial.reading.rows.fields import read_fields, with_fields
from mtr._trial.reading.rows.left_out import complete_rows
from mtr._trial.reading.rows.observations import Observations, from_columns, from_rows
from mtr._trial.reading.rows.outcome_column import as_outcomes, binary_values, with_fill
from mtr._trial.reading.rows.subgroups import subgroups
from mtr._trial.reading.rows.subjects import from_subjects
from mtr._trial.reading.rows.summary_rows import data_rows
from mtr._trial.reading.values.matching import table_spellings
from mtr._trial.sample.sample import Names, Sample

Reading: TypeAlias = tuple[Sample, list[Note]]


@attrs.frozen(eq=False)
class GroupReading:
    """One group of a comparison: its sample and notes, or the error that refused it.

    With `keywords`, `read_sample` gives the same `result`.
    """

    label: str
    keywords: dict[str, Any]
    result: Reading | ValueError


def read_sample(data: Any, *, progress: Progress | None = None, **keywords: Any) -> Reading:
    """Read a sample, and notes on it, from a path, "-" for standard input, a frame or a dict.

    `keywords` are those of `request.KEYWORDS`, as `mtr.analyze` describes them. Time is linear in
    the size of the table, and only the named columns are kept in memory. What is ambiguous or
    wrong raises ValueError, and what is left out or assumed gets a note.
    """
    with _opened(data, Request.of(keywords, None, progress)) as columns:
        return _sample_of(data, columns)


def read_groups(
    data: Any,
    by: str | None,
    *,
    each_arm: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> tuple[list[GroupReading], list[Note]]:
    """Read a source once, and give a sample for each value of `by`, each later arm, or both.

    The notes count the rows that are in no group. What is wrong with the whole table raises
    ValueError, and what is wrong with one group is that group's result.
    """
    with _opened(data, Request.of(keywords, by, progress)) as columns:
        groups, notes = subgroups(columns, each_arm)
        readings = []
        for label, own in groups.items():
            result: Reading | ValueError
            try:
                result = _sample_of(data, columns.of_group(own))
            except ValueError as error:
                # The traceback would keep the whole table in memory.
                result = error.with_traceback(None)
            readings.append(GroupReading(label, keywords | own, result))
        return readings, notes


@contextlib.contextmanager
def _opened(data: Any, request: Request) -> Iterator[Columns]:
    """Read the named columns. The source stays open, since a check may look at others."""
    request.progress.stage("Reading the table")
    with open_source(data, request) as table:
        request, table = request.located_in(table)
        yield Columns(table, request)


def _sample_of(source: Any, columns: Columns) -> Reading:
    """Choose the rows that a request means, and make a sample of them."""
    columns.data = data_rows(columns)
    observe = from_rows if columns.request.subject is None else from_subjects
    observations = (from_columns if columns.request.arm is None else observe)(columns)
    fields = read_fields(columns, observations)
    counts = fields.get((roles.COUNTS, columns.request.column(roles.COUNTS) or ""))
    kept = complete_rows(columns, observations, fields, counts)

    names = _names(source, columns, observations)
    cells = observations.outcome if kept.all() else observations.outcome.compress(kept)
    outcome, on_values = as_outcomes(cells, None if counts is None else counts[kept], names.outcome)
    sample = Sample(names=names, arm=observations.arm.compress(kept), outcome=outcome)
    columns.notes += on_values
    sample = with_fields(sample, columns, fields, kept)
    sample = with_covariates(sample, columns, observations, kept)
    suspected = _suspicions(columns, sample, observations.rows(kept), observations.used)
    sample = with_fill(sample, columns)
    return sample, [*columns.source_notes(observations.used), *columns.notes, *suspected]


def _names(source: Any, columns: Columns, observations: Observations) -> Names:
    """The names of the outcome and the arms. Each later step adds those of its own columns."""
    request, first = columns.request, columns.request.outcomes[0]
    named = [name for _, name in request.named(roles.Role)]
    positions = {columns.name(name): columns.table.positions[name] for name in named}
    described, spellings = columns.table.variable_labels, {}
    if request.arm is not None:
        spellings = table_spellings(columns.labels(request.arm), observations.arms)
    # A frame may be of a subclass.
    libraries = (kind.__module__.partition(".")[0] for kind in type(source).__mro__)
    return Names(
        outcome="outcome" if request.arm is None else columns.name(first),
        arm="column" if request.arm is None else columns.name(request.arm),
        arms=tuple(observations.arms),
        arm_spellings=spellings,
        levels=tuple(columns.levels[first]),
        binary_values=binary_values(columns, observations.used),
        variable_labels={name: described[at] for name, at in positions.items() if at in described},
        source=source_name(source),
        frame_library=next((name for name in libraries if name in ("pandas", "polars")), None),
    )


def _suspicions(columns: Columns, sample: Sample, rows: Ints, used: Bools) -> list[Note]:
    """Every look for what is suspect in a sample, whose entries come from the table's `rows`.

    None of them changes it. `used` marks all the rows that were read for it.
    """
    on_entry = note_start_times(columns, sample, rows)
    on_repeats = note_imputations(columns, sample, rows)
    on_repeats += [note for note in on_entry if note.code == "split_times"]
    for check in (note_ids, note_shared_ids):
        # Repeated rows have one cause, so the first alarm is the only one.
        if not any(note.level is NoteLevel.ALARM for note in on_repeats):
            on_repeats += check(columns, sample, rows)
    on_codes = note_value_labels(columns, sample)
    if not any(note.code == "missing_code" for note in on_codes):
        on_codes += note_outcome_codes(sample)
    on_design = on_entry or note_rates(sample) or note_changing_shares(columns, sample, rows)
    return [
        *dict.fromkeys([*on_repeats, *on_design]),
        *on_codes,
        *note_covariate_codes(sample),
        *note_censoring(columns, sample, used),
        *note_carried_forward(columns, sample, rows),
    ]
