"""The array engine: picks the cheapest sweep that gives a rule's value."""

from collections.abc import Sequence

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.measures.ranks import is_sorted
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._framework.sweeps.values import greatest_gain, least_gain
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
        arms, tails = self._arms, self._tails
        if arms.harmed and not is_sorted(cuts):
            # The ladder knows no harm. For x + k, only the tie rule's margin can make a cut fall.
            cuts = np.maximum.accumulate(cuts)
        if tails is not None and all(r.aimed for r in rules) and is_sorted(cuts):

            def gain(rule: Rule) -> int:
                sweep = least_gain if rule is Rule.INF else greatest_gain
                return sweep(
                    arms.arms[0].masses, arms.floors[0], cuts, tails, arms.harmed, self.work
                )

        else:
            ladder = self._ladder or Ladder(arms, self.work)

            def gain(rule: Rule) -> int:
                return ladder.gain(rule, cuts)

        return [arms.to_mass(amount) for amount in thread_map(gain, rules, arms.size)]
