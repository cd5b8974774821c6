"""The large-sample interval: each fold scores a certificate that the other folds chose."""

from __future__ import annotations

import math
from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._inference.rows import Rows
from mtr._inference.scores import Score, Search
from mtr._runtime.arrays import Floats, Ints
from mtr._runtime.threads import thread_map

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


def crossfit_estimates(
    control: Rows,
    treated: Rows,
    ks: list[float],
    confidence: float,
    inclusive: bool,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return the inf and one less the sup at each k, and their margins, from one split for all."""
    folds = draw_folds(control, treated, rng)
    price = math.sqrt(1 / control.effective_size + 1 / treated.effective_size) / 2

    def score(fold: int) -> Floats:
        (x, held_x), (y, held_y) = (arm.split(fold) for arm in folds)
        search = Search.of(x, y, price, len(ks))
        proofs = ([search.inf(k, inclusive), search.sup(k, inclusive)] for k in ks)
        return np.array(
            [
                [
                    [
                        _moments(proof.control, x, held_x, control.total),
                        _moments(proof.treated, y, held_y, treated.total),
                    ]
                    for proof in both
                ]
                for both in proofs
            ]
        )

    work = len(control.locations) + len(treated.locations)
    # The axes are k, end, arm and moment. The sum runs in the order of the folds.
    moments = sum(thread_map(score, range(FOLDS), work), np.zeros(1))
    # Loaded here, as the statistics module is slow to import.
    from statistics import NormalDist

    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    mean, variance, third = np.moveaxis(moments, -1, 0)
    fall = _margin(variance[..., 0], -third[..., 0], 1 / control.total, z)
    rise = _margin(variance[..., 1], third[..., 1], 1 / treated.total, z)
    return mean[..., 0] - mean[..., 1], np.sqrt(fall * fall + rise * rise)


def _moments(score: Score, chose: Rows, held: Rows, total: float) -> tuple[float, float, float]:
    """Return a fold's part in an arm's mean score, and in that mean's second and third moments.

    Scores are measured from their mean on the rows that chose them. Folds' scores can differ by a
    constant that cancels between the arms, and it then adds neither variance nor bias.
    """
    centre = score.mean(chose)
    errors = (score.levels - centre) / total
    first, second, third = held.power_sums(score.edges) * errors
    return centre / FOLDS + first.sum(), (second * errors).sum(), (third * errors * errors).sum()


def _margin(variance: Floats, third: Floats, row: float, z: float) -> Floats:
    """Return how far above a mean score its expectation may lie.

    A sample that misses a rare high score understates both the mean and its variance. So, as in
    Wilson's interval, the variance is the one that would hold at the far end: the margin d solves
    d² = z² (variance + slope · d). The slope counts one unseen row that scores a step higher and
    has the largest share of the weight, `row`, so that equal scores still leave a margin, and
    so that a few low scores do not shrink it.
    """
    slope = (third + row**3) / (variance + row**2)
    half = z * z * slope / 2
    return half + np.sqrt(half * half + z * z * variance)
