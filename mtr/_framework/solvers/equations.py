"""Solutions of a linear program to a fraction of one integer, from a solver that has nine digits.

HiGHS's tolerances are absolute, so it cannot see a mass of 1 beside one of 2**60. It is therefore
asked only for corrections: the error of a solution is computed exactly, scaled up to about 1, and
solved for in turn. This is known as iterative refinement.
"""

from typing import Any, Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.extras import require

# A cost is proved to within this share of the sum of |cost| times mass.
GAP = 2.0**-44
# Less than this much of one integer of mass is rounding.
NOISE = 1e-9
# A variable this many times the error will not be driven to zero by the correction.
_FAR = 2.0**20
_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def unsolved(reason: str) -> RuntimeError:
    """Return the error for a program whose optimum could not be proved."""
    return RuntimeError(
        f"The linear program was not solved to full precision ({reason}), so there is no result. "
        "Narrow the range of the costs or the masses, and forbid pairs with numpy.inf rather "
        "than with a large number."
    )


@attrs.frozen(eq=False)
class Flows:
    """Amounts ``whole + part``, which keep their fractions however large they are."""

    whole: Ints
    part: Floats

    @classmethod
    def of(cls, whole: Ints) -> Self:
        """Return amounts that are integers."""
        return cls(whole, np.zeros(whole.shape))

    def __getitem__(self, index: Any) -> "Flows":
        return Flows(self.whole[index], self.part[index])

    @property
    def floats(self) -> Floats:
        """The amounts, rounded."""
        return self.whole + self.part

    def plus(self, change: Floats) -> "Flows":
        """Return the amounts after a change. One within noise of an integer becomes it."""
        part = self.part + change
        carry = np.rint(part)
        part -= carry
        return Flows(self.whole + carry.astype(np.int64), np.where(abs(part) > NOISE, part, 0.0))


@attrs.frozen(eq=False)
class Equations:
    """The constraints ``matrix @ flows == totals`` and ``flows >= 0``, in integers.

    They are `combination` times the program's own equations, which is far sparser.
    """

    matrix: Any
    totals: Ints
    combination: Any

    @classmethod
    def of(cls, pairs: Bools, windows: Bools, totals: Ints) -> Self:
        """Return the equations for the rows, the columns and the windows, in that order.

        The variables are the pairs, and then a slack for each window.
        """
        (rows, columns), (first, last) = np.nonzero(pairs), np.nonzero(windows)
        lines, pair, slack = sum(pairs.shape), np.arange(len(rows)), np.arange(len(first))
        window, held = np.nonzero((rows >= first[:, None]) & (columns <= last[:, None]))
        matrix = _ones(
            np.concatenate([rows, len(pairs) + columns, lines + window, lines + slack]),
            np.concatenate([pair, pair, held, len(rows) + slack]),
            (len(totals), len(rows) + len(first)),
        )
        # A window holds many pairs, but differs in few from the nearest window before it.
        gaps = (abs(first[:w] - first[w]) + abs(last[:w] - last[w]) for w in slack[1:])
        nearest = np.array([gap.argmin() for gap in gaps], np.int64)
        each, square = np.arange(len(totals)), (len(totals), len(totals))
        combination = _ones(each, each, square) - _ones(lines + slack[1:], lines + nearest, square)
        return cls(combination @ matrix, combination @ totals, combination)

    def error(self, flows: Flows) -> float:
        """Return the most by which flows miss a constraint."""
        return float(max(abs(self._residual(flows)).max(), -flows.floats.min()))

    def correct(self, flows: Flows, costs: Floats) -> tuple[Flows, Floats]:
        """Return the cheapest flows, with about 1e-9 of the error of these, and the duals.

        Unless the flows are all zero, they must be near an optimum, and `costs` reduced by its
        duals.
        """
        step = max(self.error(flows), 1.0)
        lower = -flows.floats / step
        if flows.whole.any():
            # A free variable stays in the basis. One with a distant bound could come to rest on
            # it, which is no vertex of the true program, and would leave dust.
            free = lower < -_FAR
            lower[free] = -np.inf
            costs = np.where(free, 0.0, np.maximum(costs, 0.0))
        for presolve in (False, True):
            result = require("scipy.optimize", "CostStrategy").linprog(
                costs,
                A_eq=self.matrix,
                b_eq=self._residual(flows) / step,
                bounds=np.column_stack([lower, np.full(len(lower), np.inf)]),
                method="highs-ds",
                options={"presolve": presolve, **_OPTIONS},
            )
            if result.success:
                return flows.plus(result.x * step), self.combination.T @ result.eqlin.marginals
        raise unsolved(f"HiGHS says: {result.message}")

    def _residual(self, flows: Flows) -> Floats:
        return np.asarray((self.totals - self.matrix @ flows.whole) - self.matrix @ flows.part)


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    # Older releases of SciPy pass only 32-bit indices to HiGHS.
    cells = rows.astype(np.int32), columns.astype(np.int32)
    sparse = require("scipy.sparse", "CostStrategy")
    return sparse.csr_array((np.ones(len(rows), np.int64), cells), shape=shape)
