"""The tails of several laws side by side, at points and across cells."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._framework.measures.distributions.laws import Law
from mtr._support import ties
from mtr._support.arrays import Bools, Floats

# No dyadic fraction is near this one, so a lattice of atoms cannot pass for a straight line.
_PROBE = (3 - math.sqrt(5)) / 2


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
        left, rows = t < self.pivot, self.rows
        count = int(np.count_nonzero(left))
        if not left[:count].all():
            order = np.argsort(~left, kind="stable")
            return self(t[order]).take(np.argsort(order), axis=1)
        places = [t] * len(self.laws) + ([self.threshold(t)] if self.threshold else [])
        values = np.empty((len(rows), len(t)))
        for row, law, at in zip(values, rows, places, strict=True):
            if count:
                np.subtract(law.mass - rows[0].mass, law.reached(at[:count], False), row[:count])
            if count < len(t):
                row[count:] = law.reached(at[count:], True)
        return values

    def noise(self, values: Floats) -> Floats:
        """Return the size below which a difference of two curves is rounding."""
        parts = (law.noise(row) for law, row in zip(self.rows, values, strict=True))
        return np.asarray(2 * functools.reduce(np.maximum, parts) + 1e-13 * np.abs(values[0]))


@attrs.frozen(eq=False, slots=False)
class Cells:
    """Sorted intervals (low, high], with the curves at both ends, one row for each curve."""

    curves: Curves
    low: Floats
    high: Floats
    at_low: Floats
    at_high: Floats

    def __getitem__(self, which: Bools) -> Self:
        if which.all():
            return self
        at = np.flatnonzero(which)
        ends = self.low, self.high, self.at_low, self.at_high
        return type(self)(self.curves, *(end.take(at, axis=-1) for end in ends))

    @functools.cached_property
    def masses(self) -> Floats:
        """How far each curve falls across each cell."""
        return self._fall(self.high, self.at_high)

    @functools.cached_property
    def points(self) -> Bools:
        """Which cells hold a single float, and so are atoms."""
        # The exact test is slow, and few cells are thin enough to need it.
        thin: Bools = self.high - self.low <= 1e-15 * np.abs(self.low) + 1e-300
        thin[thin] = self.high[thin] <= np.nextafter(self.low[thin], np.inf)
        return thin

    @functools.cached_property
    def blur(self) -> Floats:
        """How far x must move, in each cell, for its threshold to move by the tie rule's margin."""
        own = ties.margin(self.high, 0.0)
        if not (threshold := self.curves.threshold):
            return own
        last = threshold(self.high)
        with np.errstate(all="ignore"):
            slopes = np.abs(last - threshold(self.low)) / (self.high - self.low)
            # Rounding cannot blur a jump, however high, nor a threshold that does not move.
            blur = np.where(slopes > 0, ties.margin(self.high, last) / np.maximum(slopes, 1), 0)
        return np.maximum(blur, own)

    @functools.cached_property
    def noise(self) -> tuple[Floats, Floats]:
        """The curves' noise at the low and the high ends."""
        low, high = self.curves.noise(self.at_low), np.empty(len(self.low))
        high[:-1] = low[1:]
        apart = np.flatnonzero(self.high != np.append(self.low[1:], np.nan))
        high[apart] = self.curves.noise(self.at_high.take(apart, axis=1))
        return low, high

    @functools.cached_property
    def probes(self) -> Floats:
        """A point in each cell that no grid is likely to share."""
        return self.low + _PROBE * (self.high - self.low)

    @functools.cached_property
    def at_probes(self) -> Floats:
        """The curves at the probes."""
        return self.curves(self.probes)

    @functools.cached_property
    def bends(self) -> Floats:
        """How far each curve strays from a straight line, with its sign.

        One probe is scaled so as to bound the bend from a single kink or atom anywhere in a cell.
        """
        width, probes, masses = self.high - self.low, self.probes, self.masses
        bends = self._fall(probes, self.at_probes)
        bends -= masses * ((probes - self.low) / width)
        if self.curves.threshold:
            # Rounding the threshold moves the last curve, however narrow the cell.
            slack = np.abs(masses[-1]) * (np.minimum(self.blur, width) / width)
            bends[-1] -= np.minimum(np.maximum(bends[-1], -slack), slack)
        bends /= _PROBE
        return bends

    def touching(self, times: float = 1) -> tuple[Bools, Bools]:
        """Tell at which low and high edges the end arms' cdfs agree, to `times` their rounding."""
        low, high = self.noise
        return self._gap(self.at_low) <= times * low, self._gap(self.at_high) <= times * high

    @functools.cached_property
    def pinned(self) -> Bools:
        """In which cells the end arms' cdfs agree, so that Y = X there under every coupling."""
        agree: Bools = np.logical_and(*self.touching())
        # A histogram can meet a smooth cdf at every edge, and nowhere between.
        inside = agree & ~self.points & (np.abs(self.masses[0]) > 1e-13 * self.curves.laws[0].mass)
        if inside.any():
            # Picking out most of the cells costs more than reading all, whose probes bends share.
            many = 2 * np.count_nonzero(inside) > len(inside)
            values = self.at_probes.compress(inside, axis=1) if many else self[inside].at_probes
            agree[inside] = self._gap(values) <= 4 * self.curves.noise(values)
        return agree

    def parts(self, owners: NDArray[np.intp], splits: Floats, values: Floats) -> Self:
        """Return, in order, the parts of the cells that own these sorted points."""
        counts = np.bincount(owners)
        split = np.flatnonzero(counts)
        stops = np.cumsum(counts[split] + 1)
        # Each part takes its ends from the splits, except at the ends of its cell.
        lows = np.arange(stops[-1]) - np.repeat(np.arange(len(split)), counts[split] + 1) - 1
        highs = lows + 1
        lows[stops - counts[split] - 1] = highs[stops - 1] = len(splits) + np.arange(len(split))

        def joined(inner: Floats, outer: Floats, at: NDArray[np.intp]) -> Floats:
            return np.concatenate([inner, outer.take(split, axis=-1)], axis=-1).take(at, axis=-1)

        return type(self)(
            self.curves,
            joined(splits, self.low, lows),
            joined(splits, self.high, highs),
            joined(values, self.at_low, lows),
            joined(values, self.at_high, highs),
        )

    def _gap(self, values: Floats) -> Floats:
        return np.asarray(values[len(self.curves.laws) - 1] - values[0])

    def _fall(self, t: Floats, values: Floats) -> Floats:
        falls = self.at_low - values
        last = int(self.low.searchsorted(self.curves.pivot)) - 1
        if last >= 0 and t[last] >= self.curves.pivot:
            falls[:, last] += self.curves.laws[0].mass
        return falls
