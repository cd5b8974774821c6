"""What a strategy asks of distributions: a bound on a share, or an expected cost."""

import enum
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from mtr._framework.strategies.base import USE_A_GRID, ChainStrategy, CouplingStrategy, inherits
from mtr._framework.strategies.builtin import SumInfStrategy, SumSupStrategy
from mtr._framework.strategies.cost import CostStrategy, checked_cost
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._framework.strategies.wrappers import unwrap
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks
from mtr._support.arrays import Floats


class Form(enum.Enum):
    """The shape of a threshold."""

    GAIN = "x + k"
    SUM = "k - x"
    OTHER = "the user's"


@attrs.frozen
class Question:
    """The least or greatest mass with y above a threshold of x."""

    rule: Rule
    k: float
    inclusive: bool
    form: Form = Form.GAIN
    other: Callable[[Floats], Floats] | None = None

    @classmethod
    def of(cls, strategy: CouplingStrategy) -> Self:
        """Read a strategy, or refuse one whose limit is not known to be what it claims."""
        parts = unwrap(strategy)
        base = parts.base
        if not (
            isinstance(base, GreedyStrategy)
            and base._rule in (Rule.INF, Rule.SUP)
            and inherits(base, GreedyStrategy, "cost")
            and inherits(strategy, ChainStrategy, "couple", "value")
            and not parts.own_cost
        ):
            raise TypeError(
                f"No error estimate is known for {type(base).__name__} on distributions. "
                f"{_remedy(strategy)}"
            )
        if inherits(base, GreedyStrategy, "threshold"):
            return cls(base._rule, base.k, base.inclusive)
        if any(inherits(base, kind, "threshold") for kind in (SumInfStrategy, SumSupStrategy)):
            return cls(base._rule, base.k, base.inclusive, Form.SUM)
        # A threshold of its own need not have a k.
        return cls(base._rule, 0.0, base.inclusive, Form.OTHER, base._thresholds)

    @property
    def unit(self) -> float:
        """The length that grid points are binary fractions of."""
        return self.k if self.form is Form.GAIN and self.k > 0 else 1.0

    def threshold(self, x: Floats, support: tuple[float, float]) -> Floats:
        """Return the threshold. A user's own is called only inside control's support."""
        if self.other is not None:
            return self.other(np.clip(x, *support))
        return x + self.k if self.form is Form.GAIN else self.k - x

    def sources(self, y: Floats) -> Floats:
        """Return the x whose thresholds are these, if they are known."""
        if self.other is not None:
            return y[:0]
        return y - self.k if self.form is Form.GAIN else self.k - y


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


def _remedy(strategy: CouplingStrategy) -> str:
    """Say what to use in place of a strategy that is no inf or sup."""
    base = unwrap(strategy).base
    if CostQuestion.of(strategy):
        return "The paper's scheme takes no cost. Use Approximator, which does."
    rule = base._rule if isinstance(base, GreedyStrategy) else None
    if rule is None or rule.aimed or not inherits(strategy, ChainStrategy, "couple", "value"):
        return (
            "Approximator takes an inf or sup strategy in which nothing but the threshold is "
            "overridden, a CostStrategy, and a comonotone or directional strategy with a cost of "
            f"its own. Any other needs atoms. {USE_A_GRID}"
        )
    return (
        f"At k = 0 its value is that of {'Sup' if rule.largest else 'Inf'}Strategy(0). Use that. "
        "For any other expectation under its coupling, subclass it and write cost(x, y), such as "
        f"y - x > self.k. For the coupling itself, use atoms. {USE_A_GRID}"
    )
