"""Whether samples cross by more than chance explains."""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs

from mtr._support.arrays import Ints
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.hypergeometric import crossing_chance

REJECT_BELOW = 0.01


@attrs.frozen
class OrderResult:
    """The evidence against the order, and the crossing that gives the most.

    Attributes
    ----------
    p_value : float
        The least p-value of any pair of arms, times the number of pairs, and at most 1.
    pair : (int, int)
        The indices of that pair, the earlier arm first.
    location : float
        Where the pair crosses most. If it does not cross, the later arm's greatest outcome.
    tails : (float, float)
        The two arms' P(outcome > location), as `Gap` has them.
    """

    p_value: float
    pair: tuple[int, int]
    location: float
    tails: tuple[float, float]

    @property
    def rejected(self) -> bool:
        """Whether the crossing is too large for chance."""
        return self.p_value < REJECT_BELOW


@attrs.frozen(eq=False)
class OrderTest:
    """Tests of the order of observed arms, as sharp as the trial's design allows.

    `counts` are for independent, unweighted rows: each arm's number at each of its locations.
    `design_effect(arm, location)` is the factor by which the design raises the variance of
    that arm's tail, as `Gap` defines it.
    """

    observed: ObservedArms
    counts: Sequence[Ints] | None = None
    design_effect: Callable[[int, float], float] | None = None

    def run(self, harmed: float = 0.0, order: Sequence[int] | None = None) -> OrderResult:
        """Test that no arm passes a later one by more than `harmed`, in this order or another."""
        pairs = list(itertools.combinations(order or range(len(self.observed.measures)), 2))
        chance, _, pair = min((*self._chance(*pair, harmed), pair) for pair in pairs)
        gap = self.observed.gap(*pair)
        return OrderResult(min(len(pairs) * chance, 1.0), pair, gap.location, gap.tails)

    def least_harmed(self, a: int, b: int) -> float:
        """Return the share down to which chance explains the crossing of two arms, by the bound."""
        margin = math.sqrt(-math.log(REJECT_BELOW) * self._inverse_size(a, b) / 2)
        return self.observed.gap(a, b).violation - margin

    def _chance(self, a: int, b: int, harmed: float) -> tuple[float, float]:
        """Return a pair's p-value, and the logarithm of Smirnov's, to rank those that underflow.

        Smirnov's (1939) limit for a one-sided crossing of D is exp(−2 D² / (1/m + 1/n)). For
        unweighted rows, a sum of Fisher's exact tests over the cuts stands in where it is less.
        """
        observed, gap = self.observed, self.observed.gap(a, b)
        if gap.violation <= harmed:
            return 1.0, 0.0
        exponent = -2 * (gap.violation - harmed) ** 2 / self._inverse_size(a, b)
        chance = math.exp(exponent)
        if self.counts is not None and observed.rates is None and not harmed:
            arms = [(observed.measures[arm].locations, self.counts[arm]) for arm in (a, b)]
            chance = crossing_chance(arms, gap.location, chance)
        return chance, exponent

    def _inverse_size(self, a: int, b: int) -> float:
        """Return 1/m + 1/n for two arms, on the scale of their violation."""
        observed, inverse_size = self.observed, 0.0
        rates = observed.rates or [1] * len(observed.sizes)
        for arm in a, b:
            effect = self.design_effect and self.design_effect(arm, observed.gap(a, b).location)
            # The tails that cross are shares of all who were assigned, seen or not. Taking that
            # number as the size allows for the error in the rates too.
            inverse_size += (effect or 1) * float(rates[arm]) / observed.sizes[arm]
        return inverse_size / float(min(rates)) ** 2
