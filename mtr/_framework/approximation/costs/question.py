"""What a strategy with a cost of its own asks of distributions."""

from typing import Self

import attrs
import numpy as np

from mtr._framework.strategies.base import ChainStrategy, CouplingStrategy, inherits
from mtr._framework.strategies.cost import CostStrategy, checked_cost
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._framework.strategies.wrappers import unwrap
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks
from mtr._support.arrays import Floats


@attrs.frozen
class CostQuestion:
    """The least expected `cost`, or with a `rule` the expected cost under that rule's coupling.

    The strategy's own value is `sign` times that. If `mirrored`, the arms are negated and reversed.
    """

    strategy: CouplingStrategy
    rule: Rule | None
    sign: float
    mirrored: bool

    @classmethod
    def of(cls, strategy: CouplingStrategy) -> Self | None:
        """Read a strategy, or return None if it asks neither of these."""
        parts = unwrap(strategy)
        base = parts.base
        if not inherits(strategy, ChainStrategy, "couple", "value"):
            return None
        if isinstance(base, CostStrategy) and not parts.own_cost:
            sign = -1.0 if checks.as_flag(base.maximize, "maximize") else 1.0
            return cls(base, None, sign, parts.mirrored)
        if isinstance(base, GreedyStrategy) and base._rule in (Rule.LARGEST, Rule.SMALLEST):
            if parts.own_cost:
                return cls(strategy, base._rule, 1.0, parts.mirrored)
            if not inherits(base, GreedyStrategy, "cost"):
                return cls(base, base._rule, 1.0, parts.mirrored)
        return None

    @property
    def name(self) -> str:
        """What errors call the cost."""
        return f"{type(self.strategy).__name__}.cost"

    def cost(self, x: Floats, y: Floats) -> Floats:
        """Return the cost to minimize, for arrays of one shape. A forbidden pair has inf."""
        if not x.size:
            return np.empty(x.shape)
        outcomes = (0.0 - y, 0.0 - x) if self.mirrored else (x, y)
        # The probes go far into the tails, where a sound formula may overflow on its way.
        with np.errstate(all="ignore"):
            values = checked_cost(self.strategy, *(side.ravel() for side in outcomes))
        if self.sign < 0:
            values = np.where(values == np.inf, np.inf, -values)
        return values.reshape(x.shape)
