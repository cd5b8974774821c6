"""The pass over a table that reads the named columns, and screens a few others."""

import array
import bisect
import copy
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Self, TypeAlias

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, doubt, omission, remark
from mtr._support.phrases import counted
from mtr._trial.reading import roles
from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.checks.column_names import columns_where, id_column, is_an_id
from mtr._trial.reading.checks.unnamed_columns import (
    Excerpt,
    Glance,
    IdScreen,
    SummaryScreen,
    margin_columns,
    read_labels,
)
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import GroupRole, NumberRole, Role, YesNoRole
from mtr._trial.reading.values.labels import LabelColumn, Labels, key_of
from mtr._trial.reading.values.matching import levels_of
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.numbers import NumberColumn

_ColumnReader: TypeAlias = LabelColumn | NumberColumn | IdScreen | SummaryScreen | Excerpt


class Columns:
    """The columns that a `request` names. Any other is read on demand, in a pass of its own.

    `data` marks the rows that are neither headings nor summaries. Each step of reading adds to
    `notes` what it left out or assumed.
    """

    def __init__(self, table: SourceTable, request: Request) -> None:
        self.table, self.request, self.size, self.notes = table, request, 0, list[Note]()
        self._starts: list[int] = []
        self._row_numbers: list[Sequence[int]] = []
        self._remarks: dict[str, list[int]] = {}
        self._skipped: list[int] = []
        self.levels = {
            name: levels_of(request, table.coding(table.positions[name]))
            for name in request.outcomes
        }
        keys = [key_of(mark) for name in request.outcomes for mark in self._marks(name)]
        self.missing_codes = {float(key) for key in keys if isinstance(key, Decimal)}
        labels, numbers = self._readers()
        self.id_column = id_column(table)
        ids = None if request.subject or request.column(roles.COUNTS) else self.id_column
        repeats = [] if ids is None else [IdScreen(ids, table.is_text)]
        margins = margin_columns(table, self.positions(roles.OUTCOME), self.id_column)
        summaries = [SummaryScreen(p, table.is_text) for p in margins if p not in labels]
        design = self.positions(
            roles.OUTCOME, roles.ARM, roles.SUBJECT, roles.STRATA, roles.CLUSTERS
        )
        explained = {*design, self.id_column}
        other_ids = [p for p in columns_where(table, is_an_id) if p not in explained]
        others = [IdScreen(position, table.is_text) for position in other_ids]
        arm = next(iter(self.positions(roles.ARM)), None)
        self.glance = Glance(table, explained, arm)
        screens: list[_ColumnReader] = [*repeats, *summaries, *others, *self.glance.excerpts]
        self._read([*labels.values(), *numbers.values(), *screens])
        self.data = np.ones(self.size, bool)
        # By position, the keys of each column named like hh_id.
        self.other_ids = {screen.position: screen.finish() for screen in others}
        self.doubtful_ids = ids if any(screen.is_doubtful() for screen in repeats) else None
        self._labels = {position: column.finish() for position, column in labels.items()}
        self.numbers = {name: column.finish() for name, column in numbers.items()}
        # The columns in which a row may be called a mean or a total.
        self.margins = [screen.position for screen in summaries if screen.is_found]
        self.margins += [position for position in margins if position in labels]
        self.glance.choose_rows(self.size, None if arm is None else self._labels[arm])

    def of_group(self, keywords: Mapping[str, Any]) -> Self:
        """The same columns with a group's own `where` and `arms`, and no notes yet."""
        group = copy.copy(self)
        group.request, group.notes = self.request.narrowed(keywords), []
        return group

    def positions(self, *of_roles: Role) -> set[int]:
        """Where the columns of some roles are."""
        return {self.table.positions[n] for role in of_roles for n in self.request.columns[role]}

    def name(self, name: str) -> str:
        """A named column's name as the header spells it."""
        return tidy(self.table.header[self.table.positions[name]])

    def labels(self, name: str) -> Labels:
        """A column that was named for its labels."""
        return self._labels[self.table.positions[name]]

    def meanings(self, name: str) -> dict[float, str]:
        """The value labels that the source gives a named column's numbers, in rising order."""
        meanings = self.table.coding(self.table.positions[name]).meanings
        codes = sorted(code for code in meanings if isinstance(code, int | float) and code == code)
        return {float(code): tidy(meanings[code]) for code in codes}

    def look_at(self, positions: Sequence[int]) -> list[Labels]:
        """Any columns as labels."""
        if new := [position for position in positions if position not in self._labels]:
            self._labels |= read_labels(self.table, new, None)
        return [self._labels[position] for position in positions]

    def locate(self, row: int) -> str:
        """Where a row is, in the source's terms."""
        block = bisect.bisect_right(self._starts, row) - 1
        return self.table.location.format(self._row_numbers[block][row - self._starts[block]])

    def source_notes(self, used: Bools) -> list[Note]:
        """What the source has to say of itself, and of the rows that are used."""
        notes = [remark("source", text) for text in self.table.notes]
        location = self.table.location
        if self._skipped:
            lines, first = counted(len(self._skipped), "line"), location.format(self._skipped[0])
            text = f"Skipped {lines} of comment below the header, from {first}."
            notes.append(omission("comment_lines", text))
        for text, rows in self._remarks.items():
            if len(found := np.array(rows)[used[rows]]):
                text = text.replace("{rows}", counted(len(found), "row"))
                notes.append(doubt("source_rows", text.replace("{first}", self.locate(found[0]))))
        return notes

    def _marks(self, name: str) -> list[str]:
        """The marks of `missing`, and the codes of a column whose labels are words among them."""
        words = {key for key in map(key_of, self.request.missing) if not isinstance(key, Decimal)}
        meanings = self.meanings(name) if words else {}
        codes = [repr(code) for code, label in meanings.items() if key_of(label) in words]
        return [*self.request.missing, *codes]

    def _readers(self) -> tuple[dict[int, LabelColumn], dict[str, NumberColumn]]:
        table, at, request = self.table, self.table.positions, self.request
        ordinal = [name for name, levels in self.levels.items() if levels]
        named = [request.arm, request.subject, *ordinal, *request.choosing]
        named += [name for _, name in (*request.named(GroupRole), *request.named(YesNoRole))]
        named += [name for name in request.covariates if table.coding(at[name]).is_categorical]
        arm = None if request.arm is None else at[request.arm]
        positions = [at[name] for name in named if name is not None]
        labels = {p: LabelColumn(table, p, is_arm=p == arm) for p in positions}
        marked = [n for n in (*request.outcomes, *request.covariates) if n not in ordinal]
        numbers = {
            n: NumberColumn(table, at[n], self._marks(n), n in request.covariates) for n in marked
        }
        for role, name in request.named(NumberRole):
            numbers[name] = NumberColumn(table, at[name], is_count=role is roles.COUNTS)
        return labels, numbers

    def _read(self, readers: list[_ColumnReader]) -> None:
        positions = list(dict.fromkeys(reader.position for reader in readers))
        slots = [positions.index(reader.position) for reader in readers]
        for block in self.table.read(positions):
            self._skipped += block.skipped
            if not (row_numbers := block.row_numbers):
                continue
            for reader, slot in zip(readers, slots, strict=True):
                reader.add(block.columns[slot], row_numbers)
            for text, found in block.remarks.items():
                if found:
                    rows = np.searchsorted(row_numbers, found) + self.size
                    self._remarks.setdefault(text, []).extend(rows.tolist())
            span = range(row_numbers[0], row_numbers[-1] + 1)
            is_whole = len(span) == len(row_numbers)
            self._row_numbers.append(span if is_whole else array.array("q", row_numbers))
            self._starts.append(self.size)
            self.size += len(row_numbers)
        if not self.size:
            raise ValueError("The table has column names but no rows. It needs a row for each arm.")
