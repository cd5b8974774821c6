"""What every strategy offers."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.conversion import as_finite
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.solvers.optimum import ForbiddenError
from mtr._framework.strategies.evaluation import evaluate
from mtr._support.arrays import Floats
from mtr._support.naming import public

# A subclass may give these as class attributes.
_SETTINGS = ("k", "inclusive", "engine", "maximize", "submodular", "monotone")

# One grid for all arms keeps their order, and the last point takes the whole tail.
USE_A_GRID = (
    "Put every arm on one rising grid t, as "
    "mtr.DiscreteMeasure(t, np.diff(law.cdf(t[:-1]), prepend=0, append=1))."
)
APPROXIMATE = (
    "mtr.Approximator(strategy).run(mu, nu) takes distributions for the inf and sup strategies "
    f"and for any CostStrategy. A select of your own needs atoms. {USE_A_GRID}"
)


@public
@attrs.define(slots=False, eq=False, repr=False)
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
    _class_settings: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # attrs rebuilds a slotted class without the class attributes that are named like fields,
        # so `maximize = True` would vanish. The record of them survives, and restores them.
        for name, value in vars(cls).get("_class_settings", {}).items():
            if name not in vars(cls):
                setattr(cls, name, value)
        cls._class_settings = {name: vars(cls)[name] for name in _SETTINGS if name in vars(cls)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CouplingStrategy) or type(other) is not type(self):
            return NotImplemented
        ours, theirs = state_of(self), state_of(other)
        return ours.keys() == theirs.keys() and all(_same(ours[n], theirs[n]) for n in ours)

    def __repr__(self) -> str:
        # The constructor's own arguments, where it keeps them, make this a call that can be run.
        state, names = state_of(self), inspect.signature(type(self)).parameters
        shown = names if names.keys() <= state.keys() else state
        return f"{type(self).__name__}({', '.join(f'{n}={state[n]!r}' for n in shown)})"

    @abstractmethod
    def couple(self, mu: MeasureLike, nu: MeasureLike) -> Coupling:
        """Return the coupling of two samples or finite measures.

        Raises
        ------
        StochasticOrderError
            If μ is not stochastically below ν.
        """

    def value(self, mu: MeasureLike, nu: MeasureLike) -> float:
        """Return the expected cost under the coupling, which must use no pair whose cost is inf."""
        return expected_cost(self, self.couple(mu, nu))

    @abstractmethod
    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the cost of coupling each x with its y, on arrays."""


@attrs.define(slots=False, eq=False, repr=False)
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
        return expected_cost(self, self._couple(arms))

    def _reflection(self) -> ChainStrategy:
        """Return the strategy that solves this problem on the negated arms, in reverse order."""
        raise ValueError(
            f"The mirror of {type(self).__name__} is not known to be optimal: a sweep may be "
            "mirrored only for the gain Y - X > k, not for a sum or for a threshold or cost of "
            "its own. Write the cost as a CostStrategy, which can be mirrored."
        )

    def _arms(self, mu: MeasureLike, nu: MeasureLike) -> list[FiniteMeasure]:
        return as_finite([mu, nu], type(self).__name__, APPROXIMATE, ["mu", "nu"])


def expected_cost(strategy: CouplingStrategy, coupling: Coupling) -> float:
    """Return the expectation of a strategy's cost, which must be elementwise."""
    value = coupling.expect(lambda x, y: evaluate(strategy, "cost", x, y))
    if value == np.inf:
        x, *_, y = coupling.points.T
        at = evaluate(strategy, "cost", x, y).argmax()
        raise ForbiddenError(
            f"{type(strategy).__name__} couples x = {x[at]:.12g} with y = {y[at]:.12g}, where its "
            "cost is inf, which forbids the pair. A sweep chooses by select, and never looks at "
            "the cost. Write the cost as a CostStrategy, which avoids such pairs."
        )
    return value


def inherits(strategy: CouplingStrategy, owner: type, *methods: str) -> bool:
    """Tell whether a strategy runs `owner`'s own version of each method."""
    return all(
        getattr(getattr(strategy, name), "__func__", None) is getattr(owner, name)
        for name in methods
    )


def state_of(strategy: CouplingStrategy) -> dict[str, Any]:
    """Return a strategy's fields, and whatever else a plain subclass has set on it."""
    names = [*attrs.fields_dict(type(strategy)), *vars(strategy)]
    return {name: getattr(strategy, name) for name in names if hasattr(strategy, name)}


def class_default(name: str, fallback: Any) -> Any:
    """Return a field's default, such that a subclass can set it as a class attribute."""
    return attrs.Factory(lambda self: getattr(type(self), name, fallback), takes_self=True)


def _same(ours: Any, theirs: Any) -> bool:
    arrays = hasattr(ours, "__array__") or hasattr(theirs, "__array__")
    return np.array_equal(ours, theirs) if arrays else bool(ours == theirs)
