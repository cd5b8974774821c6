"""The columns that fill a field of the sample: reading them, and leaving out rows without them."""

from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Bools
from mtr._support.checks import as_floats
from mtr._support.notes import Note, doubt
from mtr._support.phrases import quoted
from mtr._trial.reading import roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import FieldRole, GroupRole, NumberRole, RoleForm, YesNoRole
from mtr._trial.reading.rows.groups import crossed_codes, note_spanning
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.rows.tally import Tally
from mtr._trial.reading.rows.weight_columns import check_totals, read_numbers
from mtr._trial.reading.rows.yes_no import read_yes_no
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample


@attrs.frozen(eq=False)
class FieldColumn:
    """A named column, with a number for each observation or NaN where its cell is missing."""

    role: FieldRole
    name: str
    values: Reals


def read_fields(
    columns: Columns, request: Request, observations: Observations
) -> tuple[list[FieldColumn], list[Note]]:
    """Each column that has a `FieldRole`, and notes."""
    fields, notes = [], []
    for role, name in request.named(FieldRole):
        shown = quoted(columns.name(name))
        if isinstance(role, NumberRole):
            values, reading = read_numbers(columns, role, name, observations.used)
            notes += reading
        elif isinstance(role, YesNoRole):
            values, reading = read_yes_no(columns, request, role, observations)
            notes += reading
            if not role.belongs_to_outcome and observations.varies(values):
                text = (
                    f"A subject's rows differ in {shown}, and the value beside the outcome was "
                    f"used. It should say whether {role.meaning} at all."
                )
                notes.append(doubt(f"{role.keyword}_varies", text))
        else:
            values = columns.labels(name).identities
            if observations.varies(values):
                text = (
                    f"A subject's rows differ in {shown}, and the label beside the outcome was "
                    "used. It should be the one that held when treatment was assigned."
                )
                notes.append(doubt("group_varies", text))
        fields.append(FieldColumn(role, name, observations.take(values)))
    return fields, notes


def counts_among(fields: list[FieldColumn]) -> Reals | None:
    """The number of subjects behind each observation, if a column gives it."""
    return next((field.values for field in fields if field.role is roles.COUNTS), None)


def complete_rows(
    columns: Columns, request: Request, observations: Observations, fields: list[FieldColumn]
) -> tuple[Bools, list[Note]]:
    """Which observations have all that is needed. One without an outcome stays, with a note."""
    tally = Tally(
        observations.arm.copy(), observations.arms, observations.noun, counts_among(fields)
    )
    if observations.unchosen is not None and request.arm is not None:
        labels, (unchosen, codes) = columns.labels(request.arm), observations.unchosen
        tally.note_unchosen(labels.name, labels.texts, codes, unchosen)
    unseen = np.isnan(observations.outcome) & (request.fill is None)
    lacks = "is missing" if request.subject is None else "is missing or differs between their rows"
    for field in fields:
        shown, counted_too = quoted(columns.name(field.name)), field.role is not roles.COUNTS
        lacking = np.isnan(field.values)
        if isinstance(field.role, YesNoRole):
            # One who is lost to follow-up often lacks these too, and must still count as lost.
            lacking &= ~unseen
        tally.leave_out(lacking, f"{shown} {lacks}", "missing_value", counted_too=counted_too)
        if isinstance(field.role, NumberRole) and field.role.zero_leaves_out:
            zero = field.values == 0
            tally.leave_out(zero, f"{shown} is zero", "zero_weight", counted_too=counted_too)
    kept = tally.arm >= 0
    shown = "the outcome" if request.arm is None else quoted(columns.name(request.outcomes[0]))
    tally.leave_out(unseen, f"{shown} is missing", "missing_outcome")
    return kept, tally.notes + _note_blank_for_none(
        shown, observations.outcome, unseen & kept, kept
    )


def _note_blank_for_none(shown: str, outcome: Reals, unseen: Bools, kept: Bools) -> list[Note]:
    """Notice an outcome that is mostly blank and otherwise positive, as revenue is."""
    if 2 * np.count_nonzero(unseen) <= np.count_nonzero(kept) or (outcome[kept] <= 0).any():
        return []
    text = (
        f"Most values of {shown} are missing, and the rest are above 0. If a blank means none, as "
        "no purchase has no revenue, pass --fill 0."
    )
    return [doubt("blank_for_none", text)]


def with_fields(
    sample: Sample, columns: Columns, fields: list[FieldColumn], kept: Bools
) -> tuple[Sample, list[Note]]:
    """The sample with the array and the name of each role, and notes."""
    arrays: dict[str, Any] = {}
    names: dict[str, Any] = {}
    notes = []
    for role in dict.fromkeys(field.role for field in fields):
        # A column that is named twice counts once.
        given = {columns.name(field.name): field for field in fields if field.role is role}
        name, field = next(iter(given.items()))
        names[role.keyword] = tuple(given) if role.form is RoleForm.LIST or len(given) > 1 else name
        if isinstance(role, GroupRole):
            parts = [(columns.labels(one.name), one.values[kept]) for one in given.values()]
            arrays[role.field], labels, on_labels = crossed_codes(parts)
            notes += on_labels
            if role.labels_field is not None:
                names[role.labels_field] = tuple(labels)
        elif isinstance(role, YesNoRole):
            arrays[role.field] = field.values[kept] == 1
        else:
            arrays[role.field] = as_floats(field.values[kept], quoted(field.name))
    if (counts := arrays.get(roles.COUNTS.field)) is not None:
        check_totals(counts, sample.arm, sample.names.arms)
        arrays[roles.COUNTS.field] = counts.astype(np.int64)
    sample = attrs.evolve(sample, names=attrs.evolve(sample.names, **names), **arrays)
    return sample, notes + note_spanning(sample)
