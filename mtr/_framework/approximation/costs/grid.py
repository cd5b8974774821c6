"""One grid for all arms, on which any coupling of the cells stands for one of the laws.

A plan for cells says nothing of the order of x and y inside one cell. Couple them there by rank.
That keeps Y ≥ X unless the gap F(t) − G(t) between two arms' cdfs dips inside the cell, so that
less mass can pass over t than the plan sends over the whole cell. So the dips are made edges.
"""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from mtr._framework.approximation.cells import CellArms
from mtr._framework.approximation.costs.ranges import Boxes
from mtr._framework.approximation.costs.tails import Shells
from mtr._framework.measures.arms import Arms
from mtr._framework.measures.distributions.curves import Curves
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.partition import Partition
from mtr._support.arrays import Floats, Ints, run_starts

# The share of the mass that counts as rounding, in a gap between cdfs and in a plan.
_ROUNDING = 2.0**-40
_FIRST_CELLS = 32
_MOST_PARTS = 64


@attrs.frozen(eq=False, slots=False)
class CostGrid:
    """A grid as a finite problem, with each arm's integer `masses` in its cells.

    `low` and `high` have the shape (arm, cell), and enclose that arm's mass in that cell.
    """

    edges: Floats
    masses: CellArms
    low: Floats
    high: Floats

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.edges) - 1

    @functools.cached_property
    def arms(self) -> Arms:
        """The arms as the solvers take them, with the numbers of cells for locations."""
        return Arms.ordered(self.masses.arms(), self.masses.unit, _ROUNDING)

    def boxes(self, x: Ints, y: Ints) -> Boxes:
        """Return the pairs of a cell of control and a cell of the last arm."""
        return Boxes(self.low[0][x], self.high[0][x], self.low[-1][y], self.high[-1][y])

    def split(self, blame: Floats, size: float) -> Floats:
        """Return edges for about `size` cells, given each cell's share in the error.

        A cell in n parts keeps about 1 / n of its blame, and parts in proportion to the square
        root of the blame make the sum least.
        """
        roots = np.sqrt(blame / blame.max())
        least, most = 0.0, float(size)
        for _ in range(24):
            scale = (least + most) / 2
            fits = np.clip(np.rint(roots * scale), 1, _MOST_PARTS).sum() <= size
            least, most = (scale, most) if fits else (least, scale)
        parts = np.clip(np.rint(roots * max(least, 2)), 1, _MOST_PARTS).astype(np.intp)
        cells = np.repeat(np.arange(self.size), parts)
        ranks = np.arange(len(cells)) - (np.cumsum(parts) - parts)[cells]
        starts = self.edges[cells] + np.diff(self.edges)[cells] * (ranks / parts[cells])
        return np.unique(np.append(starts, self.edges[-1]))


class Survey:
    """A fine `grid`, laid once, that tells where each law has mass and where the gaps dip."""

    def __init__(self, laws: Sequence[Law], shells: Shells) -> None:
        self._laws = laws
        self._tails = [shells.points(arm) for arm in range(len(laws))]
        grid = Partition.covering(Curves(laws))
        outer = np.concatenate(self._tails)
        edges = np.unique(np.concatenate([grid.edges, outer, np.nextafter(outer, -np.inf)]))
        grid = attrs.evolve(grid, edges=edges, values=grid.curves(edges))
        grid = grid.straightened(1e-7 * laws[0].mass, 2.0**-10)
        for _ in range(4):
            grid = grid.adding(_around(grid, _dips(grid)))
        self.grid, self._dips, self._cells = grid, _dips(grid), CellArms.of(grid)

    def quantiles(self, arm: int, shares: Floats) -> Floats:
        """Return rough quantiles of an arm, which are atoms where it has atoms."""
        cells, tail = self._cells, self._cells.tails[arm]
        below = (tail[0] - tail) / tail[0]
        at = below.searchsorted(shares) - 1
        within = (shares - below[at]) / (below[at + 1] - below[at])
        points = cells.low[at] + within * (cells.high[at] - cells.low[at])
        return np.asarray(np.clip(points, *self._tails[arm][[0, -1]]))

    def first_edges(self) -> Floats:
        """Return a coarse grid, with a few cells for each tail."""
        shares = np.arange(1, _FIRST_CELLS) / _FIRST_CELLS
        bodies = [self.quantiles(arm, shares) for arm in (0, -1)]
        outer = np.unique(np.concatenate(self._tails))
        start = np.nextafter(outer[0], -np.inf)
        return np.unique(np.concatenate([[start], *bodies, outer[:: -1 - len(outer) // 24]]))

    def laid_out(self, edges: Floats) -> CostGrid:
        """Return the problem on these edges and on the dips between them."""
        edges = np.union1d(edges, self._needed_dips(edges))
        cells = CellArms.of(attrs.evolve(self.grid, edges=edges, values=self.grid.curves(edges)))
        tails = np.array(cells.tails)
        if (tails[1:] < tails[:-1]).any():
            # This refuses any crossing but one that rounding made, which is then undone.
            cells.paired(monotone=True)
            cells = attrs.evolve(cells, tails=list(np.maximum.accumulate(tails)))
        low, high = zip(*(self._hulls(arm, edges) for arm in range(len(tails))), strict=True)
        return CostGrid(edges, cells, np.array(low), np.array(high))

    def _needed_dips(self, edges: Floats) -> Floats:
        """Return all dips, or for two arms the deepest in each cell, which leaves no other."""
        places = self.grid.edges[self._dips]
        dips = self._dips[(places > edges[0]) & (places < edges[-1])]
        places = self.grid.edges[dips]
        if len(self._laws) > 2:
            return np.asarray(places)
        control, treated = self.grid.values[:, dips]
        cells = edges.searchsorted(places)
        order = np.lexsort([treated - control, cells])
        return np.asarray(places[order[np.diff(cells[order], prepend=-1) > 0]])

    def _hulls(self, arm: int, edges: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest outcome that an arm has in each cell."""
        held = np.diff(self._cells.tails[arm]) < 0
        starts, stops = self._cells.low[held], self._cells.high[held]
        first = starts.take(stops.searchsorted(edges[:-1], "right"), mode="clip")
        last = stops.take(starts.searchsorted(edges[1:], "right") - 1, mode="clip")
        low, high = np.nextafter(edges[:-1], np.inf), edges[1:]
        low, high = np.clip(first, low, high), np.clip(last, low, high)
        ends = self._tails[arm][[0, -1]]
        return np.clip(np.minimum(low, high), *ends), np.clip(high, *ends)


def _dips(grid: Partition) -> Ints:
    """Return the edges at which the gap between any two arms' cdfs has a local minimum."""
    laws, found = grid.curves.laws, []
    unit = max(_ROUNDING * laws[0].mass, 64 * max(law.error for law in laws))
    for earlier, later in itertools.combinations(grid.values, 2):
        gaps = np.rint((later - earlier) / unit)
        starts = run_starts(gaps)
        falls = np.diff(gaps[starts]) < 0
        found.append(starts[1:-1][falls[:-1] & ~falls[1:]])
    return np.unique(np.concatenate(found))


def _around(grid: Partition, dips: Ints) -> Floats:
    """Return points on both sides of each dip, unless it lies at an atom and so is exact."""
    dips = dips[~(grid.cells.points[dips - 1] | grid.cells.points[dips])]
    return np.linspace(grid.edges[dips - 1], grid.edges[dips + 1], 33).ravel()
