"""What counts as one observation: a row, or a cell of a table with a column for each arm."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, doubt, omission, remark
from mtr._support.phrases import counted, joined, listed, quoted
from mtr._trial.reading.checks.repeats import note_arms_elsewhere
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Conditions
from mtr._trial.reading.rows.outcome_column import read_outcome
from mtr._trial.reading.values.labels import Labels
from mtr._trial.reading.values.matching import choose_arms, rows_with
from mtr._trial.reading.values.parsed import Reals


@attrs.frozen(eq=False, kw_only=True)
class Observations:
    """The observations of a table. The arrays have an entry for each, but for `used`."""

    noun: str = "row"
    outcome: Reals
    # The position in `arms`, or -1.
    arm: NDArray[np.int8]
    arms: list[str]
    # Those that were left out for their arm, and everyone's position in that column's labels.
    unchosen: tuple[Bools, NDArray[Any]] | None = None
    baseline: Reals | None = None
    # The rows of the table that the other columns are read in, and how they reach the observations.
    used: Bools
    take: Callable[[Reals], Reals] = lambda values: values
    # Whether a column differs within an observation.
    varies: Callable[[Reals], bool] = lambda values: False
    # The row of the table that holds each outcome, where that does not follow from their order.
    own_row: Ints | None = None

    def note_varying(self, name: str, values: Reals, code: str, advice: str) -> list[Note]:
        """Notice a column that differs between the rows of one subject."""
        text = f"A subject's rows differ in {quoted(name)}. The value beside the outcome was used"
        text += f" where there is one. {advice}"
        return [doubt(f"{code}_varies", text)] if self.varies(values) else []

    def rows(self, kept: Bools) -> Ints:
        """The row of the table that holds the outcome of each kept observation."""
        if self.own_row is not None:
            return self.own_row[kept]
        # With a column for each arm, the observations go through the rows once for each.
        rows = np.flatnonzero(kept)
        rows %= len(self.used)
        return rows


def from_rows(columns: Columns) -> Observations:
    """One observation for each row."""
    chosen, notes = _where(columns)
    labels = columns.labels(columns.request.arm or "")
    elsewhere = note_arms_elsewhere(columns, labels, chosen)
    with explained_by(elsewhere):
        groups, arms, spellings = choose_arms(labels, chosen, columns.request.arms)
    arm, rows = np.full(columns.size, -1, np.int8), np.flatnonzero(chosen)
    arm[rows] = arm_of_label(labels, groups)[labels.codes[rows]]
    used = arm >= 0
    columns.notes += elsewhere
    outcome, _ = read_outcome(columns, columns.request.outcomes[0], used)
    columns.notes += spellings + notes
    unchosen = chosen & ~used, labels.codes
    return Observations(outcome=outcome, arm=arm, arms=arms, unchosen=unchosen, used=used)


def from_columns(columns: Columns) -> Observations:
    """One observation for each cell of the arms' columns."""
    request = columns.request
    used, notes = _where(columns)
    arms = [columns.name(name) for name in request.outcomes]
    outcomes, units = zip(*(read_outcome(columns, n, used) for n in request.outcomes), strict=True)
    if len(set(units)) > 1 or len({tuple(columns.levels[n]) for n in request.outcomes}) > 1:
        raise ValueError(
            f"The columns {listed(arms)} differ in their signs or their ordered categories. Write "
            "every arm on one scale, and list any levels with levels= or --levels."
        )
    arm = np.full((len(arms), columns.size), -1, np.int8)
    for index, values in enumerate(outcomes):
        if not len(filled := np.flatnonzero(used & ~np.isnan(values))):
            raise ValueError(f"Column {quoted(arms[index])} has no outcome. Choose other arms.")
        arm[index, used] = index
        arm[index, filled[-1] + 1 :] = -1
        if padding := int(used[filled[-1] + 1 :].sum()):
            text = (
                f"Column {quoted(arms[index])} ends {counted(padding, 'row')} before the table "
                "does. The cells below its last outcome were not counted as missing."
            )
            notes.append(remark("short_column", text))
    if len({values.dtype for values in outcomes}) > 1:
        # Among doubles a narrow float would lose the allowance for its rounding.
        outcomes = tuple(values.astype(str).astype(float) for values in outcomes)
    columns.notes = [*dict.fromkeys(columns.notes), *notes]
    return Observations(
        outcome=np.concatenate(outcomes),
        arm=arm.ravel(),
        arms=arms,
        used=used,
        take=lambda values: np.tile(values, len(arms)),
    )


@contextlib.contextmanager
def explained_by(notes: list[Note]) -> Iterator[None]:
    """Add to a refusal the notes that may be its cause."""
    try:
        yield
    except ValueError as error:
        raise ValueError(" ".join([str(error), *(note.text for note in notes)])) from None


def arm_of_label(labels: Labels, groups: list[list[int]]) -> NDArray[np.int8]:
    """The arm that each label spells, or -1."""
    arms = np.full(len(labels.texts), -1, np.int8)
    for position, group in enumerate(groups):
        arms[group] = position
    return arms


def meeting(
    columns: Columns, conditions: Conditions, among: Bools
) -> tuple[dict[Labels, Bools], list[Note]]:
    """For each column of the conditions, which of some rows have one of its values; and notes."""
    wanted: dict[Labels, list[str]] = {}
    for name, values in conditions.items():
        wanted.setdefault(columns.labels(name), []).extend(values)
    met, notes = {}, []
    for column, values in wanted.items():
        met[column], on_spellings = rows_with(column, among, values)
        notes += on_spellings
    return met, notes


def described(columns: Columns, conditions: Conditions) -> str:
    """The conditions in words."""
    return joined(
        [
            f"{quoted(columns.name(name))} is {' or '.join(map(quoted, values[:8]))}"
            + (" or another value asked for" if len(values) > 8 else "")
            for name, values in conditions.items()
        ]
    )


def note_where(columns: Columns, data: Bools, chosen: Bools) -> list[Note]:
    """Count the rows that `where` leaves out, and refuse it if it leaves none."""
    where = columns.request.where
    if not chosen.any():
        rule = f"is one where {described(columns, where)}. Loosen where= or --where"
        raise ValueError(f"No row {rule if where else 'of the table is data. Check the file'}.")
    if not where:
        return []
    kept, others = counted(int(chosen.sum()), "row"), int((data & ~chosen).sum())
    note = f"Chose the {kept} where {described(columns, where)}, and not the other {others:,}."
    return [omission("where", note)] if others else []


def _where(columns: Columns) -> tuple[Bools, list[Note]]:
    met, notes = meeting(columns, columns.request.where, columns.data)
    chosen = np.logical_and.reduce([columns.data, *met.values()])
    return chosen, notes + note_where(columns, columns.data, chosen)
