"""Reading a column of outcomes, weights or counts."""

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._runtime.phrases import quoted
from mtr._tables import limits, notation
from mtr._tables.blocks import Cells, Table
from mtr._tables.marks import Sighting, settle_marks
from mtr._tables.notation import Kind

Floats: TypeAlias = NDArray[np.floating[Any]]
Role: TypeAlias = Literal["outcome", "weight", "count"]

_WORDS = (str, bool, np.bool_)
_TOO_LARGE = "is too large for a float to hold exactly. Rescale the column or subtract a constant."
_NOT_FINITE = "is not a finite number. Correct it, or leave the cell empty if it is missing."


@attrs.define
class NumberColumn:
    """Takes a column block by block, and gives floats with NaN for the missing cells."""

    name: str
    role: Role
    table: Table
    notes: list[str] = attrs.field(init=False, factory=list)
    _values: list[Floats] = attrs.field(init=False, factory=list)
    _kinds: list[NDArray[np.uint8]] = attrs.field(init=False, factory=list)
    _seen: dict[int, Sighting] = attrs.field(init=False, factory=dict)
    _has_hundreds: bool = attrs.field(init=False, default=False)

    def add(self, cells: Cells, places: Sequence[int]) -> None:
        """Read one block of cells, refusing the first that is neither a number nor missing."""
        if isinstance(cells, np.ndarray):
            values = self._from_array(cells, places)
            kinds = np.full(len(cells), Kind.PLAIN, np.uint8)
        elif set(map(type, cells)) == {str}:
            values, kinds = self._from_text(cells, places)
        else:
            values, kinds = self._from_objects(cells, places)
        self._refuse_any(np.isinf(values), cells, places, _NOT_FINITE)
        if self.role != "outcome":
            problem = f"is negative. A {self.role} must be zero or more."
            self._refuse_any(values < 0, cells, places, problem)
        if self.role == "count":
            # A doubtful mark may yet turn a fraction into a whole number.
            doubtful = np.isin(kinds, (Kind.DOUBTFUL_POINT, Kind.DOUBTFUL_COMMA))
            problem = "is not a whole number. For sampling weights use weights= or --weights."
            self._refuse_any((values % 1 > 0) & ~doubtful, cells, places, problem)
        self._values.append(values)
        self._kinds.append(kinds)

    def finish(self) -> Floats:
        """The whole column, once every cell has had its say on the decimal mark."""
        values, kinds = np.concatenate(self._values), np.concatenate(self._kinds)
        self._values, self._kinds = [], []
        thousands, self.notes = settle_marks(self.name, self._seen, self.table, self._has_hundreds)
        if thousands is not None:
            values[kinds == thousands] = np.rint(values[kinds == thousands] * 1000)
        if Kind.TRUTH in self._seen:
            self._accept_truth(values, self._seen[Kind.TRUTH])
        if self.role == "count" and (values % 1 > 0).any():
            doubt = self._seen.get(Kind.DOUBTFUL_POINT) or self._seen[Kind.DOUBTFUL_COMMA]
            raise ValueError(
                f"Column {quoted(self.name)} has counts such as {doubt}, which are not all whole "
                "numbers. Drop any thousands separators, or use weights= or --weights."
            )
        return values

    def _from_array(self, cells: NDArray[Any], places: Sequence[int]) -> Floats:
        data, missing = np.ma.getdata(cells), np.ma.getmaskarray(cells)
        # Counts beyond 2**24 have to add up exactly.
        narrow = data.dtype.kind == "f" and data.dtype.itemsize < 8 and self.role != "count"
        with np.errstate(over="ignore", invalid="ignore"):
            values: Floats = np.array(data, data.dtype.type if narrow else np.float64)
        values[missing] = np.nan
        if data.dtype.kind in "iu":
            for row in np.flatnonzero(np.abs(values) >= limits.WHOLE_NUMBER).tolist():
                if int(values[row]) != int(data[row]):
                    raise self._error(data[row], places[row], _TOO_LARGE)
        return values

    def _from_text(
        self, cells: list[str], places: Sequence[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        values, kinds = notation.parse(cells)
        invalid = kinds == Kind.INVALID
        if invalid.any():
            row = int(invalid.argmax())
            raise self._error(cells[row], places[row], _why_not_a_number(cells[row]))
        for kind, count in enumerate(np.bincount(kinds).tolist()):
            if count:
                row = int((kinds == kind).argmax())
                first = Sighting(cells[row].strip(), self.table.place.format(places[row]))
                self._seen.setdefault(kind, first).count += count
        sizes = np.abs(values)
        self._has_hundreds |= bool(((sizes >= 100) & (kinds == Kind.PLAIN)).any())
        for row in np.flatnonzero((sizes >= limits.WHOLE_NUMBER) & (sizes < np.inf)).tolist():
            (text,) = notation.plain_text([cells[row]], kinds[row])
            if text.lstrip("+-").isdigit() and Decimal(text) != int(values[row]):
                raise self._error(cells[row], places[row], _TOO_LARGE)
        zeros = np.flatnonzero((values == 0) & (kinds != Kind.TRUTH)).tolist()
        for cell in dict.fromkeys(map(cells.__getitem__, zeros)):
            if any(
                digit in notation.narrow(cell).lower().partition("e")[0] for digit in "123456789"
            ):
                problem = "is too small for a float to hold. Rescale the column."
                raise self._error(cell, places[cells.index(cell)], problem)
        return values, kinds

    def _from_objects(
        self, cells: list[Any], places: Sequence[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        # A stray TRUE among numbers is as wrong as the word, though Python counts it as 1.
        texts = [str(cell) if isinstance(cell, _WORDS) else "" for cell in cells]
        values, kinds = self._from_text(texts, places)
        for row, cell in enumerate(cells):
            if cell is not None and not isinstance(cell, _WORDS):
                values[row] = self._from_object(cell, places[row])
        return values, kinds

    def _from_object(self, cell: Any, place: int) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, np.float32):
            # Among doubles it loses its type, and with it the allowance for its rounding.
            return float(str(cell))
        real = isinstance(cell, numbers.Real | Decimal)
        if not real or isinstance(cell, np.timedelta64):
            problem = f"is a {type(cell).__name__}, not a number. Convert the column to numbers."
            raise self._error(cell, place, problem)
        try:
            value = float(cell)
        except OverflowError:
            # Python refuses to print the longest integers.
            raise self._error(f"{Decimal(int(cell)):.3e}", place, _TOO_LARGE) from None
        if limits.WHOLE_NUMBER <= abs(value) < math.inf and int(value) != int(cell):
            raise self._error(cell, place, _TOO_LARGE)
        return value

    def _accept_truth(self, values: Floats, truth: Sighting) -> None:
        if ((values != 0) & (values != 1) & ~np.isnan(values)).any():
            raise ValueError(
                f"Column {quoted(self.name)} has {truth} among numbers other than 0 and 1. "
                "Replace it with a number, or leave the cell empty if it is missing."
            )
        self.notes.append(f"In {quoted(self.name)}, true or yes was read as 1, false or no as 0.")

    def _refuse_any(
        self, wrong: NDArray[np.bool_], cells: Cells, places: Sequence[int], problem: str
    ) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise self._error(cells[row], places[row], problem)

    def _error(self, cell: object, place: int, problem: str) -> ValueError:
        where = self.table.place.format(place)
        return ValueError(
            f"Column {quoted(self.name)} has {quoted(cell)} at {where}, which {problem}"
        )


def _why_not_a_number(cell: str) -> str:
    text = notation.word(cell)
    if text.startswith(("<", ">", "≤", "≥")):
        return "is censored. The bounds need a value: put one in, or use a coarser scale."
    if text.lstrip("+-−") in ("inf", "infinity", "∞"):
        return _NOT_FINITE
    if text.startswith("#"):
        return "is a spreadsheet error. Mend the formula, or empty the cell if it is missing."
    if re.fullmatch(r"\([0-9.,]+\)|[0-9.,]+-", text):
        return "may be a negative number. If so, write it with a minus sign in front."
    if any(sign in text for sign in "%$€£¥"):
        return "is not a plain number. Save the column without units or currency signs."
    return "is not a number. Correct it, or leave the cell empty if it is missing."
