"""Random splits of a trial into folds, which never look at an outcome's value."""

from __future__ import annotations

import zlib
from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._trial.design.rows import Rows

FOLDS = 5
# Up to this many rows are dealt like cards. Beyond it each row draws its own fold, which leaves
# the folds nearly as even and takes one multinomial draw for a count of any size.
_DEALT_UP_TO = 10_000
# Splits are averaged until they have dealt out about this many rows in all.
_ROWS_IN_ALL, _ROWS_IN_ALL_WITH_A_MODEL = 25_000, 50_000 // 3
# A trial of few rows gets the most splits. Past that size they fall as the square of the rows.
_MOST_SPLITS, _FEW_ROWS, _FEW_ROWS_WITH_A_MODEL = 50, 450, 75
# So many ranks and counts tell any two random samples apart.
_KEY_LENGTH = 64


def split_count(rows: int, modelled: bool = False, own_model: bool = False) -> int:
    """Return how many splits to average. One split's luck matters less as the rows grow.

    A small trial gets more, where they are needed most and cost least. One that is `modelled` by
    the user's `own_model` does not, since a fit may then take any time.
    """
    if modelled:
        usual, few_rows = min(_ROWS_IN_ALL_WITH_A_MODEL // rows, 3), _FEW_ROWS_WITH_A_MODEL
    else:
        usual, few_rows = min(_ROWS_IN_ALL // rows, 10), _FEW_ROWS
    if modelled and own_model:
        return max(usual, 1)
    return max(usual, 1, min(_MOST_SPLITS * few_rows**2 // rows**2, _MOST_SPLITS))


def seeded(entropy: int, *pattern: Ints) -> np.random.Generator:
    """Return a generator whose seed joins the user's with a pattern of ranks and counts.

    A seed alone would send the same ranks to the same fold in every sample of one size, and the
    luck of that one split would bias them all alike. A change of units leaves the pattern as it is.
    """
    return np.random.default_rng([entropy, zlib.crc32(np.concatenate(pattern).astype("<i8").data)])


def deal(groups: Ints, splits: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """Return each unit's fold in each split, dealt out like cards, group after group."""
    order = np.argsort(groups + rng.random((splits, len(groups))) / 2)
    folds = np.empty(order.shape, np.int8)
    np.put_along_axis(folds, order, np.arange(len(groups)) % FOLDS, axis=1)
    return folds


def scatter(counts: Ints, rng: np.random.Generator) -> Ints:
    """Return how many of each count's subjects fall in each fold, on a new last axis."""
    return rng.multinomial(counts, [1 / FOLDS] * FOLDS)


@attrs.frozen(eq=False)
class Folds:
    """The folds of one arm of independent rows.

    `labels[split, entry]` is the fold of an entry that is one row. The entries `merged` are several
    rows each, and `table[split, merged entry, fold]` counts them.
    """

    labels: NDArray[np.int8]
    merged: Ints
    table: Ints

    @classmethod
    def draw(cls, rows: Rows, splits: int, rng: np.random.Generator) -> Self:
        """Split one arm of independent rows."""
        entries, merged = len(rows.counts), np.flatnonzero(rows.counts > 1)
        if rows.size > _DEALT_UP_TO:
            table = scatter(np.tile(rows.counts[merged], (splits, 1)), rng)
            return cls(rng.integers(FOLDS, size=(splits, entries), dtype=np.int8), merged, table)
        dealt = rng.permuted(np.tile(np.arange(rows.size) % FOLDS, (splits, 1)), axis=1)
        starts = np.cumsum(rows.counts) - rows.counts
        table = np.zeros((splits, 0, FOLDS), np.int64)
        if len(merged):
            cards = dealt[..., np.newaxis] == np.arange(FOLDS)
            table = np.add.reduceat(cards, starts, axis=1, dtype=np.int64)[:, merged]
        return cls(dealt[:, starts].astype(np.int8), merged, table)

    def held_out(self, problems: Ints) -> Floats:
        """Return the counts held out in each problem, which is a split times FOLDS plus a fold."""
        splits, folds = np.divmod(problems, FOLDS)
        held: Floats = np.asarray(self.labels[splits] == folds[:, np.newaxis].astype("i1"), float)
        held[:, self.merged] = self.table[splits, :, folds]
        return held


def draw_folds(control: Rows, treated: Rows, entropy: int, splits: int) -> tuple[Folds, Folds]:
    """Split both arms of independent rows."""
    x, y = (slice(None, None, 1 + len(arm.counts) // _KEY_LENGTH) for arm in (control, treated))
    ranks = np.searchsorted(treated.locations, control.locations[x])
    rng = seeded(entropy, ranks, control.counts[x], treated.counts[y])
    return Folds.draw(control, splits, rng), Folds.draw(treated, splits, rng)
