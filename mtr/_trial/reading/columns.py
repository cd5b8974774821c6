"""The pass over a table that reads the named columns, and screens a few others."""

import array
import bisect
import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TypeAlias

import attrs
import numpy as np

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, doubt, omission, remark
from mtr._support.phrases import counted
from mtr._trial.reading import roles
from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.checks.column_names import (
    columns_where,
    id_column,
    is_an_id,
    is_named_for_entry,
)
from mtr._trial.reading.checks.unnamed_columns import (
    IdScreen,
    KeyScreen,
    SummaryScreen,
    margin_columns,
)
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import GroupRole, NumberRole, YesNoRole
from mtr._trial.reading.values.labels import LabelColumn, Labels, key_of
from mtr._trial.reading.values.matching import levels_of
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.numbers import NumberColumn
from mtr._trial.reading.values.packed import picked

# Whatever else a table holds, a date or a column that tells its rows apart is near the start.
COLUMNS_SEARCHED = 100
# A check of a column that no one named reads at most this many rows.
_GLANCE = 5000
_ColumnReader: TypeAlias = LabelColumn | NumberColumn | KeyScreen | SummaryScreen


class Columns:
    """The named columns of a table. Any other is read on demand, in a pass of its own."""

    def __init__(self, table: SourceTable, request: Request) -> None:
        self.table, self.size = table, 0
        self._starts: list[int] = []
        self._row_numbers: list[Sequence[int]] = []
        self._remarks: dict[str, list[int]] = {}
        self._skipped: list[int] = []
        self.levels = {
            name: levels_of(request, table.coding(table.positions[name]))
            for name in request.outcomes
        }
        keys = [key_of(mark) for name in request.outcomes for mark in self._marks(request, name)]
        self.missing_codes = {float(key) for key in keys if isinstance(key, Decimal)}
        labels, numbers = self._readers(request)
        ids = None if request.subject or request.column(roles.COUNTS) else id_column(table)
        repeats = [] if ids is None else [IdScreen(ids, table.is_text)]
        margins = margin_columns(table, [table.positions[name] for name in request.outcomes])
        summaries = [SummaryScreen(p, table.is_text) for p in margins if p not in labels]
        explained = (roles.OUTCOME, roles.ARM, roles.SUBJECT, roles.STRATA, roles.CLUSTERS)
        named = [table.positions[name] for role in explained for name in request.columns[role]]
        self._explained, self._arm = {*named, id_column(table)}, request.arm
        self._glanced: dict[int, Labels] = {}
        other_ids = [p for p in columns_where(table, is_an_id) if p not in self._explained]
        others = [KeyScreen(position, table.is_text) for position in other_ids]
        self._read([*labels.values(), *numbers.values(), *repeats, *summaries, *others])
        # By position, the keys of each column named like hh_id.
        self.other_ids = {screen.position: screen.finish() for screen in others}
        self.doubtful_ids = ids if any(screen.is_doubtful() for screen in repeats) else None
        self._labels = {position: column.finish() for position, column in labels.items()}
        self.numbers = {name: column.finish() for name, column in numbers.items()}
        # The columns in which a row may be called a mean or a total.
        self.margins = [screen.position for screen in summaries if screen.is_found]
        self.margins += [position for position in margins if position in labels]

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

    def look_at(self, positions: Iterable[int]) -> list[Labels]:
        """Any columns as labels."""
        positions = list(positions)
        if new := [position for position in positions if position not in self._labels]:
            self._labels |= _read_labels(self.table, new, None)
        return [self._labels[position] for position in positions]

    def cells_at(self, rows: Ints, positions: Iterable[int]) -> dict[int, Labels]:
        """A few rows, in rising order, of the columns that can be read."""
        # A flaw in a column that no one named is no reason to refuse the table.
        with contextlib.suppress(ValueError):
            table = self.table if self.table.head is None else self.table.head(rows[-1] + 1)
            found = [p for p in positions if tidy(table.header[p]) and table.is_readable(p)]
            return _read_labels(table, found, rows) if found else {}
        return {}

    @functools.cached_property
    def first_cells(self) -> dict[int, Labels]:
        """The first rows of the columns with no role in the design, which show what each holds."""
        table, header = self.table, self.table.header[:COLUMNS_SEARCHED]
        # Other sources convert a whole column to give its first cell, so there the names choose.
        is_cheap = table.is_text or table.head is not None or self.size <= _GLANCE
        found = [p for p, name in enumerate(header) if is_cheap or is_named_for_entry(name)]
        found = [position for position in found if position not in self._explained]
        return self.cells_at(np.arange(min(self.size, 30)), found)

    def glance(self, positions: list[int], rows: Ints) -> Iterator[tuple[Labels, Ints]]:
        """Each column in up to a few thousand of `rows`, and the indices of those in `rows`."""
        if new := [position for position in positions if position not in self._glanced]:
            self._glanced |= self.cells_at(self._glanced_rows, new)
        found = [self._glanced[position] for position in positions if position in self._glanced]
        if found and len(at := np.flatnonzero(self.mask(self._glanced_rows)[rows])):
            own = self._glanced_rows.searchsorted(rows[at])
            yield from ((attrs.evolve(column, codes=column.codes[own]), at) for column in found)

    @functools.cached_property
    def _glanced_rows(self) -> Ints:
        """The first rows if their arms have the shares of all, or else runs spread evenly."""
        if self.size > _GLANCE and self._arm is not None:
            codes = self.labels(self._arm).codes
            commonest = codes == np.bincount(codes[:_GLANCE]).argmax()
            if abs(commonest[:_GLANCE].mean() - commonest.mean()) > 1.5 / _GLANCE**0.5:
                starts = np.linspace(0, self.size - 50, _GLANCE // 50, dtype=int)
                return np.add.outer(starts, np.arange(50)).ravel()
        return np.arange(min(self.size, _GLANCE))

    def mask(self, rows: Ints) -> Bools:
        """Some rows as a mask over all of them."""
        mask = np.zeros(self.size, bool)
        mask[rows] = True
        return mask

    def locate(self, row: int) -> str:
        """Where a row is, in the source's terms."""
        block = bisect.bisect_right(self._starts, row) - 1
        return self.table.location.format(self._row_numbers[block][row - self._starts[block]])

    def notes(self, used: Bools) -> list[Note]:
        """What the source has to say of itself, and of the rows that are used."""
        notes = [n if isinstance(n, Note) else remark("source", n) for n in self.table.notes]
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

    def _marks(self, request: Request, name: str) -> list[str]:
        """The marks of `missing`, and the codes of a column whose labels are words among them."""
        words = {key for key in map(key_of, request.missing) if not isinstance(key, Decimal)}
        meanings = self.meanings(name) if words else {}
        codes = [repr(code) for code, label in meanings.items() if key_of(label) in words]
        return [*request.missing, *codes]

    def _readers(self, request: Request) -> tuple[dict[int, LabelColumn], dict[str, NumberColumn]]:
        table, at = self.table, self.table.positions
        ordinal = [name for name, levels in self.levels.items() if levels]
        named = [request.arm, request.subject, *ordinal, *request.choosing]
        named += [name for _, name in (*request.named(GroupRole), *request.named(YesNoRole))]
        named += [name for name in request.covariates if table.coding(at[name]).is_categorical]
        arm = None if request.arm is None else at[request.arm]
        positions = [at[name] for name in named if name is not None]
        labels = {p: LabelColumn(table, p, is_arm=p == arm) for p in positions}
        marked = [n for n in (*request.outcomes, *request.covariates) if n not in ordinal]
        numbers = {
            n: NumberColumn(table, at[n], self._marks(request, n), n in request.covariates)
            for n in marked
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


def _read_labels(table: SourceTable, positions: list[int], rows: Ints | None) -> dict[int, Labels]:
    """Columns that no one named, whole or in some rows, after which reading stops."""
    columns, start = {p: LabelColumn(table, p, named=False) for p in positions}, 0
    for block in table.read(list(columns)):
        stop = start + len(block.row_numbers)
        for column, cells in zip(columns.values(), block.columns, strict=True):
            if rows is not None:
                own = rows[(start <= rows) & (rows < stop)] - start
                cells = cells[own] if isinstance(cells, np.ndarray) else picked(cells, own)
            column.add(cells, ())
        if rows is not None and (start := stop) > rows[-1]:
            break
    return {position: column.finish() for position, column in columns.items()}
