"""Strategies that change the arms that another strategy sees."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, cast

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.conversion import as_finite, as_partials
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.protocol import Measure, plain
from mtr._framework.strategies.base import APPROXIMATE, ChainStrategy, CouplingStrategy, inherits
from mtr._framework.strategies.evaluation import evaluate
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._support.naming import public


def _as_wrapped(strategy: CouplingStrategy) -> ChainStrategy:
    """Let type checkers pass any strategy. The validator refuses those that cannot be wrapped."""
    return cast(ChainStrategy, strategy)


def _check_wrapped(wrapper: object, _: object, strategy: Any) -> None:
    name = type(wrapper).__name__
    if not isinstance(strategy, CouplingStrategy):
        raise TypeError(f"{name} wraps a strategy, such as InfStrategy(k), but got {strategy!r}.")
    for method in "couple", "value":
        if not (isinstance(strategy, ChainStrategy) and inherits(strategy, ChainStrategy, method)):
            raise TypeError(
                f"{name} cannot wrap {type(strategy).__name__}, whose own {method}() it would "
                "skip. Write the rule as a GreedyStrategy's select, or the cost as a CostStrategy."
            )


@attrs.define(slots=False, eq=False, repr=False)
class Wrapper(ChainStrategy):
    """A strategy with the cost and the claim of the one that it wraps."""

    strategy: ChainStrategy = attrs.field(converter=_as_wrapped, validator=_check_wrapped)

    @property
    def maximize(self) -> bool:  # type: ignore[override]
        """Which optimum the wrapped strategy claims."""
        return self.strategy.maximize

    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the wrapped strategy's cost."""
        x, y = np.broadcast_arrays(checks.as_points(x, "x"), checks.as_points(y, "y"))
        costs = evaluate(self.strategy, "cost", x.flatten(), y.flatten())
        return plain(costs.reshape(x.shape).copy())


@public
@attrs.define(slots=False, eq=False, repr=False)
class PartialTreatmentStrategy(Wrapper):
    """A strategy with dose arms between control and full treatment: X ≤ Z₁ ≤ … ≤ Z_h ≤ Y.

    Around `InfStrategy` and `SupStrategy` this gives the paper's Algorithms A^η and B^η.

    Parameters
    ----------
    strategy
        Any greedy or cost strategy.
    partials
        The dose arms, from the least dose to the greatest.

    Examples
    --------
    >>> mtr.PartialTreatmentStrategy(mtr.SupStrategy(3), [[1, 3]]).value([0, 2], [2, 4])
    0.0
    """

    partials: tuple[Measure, ...] = attrs.field(converter=as_partials)

    def __attrs_post_init__(self) -> None:
        if unwrap(self.strategy).partials:
            raise ValueError(
                "The wrapped strategy has dose arms already, so the order of the doses is "
                "unclear. Give them all to one PartialTreatmentStrategy."
            )

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        return self.strategy._couple(self._with_doses(arms))

    def _value(self, arms: Sequence[FiniteMeasure]) -> float:
        if unwrap(self).own_cost:
            return super()._value(arms)
        return self.strategy._value(self._with_doses(arms))

    def _reflection(self) -> ChainStrategy:
        return PartialTreatmentStrategy(self.strategy._reflection(), _negated(self._doses()))

    def _doses(self) -> list[FiniteMeasure]:
        return as_finite(self.partials, type(self).__name__, APPROXIMATE)

    def _with_doses(self, arms: Sequence[FiniteMeasure]) -> list[FiniteMeasure]:
        return [arms[0], *self._doses(), arms[-1]]


@public
@attrs.define(slots=False, eq=False, repr=False)
class MirroredStrategy(Wrapper):
    """The same sweep from left to right. It couples ν in full, so μ may be the heavier.

    The arms are negated and reversed, coupled, and turned back. With equal masses the value is
    unchanged, though the coupling may differ. Sums and overridden thresholds are refused, because
    their mirrors are not optimal.

    Parameters
    ----------
    strategy
        A greedy strategy for Y − X > k, or a cost strategy, with or without dose arms.

    Examples
    --------
    >>> heavier = mtr.AtomicMeasure([0, 1, 2], size=1)
    >>> lighter = mtr.AtomicMeasure([2, 3], size=1)
    >>> mtr.MirroredStrategy(mtr.SupStrategy(1)).couple(heavier, lighter).points.tolist()
    [[0.0, 2.0], [1.0, 3.0]]
    """

    def __attrs_post_init__(self) -> None:
        unwrap(self.strategy).base._reflection()

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        with mirrored_errors():
            return self.strategy._reflection()._couple(_negated(arms))._mirrored()

    def _value(self, arms: Sequence[FiniteMeasure]) -> float:
        if unwrap(self).own_cost:
            return super()._value(arms)
        with mirrored_errors():
            return self.strategy._reflection()._value(_negated(arms))

    def _reflection(self) -> ChainStrategy:
        return MirroredStrategy(self.strategy._reflection())


@attrs.frozen
class Unwrapped:
    """A strategy taken apart."""

    base: Any
    partials: tuple[Measure, ...] = ()
    mirrored: bool = False
    # Whether a wrapper on the way replaces the cost.
    own_cost: bool = False


def unwrap(strategy: CouplingStrategy) -> Unwrapped:
    """Return the innermost strategy, its dose arms, and whether it couples ν in full."""
    if not isinstance(strategy, Wrapper):
        return Unwrapped(strategy)
    inner = unwrap(strategy.strategy)
    return Unwrapped(
        inner.base,
        strategy.partials if isinstance(strategy, PartialTreatmentStrategy) else inner.partials,
        inner.mirrored != isinstance(strategy, MirroredStrategy),
        inner.own_cost or not inherits(strategy, Wrapper, "cost"),
    )


@contextlib.contextmanager
def mirrored_errors() -> Iterator[None]:
    """Restate a crossing of negated arms in the user's own terms."""
    try:
        yield
    except StochasticOrderError as error:
        # The mass above -t in the mirror is the mass below t here.
        location = float(np.nextafter(-error.location, -np.inf))
        if np.isinf(error.location):
            location, where = np.inf, "in all"
        else:
            where = f"below {0.0 - error.location:.12g}"
        raise StochasticOrderError(
            f"The arms are not in the order that a mirrored sweep needs: a later arm has "
            f"{error.violation:.3g} more mass {where} than an earlier one. Check that control "
            "comes first and is not the lighter. If samples cross only by chance, "
            "mtr.enforce_order gives the nearest ordered ones.",
            error.violation,
            location,
            error.mass,
        ) from None


def _negated(arms: Sequence[FiniteMeasure]) -> list[FiniteMeasure]:
    return [arm._negated() for arm in reversed(arms)]
