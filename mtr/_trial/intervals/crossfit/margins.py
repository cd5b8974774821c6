"""How far from an estimate its expectation may lie."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.arrays import Floats

# Student's quantile is tabulated at these reciprocals of the degrees of freedom.
_KNOTS = np.linspace(0, 1, 21) ** 2


def normal(confidence: float) -> float:
    """Return the normal quantile that leaves half of 1 − confidence above it."""
    # Loaded here, as the statistics module is slow to import.
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)


def student(confidence: float, freedom: ArrayLike) -> Floats:
    """Return the same quantile of Student's t, for degrees of freedom from 1 up."""
    return np.asarray(np.exp(np.interp(np.divide(1, freedom), _KNOTS, _log_quantiles(confidence))))


def margin(variance: Floats, third: Floats, row: ArrayLike, quantile: ArrayLike) -> Floats:
    """Return the margin of an estimate, from the moments of each arm's part, on the last axis.

    A sample that misses a rare score understates both the error and its variance. So, as in
    Wilson's interval, an arm's variance is the one that would hold at the far end: its margin d
    solves d² = z² (variance + slope · d). The slope counts one unseen row that scores a step worse
    and has the largest share of the weight, `row`, so that equal scores still leave a margin, and
    so that a few good scores do not shrink it. The arms' margins add in quadrature.
    """
    square = np.square(quantile)[..., np.newaxis]
    half = square * (np.power(row, 3) - third) / (variance + np.square(row)) / 2
    return np.asarray(np.sqrt(np.square(half + np.sqrt(half * half + square * variance)).sum(-1)))


@functools.lru_cache(maxsize=8)
def _log_quantiles(confidence: float) -> Floats:
    """Integrate the density over log t, on which every tail falls at least exponentially."""
    logs, step = np.linspace(-45, 60, 8401, retstep=True)
    quantiles = [np.log(normal(confidence) or 1e-300)]
    for freedom in 1 / _KNOTS[1:]:
        density = np.exp(logs - (freedom + 1) / 2 * np.log1p(np.exp(2 * logs) / freedom))
        tails = np.cumsum(density[::-1]) + 1e-300
        shares = np.log(tails / tails[-1])
        quantiles.append(np.interp(np.log1p(-confidence), shares, logs[::-1] - step / 2))
    return np.array(quantiles)
