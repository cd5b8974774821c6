"""Reading a column of numbers, block by block, and settling what "1,234" means in it.

A cell that is no number is kept as a word. It is refused only once its row proves to be needed.
"""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.notes import Note, remark
from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Cells, Flaw, Mark, SourceTable
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import key_of, label_of
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.notation import Kind
from mtr._trial.reading.values.packed import Packed, picked
from mtr._trial.reading.values.parsed import NOT_FINITE, Numbers, Reals

SHOWN_BY: dict[Mark, tuple[Kind, Kind]] = {
    ".": (Kind.GROUPED_POINT, Kind.POINT),
    ",": (Kind.GROUPED_COMMA, Kind.COMMA),
}
_DOUBTFUL: dict[Mark, Kind] = {".": Kind.DOUBTFUL_POINT, ",": Kind.DOUBTFUL_COMMA}
_NAMES = {".": "point", ",": "comma"}
# One slip of the finger must not multiply a whole column by a thousand.
_DOUBTS_PER_WITNESS = 4
_Kinds: TypeAlias = NDArray[np.uint8]

_TEXTS = (str, bytes, bool, np.bool_)
_TOO_LARGE = "is too large for a float to hold exactly. Rescale the column or subtract a constant."
_TOO_SMALL = "is too small for a float to hold. Rescale the column."


@attrs.define
class Sighting:
    """The first cell of some kind in a column, and how many of that kind there are."""

    text: str
    location: str
    count: int = 0

    def __str__(self) -> str:
        return f"{quoted(self.text)} at {self.location}"


def settle_marks(
    name: str, seen: Mapping[int, Sighting], table: SourceTable, has_hundreds: bool, is_coarse: bool
) -> tuple[Kind | None, list[Note]]:
    """The kind of cell, if any, whose mark separates thousands, and notes on what was assumed.

    `has_hundreds` says that the column holds a number of 100 or more with no mark in it.
    `is_coarse` says that it holds counts or money, where a third decimal place is unlikely.
    """
    witnesses = {
        mark: seen[kind] for mark, kinds in SHOWN_BY.items() for kind in kinds if kind in seen
    }
    doubts = {mark: seen[kind] for mark, kind in _DOUBTFUL.items() if kind in seen}
    if len(witnesses) == 2:
        raise ValueError(
            f"Column {quoted(name)} mixes decimal marks: it has {witnesses['.']} and "
            f"{witnesses[',']}. Use one mark throughout."
        )
    if witnesses:
        ((mark, witness),) = witnesses.items()
        other: Mark = "," if mark == "." else "."
        if other not in doubts:
            return None, []
        doubt = doubts[other]
        if SHOWN_BY[mark][0] not in seen and doubt.count > _DOUBTS_PER_WITNESS * witness.count:
            raise _ambiguous(name, other, doubt)
        reading = f"a thousands separator, to agree with {witness}"
        return _DOUBTFUL[other], [_note(name, other, doubt, reading)]
    if is_coarse and table.mark is not None and len(doubts) == 1 and table.mark not in doubts:
        ((mark, doubt),) = doubts.items()
        return _DOUBTFUL[mark], [_note(name, mark, doubt, "a thousands separator")]
    for mark, doubt in doubts.items():
        # 987 beside 1.234 is just how whole numbers with separators look.
        if mark != table.mark or (has_hundreds and not table.mark_is_certain):
            raise _ambiguous(name, mark, doubt)
    if table.mark_is_certain and not has_hundreds:
        return None, []
    reading = "a decimal mark, not as a thousands separator"
    return None, [_note(name, mark, doubt, reading) for mark, doubt in doubts.items()]


def _note(name: str, mark: Mark, doubt: Sighting, reading: str) -> Note:
    text = f"In {quoted(name)}, the {_NAMES[mark]} in numbers such as {quoted(doubt.text)}"
    return remark("decimal_mark", f"{text} was read as {reading}.")


def _ambiguous(name: str, mark: Mark, doubt: Sighting) -> ValueError:
    return ValueError(
        f"Column {quoted(name)} has {doubt}, and the column does not settle whether the "
        f"{_NAMES[mark]} marks decimals or thousands. Save the numbers without thousands "
        "separators or, if these are decimals, with a fourth decimal place."
    )


