"""A column of numbers that has been read, and its values in the rows that are used."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, remark
from mtr._support.phrases import number, quoted
from mtr._trial.reading.blocks import Flaw, wrong_cell
from mtr._trial.reading.values import notation

Reals: TypeAlias = NDArray[np.floating[Any]]
# Says where a row is, as in "line 12".
Locate: TypeAlias = Callable[[int], str]

NOT_FINITE = "is not a finite number. Correct it, or leave the cell empty if it is missing."
NOT_A_NUMBER = "is not a number. Correct it, or leave the cell empty if it is missing."


@attrs.frozen(eq=False)
class Numbers:
    """`values` is NaN for a missing cell, and in `word_rows`, whose `word_codes` index `words`."""

    name: str
    values: Reals
    word_rows: NDArray[np.intp]
    word_codes: Ints
    words: list[Flaw]
    # Each cell's sign as `notation.unit_of` gives it, if any cell has one.
    units: NDArray[np.uint8] | None
    notes: list[Note]
    # Whether the source holds the column as booleans.
    is_boolean: bool
    # How its numbers are written, if they are text and as few as a column's labels.
    numerals: list[str]

    def read(
        self, used: Bools, locate: Locate, otherwise: str = NOT_A_NUMBER
    ) -> tuple[Reals, list[Note]]:
        """The column and notes on it. A wrong cell is refused if it is used, and else is NaN."""
        truths = self.truths()
        needed = used[self.word_rows]
        if (wrong := needed & np.isnan(truths)).any():
            first = int(wrong.argmax())
            word = self.words[self.word_codes[first]]
            problem = word.problem or _why_not_a_number(word.text) or otherwise
            raise wrong_cell(self.name, word, locate(self.word_rows[first]), problem)
        if not needed.any():
            return self.values, self.notes
        if (used & (self.values != 0) & (self.values != 1) & ~np.isnan(self.values)).any():
            first = int(needed.argmax())
            raise ValueError(
                f"Column {quoted(self.name)} has {quoted(self.words[self.word_codes[first]].text)} "
                f"at {locate(self.word_rows[first])} among numbers other than 0 and 1. "
                "Replace it with a number, or leave the cell empty if it is missing."
            )
        values = self.values.copy()
        values[self.word_rows] = truths
        note = f"In {quoted(self.name)}, true or yes was read as 1, false or no as 0."
        return values, [*self.notes, remark("truth_words", note)]

    def truths(self) -> Reals:
        """For each of `word_rows`, 1 for true or yes, 0 for false or no, and otherwise NaN."""
        meanings = [notation.TRUTH_WORDS.get(notation.word(w.text), np.nan) for w in self.words]
        return np.array(meanings, float)[self.word_codes]

    def unit(self, used: Bools, locate: Locate) -> str:
        """The percent or currency sign that every used number has, or else nothing."""
        if self.units is None:
            return ""
        rows = np.flatnonzero(used & ~np.isnan(self.values))
        if not (units := self.units[rows]).any():
            return ""
        signed = int((units > 0).argmax())
        sign = notation.UNITS[int(units[signed]) - 1]
        if (others := units != units[signed]).any():
            raise ValueError(
                f"Column {quoted(self.name)} has the sign {quoted(sign)} at {locate(rows[signed])} "
                f"but not at {locate(rows[others.argmax()])}. Write every number in one unit, "
                "with its sign on all of them or on none."
            )
        return sign

    def refuse_any(self, wrong: Bools, locate: Locate, problem: str) -> None:
        """Refuse the first of some rows for its value."""
        if wrong.any():
            row = int(wrong.argmax())
            raise wrong_cell(self.name, number(float(str(self.values[row]))), locate(row), problem)


def _why_not_a_number(cell: str) -> str | None:
    text = notation.word(cell)
    if text.startswith(("<", ">", "≤", "≥")):
        return "is censored. The bounds need a value: put one in, or use a coarser scale."
    if text.lstrip("+-−") in ("inf", "infinity", "∞"):
        return NOT_FINITE
    if text.startswith("#"):
        return "is a spreadsheet error. Mend the formula, or empty the cell if it is missing."
    if re.fullmatch(r"\(\D?[0-9.,]+\)|[0-9.,]+-", text):
        return "may be a negative number. If so, write it with a minus sign in front."
    if re.search("[0-9]", text) and notation.without_unit(cell) != cell:
        return "is not a plain number. Save the column without units or currency signs."
    return None
