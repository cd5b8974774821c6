"""Scores with f₀(x) − f₁(y) ≤ cost(x, y), from Kantorovich's dual program on training rows.

Any f₁ will do, with f₀(x) the least of cost(x, y) + f₁(y) over y. So a small program on a few
*nodes* chooses f₁, and only that least value is taken on the fine *grid* of outcomes.
"""

import math
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.extras import require
from mtr._trial.estimands.gains.gain import next_float
from mtr._trial.estimands.populations.scoring import Scores, Scoring
from mtr._trial.intervals.costs.pairs import PairCost
from mtr._trial.sample.batches import StepFunctions
from mtr._trial.sample.units import kish_size

_QUANTILE_NODES, _EVEN_NODES = 16, 8
# Each rise or fall of a score costs this many standard errors of its arm's cdf there.
_PENALTY = 0.5
# The grid has every outcome up to this many. Beyond, it grows as the margin shrinks.
_WHOLE_GRID, _GRID_PER_ROOT = 4096, 8
# The program has many optima, and rounding its terms keeps the units from choosing among them.
_DIGITS = 9


@attrs.frozen(eq=False)
class CostSearch:
    """The training laws, as `masses` by arm, fit and node, and `penalties` between the nodes."""

    cost: PairCost
    grid: Floats
    nodes: Floats
    masses: Floats
    penalties: Floats

    @classmethod
    def of(cls, cost: PairCost, scoring: Scoring, training: Bools) -> Self:
        """Share each row between the two nodes around it. `training` is by fit and row."""
        rows, (_, took, weight) = scoring.rows, scoring.training
        outcomes, position = np.unique(rows.outcome, return_inverse=True)
        pooled = np.bincount(position, rows.weight * rows.count).astype(np.float64)
        half = max(_WHOLE_GRID, int(_GRID_PER_ROOT * math.sqrt(len(outcomes)))) // 2
        nodes = _spread_over(outcomes, pooled, _QUANTILE_NODES, _EVEN_NODES)
        place = np.interp(rows.outcome, nodes, np.arange(len(nodes)))
        below, part_above = place.astype(np.int64), place % 1

        cdfs, sizes = np.empty((2, len(training), len(nodes) - 1)), np.empty((2, len(training), 1))
        for arm, fit in np.ndindex(2, len(training)):
            mass = weight * rows.count * (training[fit] & (took == arm))
            by_node = np.bincount(below, mass * (1 - part_above), len(nodes))
            by_node += np.bincount(below + 1, mass * part_above, len(nodes) + 1)[:-1]
            cdfs[arm, fit] = scoring.cdfs(by_node.astype(np.float64), 1.0)[1:-1]
            sizes[arm, fit] = max(kish_size(mass.sum(), (mass * weight).sum()), 1)
        if cost.monotone:
            # Laws that cross have no coupling, so there both take their mean.
            cdfs = np.where(cdfs[0] < cdfs[1], (cdfs * sizes).sum(axis=0) / sizes.sum(axis=0), cdfs)
        errors = np.sqrt((cdfs * (1 - cdfs) + 1 / sizes) / sizes)
        masses = np.diff(cdfs.round(_DIGITS), prepend=0, append=1)
        grid = _spread_over(outcomes, pooled, half, half)
        return cls(cost, grid, nodes, masses, (_PENALTY * errors).round(_DIGITS))

    def scores(self, scaled: Callable[[Floats], Floats]) -> tuple[Scores, Scores]:
        """Return f₀ and f₁ of each fit, for a table of costs `scaled` to a range of about 1."""
        at_nodes = self._best_f1(scaled(self.cost.table(self.nodes, self.nodes)))
        # Both are by fit and grid point.
        f1 = np.array([np.interp(self.grid, self.nodes, line) for line in at_nodes])
        f0 = np.empty(f1.shape)
        for x, y, block in self.cost.blocks(self.grid):
            costs = np.where(np.isnan(block), np.inf, scaled(block))
            f0[:, x] = [(costs + line[y]).min(axis=1) for line in f1]
        return self._between(f0, np.minimum, 0), self._between(f1, np.maximum, 1)

    def _best_f1(self, costs: Floats) -> Floats:
        """Maximize E f₀ − E f₁ less the penalties, subject to f₀(x) − f₁(y) ≤ cost(x, y).

        The scores are the prices in the cheapest transport between laws whose cdfs may each move by
        up to the penalty. That form is the quicker, with the programs of all fits side by side.
        """
        optimize, sparse = (require(f"scipy.{n}", "cost_interval") for n in ("optimize", "sparse"))
        (x, y), (_, fits, size) = np.nonzero(~np.isnan(costs)), self.masses.shape
        # An equation for each arm and node. A variable for each pair, then for each move of a cdf.
        node, moves = np.eye(size), np.kron(np.eye(2), np.diff(np.eye(size)))
        matrix = sparse.csc_matrix(np.hstack([np.vstack([node[:, x], node[:, y]]), moves]))
        most = np.hstack([np.full((fits, len(x)), np.inf), *self.penalties]).ravel()
        solution = optimize.linprog(
            np.tile(np.append(costs[x, y].round(_DIGITS), np.zeros(moves.shape[1])), fits),
            A_eq=sparse.block_diag([matrix] * fits),
            b_eq=np.hstack([*self.masses]).ravel(),
            bounds=np.column_stack([np.where(most < np.inf, -most, 0), most]),
            options={"presolve": False},
        )
        if not solution.success:
            raise RuntimeError(f"The search for scores failed: {solution.message}")
        return np.asarray(-solution.eqlin.marginals.reshape(fits, 2, size)[:, 1])

    def _between(self, values: Floats, safer: np.ufunc, arm: int) -> Scores:
        """Give an outcome between two grid points the `safer` of their scores.

        The inequality then holds for every pair, if the cost is least at a corner of the pair's
        cell, as it is wherever it only rises or only falls in each outcome.
        """
        levels = np.repeat(values, 2, axis=1)[:, :-1]
        levels[:, 1::2] = safer(values[:, :-1], values[:, 1:])
        edges = np.column_stack([next_float(self.grid[:-1]), self.grid[1:]]).ravel()
        functions = StepFunctions(edges, levels)
        at_nodes = functions.at(np.arange(len(values))[:, np.newaxis], self.nodes)
        return Scores(functions, (at_nodes * self.masses[arm]).sum(axis=1))


def _spread_over(outcomes: Floats, masses: Floats, quantiles: int, even: int) -> Floats:
    """Choose among distinct, rising outcomes: some by mass, and some evenly from end to end."""
    if len(outcomes) <= quantiles + even:
        return outcomes
    by_mass = np.searchsorted(
        masses.cumsum() / masses.sum(), (np.arange(quantiles) + 0.5) / quantiles
    )
    along = (outcomes - outcomes[0]) / np.ptp(outcomes)
    by_length = np.searchsorted(along, np.linspace(0, 1, even)[:-1] - 10.0**-_DIGITS)
    return np.asarray(outcomes[np.unique([*by_mass, *by_length, len(outcomes) - 1])])
