"""A random split of each arm's rows into folds."""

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
# So many ranks and counts tell any two random samples apart.
_KEY_LENGTH = 64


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


def draw_folds(control: Rows, treated: Rows, rng: np.random.Generator) -> tuple[Folds, Folds]:
    """Split both arms, from a seed that joins one draw of `rng` with the pattern of the rows.

    A seed alone would send the same ranks to the same fold in every sample of one size, and the
    luck of that one split would bias them all alike. The pattern is made of ranks and counts, so
    a change of units leaves it as it is.
    """
    x, y = (slice(None, None, 1 + len(arm.counts) // _KEY_LENGTH) for arm in (control, treated))
    ranks = np.searchsorted(treated.locations, control.locations[x])
    key = np.concatenate([[rng.integers(2**63)], ranks, control.counts[x], treated.counts[y]])
    seeded = np.random.default_rng(np.concatenate(np.divmod(key, 2**32)).astype(np.uint32))
    return Folds.draw(control, seeded), Folds.draw(treated, seeded)
