"""The levels of an expected cost, each of which brackets it.

Any coupling of the laws gives a plan for the cells, so none is cheaper than the best plan when
each pair of cells has its least cost. Any plan gives a coupling, so the optimum is no dearer than
the best plan when each pair has its greatest cost. The value is the middle of the two.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtr._framework.approximation.costs.grid import CostGrid, Survey
from mtr._framework.approximation.costs.poles import require_no_pole
from mtr._framework.approximation.costs.probes import Misses, Probes
from mtr._framework.approximation.costs.ranges import cost_ranges
from mtr._framework.approximation.costs.tails import Shells, TailCosts
from mtr._framework.approximation.levels import COARSE, CROSSING, Estimate
from mtr._framework.approximation.question import CostQuestion
from mtr._framework.coupling import Coupling
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.partition import TooManyCellsError
from mtr._framework.solvers.network import load_pot
from mtr._framework.solvers.optimum import ForbiddenError, cheapest_chains
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Floats, Ints, run_starts

TAILS = "the cost is too large in the far tails"
ROUNDING = "the cost and the masses are rounded"

# The tolerance to aim at, where a sweep gives the coupling and where a linear program does.
SWEEP_TOL, PROGRAM_TOL = 1e-4, 1e-2
# The most cells for a sweep, for POT and for HiGHS.
_SWEEP_CELLS, _POT_CELLS, _HIGHS_CELLS = 2**20, 2500, 1000


class _CellPlan(NamedTuple):
    """Chains of cells, with the shape (row, arm), and each row's mass and range of costs."""

    cells: Ints
    masses: Floats
    least: Floats
    most: Floats

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each row's cell of x and cell of y."""
        return self.cells[:, 0], self.cells[:, -1]


class Bracket:
    """Levels of one expected cost on ordered laws. Each splits the cells that the last blamed."""

    def __init__(self, question: CostQuestion, laws: Sequence[Law], tol: float | None) -> None:
        self.mass, self._question = laws[0].mass, question
        shells = Shells.of(question, laws)
        self._survey = Survey(laws, shells)
        self._probes = Probes(question.cost, self._survey, shells)
        balanced = laws[0].mass == laws[-1].mass
        self._rule = question.rule or (self._probes.optimal_rule() if balanced else None)
        self.tol = tol or (SWEEP_TOL if self._rule else PROGRAM_TOL)
        # The error is a share of the value, or of this if that is larger.
        self.floor = 1.0 if tol else shells.size * self.mass
        tails = TailCosts.of(question, shells, by_rank=balanced and self._rule is Rule.LARGEST)
        for arm in 0, -1:
            require_no_pole(question, shells, laws[arm], arm, self._survey.grid.edges)
        self.errors = {
            TAILS: tails.of_moving(shells.masses[shells.last_on_grid]),
            CROSSING: tails.of_moving(laws[0].crossed),
            # A dip in the gap between two cdfs is found only to about this depth.
            ROUNDING: tails.usual * (1e-11 * self.mass + 64 * max(law.error for law in laws)),
        }
        if self._rule:
            self._limit = _SWEEP_CELLS
        else:
            self._limit = _POT_CELLS if len(laws) == 2 and load_pot() else _HIGHS_CELLS
        # The last layout, each of its cells' share in the error, and how many times to multiply it.
        self._last: tuple[CostGrid, Floats, float] | None = None

    def estimate(self, level: float) -> Estimate:
        """Solve the next grid on which both bounds are finite."""
        layout = self._next_layout()
        while (found := self._solve(layout)) is None:
            try:
                layout = self._next_layout()
            except TooManyCellsError as error:
                if level:
                    raise
                raise ValueError(
                    "No coupling was found that surely avoids the pairs where "
                    f"{self._question.name} is inf, and {error}. The allowed pairs leave too "
                    "little room, or a tail is too long to cover. Allow more pairs, or give the "
                    "forbidden ones a large finite cost."
                ) from None
        return found

    def _next_layout(self) -> CostGrid:
        if self._last is None:
            layout = self._survey.laid_out(self._survey.first_edges())
            if layout.size > self._limit:
                raise ValueError(
                    f"With dose arms, {self._question.name} needs a cell for nearly every atom, "
                    f"and {layout.size:,} are over the limit of {self._limit:,}. Round the "
                    "outcomes to fewer values."
                )
            return layout
        last, blame, growth = self._last
        size = min(growth * last.size, 0.98 * self._limit)
        while size > 1.1 * last.size and blame.any():
            layout = self._survey.laid_out(last.split(blame, size))
            if last.size < layout.size <= self._limit:
                return layout
            # The dips came on top of the cells that were asked for.
            size = (size + last.size) / 2
        raise TooManyCellsError(self._limit)

    def _solve(self, layout: CostGrid) -> Estimate | None:
        """Return the estimate, or None if forbidden pairs leave it open. Either way, lay blame."""
        misses = self._probes.misses(layout)
        if (unseen := misses.amounts == np.inf).any():
            self._last = layout, _blame(layout, misses.x, misses.y, unseen) + _masses(layout), 2
            return None
        lower, upper = self._swept(layout, self._rule) if self._rule else self._optimal(layout)
        if (doubtful := upper.most == np.inf).any():
            # However light a pair is, it must be shown to be allowed.
            self._last = layout, _blame(layout, *upper.pairs, doubtful), 2
            return None
        low, high = float(lower.masses @ lower.least), float(upper.masses @ upper.most)
        hidden = self.mass * float(misses.amounts.max(initial=0))
        errors = {COARSE: abs(high - low) / 2 + hidden, **self.errors}
        errors[ROUNDING] += 1e-9 * float(upper.masses @ np.abs(upper.most))
        value = (low + high) / 2

        # The bracket narrows in proportion to the cells, so the last step need not be a full one.
        room = self.tol * max(self.floor, abs(value)) - (sum(errors.values()) - errors[COARSE])
        needed = 1.15 * errors[COARSE] / room if room > 0 else math.inf
        growth = min(max(needed, 1.3), 4 if self._rule else 2)
        self._last = layout, _shares_of_error(layout, [lower, upper], misses, hidden), growth
        value = self._question.sign * value + 0.0
        return Estimate(layout.size, value, errors, lambda: _coupling(layout, upper))

    def _swept(self, layout: CostGrid, rule: Rule) -> tuple[_CellPlan, _CellPlan]:
        """Return a rule's plan for both bounds. It is that rule's coupling of the laws, by cell."""
        if rule is Rule.LARGEST:
            plan = self._plan(layout, *_by_rank(layout.masses.tails))
        else:
            cuts = np.zeros(len(layout.arms.arms[0]), np.int32)
            plan = self._plan(layout, *Ladder(layout.arms).chains(rule, cuts))
        if (forbidden := plan.least == np.inf).any():
            raise ForbiddenError(
                f"The expectation of {self._question.name} is infinite: the coupling gives a mass "
                f"of at least {plan.masses[forbidden].sum():.3g} to pairs whose cost is inf. Give "
                "them a finite cost."
            )
        return plan, plan

    def _optimal(self, layout: CostGrid) -> tuple[_CellPlan, _CellPlan]:
        """Return the best plans for the least costs and for the greatest."""
        control, treated = (layout.arms.arms[end].locations.astype(np.intp) for end in (0, -1))
        rows, columns = np.nonzero(control[:, None] <= treated)
        pairs = control[rows], treated[columns]
        least, most = cost_ranges(self._question.cost, layout.boxes(*pairs))

        def best(costs: Floats) -> _CellPlan:
            table = np.full((layout.size, layout.size), np.inf)
            table[pairs] = costs
            chains = cheapest_chains(
                layout.arms, lambda x, y: table[x.astype(np.intp), y.astype(np.intp)], False
            )
            return self._plan(layout, *chains)

        lower = best(least)
        try:
            return lower, best(most)
        except ForbiddenError:
            # The plan with the least mass on partly forbidden pairs shows which cells to split.
            return lower, best(np.where(least < np.inf, most == np.inf, np.inf))

    def _plan(self, layout: CostGrid, chains: Ints | Floats, amounts: Ints | Floats) -> _CellPlan:
        cells = chains.astype(np.intp)
        ranges = cost_ranges(self._question.cost, layout.boxes(cells[:, 0], cells[:, -1]))
        return _CellPlan(cells, amounts.astype(np.float64) * float(layout.masses.unit), *ranges)


