"""A random split of an arm's rows into folds."""

from __future__ import annotations

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._inference.rows import Rows
from mtr._runtime.arrays import Ints

FOLDS = 5
# Up to this many rows are dealt like cards. Beyond it each row draws its own fold, which leaves
# the folds nearly as even and takes one multinomial draw for a count of any size.
_DEALT_UP_TO = 10_000


@attrs.frozen(eq=False)
class Folds:
    """The fold of each entry that is one row, and the count in each fold of those that are more."""

    rows: Rows
    labels: NDArray[np.int8]
    merged: Ints
    table: Ints

    @classmethod
    def draw(cls, rows: Rows, rng: np.random.Generator) -> Self:
        """Split the rows without regard to their outcomes or weights."""
        entries = len(rows.counts)
        if rows.size <= _DEALT_UP_TO:
            owners, merged = np.repeat(np.arange(entries), rows.counts), np.arange(entries)
            slots = owners * FOLDS + rng.permutation(rows.size) % FOLDS
            table = np.bincount(slots, minlength=entries * FOLDS).reshape(entries, FOLDS)
        else:
            merged = np.flatnonzero(rows.counts > 1)
            table = rng.multinomial(rows.counts[merged], [1 / FOLDS] * FOLDS)
        return cls(rows, rng.integers(FOLDS, size=entries, dtype=np.int8), merged, table)

    def split(self, fold: int) -> tuple[Rows, Rows]:
        """Return the rows outside a fold, and those in it."""
        held = (self.labels == fold).astype(np.int64)
        held[self.merged] = self.table[:, fold]
        return self.rows.with_counts(self.rows.counts - held), self.rows.with_counts(held)
