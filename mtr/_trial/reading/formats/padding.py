"""Short rows of a text file: comments, rows without their last empty cells, and shifted rows."""

import collections
import functools
import re
from collections.abc import Sequence

import attrs
import numpy as np

from mtr._trial.reading.values import notation
from mtr._trial.reading.values.notation import Kind

# Only cells this near the end of a row are checked, which bounds the work on a very wide table.
_REACH = 30


def is_comment(row: Sequence[str], width: int) -> bool:
    """Whether a row of the wrong width starts with "#", or is a sentence or "Source: ..."."""
    first = row[0].strip()
    if first.startswith("#"):
        # An id may start with "#" too, but has no space after it.
        return len(row) == 1 or first.startswith(("# ", "##"))
    if len(row) < width and re.match(r"[^\W\d][\w ]*:( |$)", first):
        return True
    return len(row) == 1 and (len(first.split()) > 2 or bool(re.fullmatch(r"\(.* .*\)", first)))


@attrs.frozen
class _Profile:
    """What a column's first cells are like: numbers within fences, or a few labels, or any text."""

    fences: tuple[float, float] | None = None
    labels: frozenset[str] | None = frozenset()

    def fits(self, cell: str) -> bool:
        """Whether a cell would pass unnoticed in the column."""
        value, kind = notation.parse_one(cell)
        if kind == Kind.MISSING:
            return True
        if self.fences is not None:
            return self.fences[0] <= value <= self.fences[1]
        return kind < Kind.PLAIN if self.labels is None else notation.word(cell) in self.labels


class Padder:
    """Judges short rows against the first rows of their table."""

    def __init__(self, rows: list[list[str]], width: int) -> None:
        self._rows, self._width = rows, width
        self._profile = functools.cache(self._find_profile)
        # A program that writes the empty cells at the end of one row writes those of all.
        self._ends_are_written = any(len(row) == width and not row[-1].strip() for row in rows)
        self.is_ragged = any(1 < len(row) < width for row in rows[:-1])

    def shifted_cell(self, row: list[str]) -> str | None:
        """A cell that belongs, with all after it, in a later column than the one it is in."""
        # From the right, keep the shifts under which every cell so far fits its new column.
        shifts = list(range(1, min(self._width - len(row), _REACH) + 1))
        for column in range(len(row) - 1, max(len(row) - _REACH, 0) - 1, -1):
            cell = row[column]
            shifts = [s for s in shifts if self._profile(column + s).fits(cell)]
            if not shifts:
                return None
            own, kind = self._profile(column), notation.parse_one(cell)[1]
            if kind == Kind.MISSING or (own.fits(cell) and not self._ends_are_written):
                continue
            # That any text fits a column of remarks says nothing against a new label.
            is_label = own.fences is None and kind < Kind.PLAIN
            if not is_label or any(self._profile(column + s).labels for s in shifts):
                return cell
        return None

    def _find_profile(self, column: int) -> _Profile:
        cells = [row[column] for row in self._rows if column < len(row) <= self._width]
        full = [row[column] for row in self._rows if len(row) == self._width]
        # Short rows are the ones in question, so they have a say only where full ones are few.
        cells = full if len(full) >= min(5, len(cells) - 1) > 0 else cells
        values, kinds = np.array([notation.parse_one(cell) for cell in cells]).reshape(-1, 2).T
        numbers, present = values[np.isfinite(values)], int((kinds != Kind.MISSING).sum())
        if 2 * len(numbers) > present:
            low, high = np.percentile(numbers, [10, 90], method="nearest").tolist()
            # The fences stand one such range beyond the 10th and 90th percentiles.
            margin = high - low or abs(high) or 1
            return _Profile((low - margin, high + margin), None)
        labels = collections.Counter(map(notation.word, cells))
        # Text that is mostly different from row to row is free, and not a set of labels.
        is_free = 2 * len(labels.keys() - notation.MISSING_WORDS) > present > 0
        return _Profile(labels=None if is_free else frozenset(labels))
