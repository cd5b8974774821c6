"""The exact optimum of any cost."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.arms import Arms
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.masses import Masses
from mtr._framework.solvers.optimum import cheapest_chains
from mtr._framework.solvers.resolution import require_resolved
from mtr._framework.strategies.base import ChainStrategy, CouplingStrategy, class_default
from mtr._framework.strategies.evaluation import UndefinedError, evaluate
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._support.naming import public


def _as_maximize(maximize: Any) -> bool:
    return checks.as_flag(maximize, "maximize")


@public
@attrs.define(slots=False, init=False, eq=False, repr=False)
class CostStrategy(ChainStrategy):
    """The coupling with the least or greatest expected `cost` under Y ≥ X.

    Subclass it and write `cost`. A result is returned only once dual prices prove it optimal. It
    can be given dose arms, and mirrored.

    A convex cost of y − x on two arms of equal mass needs no solver, and takes 25,000 distinct
    values an arm. Any other needs SciPy, and takes 1,000 by 1,000. With the ``[transport]`` extra,
    two arms are solved far faster, up to 5,000 by 5,000.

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

    _highs_only = False

    def __init__(self, maximize: bool | None = None) -> None:
        if maximize is not None:
            self.maximize = maximize

    @abstractmethod
    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the cost of each pair, for one-dimensional arrays with y ≥ x throughout.

        ``numpy.inf`` forbids a pair, whether the cost is minimized or maximized.
        """

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        merged = [DiscreteMeasure._of(arm.locations, arm._exact) for arm in arms]
        ready, maximize = Arms.of(merged), _as_maximize(self.maximize)

        def cost(x: Floats, y: Floats) -> Any:
            values = self._costs(x, y)
            return np.where(values == np.inf, np.inf, -values) if maximize else values

        def solve(arms: Arms) -> Coupling:
            points, amounts = cheapest_chains(arms, cost, self._highs_only)
            return Coupling._of(points, Masses(amounts, arms.unit, arms.tolerance))

        coupling = solve(ready)
        if ready.tolerance:
            require_resolved(merged, ready, cost, coupling, solve)
        return coupling

    def _costs(self, x: Floats, y: Floats) -> Any:
        return checked_cost(self, x, y)

    def _reflection(self) -> ChainStrategy:
        return Optimum(self, reflected=True, highs_only=self._highs_only, maximize=self.maximize)


@attrs.define(slots=False)
class Optimum(CostStrategy):
    """The optimum of another strategy's cost, if `reflected` as the mirrored arms see it."""

    original: CouplingStrategy
    reflected: bool = False
    _highs_only: bool = False

    def cost(self, x: Floats, y: Floats) -> Any:
        # Checking here makes errors name the user's class and the user's outcomes.
        return checked_cost(self.original, *((0.0 - y, 0.0 - x) if self.reflected else (x, y)))

    def _costs(self, x: Floats, y: Floats) -> Any:
        return self.cost(x, y)


def checked_cost(strategy: CouplingStrategy, x: Floats, y: Floats) -> Floats:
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
