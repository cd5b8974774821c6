"""Whether samples cross by more than chance explains."""

import itertools
import math
from collections.abc import Sequence

import attrs

from mtr._measures.arms import compare, integer_arms, order_error
from mtr._measures.finite import FiniteMeasure

REJECT_BELOW = 0.01


@attrs.frozen
class OrderTest:
    """The evidence against the order, and the crossing that gives the most.

    Attributes
    ----------
    p_value : float
        The least p-value of any pair of arms, times the number of pairs, and at most 1.
    pair : (int, int)
        The indices of that pair, the earlier arm first.
    location : float
        Where the pair crosses most. If no pair crosses, the later arm's greatest outcome.
    tails : (float, float)
        The two arms' P(outcome > location).
    """

    p_value: float
    pair: tuple[int, int]
    location: float
    tails: tuple[float, float]

    @property
    def rejected(self) -> bool:
        """Whether the crossing is too large for chance."""
        return self.p_value < REJECT_BELOW


def check_order(measures: Sequence[FiniteMeasure], sizes: Sequence[float]) -> OrderTest:
    """Test that each arm lies below all later ones, by one-sided Kolmogorov–Smirnov tests.

    `measures` are probability measures, and `sizes` their effective numbers of rows.
    """
    if len(measures) < 2 or len(sizes) != len(measures) or not all(size > 0 for size in sizes):
        raise ValueError(
            f"The test of the order got {len(measures)} arms and the sizes {list(sizes)}. Pass "
            "two or more arms, and a positive size for each."
        )
    arms, unit, tolerance = integer_arms(measures)

    def evidence(a: int, b: int) -> float:
        excess = compare(arms[a], arms[b])[1]
        violation = float(excess * unit) if excess > tolerance * arms[a].total else 0.0
        return 2 * violation**2 / (1 / sizes[a] + 1 / sizes[b])

    # Pairs are ranked by the exponent, since large samples take several p-values to zero.
    exponents = {pair: evidence(*pair) for pair in itertools.combinations(range(len(arms)), 2)}
    a, b = max(exponents, key=exponents.__getitem__)
    if not exponents[a, b]:
        return OrderTest(1.0, (a, b), measures[b].support[1], (0.0, 0.0))
    location = order_error([arms[a], arms[b]], unit).location
    tails = float(measures[a].sf(location)), float(measures[b].sf(location))
    return OrderTest(min(len(exponents) * math.exp(-exponents[a, b]), 1.0), (a, b), location, tails)
