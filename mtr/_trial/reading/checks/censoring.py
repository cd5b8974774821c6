"""Signs that the outcome is a time of which some values are censored."""

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, alarm, doubt, remark
from mtr._support.phrases import counted, flag_word, joined, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import (
    columns_where,
    is_named_for_censoring,
    is_named_for_events,
    is_named_for_no_event,
    is_named_for_times,
)
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values.labels import Labels, truth_of
from mtr._trial.reading.values.names import words_of
from mtr._trial.sample.sample import Sample

_FILLERS = ("is", "had", "flag", "ind", "indicator", "vital", "observed", "outcome", "d")


def note_censoring(columns: Columns, sample: Sample, used: Bools) -> list[Note]:
    """Raise an alarm for a time beside a flag of events, and note any column of censoring."""
    if columns.request.columns[roles.EVENT]:
        return []
    table, outcome = columns.table, sample.names.outcome
    named = columns.positions(roles.OUTCOME, roles.ARM, roles.RECEIVED)
    censoring = [p for p in columns_where(table, is_named_for_censoring) if p not in named]
    is_time = is_named_for_times(outcome) and not sample.names.levels
    if is_time and np.nanmin(sample.outcome) >= 0:
        events = columns_where(table, lambda name: _is_flag_of_events(name, outcome))
        flags = [position for position in (*censoring, *events) if position not in named]
        choosing = {table.positions[name] for name in columns.request.where}
        for position, column in zip(flags, columns.look_at(flags), strict=True):
            # To choose the rows with an event is no cure: they are the short times.
            among = columns.data if position in choosing else used
            # A third value is a competing event.
            if column.having(among).sum() in (2, 3):
                return [_censored_time(column, among, outcome, position in choosing)]
    return [_censoring_column(column, used, outcome) for column in columns.look_at(censoring[:1])]


def _is_flag_of_events(name: str, outcome: str) -> bool:
    """Whether a name is about events and nothing else, as marital_status is not."""
    known = (*_FILLERS, *words_of(outcome))
    return is_named_for_events(name) and all(
        word in known or word.isdigit() or is_named_for_events(word) or is_named_for_times(word)
        for word in words_of(name)
    )


def _censored_time(column: Labels, among: Bools, outcome: str, is_chosen: bool) -> Note:
    sizes = np.bincount(column.codes[among])
    labels = sorted(np.flatnonzero(column.having(among)).tolist(), key=column.texts.__getitem__)
    shown = [f"{quoted(column.texts[i])} in {counted(int(sizes[i]), 'row')}" for i in labels]
    harm = "Every time was taken as exact, which understates those that are."
    if is_chosen:
        harm = "To choose rows by it with --where keeps the short times or the long, so drop that."
    text = (
        f"Column {quoted(column.name)}, which is {joined(shown)}, may say that some times in "
        f"{quoted(outcome)} are censored. {harm} {_advice(column, among)}"
    )
    return (doubt if _is_other_status(column, labels) else alarm)("censored_time", text)


def _is_other_status(column: Labels, labels: list[int]) -> bool:
    """Whether a column named only "status" holds words, and none is about events or censoring."""
    return words_of(column.name) == ["status"] and not any(
        len(text) == 1
        or any(map(str.isdigit, text))
        or truth_of(text) is not None
        or is_named_for_events(text)
        or is_named_for_censoring(text)
        for text in (column.texts[label] for label in labels)
    )


def _censoring_column(column: Labels, among: Bools, outcome: str) -> Note:
    text = f"Column {quoted(column.name)} is named for censoring"
    if len(column.found(among)) < 2:
        return remark("censoring_column", f"{text}, but is the same in every row. It was not used.")
    text += f", but every value of {quoted(outcome)} was taken as exact. That is wrong for a time"
    return doubt("censoring_column", f"{text} that it censors. {_advice(column, among)}")


def _advice(column: Labels, among: Bools) -> str:
    labels = [column.texts[label] for label in np.flatnonzero(column.having(among))[:4]]
    truths = {truth_of(label): label for label in labels}
    # In ADaM's CNSR and its like, 0 is the event.
    event = truths.get(0 if is_named_for_no_event(column.name) else 1)
    horizon = "--horizon T, the time up to which to count"
    if event is None or len(labels) > 3 or not {0, 1} <= set(truths):
        flag = flag_word(f"{column.name}=VALUE")
        return f"Name the value that marks an event with --event {flag}, and pass {horizon}."
    flag = flag_word(f"{column.name}={event}")
    return f"If {quoted(event)} marks an event, pass --event {flag} and {horizon}."
