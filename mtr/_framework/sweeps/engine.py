"""The array engine: picks the cheapest sweep that gives a rule's value."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.measures.masses import ROUNDING
from mtr._framework.measures.ranks import is_sorted
from mtr._framework.sweeps.dependence import least_share
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._framework.sweeps.values import greatest_gain, greatest_gain_with_falls, least_gain
from mtr._support.arrays import Indices, Ints
from mtr._support.threads import thread_map


class Engine:
    """Values of the built-in rules on one set of arms, for about `repeats` sets of cuts."""

    def __init__(self, arms: Arms, repeats: int = 1) -> None:
        self.work = arms.size * repeats
        self._arms = arms
        self._ladder: Ladder | None = None
        self._tails: Ints | None = None
        if len(arms.arms) > 2:
            self._ladder = Ladder(arms, self.work)
        else:
            self._tails = arms.arms[1].tails

    def values(self, rules: Sequence[Rule], cuts: Indices) -> list[float]:
        """Return the mass that each rule takes to or past the cuts."""
        if self._arms.harmed and not is_sorted(cuts):
            # The ladder knows no harm. For x + k, only the tie rule's margin can make a cut fall.
            cuts = np.maximum.accumulate(cuts)
        linear = self._tails is not None and all(r.aimed for r in rules) and is_sorted(cuts)
        ladder = None if linear else self._ladder or Ladder(self._arms, self.work)

        def value(rule: Rule) -> float:
            gain = self._linear(rule, cuts) if ladder is None else ladder.gain(rule, cuts)
            return self._arms.to_mass(
                self._narrowed(rule, cuts, gain) if self._arms.positive else gain
            )

        return thread_map(value, rules, self._arms.size)

    def _linear(self, rule: Rule, cuts: Indices) -> int | Fraction:
        arms = self._arms
        (x, y), [floors] = arms.arms, arms.floors
        given = x.masses, floors, cuts, y.tails, arms.harmed, self.work
        if rule is Rule.INF:
            return least_gain(*given)
        if arms.harmed and (cuts < floors).any():
            return greatest_gain_with_falls(*given)
        return greatest_gain(*given)

    def _narrowed(self, rule: Rule, cuts: Indices, gain: int | Fraction) -> int | Fraction:
        """Return the bound under positive dependence, if it beats `gain` by more than rounding."""
        total = self._arms.arms[0].total
        least = Fraction(least_share(self._arms, cuts, gaining=rule is Rule.INF, work=self.work))
        if rule is Rule.INF:
            return least if least > gain * (1 + ROUNDING) else gain
        return total - least if least > (total - gain) * (1 + ROUNDING) else gain
