"""Cells that cover several laws, with the laws' tails at their edges."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._measures.distributions.density import MAX_CELLS
from mtr._measures.distributions.laws import Law
from mtr._numbers import ties
from mtr._runtime.arrays import Bools, Floats, run_starts
from mtr._runtime.naming import stored

# Tails lighter than this share of the mass are left uncovered.
_NEGLIGIBLE = 1e-14
# No dyadic fraction is near this one, so a lattice of atoms cannot pass for a straight line.
_PROBE = (3 - math.sqrt(5)) / 2
_FEW = 128


@stored
class TooManyCellsError(ValueError):
    """A partition would pass the limit on cells."""

    def __str__(self) -> str:
        return f"a finer grid would pass the limit of {MAX_CELLS:,} cells"


@attrs.frozen
class Curves:
    """Each law's survival function at t, and the last law's at `threshold(t)` if there is one.

    Left of the `pivot` the first law's mass is taken off every curve. They then come from the
    cdf, so both tails keep their relative precision and differences of curves are unchanged.
    """

    laws: Sequence[Law]
    threshold: Callable[[Floats], Floats] | None = None
    pivot: float = 0.0

    @property
    def rows(self) -> list[Law]:
        """The law behind each curve."""
        return [*self.laws, self.laws[-1]] if self.threshold else list(self.laws)

    @property
    def reach(self) -> tuple[float, float]:
        """The range over which every law's tails can be computed."""
        return max(law.reach[0] for law in self.laws), min(law.reach[1] for law in self.laws)

    def __call__(self, t: Floats) -> Floats:
        left = t < self.pivot
        rows = []
        for index, law in enumerate(self.laws, 1):
            at, side = t, left
            # A call to SciPy is dear, so one serves both of the last law's curves.
            if self.threshold and index == len(self.laws):
                at, side = np.concatenate([t, self.threshold(t)]), np.concatenate([left, left])
            at, row = np.clip(at, *law.reach), np.empty(len(at))
            if left.any():
                row[side] = (law.mass - self.laws[0].mass) - law.tail(at[side], False)
            if not left.all():
                row[~side] = law.tail(at[~side], True)
            rows.append(row)
        return np.concatenate(rows).reshape(len(self.rows), len(t))

    def noise(self, values: Floats) -> Floats:
        """Return the size below which a difference of two curves is rounding."""
        parts = [law.noise(row) for law, row in zip(self.rows, values, strict=True)]
        return np.asarray(2 * np.max(parts, axis=0) + 1e-13 * np.abs(values[0]))


@attrs.frozen(eq=False)
class Cells:
    """Intervals (low, high], with the curves at both ends, one row for each curve."""

    curves: Curves
    low: Floats
    high: Floats
    at_low: Floats
    at_high: Floats

    def __getitem__(self, which: Bools) -> Self:
        ends = self.low[which], self.high[which], self.at_low[:, which], self.at_high[:, which]
        return type(self)(self.curves, *ends)

    @property
    def masses(self) -> Floats:
        """How far each curve falls across each cell."""
        return self._fall(self.high, self.at_high)

    @property
    def points(self) -> Bools:
        """Which cells hold a single float, and so are atoms."""
        return self.high <= np.nextafter(self.low, np.inf)

    @property
    def blur(self) -> Floats:
        """The tie rule's margin for each cell's threshold."""
        threshold = self.curves.threshold
        return ties.margin(self.high, threshold(self.high) if threshold else 0.0)

    @property
    def probes(self) -> Floats:
        """A point in each cell that no grid is likely to share."""
        return self.low + _PROBE * (self.high - self.low)

    def bends(self) -> Floats:
        """Return how far each curve strays from a straight line, with its sign.

        One probe is scaled so as to bound the bend from a single kink or atom anywhere in a cell.
        """
        width, probes, masses = self.high - self.low, self.probes, self.masses
        bends = self._fall(probes, self.curves(probes)) - masses * ((probes - self.low) / width)
        if self.curves.threshold:
            # Rounding the threshold moves the last curve, however narrow the cell.
            slack = np.abs(masses[-1]) * (np.minimum(self.blur, width) / width)
            bends[-1] -= np.clip(bends[-1], -slack, slack)
        return np.asarray(bends / _PROBE)

    def parts(self, owners: NDArray[np.intp], splits: Floats, values: Floats) -> Self:
        """Return, in order, the parts of the cells that own these sorted points."""
        firsts = run_starts(owners)
        split, stops = owners[firsts], np.append(firsts[1:], len(splits))
        return type(self)(
            self.curves,
            np.insert(splits, firsts, self.low[split]),
            np.insert(splits, stops, self.high[split]),
            np.insert(values, firsts, self.at_low[:, split], axis=1),
            np.insert(values, stops, self.at_high[:, split], axis=1),
        )

    def _fall(self, t: Floats, values: Floats) -> Floats:
        crosses = (self.low < self.curves.pivot) & (t >= self.curves.pivot)
        return np.asarray(self.at_low - values + crosses * self.curves.laws[0].mass)


