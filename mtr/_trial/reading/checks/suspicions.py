"""Every look at a sample for what is suspect. None of them changes it."""

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, NoteLevel
from mtr._trial.reading.checks.censoring import note_censoring
from mtr._trial.reading.checks.entry import note_changing_shares, note_start_times
from mtr._trial.reading.checks.imputation import note_carried_forward, note_imputations
from mtr._trial.reading.checks.missing_codes import note_covariate_codes, note_outcome_codes
from mtr._trial.reading.checks.rates import note_rates
from mtr._trial.reading.checks.repeats import note_ids, note_shared_ids
from mtr._trial.reading.checks.value_labels import note_value_labels
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.sample.sample import Sample


def suspicions(
    columns: Columns, request: Request, sample: Sample, rows: Ints, used: Bools, data: Bools
) -> list[Note]:
    """Notes on a sample, each of whose entries comes from one of the table's `rows`.

    `used` marks the table's rows that were read for the sample, and `data` all that are data.
    """
    on_entry = note_start_times(columns, request, sample, rows)
    # Repeated rows have one cause, so the first alarm is the only one.
    on_repeats = note_imputations(columns, sample, rows)
    on_repeats += [note for note in on_entry if note.code == "split_times"]
    if not _has_alarm(on_repeats):
        on_repeats += note_ids(columns, request, sample, rows, data)
    if not _has_alarm(on_repeats):
        on_repeats += note_shared_ids(columns, request, sample, rows)
    on_codes = note_value_labels(columns, request, sample)
    if not any(note.code == "missing_code" for note in on_codes):
        on_codes += note_outcome_codes(sample)
    on_design = on_entry or note_rates(sample) or note_changing_shares(columns, sample, rows)
    return [
        *dict.fromkeys([*on_repeats, *on_design]),
        *on_codes,
        *note_covariate_codes(sample),
        *note_censoring(columns, request, sample, used, data),
        *note_carried_forward(columns, request, sample, rows),
    ]


def _has_alarm(notes: list[Note]) -> bool:
    return any(note.level is NoteLevel.ALARM for note in notes)
