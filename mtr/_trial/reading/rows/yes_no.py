"""A column that says yes or no of each subject: who took the treatment, or had the event."""

import re
from collections.abc import Sequence

import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.notes import Note, alarm, doubt, remark
from mtr._support.phrases import flag_word, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import is_named_for_no_event
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import YesNoRole
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.values.labels import Labels, key_of, truth_of
from mtr._trial.reading.values.matching import match, require_values
from mtr._trial.reading.values.ordinal import marked

# By its position among a column's labels, 1 for a label that means yes and 0 for no.
_Answers = dict[int, int]
_NO_EVENT = re.compile(r"\b(censored|alive|living|no event)\b", re.IGNORECASE)


def read_yes_no(
    columns: Columns, request: Request, role: YesNoRole, observations: Observations
) -> tuple[Floats, list[Note]]:
    """For all rows 1 for yes, 0 for no and NaN for a missing cell, and notes."""
    (name,) = request.columns[role]
    column, wanted = columns.labels(name), request.yes_values.get(role)
    blank = marked(column, request.missing)
    found = [label for label in column.found(observations.used) if not blank[label]]
    if wanted is not None:
        answers, notes = _by_value(column, found, wanted, role)
    else:
        answers, notes = _unaided(columns, column, found, role, observations)
    if wanted is None and role is roles.EVENT:
        notes += _note_reversed(column, answers)
    values = np.full(len(column.texts), np.nan)
    values[list(answers)] = list(answers.values())
    return values[column.codes], notes


def _by_value(
    column: Labels, found: list[int], wanted: list[str], role: YesNoRole
) -> tuple[_Answers, list[Note]]:
    # A subgroup may lack the value, but where the whole table does, it is a slip.
    yes = require_values(column, range(len(column.texts)), wanted)
    others = sorted(column.texts[label] for label in found if label not in yes)
    notes = []
    if len(set(map(key_of, others))) > 1:
        text = (
            f"In {quoted(column.name)}, only {listed(wanted)} was taken to mean that "
            f"{role.meaning}, and each of {listed(others, 6)} to mean otherwise. If one of those "
            f"means it too, repeat --{role.keyword} for it. If it is unknown, pass it to --missing."
        )
        notes.append(doubt(f"{role.keyword}_values", text))
    return dict.fromkeys(found, 0) | dict.fromkeys(yes, 1), notes


def _unaided(
    columns: Columns, column: Labels, found: list[int], role: YesNoRole, observations: Observations
) -> tuple[_Answers, list[Note]]:
    """Read words for yes and no, the arms' labels, or else the codes behind value labels."""
    by_words = _truths(column.texts, found)
    by_arms = _arms(column, found, observations.arms) if role.accepts_arms else {}
    if len(by_words) == len(by_arms) == len(found) and by_words != by_arms:
        control, treated = map(quoted, observations.arms)
        raise ValueError(
            f"Column {quoted(column.name)} can be read in two ways, since control is {control} and "
            f"treatment is {treated}: as no and yes, or as the arms' labels. In one of them the "
            f"offer lowers take-up. Check the order of --arms, or {_name_the_value(column, role)}"
        )
    for answers in (by_words, by_arms):
        if len(answers) == len(found):
            return answers, []
    by_codes = _truths(column.stored, found)
    if len(by_codes) == len(found):
        yes = [column.texts[label] for label, answer in by_codes.items() if answer]
        text = f"In {quoted(column.name)}, the code 1 was taken to mean that {role.meaning}."
        return by_codes, [remark("value_labels", f"{text} It is {listed(yes)}.")] if yes else []
    known = max(by_words, by_arms, by_codes, key=len)
    wrong: Bools = observations.used & np.isin(column.codes, list(set(found).difference(known)))
    row, allowed = int(wrong.argmax()), "0/1, false/true or no/yes"
    if role.accepts_arms and len(observations.arms) == 2:
        allowed += f", or the arms' labels {listed(observations.arms)}"
    raise ValueError(
        f"Column {quoted(column.name)} has {quoted(column.texts[column.codes[row]])} at "
        f"{columns.locate(row)}. As {role.title}, it must hold {allowed}. Correct the cell, list "
        f"it with --missing, or {_name_the_value(column, role)}"
    )


def _truths(texts: Sequence[str], found: list[int]) -> _Answers:
    return {label: truth for label in found if (truth := truth_of(texts[label])) is not None}


def _arms(column: Labels, found: list[int], arms: list[str]) -> _Answers:
    if len(arms) != 2:
        return {}
    control, treated = match(column, found, arms, truths_are_numbers=False)
    return dict.fromkeys(control, 0) | dict.fromkeys(treated, 1)


def _name_the_value(column: Labels, role: YesNoRole) -> str:
    return (
        f"give the value that means that {role.meaning}, as --{role.keyword} "
        f"{flag_word(f'{column.name}=VALUE')} or {role.keyword}={{{quoted(column.name)}: value}}."
    )


def _note_reversed(column: Labels, answers: _Answers) -> list[Note]:
    """Notice a column of events whose name or labels say that its yes is a censored time."""
    yes = next((column.texts[label] for label, answer in answers.items() if answer), "1")
    no = next((column.texts[label] for label, answer in answers.items() if not answer), "0")
    if not (is_named_for_no_event(column.name) or _NO_EVENT.search(yes)):
        return []
    text = (
        f"The event was taken to occur where {quoted(column.name)} is {quoted(yes)}, but that "
        f"reads like a censored time. If so, pass --event {flag_word(f'{column.name}={no}')}. If "
        f"it does mark the event, confirm that with --event {flag_word(f'{column.name}={yes}')}."
    )
    return [alarm("event_reversed", text)]
