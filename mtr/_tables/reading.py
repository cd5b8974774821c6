"""Dealing a table's rows to the arms, with a count of every row that is left out."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._inference.sample import Names, Sample
from mtr._numbers.checks import as_floats
from mtr._runtime.arrays import Bools
from mtr._runtime.phrases import counted, joined, listed, quoted
from mtr._runtime.progress import Progress
from mtr._tables import limits
from mtr._tables.blocks import Table
from mtr._tables.formats.files import open_table
from mtr._tables.formats.frames import read_frame
from mtr._tables.labels import LabelColumn, choose_arms, is_missing, label_of
from mtr._tables.names import tidy
from mtr._tables.numbers import Floats, NumberColumn, Role
from mtr._tables.outcomes import as_outcomes

_ATTRITION = "The figures assume that such rows are like the rest of their arm."


def read_sample(
    data: Any,
    *,
    outcome: str,
    arm: str,
    arms: Iterable[object] | None = None,
    weights: str | None = None,
    counts: str | None = None,
    sheet: str | None = None,
    progress: Progress | None = None,
) -> tuple[Sample, list[str]]:
    """Read a sample, and notes on it, from a path, "-" for standard input, a frame or a dict.

    Time is linear in the size of the table, and only the named columns are kept in memory.
    What is ambiguous or wrong raises ValueError, and what is left out or assumed gets a note.
    """
    optional: dict[Role, str | None] = {"weight": weights, "count": counts}
    roles: list[Role] = [role for role, name in optional.items() if name is not None]
    wanted = [_name(outcome, "outcome"), _name(arm, "arm")]
    wanted += [_name(optional[role], f"{role}s") for role in roles]
    labels = None if arms is None else _labels(arms)
    progress = progress or Progress()
    progress.stage("Reading the table")
    if isinstance(data, str | os.PathLike):
        sheet = None if sheet is None else str(sheet)
        with open_table(os.fsdecode(data), wanted, labels or (), sheet, progress) as table:
            return _deal(table, roles, labels)
    if sheet is not None:
        raise ValueError("Only an .xlsx file has sheets. Leave out sheet= for a frame or a dict.")
    return _deal(read_frame(data, wanted), roles, labels)


def _name(name: object, argument: str) -> str:
    if not isinstance(name, str | int | np.integer):
        raise TypeError(f"{argument} must be the name of a column, not {type(name).__name__}.")
    return str(name)


def _labels(arms: Iterable[object]) -> list[str]:
    if isinstance(arms, str | bytes | Set | Mapping) or not isinstance(arms, Iterable):
        raise TypeError(
            f"arms must be a list of labels from control to full treatment, not "
            f"{type(arms).__name__}."
        )
    labels = [tidy(label_of(label)) for label in arms]
    if not 2 <= len(labels) <= limits.ARMS:
        apart = " Put spaces between them, not commas." * (len(labels) == 1 and "," in labels[0])
        raise ValueError(
            f"The list of arms has {counted(len(labels), 'label')}. Give from 2 to {limits.ARMS}, "
            f"control first and full treatment last.{apart}"
        )
    if "" in labels:
        raise ValueError("The list of arms has an empty label. Give every arm a name in the table.")
    return labels


def _deal(table: Table, roles: list[Role], wanted: list[str] | None) -> tuple[Sample, list[str]]:
    outcome, arm, *others = table.names
    arms = LabelColumn(arm, table)
    columns = [NumberColumn(outcome, "outcome", table)]
    columns += [NumberColumn(name, role, table) for name, role in zip(others, roles, strict=True)]
    readers: list[LabelColumn | NumberColumn] = [columns[0], arms, *columns[1:]]
    for block in table.blocks:
        for reader, cells in zip(readers, block.columns, strict=True):
            reader.add(cells, block.places)
    labels = arms.labels
    if not labels:
        raise ValueError("The table has column names but no rows. It needs a row for each arm.")
    numbers = {column.role: column.finish() for column in columns}
    notes = [*table.notes, *(note for column in columns for note in column.notes)]

    groups = choose_arms(arm, labels, wanted)
    names = [labels[group[0]] for group in groups]
    arm_of_label = np.full(len(labels), -1, np.int8)
    for position, group in enumerate(groups):
        arm_of_label[group] = position
        if len(group) > 1:
            notes.append(f"The labels {listed([labels[i] for i in group])} were read as one arm.")
    codes = arms.finish()
    arm_of_row = arm_of_label[codes]
    counts = numbers.get("count")
    notes += _unchosen(arm, labels, codes, arm_of_row < 0, counts)
    assigned = arm_of_row.copy()
    for column in columns:
        values, name = numbers[column.role], quoted(column.name)
        sizes = None if column.role == "count" else counts
        lost = _leave_out(arm_of_row, np.isnan(values), names, f"{name} is missing", sizes)
        if column.role == "outcome":
            notes += [f"{note} {_ATTRITION}" for note in lost]
        else:
            notes += lost
            notes += _leave_out(arm_of_row, values == 0, names, f"{name} is zero", sizes)
    # A row without an outcome stays in the sample, if it has a weight and a count.
    kept = assigned >= 0
    for role in roles:
        kept &= numbers[role] > 0
    chosen = {role: values[kept] for role, values in numbers.items()}
    if counts is not None:
        for position, name in enumerate(names):
            _check_total(name, counts[kept & (assigned == position)])
    outcomes, changes = as_outcomes(chosen["outcome"], chosen.get("count"), outcome)
    optional = {f"{role}s": name for role, name in zip(roles, others, strict=True)}
    sample = Sample(
        names=Names(outcome=outcome, arm=arm, arms=tuple(names), **optional),
        outcome=outcomes,
        arm=assigned[kept],
        weight=None if "weight" not in chosen else as_floats(chosen["weight"], "weights"),
        count=None if counts is None else chosen["count"].astype(np.int64),
    )
    return sample, notes + changes


def _unchosen(
    column: str, labels: list[str], codes: NDArray[np.int16], rows: Bools, counts: Floats | None
) -> list[str]:
    missing = np.array([is_missing(label) for label in labels])[codes]
    notes = []
    if (lost := rows & missing).any():
        # The word is shown because it may be an arm's real name.
        words = [labels[code] for code in np.unique(codes[lost]) if labels[code]]
        reason = f"where {quoted(column)} is missing"
        reason += f" (written as {listed(words)})" if words else ""
        notes.append(f"{_left_out(lost, reason, counts)}.")
    if (lost := rows & ~missing).any():
        sizes = _by_arm(lost, codes, labels, counts)
        notes.append(f"{_left_out(lost, 'of other arms', counts)}: {sizes}.")
    return notes


def _leave_out(
    arm_of_row: NDArray[np.int8],
    unusable: Bools,
    names: list[str],
    reason: str,
    counts: Floats | None,
) -> list[str]:
    """Take rows from their arms, so that each is counted once, under its first reason."""
    rows = unusable & (arm_of_row >= 0)
    if not rows.any():
        return []
    sizes = _by_arm(rows, arm_of_row, names, counts)
    arm_of_row[rows] = -1
    for position, name in enumerate(names):
        if not (arm_of_row == position).any():
            raise ValueError(
                f"Arm {quoted(name)} has no rows left after leaving out those where {reason}. "
                "Check that column, or choose other arms."
            )
    return [f"{_left_out(rows, f'where {reason}', counts)}: {sizes}."]


def _left_out(rows: Bools, reason: str, counts: Floats | None) -> str:
    text = f"Left out {counted(int(rows.sum()), 'row')} {reason}"
    if counts is None:
        return text
    # One row of a table of counts may stand for most of the subjects.
    with np.errstate(over="ignore"):
        return f"{text}, with a total count of {np.nansum(counts[rows]):,.0f}"


def _by_arm(
    rows: Bools, codes: NDArray[Any], labels: list[str], counts: Floats | None, most: int = 8
) -> str:
    sizes = np.bincount(codes[rows], None if counts is None else np.nan_to_num(counts[rows]))
    found = np.flatnonzero(np.bincount(codes[rows]))
    parts = [f"{sizes[code]:,.0f} in {quoted(labels[code])}" for code in found[:most]]
    if rest := len(found[most:]):
        parts.append(f"the rest in {counted(rest, 'other arm')}")
    return joined(parts)


def _check_total(label: str, counts: Floats) -> None:
    # The largest is checked first, so that the sum cannot overflow.
    if counts.max() >= limits.WHOLE_NUMBER or counts.sum() >= limits.WHOLE_NUMBER:
        raise ValueError(
            f"The counts of arm {quoted(label)} add up to 2**53 or more, too large for a float to "
            "hold exactly. If they are sampling weights, use weights= or --weights."
        )
