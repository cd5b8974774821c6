"""Cheap looks at columns that no one named. What they find is read in full, and judged there."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Ints
from mtr._trial.reading.blocks import Cells, SourceTable
from mtr._trial.reading.checks.column_names import is_named_for_entry, may_be_dated
from mtr._trial.reading.values.dates import is_date
from mtr._trial.reading.values.labels import LabelColumn, Labels, label_of, marking
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.notation import MISSING_WORDS
from mtr._trial.reading.values.packed import Packed, fingerprints, picked

SUMMARY_WORDS: tuple[str, ...] = ("mean", "average", "avg", "median", "total", "sum", "overall")
# The same in German, French, Spanish and Dutch.
SUMMARY_WORDS += ("mittelwert", "summe", "gesamt", "moyenne", "promedio", "gemiddelde", "totaal")
# Whatever else a table holds, a date or a column that tells its rows apart is near the start.
COLUMNS_SEARCHED = 100
# A glance reads at most this many rows, in runs long enough to show how one row follows another.
_GLANCE, _RUN = 5000, 20


def read_labels(table: SourceTable, positions: list[int], rows: Ints | None) -> dict[int, Labels]:
    """Columns whole, or in some rising rows, after which reading stops."""
    if rows is not None and table.take is not None:
        table, rows = table.take(rows), np.arange(len(rows))
    readable = [p for p in positions if rows is None or table.is_readable(p)]
    columns, start = {p: LabelColumn(table, p, named=False) for p in readable}, 0
    for block in table.read(readable) if readable else ():
        stop = start + len(block.row_numbers)
        for column, cells in zip(columns.values(), block.columns, strict=True):
            if rows is not None:
                own = rows[(start <= rows) & (rows < stop)] - start
                cells = cells[own] if isinstance(cells, np.ndarray) else picked(cells, own)
            column.add(cells, ())
        if rows is not None and (start := stop) > rows[-1]:
            break
    return {position: column.finish() for position, column in columns.items()}


def cells_at(table: SourceTable, rows: Ints, positions: Iterable[int]) -> dict[int, Labels]:
    """A few rows, in rising order, of the columns that can be read."""
    # A flaw in a column that no one named is no reason to refuse the table.
    with contextlib.suppress(ValueError):
        return read_labels(table, [p for p in positions if tidy(table.header[p])], rows)
    return {}


@attrs.define
class Excerpt:
    """Keeps the cells of `_spread` rows as a text file is read, which spares a second pass."""

    position: int
    size: int = 0
    cells: dict[int, str] = attrs.field(factory=dict)

    def add(self, cells: Any, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        rows = _spread(self.size, self.size + len(cells))
        self.cells.update(zip(rows.tolist(), picked(cells, rows - self.size), strict=True))
        self.size += len(cells)


class Glance:
    """A few thousand rows of the columns that are not `explained` by a role in the design.

    `first` has their first cells, which show what each holds.
    """

    def __init__(self, table: SourceTable, explained: set[int | None], arm: int | None) -> None:
        self._table, self._read = table, dict[int, Labels]()
        self._searched = [
            p for p in range(len(table.header))[:COLUMNS_SEARCHED] if p not in explained
        ]
        self.first: dict[int, Labels] = {}
        self.excerpts: list[Excerpt] = []
        if table.is_text and self._searched:
            self.first = cells_at(
                table, np.arange(30), self._searched + ([] if arm is None else [arm])
            )
            # A file that starts with one arm is likely to be sorted by it.
            if arm in self.first and len(self.first.pop(arm).texts) == 1:
                self.excerpts = [Excerpt(position) for position in self.dated]

    def choose_rows(self, size: int, arms: Labels | None) -> None:
        """Take the first rows if their arms have the shares of all, or else runs spread evenly."""
        table, self._size, self._rows = self._table, size, np.arange(min(size, _GLANCE))
        if not table.is_text:
            # Where a whole column is unpacked to give its first cell, the names choose.
            is_cheap = table.is_in_memory or size <= _GLANCE
            found = [p for p in self._searched if is_cheap or may_be_dated(table.header[p])]
            self.first = cells_at(table, self._rows[:30], found)
        if arms is not None:
            commonest = arms.codes == np.bincount(arms.codes[:_GLANCE]).argmax()
            are_unlike = abs(commonest[:_GLANCE].mean() - commonest.mean()) > 1.5 / _GLANCE**0.5
            self._rows = _spread(0, size) if are_unlike or self.excerpts else self._rows
        for excerpt in self.excerpts:
            column = LabelColumn(table, excerpt.position, named=False)
            column.add([excerpt.cells[row] for row in self._rows.tolist()], ())
            self._read[excerpt.position] = column.finish()

    @property
    def dated(self) -> list[int]:
        """The columns that are named for a subject's entry, or that start with a date."""
        cells = self.first.items()
        return [p for p, c in cells if is_named_for_entry(c.name) or any(map(is_date, c.texts[:2]))]

    def at(self, positions: list[int], rows: Ints) -> Iterator[tuple[Labels, Ints]]:
        """Each column in those of `rows` that are glanced at, and their indices in `rows`."""
        if new := [position for position in positions if position not in self._read]:
            self._read |= cells_at(self._table, self._rows, new)
        found = [self._read[position] for position in positions if position in self._read]
        if found and len(at := np.flatnonzero(marking(self._rows, self._size)[rows])):
            own = self._rows.searchsorted(rows[at])
            yield from ((attrs.evolve(column, codes=column.codes[own]), at) for column in found)


