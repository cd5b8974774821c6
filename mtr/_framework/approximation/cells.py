"""A partition as a finite problem: each cell is an atom, numbered in order."""

import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Self

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.arms import Arm, Arms
from mtr._framework.measures.distributions.laws import AGREEMENT
from mtr._framework.measures.distributions.partition import Partition
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.masses import GRID, ROUNDING, Masses
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._support import ties
from mtr._support.arrays import Bools, Floats, Indices, Ints

Verdict = Callable[[Floats, Floats], Bools]


@attrs.frozen(eq=False)
class CellArms:
    """Each law's true mass in each cell, as integers. The far tails join the end cells.

    A cell runs from `low` to `high`, which are equal for an atom.
    """

    low: Floats
    high: Floats
    tails: list[Ints]
    unit: Fraction
    tolerance: float

    @classmethod
    def of(cls, grid: Partition) -> Self:
        """Put a partition's tails on integers, or say which law is no measure."""
        laws = grid.curves.laws
        mass = laws[0].mass
        if (heaviest := max(law.mass for law in laws)) > 2**20 * mass:
            raise ValueError(
                f"The first arm's mass, {mass:g}, is too small beside {heaviest:g} to be resolved. "
                "Put the arms on one scale."
            )
        scale = GRID >> int(np.ceil(np.log2(heaviest / mass)) + 1)
        tails = []
        for law, values in zip(laws, grid.values, strict=False):
            tail = np.rint(values / mass * scale).astype(np.int64)
            tail[grid.edges < grid.curves.pivot] += scale
            same = abs(law.mass - mass) <= ROUNDING * mass
            tail[0], tail[-1] = scale if same else round(law.mass / mass * scale), 0
            falling = np.minimum.accumulate(np.maximum(tail, 0))
            if (rise := tail - falling).max() > (AGREEMENT * law.mass + law.error) / mass * scale:
                place = grid.edges[rise.argmax()] * (-1 if law.reflected else 1)
                raise ValueError(
                    f"{law.name} is not a measure: its cdf falls near {place:g}, as if its density "
                    "were negative. Check its formula."
                )
            tails.append(falling)
        cells = grid.cells
        low = np.where(cells.points, cells.high, cells.low)
        tolerance = AGREEMENT + sum(law.error for law in laws) / mass
        return cls(low, cells.high, tails, Fraction(mass) / scale, tolerance)

    def arms(self) -> list[Arm]:
        """Return the arms, with each cell's number for its location."""
        numbers = np.arange(len(self.low), dtype=np.float64)
        return [Arm.from_tails(numbers, tail) for tail in self.tails]

    def paired(self, monotone: bool) -> Arms:
        """Return the arms, in order if `monotone`. A fine level can find a new crossing."""
        if not monotone:
            return Arms.unordered(self.arms(), self.unit, self.tolerance)
        try:
            return Arms.ordered(self.arms(), self.unit, self.tolerance)
        except StochasticOrderError:
            tails = np.array(self.tails)
            excess = tails[:-1] - tails[1:]
            arm, edge = (int(index) for index in np.unravel_index(excess.argmax(), excess.shape))
            amounts = (float(int(part[arm, edge]) * self.unit) for part in (tails, excess))
            place = float(self.high[edge - 1]) if edge else -np.inf
            error = StochasticOrderError.between((arm, arm + 1), place, *amounts)
            raise error._for_distributions() from None

    def first_gains(self, ends: tuple[Floats, Floats], inclusive: bool, *, surely: bool) -> Ints:
        """Return, for each cell of x, the first cell of y that is a gain.

        `ends` holds the threshold at each cell's two ends. If `surely`, all of the pair of cells
        must gain, which errs low. Otherwise any part will do, which errs high.
        """
        threshold = np.maximum(*ends) if surely else np.minimum(*ends)
        under, over = (ties.edge(self.high, threshold, side) for side in (True, False))
        first = (
            np.searchsorted(self.low, under)
            if surely
            else np.searchsorted(self.high, over, "right")
        )
        # A tie has mass only between two atoms, and there `inclusive` settles it.
        sharp = np.flatnonzero(ends[0] == ends[1])
        atoms = np.flatnonzero(self.low == self.high)
        if surely and not inclusive:
            tied = np.append(-1, atoms)[np.searchsorted(self.high[atoms], over[sharp], "right")]
            first[sharp] = np.maximum(first[sharp], tied + 1)
        elif inclusive and not surely:
            tied = np.append(atoms, len(first))[np.searchsorted(self.high[atoms], under[sharp])]
            first[sharp] = np.minimum(first[sharp], tied)
        return first

    def always_gains(self, ends: tuple[Floats, Floats], inclusive: bool) -> Bools:
        """Tell in which cells y = x is a gain already."""
        low = ties.clears(self.low, self.low, ends[0], inclusive)
        return low & ties.clears(self.high, self.high, ends[1], inclusive)

    def coupling(self, arms: Arms, rule: Rule, cuts: Indices, gains: Verdict) -> Coupling:
        """Return a rule's coupling, with each cell at its midpoint.

        Where the midpoints would not gain as the pair of cells was counted, as when they tie, the
        two ends of that row move inside their cells until they do.
        """
        numbers, amounts = Ladder(arms).chains(rule, cuts)
        x, y = (np.searchsorted(arms.arms[end].locations, numbers[:, end]) for end in (0, -1))
        counted, cells = y >= cuts[x], numbers.astype(np.intp)
        low, high = self.low[cells], self.high[cells]
        points = low + (high - low) / 2
        wrong = np.flatnonzero(gains(points[:, 0], points[:, -1]) != counted)
        for size, left, right in itertools.product((2.0**-10, 0.5 - 2.0**-20), (-1, 1), (-1, 1)):
            moved = points[wrong]
            moved[:, [0, -1]] += size * (high - low)[wrong][:, [0, -1]] * [left, right]
            mended = (gains(moved[:, 0], moved[:, -1]) == counted[wrong]) & (
                moved[:, 0] <= moved[:, -1]
            )
            points[wrong[mended]] = np.clip(moved, moved[:, :1], moved[:, -1:])[mended]
            wrong = wrong[~mended]
        return Coupling._of(points, Masses(amounts, self.unit, ROUNDING))


def as_cuts(x: Arm, y: Arm, first_gains: Ints) -> Indices:
    """Restate `first_gains` for the cells that hold mass."""
    before = np.zeros(len(first_gains) + 1, np.int32)
    before[y.locations.astype(np.intp) + 1] = 1
    return np.cumsum(before, dtype=np.int32)[first_gains[x.locations.astype(np.intp)]]
