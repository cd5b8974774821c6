"""An exact lower limit for D = max over t of F(t) − G(t), from samples of m and n rows.

If the populations' D is at most p, the samples' D is stochastically no larger than it is for
U(0, 1) against U(p, 1 + p), with ties or without. So the limit is the least p at which those two
laws reach the observed D with chance α. At p = 0 this is Smirnov's one-sided test.

The samples' D is a multiple of 1 / mn. It is passed as the whole number `lead` = mnD, so that no
rounding decides whether a path reaches it.
"""

import functools

import numpy as np

from mtr._support.arrays import Floats
from mtr._trial.intervals.exact.binomial import binomial_chances

_BISECTIONS = 30


@functools.lru_cache(maxsize=2**14)
def smirnov_limit(m: int, n: int, lead: int, alpha: float) -> float:
    """Return the lower limit, which exceeds the populations' D with chance at most `alpha`.

    It is rounded down to a multiple of 2⁻³⁰.
    """
    if lead <= 0:
        return 0.0
    # Reflecting the line swaps the samples and keeps D, and the work grows as m²n.
    shares = reaching_shares(min(m, n), max(m, n), lead)
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if chance_of_reaching(shares, middle) < alpha:
            low = middle
        else:
            high = middle
    return low


def chance_of_reaching(shares: Floats, shift: float) -> float:
    """Return the chance that U(0, 1) against U(shift, 1 + shift) reaches the lead of `shares`.

    A ~ Bin(m, shift) rows of the first sample lie below all of the second, B ~ Bin(n, shift) of the
    second lie above all of the first, and the rest fall in random order.
    """
    below, above = (binomial_chances(length - 1, shift) for length in shares.shape)
    with np.errstate(under="ignore"):
        return float(below @ shares @ above)


def reaching_shares(m: int, n: int, lead: int) -> Floats:
    """Return the share of the orders of the rest that reach the lead, by A and B.

    An order is a lattice path from (A, 0) to (m, n − B). It stands at (i, j) once it has passed i
    rows of the first sample and j of the second, and reaches the lead where i·n − j·m ≥ lead.
    Counts are floats and are only added, so small chances keep their digits. None overflows while
    m·n is at most 250,000.
    """
    # paths[r, j] is the number of paths that take r steps in i and j steps in j.
    paths = np.ones((m + 1, n + 1))
    for steps in range(1, m + 1):
        paths[steps] = np.cumsum(paths[steps - 1])

    # reached[A, j] counts the paths from (A, 0) to (i, j) that have reached the lead.
    reached = np.zeros((m + 1, n + 1))
    # From this A on, a path has the lead as it starts.
    sure = -(-lead // n)
    for i in range(sure, m + 1):
        # Every path to (i, edge) has the lead there. One to a higher j comes from i − 1 or j − 1.
        edge = (i * n - lead) // m
        reached[:sure, edge] = paths[i - np.arange(sure), edge]
        reached[:sure, edge:] = np.cumsum(reached[:sure, edge:], axis=1)

    shares = reached / paths[::-1]
    shares[sure:] = 1
    shares[:, : (m * n - lead) // m + 1] = 1
    return np.ascontiguousarray(shares[:, ::-1])
