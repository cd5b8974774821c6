"""What every strategy offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import attrs

from mtr._coupling import Coupling
from mtr._measures.conversion import as_finite
from mtr._measures.finite import FiniteMeasure
from mtr._measures.protocol import MeasureLike
from mtr._runtime.arrays import Floats


@attrs.define(slots=False)
class CouplingStrategy(ABC):
    """A way to couple a control arm μ with a treated arm ν so that Y ≥ X.

    μ is coupled in full, and ν may have mass left over. To write a strategy, subclass
    `GreedyStrategy` or `CostStrategy`.

    Attributes
    ----------
    maximize : bool
        Which optimum of the cost the strategy claims to reach.
    """

    maximize = False

    @abstractmethod
    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the cost of coupling each x with its y, on arrays."""

    @abstractmethod
    def couple(self, mu: MeasureLike, nu: MeasureLike) -> Coupling:
        """Return the coupling of two samples or finite measures.

        Raises
        ------
        StochasticOrderError
            If μ is not stochastically below ν.
        """

    def value(self, mu: MeasureLike, nu: MeasureLike) -> float:
        """Return the expected cost under the coupling."""
        return self.couple(mu, nu).expect(self.cost)


@attrs.define(slots=False)
class ChainStrategy(CouplingStrategy):
    """A strategy that couples any number of arms, which is what wrappers build on."""

    def couple(self, mu: MeasureLike, nu: MeasureLike) -> Coupling:
        return self._couple(self._arms(mu, nu))

    def value(self, mu: MeasureLike, nu: MeasureLike) -> float:
        if not inherits(self, ChainStrategy, "couple"):
            return super().value(mu, nu)
        return self._value(self._arms(mu, nu))

    @abstractmethod
    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        """Couple arms that run from control to full treatment."""

    def _value(self, arms: Sequence[FiniteMeasure]) -> float:
        return self._couple(arms).expect(self.cost)

    def _reflection(self) -> "ChainStrategy":
        """Return the strategy that solves this problem on the negated arms, in reverse order."""
        raise ValueError(
            f"The mirror of {type(self).__name__} is not known to be optimal: a sweep may be "
            "mirrored only for the gain Y - X > k, not for a sum or for a threshold or cost of "
            "its own. Write the cost as a CostStrategy, which can be mirrored."
        )

    def _arms(self, mu: MeasureLike, nu: MeasureLike) -> list[FiniteMeasure]:
        return as_finite([mu, nu], type(self).__name__, names=["mu", "nu"])


def inherits(strategy: CouplingStrategy, owner: type, *methods: str) -> bool:
    """Tell whether a strategy runs `owner`'s own version of each method."""
    return all(
        getattr(getattr(strategy, name), "__func__", None) is getattr(owner, name)
        for name in methods
    )


def class_default(name: str, fallback: Any) -> Any:
    """Return a field's default, such that a plain subclass can set it as a class attribute."""
    return attrs.Factory(lambda self: getattr(type(self), name, fallback), takes_self=True)
