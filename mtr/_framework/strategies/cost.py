"""The exact optimum of any cost."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.arms import Arms
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.masses import Masses
from mtr._framework.solvers.extremes import Cost
from mtr._framework.solvers.optimum import cheapest_chains
from mtr._framework.solvers.resolution import require_resolved
from mtr._framework.solvers.submodular import false_box, swept_chains
from mtr._framework.strategies.base import ChainStrategy, CouplingStrategy, class_default
from mtr._framework.strategies.evaluation import UndefinedError, evaluate
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._support.naming import public

_FLAGS = ("maximize", "submodular", "monotone")


def _check_flag(_strategy: object, field: Any, value: Any) -> None:
    checks.as_flag(value, field.name)


@public
@attrs.define(slots=False, init=False, eq=False, repr=False)
class CostStrategy(ChainStrategy):
    """The coupling with the least or greatest expected `cost`, by default under Y ≥ X.

    Subclass it and write `cost`. It can be given dose arms, and mirrored. Each argument may instead
    be a class attribute of the subclass.

    A `submodular` cost takes any size. Any other is solved, and proved optimal by dual prices. That
    needs SciPy, and takes 1,000 by 1,000 distinct values. With the ``[transport]`` extra, two arms
    are solved far faster, up to 5,000 by 5,000.

    Parameters
    ----------
    maximize
        Whether to seek the greatest expected cost. The default is False.
    submodular
        Declares that two pairs never cost more when matched by rank than when crossed, as holds for
        any convex function of y − x. On arms of equal mass one sweep then gives either optimum. The
        claim is tested on a sample of pairs. The default is False.
    monotone
        Whether treatment never harms, which is the default. If False, pairs with y < x are allowed
        and the arms may cross.

    Raises
    ------
    ValueError
        From `couple` and `value`, if the arms are too large, the cost is NaN or ``-inf``, every
        coupling uses a forbidden pair, or the claim of `submodular` is found false.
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

    # As keywords, these let an attrs subclass add fields that have no default.
    maximize: bool = attrs.field(
        default=class_default("maximize", False), validator=_check_flag, kw_only=True
    )
    submodular: bool = attrs.field(
        default=class_default("submodular", False), validator=_check_flag, kw_only=True
    )
    monotone: bool = attrs.field(
        default=class_default("monotone", True), validator=_check_flag, kw_only=True
    )

    _highs_only = False

    def __init__(
        self,
        maximize: bool | None = None,
        *,
        submodular: bool | None = None,
        monotone: bool | None = None,
    ) -> None:
        for name, value in zip(_FLAGS, (maximize, submodular, monotone), strict=True):
            if value is not None:
                setattr(self, name, value)

    @abstractmethod
    def cost(self, x: Floats, y: Floats) -> Any:
        """Return the cost of each pair, for one-dimensional arrays. If `monotone`, y ≥ x in all.

        ``numpy.inf`` forbids a pair, whether the cost is minimized or maximized.
        """

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        # Class attributes have met no validator.
        maximize, submodular, monotone = (checks.as_flag(getattr(self, n), n) for n in _FLAGS)
        if not monotone and len(arms) > 2:
            raise ValueError(
                "Dose arms say nothing unless a higher dose never harms. Leave out the dose arms, "
                "or monotone=False."
            )
        merged = [arm._merged() for arm in arms]
        if submodular:
            self._require_submodular(merged[0], merged[-1])
        options = maximize, submodular, self._highs_only
        if monotone:
            try:
                return _optimum(merged, self._costs, *options)
            except StochasticOrderError as error:
                error.add_note(
                    "To allow harm, set monotone=False. For sampling error, use mtr.cost_interval."
                )
                raise
        # Number the atoms, control's first. Every pair of numbers is then in order.
        outcomes = np.concatenate([arm.locations for arm in merged])
        numbers = np.split(np.arange(len(outcomes), dtype=float), [len(merged[0].locations)])
        coupling = _optimum(
            [DiscreteMeasure._of(n, arm._exact) for n, arm in zip(numbers, merged, strict=True)],
            lambda x, y: self._costs(outcomes[x.astype(np.intp)], outcomes[y.astype(np.intp)]),
            *options,
        )
        return Coupling._of(outcomes[coupling.points.astype(np.intp)], coupling._exact)

    def _require_submodular(self, mu: DiscreteMeasure, nu: DiscreteMeasure) -> None:
        if (box := false_box(mu, nu, self._costs, self.monotone)) is not None:
            x1, x2, y1, y2 = (f"{outcome:.12g}" for outcome in box)
            raise ValueError(
                f"{type(self).__name__}.cost is declared submodular, but is not: the pairs "
                f"({x1}, {y1}) and ({x2}, {y2}) cost more than ({x1}, {y2}) and ({x2}, {y1}). "
                "Leave out submodular, and a solver takes the cost. If it is a concave function of "
                "y - x, you can instead negate it and reverse maximize."
            )

    def _costs(self, x: Floats, y: Floats) -> Any:
        return checked_cost(self, x, y)

    def _reflection(self) -> ChainStrategy:
        flags = {name: getattr(self, name) for name in _FLAGS}
        return Optimum(self, reflected=True, highs_only=self._highs_only, **flags)


# attrs takes a field's default off the class, and neither a constructor nor a pickle need set it.
CostStrategy.submodular = False
CostStrategy.monotone = True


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

    def _require_submodular(self, mu: DiscreteMeasure, nu: DiscreteMeasure) -> None:
        assert isinstance(self.original, CostStrategy)
        self.original._require_submodular(
            *((nu._negated(), mu._negated()) if self.reflected else (mu, nu))
        )


def _optimum(
    arms: Sequence[DiscreteMeasure], cost: Cost, maximize: bool, submodular: bool, highs_only: bool
) -> Coupling:
    """Return the best coupling of arms that are in order, and have distinct locations."""

    def signed(x: Floats, y: Floats) -> Floats:
        values = cost(x, y)
        return np.where(values == np.inf, np.inf, -values) if maximize else values

    def solve(ready: Arms) -> Coupling:
        swept = swept_chains(ready, cost, maximize) if submodular else None
        points, amounts = swept or cheapest_chains(ready, signed, highs_only)
        return Coupling._of(points, Masses(amounts, ready.unit, ready.tolerance))

    coupling = solve(ready := Arms.of(arms))
    if ready.tolerance:
        require_resolved(arms, ready, signed, coupling, solve, sampled=submodular)
    return coupling


def checked_cost(strategy: CouplingStrategy, x: Floats, y: Floats) -> Floats:
    """Return a strategy's cost of each pair: a number or +inf."""
    values = evaluate(strategy, "cost", x, y)
    if not (defined := values > -np.inf).all():
        at = defined.argmin()
        raise UndefinedError(
            f"{type(strategy).__name__}.cost is {'NaN' if np.isnan(values[at]) else '-inf'} at "
            f"x = {x[at]:.12g}, y = {y[at]:.12g}. Return a number for every pair that may be "
            "coupled, or +inf to forbid the pair, even when maximizing."
        )
    return values
