"""A user's cost, as the outcomes of a study meet it."""

import math
import reprlib
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from mtr._framework.strategies.cost import CostStrategy, checked_cost
from mtr._support.arrays import Floats
from mtr._support.checks import as_flag

CostLike: TypeAlias = Callable[[Floats, Floats], Any] | CostStrategy

_PAIRS_AT_ONCE = 2**17


@attrs.frozen
class PairCost:
    """The cost of outcomes that were multiplied by `sign`, so that higher is better."""

    strategy: CostStrategy
    monotone: bool
    sign: float

    @classmethod
    def of(cls, cost: CostLike, monotone: bool, sign: float = 1.0) -> Self:
        """Check the arguments. Harm is allowed if either the keyword or a strategy allows it."""
        if callable(cost) and not isinstance(cost, type | CostStrategy):
            # Errors name a strategy by its class.
            cost = type("cost_interval", (CostStrategy,), {"cost": staticmethod(cost)})()
        if not isinstance(cost, CostStrategy):
            raise TypeError(
                f"cost is {reprlib.repr(cost)}. Pass a function of two arrays, x and y, or an "
                "instance of a CostStrategy. For the share who gain, use confidence_interval."
            )
        return cls(cost, as_flag(monotone, "monotone") & as_flag(cost.monotone, "monotone"), sign)

    def table(self, x: Floats, y: Floats) -> Floats:
        """Return the cost by x and y: inf if it forbids the pair, and NaN if `monotone` does."""
        x, y = np.meshgrid(self.sign * x + 0.0, self.sign * y + 0.0, indexing="ij", copy=False)
        possible = (y >= x if self.sign > 0 else y <= x) | (not self.monotone)
        costs = np.full(x.shape, np.nan)
        costs[possible] = checked_cost(self.strategy, x[possible], y[possible])
        return costs

    def blocks(self, grid: Floats) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield the table of a rising grid against itself in parts, each after its x and its y."""
        height = max(_PAIRS_AT_ONCE // len(grid), 1)
        for start in range(0, len(grid), height):
            x, y = slice(start, start + height), slice(start if self.monotone else 0, None)
            yield x, y, self.table(grid[x], grid[y])

    def has_heavy_tail(self, outcomes: Floats) -> bool:
        """Tell whether the cost seems to have no variance, over some distinct, rising outcomes.

        Each is paired with a low outcome and with a high one. Hill's (1975) index of the k most
        extreme costs, their mean log ratio to the next, is above ½ where the variance is infinite.
        It must pass that by 2.5/√k. A cost whose two most extreme values tie has reached its cap.
        """
        anchors = outcomes[[len(outcomes) // 20, -1 - len(outcomes) // 20]]
        k = int(min(len(outcomes) / 5, 3 * math.sqrt(len(outcomes))))
        for line in (*self.table(anchors, outcomes), *self.table(outcomes, anchors).T):
            costs = np.sort(line[np.isfinite(line)])
            for sizes in costs - costs[:1], costs[-1:] - costs[::-1]:
                # A ratio to a cost that has hardly begun to grow is large on any tail.
                grows = 0 < 3 * k <= np.count_nonzero(sizes) and sizes[-1] > sizes[-2]
                if grows and np.log(sizes[-k:] / sizes[-k - 1]).mean() > 0.5 + 2.5 / math.sqrt(k):
                    return True
        return False
