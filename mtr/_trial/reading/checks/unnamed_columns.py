"""Cheap looks at columns that no one named. What they find is read in full, and judged there."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._trial.reading.blocks import Cells, SourceTable
from mtr._trial.reading.checks.column_names import id_column
from mtr._trial.reading.values.labels import label_of
from mtr._trial.reading.values.notation import MISSING_WORDS
from mtr._trial.reading.values.packed import Packed, fingerprints

SUMMARY_WORDS: tuple[str, ...] = ("mean", "average", "avg", "median", "total", "sum", "overall")
# The same in German, French, Spanish and Dutch.
SUMMARY_WORDS += ("mittelwert", "summe", "gesamt", "moyenne", "promedio", "gemiddelde", "totaal")


def margin_columns(table: SourceTable, outcomes: Sequence[int]) -> list[int]:
    """Where a person writes "Mean" beside a mean: first in the row, for the id, or just before."""
    if not table.is_editable:
        return []
    near = {0, id_column(table) or 0, max(min(outcomes) - 1, 0)}.difference(outcomes)
    return [position for position in sorted(near) if table.is_readable(position)]


@attrs.define
class KeyScreen:
    """Keeps eight bytes a row: a key that equal cells share, which is 0 for a blank."""

    position: int
    is_text: bool
    _keys: list[NDArray[Any]] = attrs.field(init=False, factory=list)

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        if isinstance(cells, np.ndarray):
            values = np.ma.getdata(cells)
            blank = np.ma.getmaskarray(cells) | np.isnan(values)
            wide = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
            # The highest bits are turned over, so that the number 0 is not taken for a blank.
            keys = wide.view(np.uint64) ^ np.uint64(0x7FF8 << 48)
        else:
            is_text = self.is_text or isinstance(cells, Packed)
            keys = fingerprints(cells if is_text else [label_of(cell) for cell in cells])
            blank = np.isin(keys, _blank_keys())
        keys[blank] = 0
        self._keys.append(keys)

    def finish(self) -> NDArray[np.uint64]:
        """The key of each row."""
        keys = np.concatenate(self._keys)
        self._keys.clear()
        return keys


@attrs.define
class IdScreen(KeyScreen):
    """Tells whether an id occurs twice, from eight bytes a row, or only some ids have a digit."""

    _have_digits: set[bool] = attrs.field(init=False, factory=set)

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        digits: Any
        if isinstance(cells, np.ndarray):
            self._keys.append(np.ma.compressed(cells))
            digits = ~np.ma.getmaskarray(cells)
        elif isinstance(cells, Packed):
            self._keys.append(fingerprints(cells))
            digits = (cells.letters - np.uint8(ord("0")) < 10).view(np.uint64).any(axis=1)
        else:
            texts = cells if self.is_text else [label_of(cell) for cell in cells]
            self._keys.append(fingerprints(texts))
            whole = "\0" + "\0".join(texts) + "\0"
            digits = np.array(
                [bool(re.search(r"\d", whole)), not re.search(r"\0[^\0\d]*\0", whole)]
            )
        self._have_digits |= {bool(digits.any()), bool(digits.all())}

    def is_doubtful(self) -> bool:
        """Whether the column needs a closer look."""
        keys = self.finish()
        if not (keys[1:] > keys[:-1]).all():
            keys.sort()
        return len(self._have_digits) > 1 or bool((keys[1:] == keys[:-1]).any())


@functools.cache
def _blank_keys() -> NDArray[np.uint64]:
    words = [word for word in MISSING_WORDS if not re.fullmatch(r"\.\w", word)]
    return fingerprints([*words, *map(str.upper, words), "NaN"])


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