def _spread(start: int, stop: int) -> Ints:
    """Runs of rows at even steps. The step doubles as `stop` grows, so no new run comes earlier."""
    step = _RUN << ((stop - 1) // _GLANCE).bit_length()
    rows = np.add.outer(np.arange(start - start % step, stop, step), np.arange(_RUN)).ravel()
    return rows[(start <= rows) & (rows < stop)]


def margin_columns(table: SourceTable, outcomes: set[int], ids: int | None) -> list[int]:
    """Where a person writes "Mean" beside a mean: first in the row, for the id, or just before."""
    if not table.is_editable:
        return []
    near = {0, ids or 0, max(min(outcomes) - 1, 0)} - outcomes
    return [position for position in sorted(near) if table.is_readable(position)]


@attrs.define
class IdScreen:
    """Keeps eight bytes a row of a column of ids: a key that equal cells share."""

    position: int
    is_text: bool
    _keys: list[NDArray[np.uint64]] = attrs.field(init=False, factory=list)
    _have_digits: set[bool] = attrs.field(init=False, factory=set)

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        digits: Any
        if isinstance(cells, np.ndarray):
            values = np.ma.getdata(cells)
            digits = ~(np.ma.getmaskarray(cells) | np.isnan(values))
            wide = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
            # The highest bits are turned over, so that the number 0 is not taken for a blank.
            keys = (wide.view(np.uint64) ^ np.uint64(0x7FF8 << 48)) * digits
        elif isinstance(cells, Packed):
            keys = fingerprints(cells)
            digits = (cells.letters - np.uint8(ord("0")) < 10).view(np.uint64).any(axis=1)
        else:
            texts = cells if self.is_text else [label_of(cell) for cell in cells]
            keys, whole = fingerprints(texts), "\0" + "\0".join(texts) + "\0"
            digits = [re.search(r"\d", whole) is not None, not re.search(r"\0[^\0\d]*\0", whole)]
        self._keys.append(keys)
        self._have_digits |= {bool(np.any(digits)), bool(np.all(digits))}

    def finish(self) -> NDArray[np.uint64]:
        """The key of each row, which is 0 for a blank."""
        keys, self._keys = np.concatenate(self._keys), []
        # No word for a blank has a digit.
        if False in self._have_digits:
            words = [word for word in MISSING_WORDS if not re.fullmatch(r"\.\w", word)]
            keys[np.isin(keys, fingerprints([*words, *map(str.upper, words), "NaN"]))] = 0
        return keys

    def is_doubtful(self) -> bool:
        """Whether an id occurs twice, or only some ids have a digit."""
        keys = self.finish()
        if not (keys[1:] > keys[:-1]).all():
            keys.sort()
        return len(self._have_digits) > 1 or bool((keys[1:] == keys[:-1]).any())


@attrs.define
class SummaryScreen:
    """Tells whether a cell holds a word such as "mean" or "total"."""

    position: int
    is_text: bool
    is_found: bool = attrs.field(init=False, default=False)

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        if isinstance(cells, Packed):
            self.is_found = self.is_found or mentions_summary(cells.words.tobytes().decode())
        elif isinstance(cells, list) and not self.is_found:
            texts = cells if self.is_text else (cell for cell in cells if isinstance(cell, str))
            self.is_found = mentions_summary("".join(texts))


def mentions_summary(text: str) -> bool:
    """Whether a word for a summary occurs anywhere in a text."""
    text = text.lower()
    # Ids seldom have these letters, one of which is in each word, and a letter is found at once.
    return ("a" in text or "m" in text) and any(word in text for word in SUMMARY_WORDS)
