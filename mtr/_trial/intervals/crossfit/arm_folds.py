"""The folds of two sorted arms of independent rows, kept as counts for the running sums."""

from __future__ import annotations

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._trial.learning.folds import FOLDS, scatter, seeded
from mtr._trial.sample.sorted_arm import SortedArm

# Up to this many rows are shared out evenly. Beyond it each row draws its own fold, which leaves
# the folds nearly as even and takes one multinomial draw for a count of any size.
_DEALT_UP_TO = 10_000
# So many ranks and counts tell any two random samples apart.
_KEY_LENGTH = 64


@attrs.frozen(eq=False)
class ArmFolds:
    """The folds of one arm of independent rows.

    `labels[split, entry]` is the fold of an entry that is one row. The entries `merged` are several
    rows each, and `table[split, merged entry, fold]` counts them.
    """

    labels: NDArray[np.int8]
    merged: Ints
    table: Ints

    @classmethod
    def draw(cls, arm: SortedArm, splits: int, rng: np.random.Generator) -> Self:
        """Split one arm of independent rows."""
        entries, merged = len(arm.counts), np.flatnonzero(arm.counts > 1)
        if arm.size > _DEALT_UP_TO:
            table = scatter(np.tile(arm.counts[merged], (splits, 1)), rng)
            return cls(rng.integers(FOLDS, size=(splits, entries), dtype=np.int8), merged, table)
        dealt = rng.permuted(np.tile(np.arange(arm.size) % FOLDS, (splits, 1)), axis=1)
        starts = np.cumsum(arm.counts) - arm.counts
        table = np.zeros((splits, 0, FOLDS), np.int64)
        if len(merged):
            in_fold = dealt[..., np.newaxis] == np.arange(FOLDS)
            table = np.add.reduceat(in_fold, starts, axis=1, dtype=np.int64)[:, merged]
        return cls(dealt[:, starts].astype(np.int8), merged, table)

    def held_out(self, problems: Ints) -> Floats:
        """Return the counts held out in each problem, which is a split times FOLDS plus a fold."""
        splits, folds = np.divmod(problems, FOLDS)
        held: Floats = np.asarray(self.labels[splits] == folds[:, np.newaxis].astype("i1"), float)
        held[:, self.merged] = self.table[splits, :, folds]
        return held


def draw_folds(
    control: SortedArm, treated: SortedArm, entropy: int, splits: int
) -> tuple[ArmFolds, ArmFolds]:
    """Split both arms of independent rows."""
    x, y = (slice(None, None, 1 + len(arm.counts) // _KEY_LENGTH) for arm in (control, treated))
    ranks = np.searchsorted(treated.locations, control.locations[x])
    rng = seeded(entropy, ranks, control.counts[x], treated.counts[y])
    return ArmFolds.draw(control, splits, rng), ArmFolds.draw(treated, splits, rng)