@attrs.define
class NumberColumn:
    """Takes a column block by block. `missing` are the user's own marks of a missing value."""

    table: SourceTable
    position: int
    missing: Sequence[str] = ()
    may_be_labels: bool = False
    is_count: bool = False
    _values: list[Reals] = attrs.field(init=False, factory=list)
    _kinds: list[_Kinds] = attrs.field(init=False, factory=list)
    _units: dict[int, _Kinds] = attrs.field(init=False, factory=dict)
    _words: dict[Flaw, int] = attrs.field(init=False, factory=dict)
    _seen: dict[int, Sighting] = attrs.field(init=False, factory=dict)
    _numerals: set[str] = attrs.field(init=False, factory=set)
    _has_hundreds: bool = attrs.field(init=False, default=False)
    _is_boolean: bool = attrs.field(init=False, default=False)

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        if isinstance(cells, np.ndarray):
            values, kinds = self._from_array(cells)
        elif self.table.is_text or isinstance(cells, Packed) or set(map(type, cells)) == {str}:
            values, kinds = self._from_text(cells, row_numbers)
        else:
            values, kinds = self._from_objects(cells, row_numbers)
        for row in np.flatnonzero(np.isinf(values)).tolist():
            values[row], kinds[row] = self._code(cells[row], NOT_FINITE), Kind.INVALID
        self._values.append(values)
        self._kinds.append(kinds)

    def finish(self) -> Numbers:
        """The whole column, once every cell has had its say on the decimal mark."""
        name, units = tidy(self.table.header[self.position]), None
        if self._units:
            parts = enumerate(self._kinds)
            units = np.concatenate([self._units.get(i, np.zeros_like(k)) for i, k in parts])
        values, kinds = np.concatenate(self._values), np.concatenate(self._kinds)
        self._values, self._kinds = [], []
        is_coarse = self.is_count or (units is not None and units.max() > notation.unit_of("1%"))
        thousands, notes = settle_marks(name, self._seen, self.table, self._has_hundreds, is_coarse)
        if thousands is not None:
            values[kinds == thousands] = np.rint(values[kinds == thousands] * 1000)
        rows = np.flatnonzero((kinds == Kind.INVALID) | (kinds == Kind.TRUTH))
        words, codes = list(self._words), values[rows].astype(np.int64)
        marks = {key_of(mark) for mark in self.missing}
        kept = np.array([key_of(tidy(word.text)) not in marks for word in words], bool)[codes]
        values[rows] = np.nan
        values[self._is_marked(values)] = np.nan
        numerals = sorted(self._numerals) if len(self._numerals) <= limits.COVARIATE_LABELS else []
        return Numbers(
            name, values, rows[kept], codes[kept], words, units, notes, self._is_boolean, numerals
        )

    def _is_marked(self, values: Reals) -> NDArray[np.bool_]:
        marked = np.zeros(len(values), bool)
        for key in map(key_of, self.missing):
            if isinstance(key, Decimal):
                # A file may hold the code in single precision, or have held it so before.
                with np.errstate(over="ignore"):
                    single = np.float32(key) if key != key.to_integral_value() else np.nan
                    marked |= (values == values.dtype.type(key)) | (values == single)
        return marked

    def _code(self, cell: object, problem: str | None = None) -> int:
        return self._words.setdefault(Flaw(label_of(cell).strip(), problem), len(self._words))

    def _from_array(self, cells: NDArray[Any]) -> tuple[Reals, _Kinds]:
        data, kinds = np.ma.getdata(cells), np.full(len(cells), Kind.PLAIN, np.uint8)
        self._is_boolean |= data.dtype.kind == "b"
        # Counts beyond 2**24 have to add up exactly.
        narrow = data.dtype.kind == "f" and data.dtype.itemsize < 8 and not self.is_count
        with np.errstate(over="ignore", invalid="ignore"):
            values: Reals = np.array(data, data.dtype.type if narrow else np.float64)
        values[np.ma.getmaskarray(cells)] = np.nan
        if data.dtype.kind in "iu":
            for row in np.flatnonzero(np.abs(values) >= limits.WHOLE_NUMBER).tolist():
                if int(values[row]) != int(data[row]):
                    values[row], kinds[row] = self._code(data[row], _TOO_LARGE), Kind.INVALID
        return values, kinds

    def _from_text(self, cells: Sequence[str], row_numbers: Sequence[int]) -> tuple[Reals, _Kinds]:
        values, kinds = notation.parse(cells)
        written = cells
        if odd := set(picked(cells, np.flatnonzero(kinds == Kind.INVALID))):
            units = {cell: unit for cell in odd if (unit := notation.unit_of(cell))}
            if units:
                self._units[len(self._kinds)] = np.array([units.get(c, 0) for c in cells], np.uint8)
                cells = [notation.without_unit(c) if c in units else c for c in cells]
                values, kinds = notation.parse(cells)
        if self.missing:
            # A code has no say on the decimal mark.
            marked = self._is_marked(values)
            values[marked], kinds[marked] = np.nan, Kind.MISSING
        for kind, count in enumerate(np.bincount(kinds).tolist()):
            if count:
                row = int((kinds == kind).argmax())
                first = Sighting(written[row].strip(), self.table.location.format(row_numbers[row]))
                self._seen.setdefault(kind, first).count += count
        self._has_hundreds |= bool(((np.abs(values) >= 100) & (kinds == Kind.PLAIN)).any())
        if self.may_be_labels and len(self._numerals) <= limits.COVARIATE_LABELS:
            some = np.flatnonzero(kinds >= Kind.PLAIN)[:: len(kinds) // 1000 | 1]
            self._numerals.update(map(str.strip, set(picked(cells, some))))
        inexact = _inexact(cells, values, kinds)
        rows = np.flatnonzero((kinds == Kind.INVALID) | (kinds == Kind.TRUTH))
        words = picked(cells, rows)
        codes = {word: self._code(word) for word in dict.fromkeys(words)}
        values[rows] = list(map(codes.__getitem__, words))
        for row, problem in inexact.items():
            values[row], kinds[row] = self._code(cells[row], problem), Kind.INVALID
        return values, kinds

    def _from_objects(
        self, cells: Sequence[Any], row_numbers: Sequence[int]
    ) -> tuple[Reals, _Kinds]:
        # A stray TRUE among numbers is as wrong as the word, though Python counts it as 1.
        texts = [label_of(cell) if isinstance(cell, _TEXTS) else "" for cell in cells]
        values, kinds = self._from_text(texts, row_numbers)
        for row, cell in enumerate(cells):
            if cell is not None and not isinstance(cell, _TEXTS):
                if isinstance(value := _value_of(cell), Flaw):
                    values[row], kinds[row] = self._code(value.text, value.problem), Kind.INVALID
                else:
                    values[row] = value
        return values, kinds


def _inexact(cells: Sequence[str], values: Reals, kinds: _Kinds) -> dict[int, str]:
    """By row, the problem of each number that a float does not hold."""
    problems, sizes = {}, np.abs(values)
    for row in np.flatnonzero((sizes >= limits.WHOLE_NUMBER) & (sizes < np.inf)).tolist():
        (text,) = notation.plain_text([cells[row]], kinds[row])
        if text.lstrip("+-").isdigit() and Decimal(text) != int(values[row]):
            problems[row] = _TOO_LARGE
    zeros = np.flatnonzero(sizes == 0)
    distinct = set(picked(cells, zeros))
    if tiny := {cell for cell in distinct if re.match("[^eE]*[1-9]", notation.narrow(cell))}:
        problems |= {row: _TOO_SMALL for row in zeros.tolist() if cells[row] in tiny}
    return problems


def _value_of(cell: Any) -> float | Flaw:
    if isinstance(cell, float | Flaw):
        return cell
    if isinstance(cell, np.float32 | np.float16):
        # Among doubles it loses its type, and with it the allowance for its rounding.
        return float(str(cell))
    is_real = isinstance(cell, numbers.Real | Decimal)
    if not is_real or isinstance(cell, np.timedelta64):
        problem = f"is a {type(cell).__name__}, not a number. Convert the column to numbers."
        return Flaw(str(cell), problem)
    try:
        value = float(cell)
    except OverflowError:
        # Python refuses to print the longest integers.
        return Flaw(f"{Decimal(int(cell)):.3e}", _TOO_LARGE)
    if limits.WHOLE_NUMBER <= abs(value) < math.inf and int(value) != int(cell):
        return Flaw(str(cell), _TOO_LARGE)
    return value
