"""The array engine: picks the cheapest sweep that gives a rule's value."""

from collections.abc import Sequence

from mtr._measures.arms import Arms
from mtr._runtime.arrays import Indices, Ints
from mtr._runtime.threads import thread_map
from mtr._sweeps.ladder import Ladder
from mtr._sweeps.rules import Rule
from mtr._sweeps.values import greatest_gain, least_gain


class Engine:
    """Values of the built-in rules on one set of arms, for about `repeats` sets of cuts."""

    def __init__(self, arms: Arms, repeats: int = 1) -> None:
        self.work = arms.size * repeats
        self._arms = arms
        self._ladder: Ladder | None = None
        self._reach: Ints | None = None
        if len(arms.arms) > 2:
            self._ladder = Ladder(arms, self.work)
        else:
            self._reach = arms.arms[1].mass_from(arms.floors[0])

    def values(self, rules: Sequence[Rule], cuts: Indices) -> list[float]:
        """Return the mass that each rule takes to or past the cuts."""
        arms, reach = self._arms, self._reach
        if reach is not None and all(r.aimed for r in rules) and not (cuts[1:] < cuts[:-1]).any():
            above = arms.arms[1].mass_from(cuts)

            def gain(rule: Rule) -> int:
                given = arms.arms[0].masses, reach, above, arms.harmed
                if rule is Rule.INF:
                    return least_gain(*given, arms.arms[1].total, self.work)
                return greatest_gain(*given, self.work)

        else:
            ladder = self._ladder or Ladder(arms, self.work)

            def gain(rule: Rule) -> int:
                return ladder.gain(rule, cuts)

        return [arms.to_mass(amount) for amount in thread_map(gain, rules, arms.size)]
