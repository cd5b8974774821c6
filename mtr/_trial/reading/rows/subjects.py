"""One observation for each subject, from all of that subject's rows."""

import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.notes import Note, omission, remark
from mtr._support.phrases import counted, quoted
from mtr._trial.reading.checks.column_names import is_derivation_type
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.clashes import Subjects, one_outcome, refuse_two_arms
from mtr._trial.reading.rows.observations import (
    Observations,
    arm_of_label,
    described,
    explained_by,
    meeting,
    note_where,
)
from mtr._trial.reading.rows.outcome_column import read_outcome
from mtr._trial.reading.values.labels import Labels
from mtr._trial.reading.values.matching import choose_arms, note_spellings
from mtr._trial.reading.values.parsed import Reals


def from_subjects(columns: Columns, request: Request, data: Bools) -> Observations:
    """One observation for each id. What a subject's chosen row lacks comes from the others."""
    assert request.subject is not None
    assert request.arm is not None
    ids, labels = columns.labels(request.subject), columns.labels(request.arm)
    owners, notes = ids.identities, note_spellings(ids.name, ids.pooled)
    size = len(ids.texts) + 1
    subjects = Subjects(ids, np.nan_to_num(owners, nan=size - 1).astype(np.intp), size)
    if lost := int((data & np.isnan(owners)).sum()):
        if lost == data.sum():
            raise ValueError(f"Column {quoted(ids.name)} is empty. Name the column of ids.")
        notes.append(
            omission("missing_id", f"Left out {counted(lost, 'row')} with no {quoted(ids.name)}.")
        )
        data = data & ~np.isnan(owners)
    with explained_by(notes):
        staying, chosen, first = _choose(columns, request, subjects, data, notes)
        notes += note_where(columns, request.where, data, chosen)
        groups, arms, spellings = choose_arms(labels, staying, request.arms)
    arm_of = arm_of_label(labels, groups)
    used = staying & subjects.having(staying & (arm_of >= 0)[labels.codes])[subjects.of_row]
    spelled = np.where(labels.blank, np.nan, np.arange(len(labels.texts)))
    for group in groups:
        spelled[group] = group[0]
    label, several = subjects.agreed(spelled[labels.codes], staying)
    if several.any():
        refuse_two_arms(columns, request, subjects, spelled[labels.codes], used, arms)
    # Any of a subject's labels will do to count them among those of other arms, or of none.
    codes = np.zeros(subjects.size, np.intp)
    for part in (staying, staying & ~labels.blank[labels.codes]) if several.any() else (staying,):
        codes[subjects.of_row[part]] = labels.codes[part]
    codes = np.where(np.isnan(label), codes, label).astype(np.intp)
    arm = np.where(subjects.having(used), arm_of[codes], -1).astype(np.int8)

    chosen, first = chosen & used, first & used
    values, _, reading = read_outcome(columns, request, request.outcomes[0], chosen | first)
    outcome = one_outcome(columns, request, subjects, values, chosen, "where")
    baseline = None
    if request.baseline:
        baseline = one_outcome(columns, request, subjects, values, first, "baseline")
    measured = chosen & ~np.isnan(values)
    if copies := int(measured.sum() - (~np.isnan(outcome)).sum()):
        text = f"Counted once the outcome that {counted(copies, 'row')} gave a second time."
        notes.append(remark("repeated_outcome", text))
    own = measured | (chosen & np.isnan(outcome)[subjects.of_row])
    own_row = np.zeros(subjects.size, np.int64)
    for part in (used, own):
        own_row[subjects.of_row[part]] = np.flatnonzero(part)

    def take(column: Reals) -> Reals:
        near, _ = subjects.agreed(column, own)
        return np.where(np.isnan(near), subjects.agreed(column, used)[0], near)

    return Observations(
        noun="subject",
        outcome=outcome,
        arm=arm,
        arms=arms,
        unchosen=(subjects.having(staying) & (arm < 0), codes),
        baseline=baseline,
        used=used,
        take=take,
        own_row=own_row,
        varies=lambda column: bool(subjects.agreed(column, used)[1].any()),
        notes=[*reading, *spellings, *notes],
    )


def _choose(
    columns: Columns, request: Request, subjects: Subjects, data: Bools, notes: list[Note]
) -> tuple[Bools, Bools, Bools]:
    """The rows of the subjects who stay, those that hold their outcomes, and their baselines."""
    staying, of_rows = data, []
    visits, on_visits = meeting(columns, request.baseline, data)
    met, on_values = meeting(columns, request.where, data)
    notes += [*on_values, *on_visits]
    for column, meets in met.items():
        if column not in visits and _describes_subjects(column, meets, subjects, data):
            staying = staying & subjects.having(meets)[subjects.of_row]
        else:
            of_rows.append(meets)
    chosen = np.logical_and.reduce([staying, *of_rows])
    if not visits:
        return staying, chosen, np.zeros_like(staying)
    first = np.logical_and.reduce([staying, *visits.values()])
    # A condition that some baselines meet, such as the name of the test, holds for them too.
    for meets in of_rows:
        first = first & meets if (first & meets).any() else first
    if chosen.any() and not (first.any() and (chosen & ~first).any()):
        raise ValueError(
            f"The rows where {described(columns, request.baseline)} must be some of a subject's "
            "rows, and not those of the outcome. Choose another visit with baseline= or --baseline."
        )
    return staying, chosen & ~first, first


def _describes_subjects(column: Labels, meets: Bools, subjects: Subjects, data: Bools) -> bool:
    """Whether a condition holds for all of a subject's rows or for none, as one on a site does.

    The column may be blank on some of them, unless it has one label only, which then flags rows.
    """
    if is_derivation_type(column.name):
        # One whose only record was carried forward is still a subject, with a missing outcome.
        return False
    blank = column.blank[column.codes]
    values: Floats = meets.astype(float)
    if column.having(data).sum() > 1 and not (meets & blank).any():
        values[blank] = np.nan
    return not subjects.agreed(values, data)[1].any()