@attrs.frozen(eq=False)
class Partition:
    """Sorted edges and the curves there. It may grow to `limit` cells."""

    curves: Curves
    edges: Floats
    values: Floats
    limit: int

    @classmethod
    def covering(cls, curves: Curves, unit: float = 1.0) -> Self:
        """Cover all but the far tails with octaves of `unit`, and isolate the known atoms."""
        laws = curves.laws
        octaves = np.concatenate([_octaves(laws, -unit)[::-1], [0.0], _octaves(laws, unit)])
        start, stop = max(octaves[0], curves.reach[0]), min(octaves[-1], curves.reach[1])
        known = [np.append(law.kinks(), law.atoms(start, stop)) for law in laws]
        marks = np.concatenate([np.zeros(1), *known])
        # Each mark gets a cell of its own, in case it is an atom.
        edges = np.concatenate([octaves, marks, np.nextafter(marks, -np.inf)])
        edges = np.unique(np.clip(edges, start, stop))
        curves = attrs.evolve(curves, pivot=_median(laws[0], edges))
        return cls(curves, edges, curves(edges), MAX_CELLS + 6 * len(marks))

    @property
    def cells(self) -> Cells:
        """The cells between the edges."""
        edges, values = self.edges, self.values
        return Cells(self.curves, edges[:-1], edges[1:], values[:, :-1], values[:, 1:])

    @property
    def uncovered(self) -> float:
        """The mass of all laws that lies outside the edges."""
        first, last = self.edges[:1], self.edges[-1:]
        return sum(
            float(law.tail(first, False)[0] + law.tail(last, True)[0]) for law in self.curves.laws
        )

    def adding(self, points: Floats) -> Self:
        """Return the partition with more edges. Points outside it are passed over."""
        points = np.setdiff1d(
            points[(points > self.edges[0]) & (points < self.edges[-1])], self.edges
        )
        self._check_room(len(points))
        return self._merged([points], [self.curves(points)])

    def subdivided(self, choose: Callable[[Cells], Floats]) -> Self:
        """Split cells at the points that `choose` gives, and their parts in turn, until none is."""
        cells, added = self.cells, 0
        points, values = list[Floats](), list[Floats]()
        while True:
            splits = np.sort(choose(cells))
            owners = np.maximum(np.searchsorted(cells.low, splits) - 1, 0)
            inside = (splits > cells.low[owners]) & (splits < cells.high[owners])
            if not inside.any():
                return self._merged(points, values)
            splits, owners = splits[inside], owners[inside]
            self._check_room(added := added + len(splits))
            points.append(splits)
            values.append(self.curves(splits))
            cells = cells.parts(owners, splits, values[-1])

    def halved(self, needed: Callable[[Cells], Bools], unit: float = 1.0) -> Self:
        """Split cells at binary fractions of `unit`, for as long as that is `needed`."""

        def choose(cells: Cells) -> Floats:
            which = needed(cells)
            low, high = cells.low[which], cells.high[which]
            splits = [dyadic_splits(low, high, unit)]
            # A few points cost as much to read as one, so a few cells take several steps at once.
            while len(splits) < 4 and len(low) <= _FEW:
                low, high = np.append(low, splits[-1]), np.append(splits[-1], high)
                splits.append(dyadic_splits(low, high, unit))
            return np.unique(np.concatenate(splits))

        return self.subdivided(choose)

    def straightened(self, bend: float, share: float) -> Self:
        """Split cells until each holds at most `share` of any law, and bends by at most `bend`."""
        return self.halved(lambda cells: too_coarse(cells, cells.bends(), bend, share))

    def _check_room(self, added: int) -> None:
        if len(self.edges) + added > self.limit:
            raise TooManyCellsError

    def _merged(self, points: list[Floats], values: list[Floats]) -> Self:
        edges = np.concatenate([self.edges, *points])
        order = np.argsort(edges, kind="stable")
        merged = np.hstack([self.values, *values]).take(order, axis=1)
        return attrs.evolve(self, edges=edges[order], values=merged)


def dyadic_splits(low: Floats, high: Floats, unit: float) -> Floats:
    """Return a point inside each interval that is `unit` times a short binary fraction."""
    width = high - low
    middle = low + width / 2
    with np.errstate(all="ignore"):
        step = np.exp2(np.ceil(np.log2(width / unit) - 0.01) - 1)
        splits = np.rint(middle / unit / step) * step * unit
    return np.where((splits > low) & (splits < high), splits, middle)


def too_coarse(cells: Cells, bends: Floats, bend: float, share: float) -> Bools:
    """Tell which cells hold over `share` of a law, or in which a curve bends by over `bend`."""
    laws = cells.curves.laws
    heavy = cells.masses[: len(laws)] > share * np.array([[law.mass] for law in laws])
    floor = 8 * max(law.error + 1e-16 * law.mass for law in laws)
    return np.asarray(heavy.any(axis=0) | (np.abs(bends) > bend + floor).any(axis=0))


def _octaves(laws: Sequence[Law], unit: float) -> Floats:
    """Return unit, 2 unit, 4 unit and so on, until the laws have next to no mass beyond."""
    points = [unit]
    while abs(points[-1]) < 1e300:
        batch = points[-1] * np.exp2(np.arange(8.0))
        done = np.ones(len(batch), bool)
        for law in laws:
            beyond = law.tail(np.clip(batch, *law.reach), unit > 0, lenient=True)
            spent = beyond <= _NEGLIGIBLE * law.mass + law.error
            done &= (
                np.logical_or.accumulate(spent) | (batch <= law.reach[0]) | (batch >= law.reach[1])
            )
        points += batch[1 : done.argmax() + 1 if done.any() else None].tolist()
        if done.any():
            break
    return np.array(points)


def _median(law: Law, edges: Floats) -> float:
    """Return a point with a fair part of the law on each side, or its median atom."""
    at = min(max(int(np.searchsorted(law.tail(edges, False), law.mass / 2)), 1), len(edges) - 1)
    low, high = edges[at - 1 : at + 1]
    for _ in range(12):
        points = np.linspace(low, high, 33)
        below = law.tail(points, False)
        at = min(max(int(np.searchsorted(below, law.mass / 2)), 1), 32)
        low, high = points[at - 1 : at + 1]
        if below[at] < 0.9 * law.mass:
            break
    return float(high)
