"""A column that says yes or no of each subject: who took the treatment, or had the event."""

import re
from collections.abc import Sequence

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, alarm, doubt, remark
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import is_named_for_no_event
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.roles import YesNoRole
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.values.labels import Labels, key_of, truth_of
from mtr._trial.reading.values.matching import marked, match, require_values
from mtr._trial.reading.values.parsed import Reals

# By its position among a column's labels, 1 for a label that means yes and 0 for no.
_Answers = dict[int, int]
_NO_EVENT = re.compile(r"\b(censored|alive|living|no event)\b", re.IGNORECASE)


def read_yes_no(columns: Columns, role: YesNoRole, observations: Observations) -> Reals:
    """For each observation 1 for yes, 0 for no and NaN for a missing cell."""
    request, (name,) = columns.request, columns.request.columns[role]
    column, wanted = columns.labels(name), request.yes_values.get(role)
    blank = marked(column, request.missing)
    found = [label for label in column.found(observations.used) if not blank[label]]
    if wanted is not None:
        answers = _by_value(columns, column, found, role)
    else:
        answers = _unaided(columns, column, found, role, observations)
    by_label = np.full(len(column.texts), np.nan)
    by_label[list(answers)] = list(answers.values())
    cells = by_label[column.codes]
    if role is roles.RECEIVED:
        advice = f"It should say whether {role.meaning} at all."
        columns.notes += observations.note_varying(column.name, cells, role.keyword, advice)
    # A label that is in no row used has no answer, and counts as a no unless it reads as a yes.
    others = (i for i in column.found(columns.data) if not blank[i] and by_label[i] != 1)
    has_no = all(blank) or any(by_label[i] == 0 or not truth_of(column.texts[i]) for i in others)
    values = observations.take(cells)
    is_no, where = _blanks_for_no(column, values, has_no, role, observations)
    # Beside blanks that have an outcome, one that has none is of a subject who was lost.
    if request.fill is None and (seen := is_no & ~np.isnan(observations.outcome)).any():
        is_no = seen
    if size := int(is_no.sum()):
        values = np.where(is_no, 0.0, values)
        text = (
            f"Column {quoted(column.name)} is blank in {counted(size, observations.noun)}{where}, "
            "and nothing else there says no, so a blank was read as no. If some are unknown, write "
            "0 in the cells that do mean no."
        )
        columns.notes.append(doubt("blank_as_no", text))
    if wanted is None and role is roles.EVENT:
        columns.notes += _note_reversed(column, answers, values, observations.outcome)
    return values


def _blanks_for_no(
    column: Labels, values: Reals, has_no: bool, role: YesNoRole, observations: Observations
) -> tuple[Bools, str]:
    """The blanks of a flag that is otherwise yes, as SDTM's is, or of an arm that had no offer."""
    if not has_no:
        # Each of a subject's endpoints has its own event, but their take-up may stand on any row.
        gaps = np.where(column.blank, 1.0, 0.0 if role is roles.EVENT else np.nan)
        is_blank = (observations.take(gaps[column.codes]) == 1) & (observations.arm >= 0)
        return is_blank & ((role is roles.EVENT) | np.isnan(values)), ""
    control = (observations.arm == 0) & (role is roles.RECEIVED)
    is_blank = control & np.isnan(values)
    had_no_offer = 2 * is_blank.sum() > control.sum() and not (values[control] == 0).any()
    return is_blank & had_no_offer, f" of arm {quoted(observations.arms[0])}"


def _by_value(columns: Columns, column: Labels, found: list[int], role: YesNoRole) -> _Answers:
    wanted = columns.request.yes_values[role]
    # A subgroup may lack the value, but where the whole table does, it is a slip.
    yes = [i for group in require_values(column, range(len(column.texts)), wanted) for i in group]
    others = sorted(column.texts[label] for label in found if label not in yes)
    if len(set(map(key_of, others))) > 1:
        text = (
            f"In {quoted(column.name)}, only {listed(wanted)} was taken to mean that "
            f"{role.meaning}, and each of {listed(others, 6)} to mean otherwise. If one of those "
            f"means it too, repeat --{role.keyword} for it. If it is unknown, pass it to --missing."
        )
        if role is roles.EVENT:
            text += (
                " A competing event, such as death from another cause, is no censoring. Taken as "
                "that, it gives the figures of a world in which it cannot happen, and they hold "
                "only if it is unrelated to the event. Count it too, for the time to either."
            )
        columns.notes.append(doubt(f"{role.keyword}_values", text))
    return dict.fromkeys(found, 0) | dict.fromkeys(yes, 1)


def _unaided(
    columns: Columns, column: Labels, found: list[int], role: YesNoRole, observations: Observations
) -> _Answers:
    """Read words for yes and no, the arms' labels, or else the codes behind value labels."""
    by_words = _truths(column.texts, found)
    by_arms = _arms(column, found, observations.arms) if role is roles.RECEIVED else {}
    if len(by_words) == len(by_arms) == len(found) and by_words != by_arms:
        control, treated = map(quoted, observations.arms)
        raise ValueError(
            f"Column {quoted(column.name)} can be read in two ways, since control is {control} and "
            f"treatment is {treated}: as no and yes, or as the arms' labels. In one of them the "
            f"offer lowers take-up. Check the order of --arms, or {_name_the_value(column, role)}"
        )
    for answers in (by_words, by_arms):
        if len(answers) == len(found):
            return answers
    by_codes = _truths(column.stored, found)
    if len(by_codes) == len(found):
        yes = [column.texts[label] for label, answer in by_codes.items() if answer]
        text = f"In {quoted(column.name)}, the code 1 was taken to mean that {role.meaning}."
        columns.notes += [remark("value_labels", f"{text} It is {listed(yes)}.")] if yes else []
        return by_codes
    known = max(by_words, by_arms, by_codes, key=len)
    wrong: Bools = observations.used & np.isin(column.codes, list(set(found).difference(known)))
    row, allowed = int(wrong.argmax()), "0/1, false/true or no/yes"
    if role is roles.RECEIVED and len(observations.arms) == 2:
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


def _note_reversed(column: Labels, answers: _Answers, events: Reals, times: Reals) -> list[Note]:
    """Notice a column of events whose name or labels say that its yes is a censored time."""
    yes = next((column.texts[label] for label, answer in answers.items() if answer), "1")
    no = next((column.texts[label] for label, answer in answers.items() if not answer), "")
    if not (is_named_for_no_event(column.name) or _NO_EVENT.search(yes)):
        return []
    # The name alone is no evidence, as 1 is the event in the `cens` of R's gehan. But censored
    # times tend to be the longer, and many are equal where follow-up ends.
    of_yes, of_no = (times[(events == answer) & ~np.isnan(times)] for answer in (1, 0))
    are_longer = len(of_yes) * len(of_no) > 0 and np.median(of_yes) > np.median(of_no)
    is_plain = not re.search(r"(?i)cens(?!ored)", column.name)
    at_the_end = (of_yes == of_yes.max(initial=of_no.max(initial=0))).sum()
    is_shown = (are_longer and is_plain) or at_the_end >= max(5, len(of_yes) / 10)
    text = (
        f"The event was taken to occur where {quoted(column.name)} is {quoted(yes)}, but that "
        f"reads like a censored time. If so, pass --event {flag_word(f'{column.name}={no}')}. If "
        f"it does mark the event, confirm that with --event {flag_word(f'{column.name}={yes}')}."
    )
    return [(alarm if is_shown or _NO_EVENT.search(yes) else doubt)("event_reversed", text)]
