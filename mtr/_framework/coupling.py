"""A joint law of the arms, as points and masses."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.measures.masses import Masses, Weighed
from mtr._framework.measures.protocol import plain
from mtr._support import checks, ties
from mtr._support.arrays import Bools, Floats, run_starts
from mtr._support.callbacks import call_on_arrays
from mtr._support.extras import require
from mtr._support.naming import public
from mtr._support.phrases import counted
from mtr._support.summaries import Summarized, Summary, brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@attrs.frozen(init=False, slots=False, eq=False)
class Coupling(Weighed, Summarized):
    """Who is matched with whom: a joint law of the outcomes in every arm.

    Strategies return these. Two are equal when they put the same masses on the same points.

    Parameters
    ----------
    points
        An array of shape (rows, arms), control first and full treatment last. Repeated rows are
        merged, so the attribute's rows are distinct.
    masses
        One for each row. A row with no mass is not kept, so the attribute is positive.

    Examples
    --------
    >>> coupling = mtr.SupStrategy(3).couple([0, 2], [2, 4])
    >>> coupling.points.tolist(), coupling.probability(3)
    ([[0.0, 4.0], [2.0, 2.0]], 0.5)
    """

    points: Floats = attrs.field(repr=brief)
    masses: Floats = attrs.field(repr=brief)
    _exact: Masses = attrs.field(init=False, repr=False)

    def __init__(self, points: ArrayLike, masses: ArrayLike) -> None:
        rows = checks.require_finite(checks.as_floats(points, "points"), "points")
        if rows.ndim != 2 or rows.shape[1] < 2:
            raise ValueError(
                f"points has shape {rows.shape}. Pass one row for each chain of outcomes, and "
                "one column for each of two or more arms."
            )
        self._fill(*_merged(rows, Masses.read(masses, len(rows), "masses").bounded()))

    @classmethod
    def _of(cls, points: Floats, exact: Masses) -> Self:
        """Adopt distinct rows with positive masses, without a check or a copy."""
        coupling = object.__new__(cls)
        coupling._fill(points, exact)
        return coupling

    def _fill(self, points: Floats, exact: Masses) -> None:
        self._assign(points=points, masses=exact.scaled(exact.amounts), _exact=exact)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Coupling):
            return NotImplemented
        ours, theirs = (np.column_stack([c.points, c.masses]) for c in (self, other))
        return np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)])

    def probability(self, k: ArrayLike, inclusive: bool = False) -> Any:
        """Return the mass with y − x > k, or y − x ≥ k if `inclusive`, for one k or many."""
        ks, inclusive = checks.as_numbers(k, "k"), checks.as_flag(inclusive, "inclusive")
        x, y = self.points[:, 0], self.points[:, -1]
        shares = [self._mass(ties.clears(x, y, x + one, inclusive)) for one in ks.flat]
        return plain(np.reshape(shares, ks.shape))

    def expect(self, f: Callable[[Floats, Floats], ArrayLike]) -> float:
        """Return the sum of ``f(x, y)`` times mass. `f` is called on arrays."""
        x, y = self.points[:, 0], self.points[:, -1]
        result = call_on_arrays(f, "The function", x, y)
        values = checks.as_floats(result, "The function's result")
        if values.shape not in ((), x.shape):
            raise ValueError(
                f"The function returned shape {values.shape} for arrays of shape {x.shape}. It "
                "must return one value for each pair."
            )
        if np.isnan(values).any():
            at = np.argmax(np.isnan(values))
            raise ValueError(
                f"The function is NaN at x = {self.points[at, 0]:g}, y = {self.points[at, -1]:g}. "
                "It must give a number for every coupled pair."
            )
        if not values.ndim:
            # One number is either a constant or, by mistake, a maximum or a mean of all the rows.
            rows = self.points[:: 1 + len(x) // 256]
            if any(np.any(f(row[[0]], row[[-1]]) != values) for row in rows):
                raise ValueError(
                    "The function returned one number for all the pairs, and another for a pair "
                    "alone. Use functions such as np.maximum(a, b), not np.max([a, b])."
                )
        if values.min() == -np.inf and values.max() == np.inf:
            raise ValueError(
                "The function is +inf on some coupled pairs and -inf on others, so it has no "
                "expectation. Make it finite on one side."
            )
        if ((values == 0) | (values == 1)).all():
            return self._mass(np.broadcast_to(values == 1, x.shape))
        return float((values * self.masses).sum())

    def marginal(self, arm: int) -> DiscreteMeasure:
        """Return the law of one arm: 0 is control, and −1 is full treatment."""
        arms = self.points.shape[1]
        if not isinstance(arm, int | np.integer) or not -arms <= arm < arms:
            raise IndexError(f"There is no arm {arm!r}. Pass 0 to {arms - 1}, or -1 for the last.")
        return DiscreteMeasure._of(self.points[:, int(arm)], self._exact)

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the mass with X ≤ x and Y ≤ y. Arrays broadcast, at O(rows) for each pair."""
        pairs = np.broadcast(checks.as_points(x, "x"), checks.as_points(y, "y"))
        first, last = self.points[:, 0], self.points[:, -1]
        masses = [self._mass((first <= a) & (last <= b)) for a, b in pairs]
        return plain(np.reshape(masses, pairs.shape))

    def mix(self, other: Coupling, weight: float) -> Coupling:
        """Return the mixture that gives `weight` to `other` and the rest to this coupling.

        Mixing the inf and sup couplings reaches every value between the bounds.
        """
        if not isinstance(other, Coupling):
            raise TypeError(f"other is a {type(other).__name__}. Pass a Coupling.")
        if not 0 <= (weight := checks.as_number(weight, "weight")) <= 1:
            raise ValueError(f"weight is {weight:g}. Pass a share from 0 to 1.")
        if (ours := self.points.shape[1]) != (theirs := other.points.shape[1]):
            raise ValueError(
                f"The couplings have {ours} and {theirs} arms. Mix couplings of the same arms."
            )
        masses = np.concatenate([self.masses * (1 - weight), other.masses * weight])
        return Coupling(np.concatenate([self.points, other.points]), masses)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Floats:
        """Draw `size` rows of `points`, in proportion to mass. `rng` is a generator or a seed."""
        shares = self.masses / self.masses.sum()
        rows = np.random.default_rng(rng).choice(
            len(shares), checks.as_count(size, "size"), p=shares
        )
        return self.points[rows]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each row of `points`.

        Its columns are ``x`` for control, ``z1``, ``z2`` and so on for any dose arms, ``y`` for
        full treatment, and ``mass``.
        """
        return require("pandas", "Coupling.to_frame").DataFrame(self._columns(), copy=True)

    def to_sparse(self) -> Any:
        """Return the transport matrix, as a `scipy.sparse.csr_array`.

        Its rows are ``marginal(0).locations``, and its columns ``marginal(-1).locations``.
        """
        sparse = require("scipy.sparse", "Coupling.to_sparse")
        rows, columns = (np.unique(self.points[:, a], return_inverse=True)[1] for a in (0, -1))
        return sparse.csr_array((self.masses, (rows, columns)))

    def plot(self, k: float | None = None, ax: Axes | None = None) -> Axes:
        """Draw who is matched with whom, with gains above `k` set apart, and return the Axes."""
        from mtr._framework.plots.couplings import draw_coupling

        k = None if k is None else checks.as_number(k, "k")
        return draw_coupling(self.points, self.masses, k, ax)

    def _mass(self, rows: Bools) -> float:
        return float(self._exact.with_amounts(self._exact.amounts[rows]).total())

    def _columns(self) -> dict[str, Floats]:
        doses = [f"z{dose}" for dose in range(1, self.points.shape[1] - 1)]
        return dict(zip(["x", *doses, "y", "mass"], [*self.points.T, self.masses], strict=True))

    def _summary(self) -> Summary:
        rows, arms = self.points.shape
        mass = float(self._exact.total())
        title = f"Coupling of {arms} arms, with mass {mass:.10g} on {counted(rows, 'point')}"
        return Summary.of_columns(title, self._columns())

    def _negated(self) -> Coupling:
        return Coupling._of(0.0 - self.points, self._exact)

    def _mirrored(self) -> Coupling:
        reverse = self._exact.with_amounts(self._exact.amounts[::-1].copy())
        return Coupling._of(0.0 - self.points[::-1, ::-1], reverse)


def _merged(points: Floats, exact: Masses) -> tuple[Floats, Masses]:
    order = np.lexsort(points.T[::-1])
    starts = run_starts(points[order])
    amounts = np.add.reduceat(exact.amounts[order], starts)
    return points[order[starts[amounts > 0]]], exact.with_amounts(amounts[amounts > 0])
