"""The large-sample interval: each fold scores a certificate that the other folds chose."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from mtr._inference.folds import FOLDS, draw_folds
from mtr._inference.rows import Rows
from mtr._inference.scores import Score, Search
from mtr._runtime.arrays import Floats
from mtr._runtime.threads import thread_map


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
