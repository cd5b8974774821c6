"""Cells that cover several laws, with the laws' tails at their edges."""

import functools
from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np

from mtr._framework.measures.distributions.curves import Cells, Curves
from mtr._framework.measures.distributions.density import MAX_CELLS
from mtr._framework.measures.distributions.laws import Law
from mtr._support.arrays import Floats
from mtr._support.naming import stored

# Tails lighter than this share of the mass are left uncovered.
_NEGLIGIBLE = 1e-14
# SciPy's cdf and sf can be two approximations, which differ by up to this share of the mass.
_MISCOUNT = 1e-8
_FEW = 128
_MOST_HALVINGS = 6


@stored
class TooManyCellsError(ValueError):
    """A partition would pass the limit on cells, which is the argument if there is one."""

    def __str__(self) -> str:
        limit = self.args[0] if self.args else MAX_CELLS
        return f"a finer grid would pass the limit of {limit:,} cells"


@attrs.frozen(eq=False, slots=False)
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
        # The cell at the pivot gets whatever mass the two tails leave, so it would hide a loss.
        for law in laws:
            law.require_whole(np.array([curves.pivot]), _MISCOUNT)
        return cls(curves, edges, curves(edges), MAX_CELLS + 6 * len(marks))

    @functools.cached_property
    def cells(self) -> Cells:
        """The cells between the edges."""
        edges, values = self.edges, self.values
        return Cells(self.curves, edges[:-1], edges[1:], values[:, :-1], values[:, 1:])

    @functools.cached_property
    def uncovered(self) -> float:
        """The mass of all laws that lies outside the edges."""
        first, last = self.edges[:1], self.edges[-1:]
        return sum(
            float(law.tail(first, False)[0] + law.tail(last, True)[0]) for law in self.curves.laws
        )

    def adding(self, points: Floats) -> Self:
        """Return the partition with more edges. Points outside it are passed over."""
        points = np.sort(points[(points > self.edges[0]) & (points < self.edges[-1])])
        points = points[self.edges[self.edges.searchsorted(points)] != points]
        points = points[np.diff(points, prepend=-np.inf) > 0]
        self._check_room(len(points))
        return self._merged([points], [self.curves(points)]) if len(points) else self

    def subdivided(self, choose: Callable[[Cells], Floats]) -> Self:
        """Split cells at the points that `choose` gives, and their parts in turn, until none is.

        The points must come in order.
        """
        cells, added = self.cells, 0
        points, values = list[Floats](), list[Floats]()
        while True:
            splits = choose(cells)
            owners = np.maximum(cells.low.searchsorted(splits) - 1, 0)
            inside = (splits > cells.low[owners]) & (splits < cells.high[owners])
            inside[1:] &= splits[1:] > splits[:-1]
            if not inside.any():
                return self._merged(points, values) if points else self
            splits, owners = splits[inside], owners[inside]
            self._check_room(added := added + len(splits))
            points.append(splits)
            values.append(self.curves(splits))
            cells = cells.parts(owners, splits, values[-1])

    def halved(self, needed: Callable[[Cells], Floats], unit: float = 1.0) -> Self:
        """Split cells at binary fractions of `unit`, until no more halvings are `needed`.

        A round has a fixed cost, so each takes as many halvings as a cell is expected to need.
        """

        def choose(cells: Cells) -> Floats:
            halvings = needed(cells)
            at = np.flatnonzero((halvings > 0) & ~cells.points)
            if not len(at):
                return np.empty(0)
            halvings = np.minimum(np.ceil(halvings[at]), _MOST_HALVINGS)
            if np.exp2(halvings).sum() > self.limit / 2:
                halvings[:] = 1
            return _dyadic_points(cells.low[at], cells.high[at], halvings, unit)

        return self.subdivided(choose)

    def straightened(self, bend: float, share: float) -> Self:
        """Split cells until each holds at most `share` of any law, and bends by at most `bend`."""
        return self.halved(lambda cells: halvings_for(cells, bend, share))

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


def halvings_for(cells: Cells, bend: float, share: float) -> Floats:
    """Estimate the halvings that leave at most `share` of a law in a cell, and at most `bend`.

    The estimate is positive exactly where a cell has more of either.
    """
    laws = cells.curves.laws
    heavy = (cells.masses[: len(laws)] / [[share * law.mass] for law in laws]).max(axis=0)
    floor = 8 * max(law.error + 1e-16 * law.mass for law in laws)
    bends = np.abs(cells.bends).max(axis=0)
    excess = np.maximum(heavy, np.sqrt(bends / (bend + floor)))
    halvings: Floats = np.log2(np.maximum(excess, 1))
    # A cell that bends by as much as it holds may have an atom, and then only one part needs more.
    rough = (halvings > 0) & (2 * bends > np.abs(cells.masses).max(axis=0))
    halvings[rough] = 5 if np.count_nonzero(rough) <= _FEW else 1
    return halvings


def _dyadic_points(low: Floats, high: Floats, halvings: Floats, unit: float) -> Floats:
    """Return, in order, the binary fractions of `unit` that halve each interval so many times."""
    width = high - low
    with np.errstate(all="ignore"):
        step = np.exp2(np.ceil(np.log2(width / unit) - 0.01) - halvings)
        first, stop = np.floor(low / unit / step) + 1, np.ceil(high / unit / step)
        # Where floats are too sparse for those, the parts are merely equal.
        dyadic = (np.abs(first) < 2.0**48) & (stop > first) & (step * unit > 1e-300)
        counts = np.where(dyadic, stop - first, np.exp2(halvings) - 1).astype(np.intp)
        owners = np.repeat(np.arange(len(low)), counts)
        ranks = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        points: Floats = (first[owners] + ranks) * step[owners] * unit
    if not dyadic.all():
        even = low[owners] + width[owners] * ((ranks + 1) / (counts[owners] + 1))
        points = np.where(dyadic[owners], points, even)
    return points


def _octaves(laws: Sequence[Law], unit: float) -> Floats:
    """Return unit, 2 unit, 4 unit and so on, until the laws have next to no mass beyond."""
    points = [unit]
    while abs(points[-1]) < 1e300:
        batch = points[-1] * np.exp2(np.arange(8.0))
        done = np.ones(len(batch), bool)
        for law in laws:
            beyond = law.reached(batch, unit > 0, lenient=True)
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
