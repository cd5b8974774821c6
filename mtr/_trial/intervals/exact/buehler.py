"""Buehler's (1957) exact lower limit for p₁ − p₀, from a of m and b of n successes.

Tables are ranked by Newcombe's (1998) hybrid score limit. The exact limit is the least p₁ − p₀ at
which some p₀ gives a table ranked as high as the observed one with chance α. Any ranking that is
fixed beforehand gives a valid limit, and a good one gives a tight limit.
"""

import functools

import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._trial.estimation.margins import normal_quantile
from mtr._trial.intervals.exact.binomial import binomial_chances

# Rates are whole multiples of 1 / _STEPS, and the search over p₀ starts with cells of this many.
_STEPS, _FIRST_WIDTH = 2**12, 2**7
# Mirrored tables have the same rank, though their limits may differ in the last place.
_SAME_RANK = 1e-12


@functools.lru_cache(maxsize=2**14)
def buehler_limit(a: int, m: int, b: int, n: int, alpha: float) -> float:
    """Return the lower limit, which exceeds p₁ − p₀ with chance at most `alpha`.

    It is rounded down, by less than 0.0005.
    """
    if n > m:
        # p₁ − p₀ = (1 − p₀) − (1 − p₁), and only the second arm's law is tabulated at every rate.
        return buehler_limit(n - b, n, m - a, m, alpha)
    ranks = newcombe_limits(m, n, alpha)
    as_high = (ranks >= ranks[a, b] - _SAME_RANK).astype(np.float64)
    second_arm = binomial_chances(n, np.arange(_STEPS + 1) / _STEPS)

    def ruled_out(p0: Ints) -> Ints:
        """Return for each p₀ the greatest p₁ at which the chance is under α, or else 0."""
        chance_by_b = binomial_chances(m, p0 / _STEPS) @ as_high
        p1 = np.zeros(len(p0), np.int64)
        for step in _STEPS >> np.arange(1, _STEPS.bit_length()):
            p1 += step * (np.einsum("pb,pb->p", chance_by_b, second_arm[p1 + step]) < alpha)
        # Where even p₁ = 1 is ruled out, so is this p₀.
        return np.where(chance_by_b[:, -1] < alpha, 3 * _STEPS, p1)

    # Branch and bound over cells of p₀. The p₁ that is ruled out rises with p₀, so no difference
    # within a cell is less than that p₁ at the cell's start, less the cell's end.
    width = _FIRST_WIDTH
    starts = np.arange(0, _STEPS, width)
    with np.errstate(under="ignore"):
        differences = ruled_out(starts) - starts
        while width > 1:
            hopeful = differences - width < differences.min()
            width //= 2
            middles = starts[hopeful] + width
            starts = np.append(starts[hopeful], middles)
            differences = np.append(differences[hopeful], ruled_out(middles) - middles)
    return float(differences.min() - 1) / _STEPS


def newcombe_limits(m: int, n: int, alpha: float) -> Floats:
    """Return Newcombe's lower limit for each table, by a and b.

    It is the difference of the rates, less the two distances to Wilson's limits in quadrature.
    """
    z = normal_quantile(1 - 2 * alpha)
    rate0, rate1 = np.arange(m + 1)[:, np.newaxis] / m, np.arange(n + 1) / n
    limits = rate1 - rate0 - np.hypot(_wilson_drop(1 - rate0, m, z), _wilson_drop(rate1, n, z))
    # The search needs a rank that never falls as b rises or a falls.
    rising: Floats = np.maximum.accumulate(np.maximum.accumulate(limits, axis=1)[::-1])[::-1]
    return rising


def _wilson_drop(rate: Floats, size: int, z: float) -> Floats:
    """Return how far Wilson's lower limit lies below an observed rate."""
    root = np.sqrt(rate * (1 - rate) / size + (z / size / 2) ** 2)
    drop: Floats = rate - (rate + z * z / size / 2 - z * root) / (1 + z * z / size)
    return drop
