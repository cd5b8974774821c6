"""Leaving rows out: each is counted once, and blanks that stand for something get a note."""

from typing import TypeAlias

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, alarm, doubt, omission
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import is_named_for_amounts
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.roles import FieldRole, YesNoRole
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.values.labels import by_arm, is_missing
from mtr._trial.reading.values.parsed import Reals

# By its role and name, a column's number for each observation, or NaN where its cell is missing.
Fields: TypeAlias = dict[tuple[FieldRole, str], Reals]
# The likelihood-ratio statistic of a table of two by two passes this once in 10,000 times.
_FAR = 15.1
_FOR_TIMES = (
    "A time that is censored needs both cells: the time last seen, and 0 for no event. If every "
    "blank time ran to the end of follow-up, give that time to --fill."
)


def complete_rows(
    columns: Columns, observations: Observations, fields: Fields, counts: Reals | None
) -> Bools:
    """Which observations have all that is needed. One without an outcome stays, with a note."""
    request, arm, noun = columns.request, observations.arm.copy(), observations.noun

    def leave_out(unusable: Bools, reason: str, code: str) -> Bools:
        """Take rows from their arms, and give those that were still in."""
        if not (among := unusable & (arm >= 0)).any():
            return among
        weights = counts if counts is not None and (counts[among] > 0).any() else None
        sizes = by_arm(among, arm, observations.arms, weights)
        arm[among] = -1
        for position, name in enumerate(observations.arms):
            if not (arm == position).any():
                raise ValueError(
                    f"Arm {quoted(name)} has no {noun}s left after leaving out those where "
                    f"{reason}. Check that column, or choose other arms."
                )
        text = _left_out(among, noun, f"where {reason}", weights)
        columns.notes.append(omission(code, f"{text}: {sizes}."))
        return among

    _count_unchosen(columns, observations, counts)
    unseen = np.isnan(observations.outcome) & (request.fill is None)
    outcome, event = columns.name(request.outcomes[0]), request.column(roles.EVENT)
    lost = {outcome: unseen & (arm >= 0)}
    lacks = "is missing" if request.subject is None else "is missing or differs between their rows"
    for (role, given), values in fields.items():
        name, lacking = columns.name(given), np.isnan(values)
        if isinstance(role, YesNoRole):
            # One who is lost to follow-up often lacks these too, and must still count as lost.
            lacking &= ~unseen
        lost[name] = leave_out(lacking, f"{quoted(name)} {lacks}", "missing_value")
        if role in (roles.WEIGHTS, roles.COUNTS):
            leave_out(values == 0, f"{quoted(name)} is zero", "zero_weight")
    kept = arm >= 0
    shown = "the outcome" if request.arm is None else quoted(outcome)
    leave_out(unseen, f"{shown} is missing", "missing_outcome")
    complete, flag = arm >= 0, "" if event is None else columns.name(event)
    results = {} if event is None else {flag: fields[roles.EVENT, event]}
    results[outcome] = observations.outcome
    for name, blank in lost.items():
        columns.notes += _note_unlike_the_rest(name, blank, complete, results, counts, flag)
    is_amount = not (event or columns.levels[request.outcomes[0]])
    if is_amount and 2 * np.count_nonzero(complete) < np.count_nonzero(kept):
        seen = observations.outcome[complete]
        if seen.min() > 0 and blank_may_be_zero(shown, seen):
            text = (
                f"Most values of {shown} are missing, and the rest are above 0. If a blank means "
                "none, as no purchase has no revenue, pass --fill 0."
            )
            columns.notes.append(doubt("blank_for_none", text))
    return kept


def _count_unchosen(columns: Columns, observations: Observations, counts: Reals | None) -> None:
    """Count the rows that have no arm, and those of other arms."""
    if observations.unchosen is None or not observations.unchosen[0].any():
        return
    (among, codes), labels = observations.unchosen, columns.labels(columns.request.arm or "")
    missing = np.array([is_missing(label) for label in labels.texts])[codes]
    if (lost := among & missing).any():
        reason = where_missing(labels.name, [labels.texts[code] for code in np.unique(codes[lost])])
        text = _left_out(lost, observations.noun, reason, counts)
        columns.notes.append(omission("missing_arm", f"{text}."))
    if (lost := among & ~missing).any():
        text = _left_out(lost, observations.noun, "of other arms", counts)
        sizes = by_arm(lost, codes, labels.texts, counts)
        columns.notes.append(omission("other_arms", f"{text}: {sizes}."))


def _left_out(among: Bools, noun: str, reason: str, counts: Reals | None) -> str:
    return f"Left out {counted(int(among.sum()), noun)} {reason}{total_count(among, counts)}"


def where_missing(column: str, labels: list[str]) -> str:
    """The reason to leave out some blank labels. A word is shown, as it may be a real name."""
    words = [label for label in labels if label]
    written = f" (written as {listed(words)})" if words else ""
    return f"where {quoted(column)} is missing{written}"


def total_count(among: Bools, counts: Reals | None) -> str:
    """A clause on the subjects behind some rows, since one row may stand for most of them."""
    with np.errstate(over="ignore"):
        return "" if counts is None else f", with a total count of {np.nansum(counts[among]):,.0f}"


def _note_unlike_the_rest(
    name: str, lost: Bools, kept: Bools, others: dict[str, Reals], counts: Reals | None, event: str
) -> list[Note]:
    """Notice that the rows `lost` for a blank in `name` lie to one side in one of the `others`."""
    for other, values in others.items() if lost.any() else ():
        known = ~np.isnan(values) & (lost | kept)
        values, sizes = values[known], None if counts is None else np.nan_to_num(counts[known])
        if other == name or not len(values):
            continue
        middle = np.median(values[:: len(values) // 10_000 | 1])
        is_high = values >= middle if middle >= values.max() else values > middle
        # The subjects, by whether they were lost and whether their value is high.
        table = np.bincount(2 * lost[known] + is_high, sizes, 4).reshape(2, 2).clip(1e-9, 1e18)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        of_kept, of_lost = table[:, 1] / table.sum(axis=1)
        is_sharp = not 0.1 < of_lost < 0.9 and abs(of_lost - of_kept) > 0.05
        if is_sharp and 2 * (table * np.log(table / expected)).sum() > _FAR:
            side = ("are censored", "had the event") if other == event else ("are low", "are high")
            text = (
                f"The rows left out for a blank {quoted(name)} are unlike the rest: by "
                f"{quoted(other)}, all or nearly all {side[int(of_lost > 0.5)]}. So they are not "
                "missing at random, and leaving them out bends the answer."
            )
            if event in (name, other):
                return [alarm("blank_not_at_random", f"{text} {_FOR_TIMES}")]
            return [doubt("blank_not_at_random", f"{text} If a blank has a meaning, write it in.")]
    return []


def blank_may_be_zero(name: str, seen: Reals) -> bool:
    """Whether outcomes are amounts that can be none, and not measurements that keep far from 0."""
    scaled = seen / (np.abs(seen).max() or 1)
    reaches_zero = scaled.mean() < 4 * scaled.std() or len(np.unique(seen)) < 3
    return bool(seen.min() >= 0 and (reaches_zero or is_named_for_amounts(name)))
