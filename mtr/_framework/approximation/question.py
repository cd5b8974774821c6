"""What a strategy asks of distributions."""

import enum
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from mtr._framework.strategies.base import USE_A_GRID, ChainStrategy, CouplingStrategy, inherits
from mtr._framework.strategies.builtin import SumInfStrategy, SumSupStrategy
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._framework.strategies.wrappers import unwrap
from mtr._framework.sweeps.rules import Rule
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
                f"No error estimate is known for {type(base).__name__} on distributions. The inf "
                "and sup strategies have one, if nothing but the threshold is overridden. "
                "Approximator also has one for a CostStrategy, and for a comonotone or directional "
                f"strategy with a cost of its own. Any other needs atoms. {USE_A_GRID}"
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
