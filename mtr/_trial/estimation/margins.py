"""The pieces of variance that every interval shares: t quantiles and the margin."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.arrays import Floats

# Student's quantile is tabulated at these reciprocals of the degrees of freedom.
_KNOTS = np.linspace(0, 1, 21) ** 2


def satterthwaite(variance: Floats, freedom: Floats) -> Floats:
    """Return the degrees of freedom of a sum of variances, which lie on the last axis.

    They are (Σv)² / Σ(v²/f), for variances v with f degrees of freedom (Satterthwaite, 1946).
    """
    shares = variance / variance.sum(axis=-1, keepdims=True)
    return np.asarray(1 / (shares * shares / freedom).sum(axis=-1))


def wilson_margin(
    variance: Floats, third_moment: Floats, unseen: ArrayLike, quantile: ArrayLike
) -> Floats:
    """Return how far an estimate may lie above its expectation. The last axis is the arm.

    A sample that misses a rare score understates both the error and its variance. So, as in
    Wilson's (1927) interval for a proportion, an arm's variance is the one that would hold at the
    far end: its margin d solves d² = t² (variance + slope · d). The slope counts one row that the
    sample lacks, which scores a step worse and has the share `unseen` of the arm's weight. Equal
    scores then still leave a margin. The arms' margins add in quadrature.

    The slope comes from tilting the rows' law until its mean has moved down by d. To first order
    that lowers the variance by d Σu³ / Σu², and the unseen row adds u = −unseen to both sums.
    """
    t_squared = np.square(quantile)[..., np.newaxis]
    slope = (np.power(unseen, 3) - third_moment) / (variance + np.square(unseen))
    half = t_squared * slope / 2
    by_arm = half + np.sqrt(half * half + t_squared * variance)
    return np.asarray(np.sqrt(np.square(by_arm).sum(axis=-1)))


def normal_quantile(confidence: float) -> float:
    """Return the normal quantile that leaves half of 1 − confidence above it."""
    # Loaded here, as the statistics module is slow to import.
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)


def student_quantile(confidence: float, freedom: ArrayLike) -> Floats:
    """Return the same quantile of Student's t, for degrees of freedom from 1 up."""
    return np.asarray(np.exp(np.interp(np.divide(1, freedom), _KNOTS, _log_quantiles(confidence))))


@functools.lru_cache(maxsize=8)
def _log_quantiles(confidence: float) -> Floats:
    """Integrate the density over log t, on which every tail falls at least exponentially."""
    logs, step = np.linspace(-45, 60, 8401, retstep=True)
    quantiles = [np.log(normal_quantile(confidence) or 1e-300)]
    for freedom in 1 / _KNOTS[1:]:
        density = np.exp(logs - (freedom + 1) / 2 * np.log1p(np.exp(2 * logs) / freedom))
        tails = np.cumsum(density[::-1]) + 1e-300
        shares = np.log(tails / tails[-1])
        quantiles.append(np.interp(np.log1p(-confidence), shares, logs[::-1] - step / 2))
    return np.array(quantiles)
