"""Cheap looks at columns that no one named. What they find is read in full, and judged there."""

import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._tables.blocks import Cells, Table
from mtr._tables.labels import label_of
from mtr._tables.names import words_of
from mtr._tables.packed import Packed, fingerprints

# The likeliest first. A name such as school_id is that of a group, whose rows do repeat.
_IDS = (
    "u?(subj(ect)?|participant|patient|person|respondent)(id|no|nr|num|number|code)?",
    "(record|response|case|pat|pt|sub|p|user|child|student|animal)id|id(no|num)?|pidnum",
    "studyid",
)
SUMMARY_WORDS = ("mean", "average", "avg", "median", "total", "sum", "overall")


def id_column(table: Table) -> int | None:
    """The column whose name says that it identifies a subject."""
    names = ["".join(words_of(name)) for name in table.header]
    for pattern in _IDS:
        for position, name in enumerate(names):
            if re.fullmatch(pattern, name) and table.is_readable(position):
                return position
    return None


def margin_columns(table: Table, outcomes: Sequence[int]) -> list[int]:
    """Where a person writes "Mean" beside a mean: first in the row, for the id, or just before."""
    if not table.is_editable:
        return []
    near = {0, id_column(table) or 0, max(min(outcomes) - 1, 0)}.difference(outcomes)
    return [position for position in sorted(near) if table.is_readable(position)]


@attrs.define
class RepeatScreen:
    """Tells whether a cell occurs twice, from eight bytes a row."""

    position: int
    is_text: bool
    _keys: list[NDArray[Any]] = attrs.field(init=False, factory=list)

    def add(self, cells: Cells, places: Sequence[int]) -> None:
        """Read one block of cells."""
        if isinstance(cells, np.ndarray):
            self._keys.append(np.ma.compressed(cells))
        elif self.is_text or isinstance(cells, Packed) or set(map(type, cells)) == {str}:
            self._keys.append(fingerprints(cells))
        else:
            self._keys.append(fingerprints([label_of(cell) for cell in cells]))

    def finish(self) -> bool:
        """Whether any cell may repeat."""
        keys = np.concatenate(self._keys)
        self._keys.clear()
        if not (keys[1:] > keys[:-1]).all():
            keys.sort()
        return bool((keys[1:] == keys[:-1]).any())


@attrs.define
class SummaryScreen:
    """Tells whether a cell holds a word such as "mean" or "total"."""

    position: int
    is_text: bool
    is_found: bool = attrs.field(init=False, default=False)

    def add(self, cells: Cells, places: Sequence[int]) -> None:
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
