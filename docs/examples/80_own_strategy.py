"""A strategy of your own.

A gain need not be a fixed amount. Here a subject gains when the outcome rises by more than a fifth,
and also by more than k = 5. One method says so, and it serves for both bounds. `check_strategy`
compares each strategy with a linear program on many small cases, and raises an error if it finds a
better coupling. [Subclassing](subclassing.md) also covers rules and costs of your own.
"""

import numpy as np

import mtr


class ClearGain:
    def threshold(self, x):
        return x + np.maximum(0.2 * x, self.k)


class Fewest(ClearGain, mtr.InfStrategy):
    pass


class Most(ClearGain, mtr.SupStrategy):
    pass


control = [10, 14, 20, 30, 42, 50]
treated = [18, 22, 30, 40, 50, 66]

for strategy in Fewest(k=5), Most(k=5):
    mtr.check_strategy(strategy, cases=50)
    print(f"{type(strategy).__name__}: {strategy.value(control, treated):.0%} gain")
    print(strategy.couple(control, treated), end="\n\n")
