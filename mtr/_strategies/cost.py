"""The exact optimum of any cost."""

import functools
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._coupling import Coupling
from mtr._measures.arms import Arms
from mtr._measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._measures.masses import Masses
from mtr._numbers import checks
from mtr._program.optimum import cheapest_chains
from mtr._program.resolution import require_resolved
from mtr._runtime.arrays import Floats
from mtr._runtime.extras import require
from mtr._runtime.naming import public
from mtr._strategies.base import ChainStrategy, CouplingStrategy, class_default
from mtr._strategies.evaluation import UndefinedError, evaluate

MAX_VALUES = 5_000
MAX_PAIRS = 1_000_000


def _as_maximize(maximize: Any) -> bool:
    return checks.as_flag(maximize, "maximize")


@public
@attrs.define(slots=False, init=False, eq=False, repr=False)
class CostStrategy(ChainStrategy):
    """The coupling with the least or greatest expected `cost` under Y ≥ X. It needs SciPy.

    Subclass it and write `cost`. The optimum comes from a linear program, and is returned only
    once dual prices prove it, in integer arithmetic, to 1e-13 of the expected ``abs(cost)`` or of
    the least cost that is not zero. It can be given dose arms, and mirrored.

    An arm may have 5,000 distinct values, and the product of the two largest counts may be
    1,000,000.

    Parameters
    ----------
    maximize
        Whether to seek the greatest expected cost. It is False unless the subclass sets
        ``maximize = True``.

    Raises
    ------
    ValueError
        From `couple` and `value`, if the arms are too large, the cost is NaN or ``-inf``, or
        every coupling uses a forbidden pair.
    RuntimeError
        From `couple` and `value`, if the optimum cannot be proved.

    Examples
    --------
    >>> class SquaredGain(mtr.CostStrategy):
    ...     def cost(self, x, y):
    ...         return (y - x) ** 2
    >>> SquaredGain().value([0, 2], [2, 4]), SquaredGain(maximize=True).value([0, 2], [2, 4])
    (4.0, 8.0)
    """

    # As a keyword, it lets an attrs subclass add fields that have no default.
    maximize: bool = attrs.field(
        default=class_default("maximize", False), converter=_as_maximize, kw_only=True
    )

    def __init__(self, maximize: bool | None = None) -> None:
        if maximize is not None:
            self.maximize = maximize

    @abstractmethod
    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the cost of each pair, for one-dimensional arrays with y ≥ x throughout.

        ``numpy.inf`` forbids a pair, whether the cost is minimized or maximized.
        """

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        require("scipy.optimize", "CostStrategy")
        merged = [DiscreteMeasure._of(arm.locations, arm._exact) for arm in arms]
        _check_size(merged)
        ready = Arms.of(merged)
        x, y = merged[0].locations, merged[-1].locations
        rows, columns = np.nonzero(x[:, None] <= y)
        values = self._costs(x[rows], y[columns])
        costs = np.full((len(x), len(y)), np.inf)
        sign = -1 if _as_maximize(self.maximize) else 1
        costs[rows, columns] = np.where(values == np.inf, np.inf, sign * values)
        solve = functools.partial(_cheapest, x, y, costs)
        coupling = solve(ready)
        if ready.tolerance:
            require_resolved(merged, ready, costs, coupling, solve)
        return coupling

    def _costs(self, x: Floats, y: Floats) -> Any:
        return _checked_cost(self, x, y)

    def _reflection(self) -> ChainStrategy:
        return Optimum(self, reflected=True, maximize=self.maximize)


@attrs.define(slots=False)
class Optimum(CostStrategy):
    """The optimum of another strategy's cost, if `reflected` as the mirrored arms see it."""

    original: CouplingStrategy
    reflected: bool = False

    def cost(self, x: Floats, y: Floats) -> Any:
        # Checking here makes errors name the user's class and the user's outcomes.
        return _checked_cost(self.original, *((0.0 - y, 0.0 - x) if self.reflected else (x, y)))

    def _costs(self, x: Floats, y: Floats) -> Any:
        return self.cost(x, y)


def _cheapest(x: Floats, y: Floats, costs: Floats, ready: Arms) -> Coupling:
    # Atoms too light for the integer masses are not among the ready ones.
    kept = np.ix_(np.isin(x, ready.arms[0].locations), np.isin(y, ready.arms[-1].locations))
    points, amounts = cheapest_chains(ready, costs[kept])
    return Coupling._of(points, Masses(amounts, ready.unit, ready.tolerance))


def _checked_cost(strategy: CouplingStrategy, x: Floats, y: Floats) -> Floats:
    """Return a strategy's cost of each pair: a number or +inf."""
    values = evaluate(strategy, "cost", x, y)
    if not (defined := values > -np.inf).all():
        at = defined.argmin()
        raise UndefinedError(
            f"{type(strategy).__name__}.cost is {'NaN' if np.isnan(values[at]) else '-inf'} at "
            f"x = {x[at]:.12g}, y = {y[at]:.12g}. Return a number for every pair with y >= x, or "
            "+inf to forbid the pair, even when maximizing."
        )
    return values


def _check_size(arms: Sequence[DiscreteMeasure]) -> None:
    *_, second, first = sorted(len(arm.locations) for arm in arms)
    if first > MAX_VALUES or first * second > MAX_PAIRS:
        raise ValueError(
            f"The largest arms have {first:,} and {second:,} distinct values. CostStrategy takes "
            f"up to {MAX_VALUES:,} in one arm, and {MAX_PAIRS:,} as the product of two. Round the "
            "outcomes to fewer values. For the share above a threshold, InfStrategy and "
            "SupStrategy take any size."
        )
