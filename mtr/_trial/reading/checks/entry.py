"""Columns that no one named, and that say when a subject entered: a start time, or a date."""

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._support.notes import Note, NoteLevel, alarm, doubt
from mtr._support.phrases import flag_word, quoted
from mtr._trial.reading.checks.column_names import (
    is_named_for_a_record,
    is_named_for_an_end,
    is_named_for_entry,
    is_named_for_start,
    is_named_for_times,
)
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.dates import time_ranks
from mtr._trial.reading.values.labels import Labels
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample

LAST_ROW = "keep only each subject's last row, which has their whole time and how it ended."
# A Brownian bridge strays further than this once in 10,000 times (Kolmogorov's law).
_FAR = 2.23


def note_start_times(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Notice times at risk that do not start at 0. `rows` are those of the sample."""
    if sample.event is None:
        return []
    times, shown = columns.numbers[columns.request.outcomes[0]].values, quoted(sample.names.outcome)
    candidates, notes = [], []
    for position, first in columns.glance.first.items():
        start = _numbers(first)
        is_outside = (start < 0) | (start > times[: len(start)])
        is_split = _cut_into_rows(start, times[: len(start)], 3)
        if is_named_for_start(first.name) or is_split or not is_outside.any():
            candidates.append(position)
    ids = rows if sample.cluster is None else sample.cluster
    if candidates and columns.doubtful_ids is not None:
        ids = columns.look_at([columns.doubtful_ids])[0].codes[rows].astype(np.int64)
    for column, at in columns.glance.at(candidates, rows):
        name, start, stop = quoted(column.name), _numbers(column), sample.outcome[at]
        by_id = np.lexsort((start, ids[at]))
        if found := _cut_into_rows(start, stop, 5) or _cut_into_rows(start[by_id], stop[by_id], 5):
            text = (
                f"In one row after another, {name} {found[0].format(shown)}, so a subject's time "
                f"is cut into rows. Each was analysed as a whole time. Instead, {found[1]}"
            )
            return [alarm("split_times", text)]
        # No one enters after they leave. Were the columns unrelated, `by_chance` would seem to.
        is_late = (start > 0) & ~np.isnan(stop)
        by_chance = np.sort(stop).searchsorted(start[is_late]).sum() / len(stop)
        text = (
            f"Column {name} lies between 0 and {shown}, as the start of a time at risk does. Those "
            "who enter late had to last until then, which flatters their arm, but every time was "
            "analysed as watched from 0. Count time from a moment by which all had entered, among "
            f"those still at risk then. If a subject has several rows, {LAST_ROW} If {name} is no "
            "time of entry, the figures stand."
        )
        is_later = is_named_for_an_end(name) or is_named_for_a_record(name)
        is_below = by_chance > 10 + 20 * (start >= stop)[is_late].sum() and not is_later
        if is_named_for_start(column.name) and (start > stop).sum() < by_chance / 20:
            notes.append((alarm if by_chance >= 3 else doubt)("late_entry", text))
        # A duration from after treatment looks the same, so without the name there is no alarm.
        elif is_below and _flatters_an_arm(start, stop, sample.arm[at]):
            notes.append(doubt("late_entry", text))
    return sorted(notes, key=lambda note: note.level is not NoteLevel.ALARM)[:1]


def _numbers(column: Labels) -> Floats:
    return notation.parse(column.texts)[0][column.codes]


def _cut_into_rows(clock: Floats, outcome: Reals, fewest: int) -> tuple[str, str] | None:
    """The evidence and the remedy, if nearly every start after 0 is the stop of the row before.

    The outcome is each row's stop or else its length, and `clock` is its start or else its stop.
    """
    lengths = "goes up by {}", "give each subject one row, with the sum of those and how it ended."
    for start, stop, found in (
        (clock, outcome, ("starts where {} stopped", LAST_ROW)),
        (clock, clock + outcome, lengths),
        (clock - outcome, clock, lengths),
    ):
        goes_on = np.isclose(start[1:], stop[:-1]) & (start > 0)[1:] & (start < stop)[1:]
        if goes_on.sum() >= max(fewest, 0.8 * (start != 0)[~np.isnan(start)].sum()):
            return found
    return None


def _flatters_an_arm(start: Floats, stop: Floats, arm: NDArray[np.int8]) -> bool:
    """Whether the share of the time that is before `start` differs by arm by 4 standard errors."""
    # A column with blanks in several arms is of something that only some subjects had.
    if len(np.unique(arm[np.isnan(start)])) > 1:
        return False
    shares, treated = np.nan_to_num(start / np.where(stop > 0, stop, np.inf)), arm > 0
    excess = (shares - shares.mean()) * (treated - treated.mean())
    return bool(excess.sum() ** 2 > 4**2 * (excess**2).sum())


def note_changing_shares(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Notice a date with which the arms' shares change, as when a treatment is ramped up."""
    if sample.propensity is not None:
        return []
    is_time = sample.event is not None or is_named_for_times(sample.names.outcome)
    candidates = [
        position
        for position in columns.glance.dated
        if is_named_for_entry(name := columns.table.header[position])
        or not (is_named_for_an_end(name) or (is_time and is_named_for_a_record(name)))
    ]
    for column, at in columns.glance.at(candidates, rows):
        ranks, part = time_ranks(column.texts)[column.codes], sample.take(at)
        # Everyone has a date of entry, and it is no other name for the arm.
        is_arm = len(np.unique(ranks + 1j * part.arm)) <= len(sample.names.arms)
        is_known = (
            column.blank[column.codes].mean() < 0.05 and column.name not in sample.names.covariates
        )
        if is_known and not is_arm and _drift(part, ranks) > _FAR:
            text = (
                f"The arms' shares change with {quoted(column.name)}, far more than chance "
                "explains. If that is when subjects entered, then any change of the outcome over "
                f"time passes for an effect: pass --strata {flag_word(column.name)}, or strata of "
                "longer periods in which the chance of treatment stayed the same. If it dates "
                "from after treatment, the figures stand."
            )
            return [doubt("shares_change", text)]
    return []


def _drift(sample: Sample, ranks: Ints) -> float:
    """The largest cumulative sum over time of an arm's excess, in standard errors of its total.

    A row's excess is 1 in that arm and 0 in others, less the arm's share of its stratum. With
    steady chances the sums form a Brownian bridge (the CUSUM test of Ploberger and Krämer, 1992).
    """
    subjects, largest = sample.subjects.astype(float), 0.0
    strata = np.zeros(len(ranks), int) if sample.stratum is None else sample.stratum
    sizes = np.bincount(strata, subjects)[strata]
    for arm in np.unique(sample.arm)[1:]:
        shares = np.bincount(strata, subjects * (sample.arm == arm))[strata] / sizes
        excess = subjects * ((sample.arm == arm) - shares)
        variance = (excess**2 / subjects).sum()
        if sample.cluster is not None:
            variance = max(variance, (np.bincount(sample.cluster, excess) ** 2).sum())
        sums = np.bincount(ranks, excess).cumsum()
        largest = max(largest, np.abs(sums).max() / np.sqrt(variance or np.inf))
    return largest