def _by_rank(tails: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Return the comonotone chains and their masses, from each arm's mass above each edge.

    This spares the commonest case the wait for a compiled sweep.
    """
    above = np.sort(np.concatenate(tails), kind="stable")
    above = above[run_starts(above)]
    above = above[above <= tails[0][0]]
    cells = [len(tail) - 1 - tail[::-1].searchsorted(above[1:]) for tail in tails]
    return np.column_stack(cells), np.diff(above)


def _shares_of_error(
    layout: CostGrid, plans: Sequence[_CellPlan], misses: Misses, hidden: float
) -> Floats:
    """Blame each cell for the range of costs in the rows that use it, and for what it hid."""
    blame = np.zeros(layout.size)
    for plan in plans:
        spans = plan.most - plan.least
        # A partly forbidden pair has no range, and counts as the widest that the rest have.
        spans[spans == np.inf] = np.max(spans, where=spans < np.inf, initial=1e-300)
        blame += _blame(layout, *plan.pairs, plan.masses * spans)
    if hidden:
        # A narrow feature that was seen in a few cells may run through all.
        seen = _blame(layout, misses.x, misses.y, misses.amounts / misses.amounts.sum())
        blame += hidden * (seen + _masses(layout))
    return blame


def _blame(layout: CostGrid, x: Ints, y: Ints, amounts: np.ndarray) -> Floats:
    """Add up amounts by the cells of their pairs. An atom cannot be split, and takes none."""
    blame = np.zeros(layout.size)
    for arm, cells in (0, x), (-1, y):
        blame += np.bincount(cells, amounts, layout.size) * (layout.low[arm] < layout.high[arm])
    return blame


def _masses(layout: CostGrid) -> Floats:
    """Return each cell's share of the two end arms, atoms aside."""
    control, *_, treated = layout.masses.tails
    shares = -np.diff(control) / control[0] - np.diff(treated) / treated[0]
    return np.asarray(shares * (layout.low < layout.high)[[0, -1]].any(axis=0))


def _coupling(layout: CostGrid, plan: _CellPlan) -> Coupling:
    """Return a plan with each arm at the middle of what it has in its cell."""
    middles = layout.low + (layout.high - layout.low) / 2
    points = np.take_along_axis(middles.T, plan.cells, axis=0)
    return Coupling(np.maximum.accumulate(points, axis=1), plan.masses)
