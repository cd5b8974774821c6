"""The arms of one problem as the sweeps take them: sorted, in order, with integer masses."""

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Self

import attrs
import numpy as np

from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.masses import (
    ROUNDING,
    common_multiples,
    grid_tails,
    is_repeated,
    total_of,
)
from mtr._framework.measures.ranks import gain_edges, greatest_excess, ranks
from mtr._support import ties
from mtr._support.arrays import Floats, Indices, Ints, run_starts
from mtr._support.threads import thread_map

# Atoms are numbered in 32 bits, across all arms.
_MAX_INDEXED = 2**31 - 2**20
# Threads wait for each other between calls, so blocks are long. This bounds their temporary arrays.
_BLOCK = 2**19
# The control arm needs this many grid units for its masses to be good to 1e-10.
_LEAST_UNITS = 2**36


@attrs.define(eq=False)
class Arm:
    """Sorted locations, perhaps repeated, with positive integer masses."""

    locations: Floats
    masses: Ints
    _tails: Ints | None = None
    # What `compare` found against each other arm.
    _compared: "dict[Arm, tuple[Indices, int, int]]" = attrs.field(init=False, factory=dict)

    @classmethod
    def from_tails(cls, locations: Floats, tails: Ints) -> Self:
        """Build an arm from the mass at or above each atom, followed by a zero."""
        masses = tails[:-1] - tails[1:]
        kept = masses > 0
        return cls(locations[kept], masses[kept], np.append(tails[:-1][kept], 0))

    def __len__(self) -> int:
        return len(self.locations)

    @property
    def total(self) -> int:
        """The mass of the arm."""
        return int(total_of(self.masses))

    @property
    def tails(self) -> Ints:
        """The mass at or above each atom, followed by a zero."""
        if self._tails is None and is_repeated(self.masses):
            # The length is found in floating point, so the range stops half a step past 0.
            step = int(self.masses[0])
            self._tails = np.arange(self.total, -step // 2, -step, dtype=np.int64)
        elif self._tails is None:
            self._tails = np.append(np.cumsum(self.masses[::-1])[::-1], 0)
        return self._tails

    def mass_from(self, index: Indices | Ints) -> Ints:
        """Return the mass of the atoms from each index up."""
        if is_repeated(self.masses):
            tails: Ints = np.multiply(index, -self.masses[0], dtype=np.int64)
            tails += self.total
            return tails
        return self.tails[index]

    def distinct(self) -> "Arm":
        """Return the arm with its repeated locations merged."""
        if not (self.locations[1:] == self.locations[:-1]).any():
            return self
        starts = run_starts(self.locations)
        tails = self.mass_from(np.append(starts, len(self)))
        return Arm.from_tails(self.locations[starts], tails)

    def first_clearing(self, x: Floats, thresholds: Floats, inclusive: bool, work: int) -> Indices:
        """Return the index of the first atom that clears each x's threshold, by the tie rule."""
        return self._passing(
            lambda at: ties.edge(x[at], thresholds[at], inclusive), len(x), inclusive, work
        )

    def first_gaining(self, x: Floats, k: float, inclusive: bool, work: int) -> Indices:
        """Return `first_clearing` for the thresholds x + k, where x is sorted."""
        work = max(work, len(x))
        return self._passing(
            lambda at: gain_edges(x[at], k, inclusive, work), len(x), inclusive, work
        )

    def _passing(
        self, edges: Callable[[slice], Floats], count: int, inclusive: bool, work: int
    ) -> Indices:
        result = np.empty(count, np.int32)
        work = max(work, count + len(self))

        def fill(block: slice) -> None:
            ranks(self.locations, edges(block), ties=not inclusive, work=work, out=result[block])

        thread_map(fill, _blocks(count), count)
        return result


@attrs.frozen(eq=False)
class Arms:
    """Arms from control to full treatment, each stochastically below the next.

    `floors[a][i]` is the first atom of arm a + 1 at or above atom i of arm a. One integer of mass
    is worth `unit`, and the masses are good to a relative `tolerance`. Two arms may instead cross
    by up to `harmed`, the mass that may have Y < X. If `positive`, X and Y are also positively
    dependent. Only `Engine.values` allows for these two.
    """

    arms: tuple[Arm, ...]
    floors: tuple[Indices, ...]
    unit: Fraction
    tolerance: float
    harmed: int = 0
    positive: bool = False

    @classmethod
    def of(cls, measures: Sequence[FiniteMeasure], *, distinct: bool = False) -> Self:
        """Put measures on integer masses, or raise `StochasticOrderError`."""
        arms, unit, tolerance = integer_arms(measures)
        if distinct:
            arms = [arm.distinct() for arm in arms]
        return cls.ordered(arms, unit, tolerance)

    @classmethod
    def ordered(cls, arms: Sequence[Arm], unit: Fraction, tolerance: float) -> Self:
        """Check the order of arms. A crossing within `tolerance` is rounding, and is undone."""
        arms, floors = list(arms), list[Indices]()
        for index in reversed(range(len(arms) - 1)):
            lower, upper = arms[index : index + 2]
            floor, excess, _ = compare(lower, upper)
            if excess > tolerance * lower.total:
                raise order_error(arms, unit)
            if excess > 0:
                tails = np.minimum(lower.mass_from(np.arange(len(lower))), upper.mass_from(floor))
                arms[index] = Arm.from_tails(lower.locations, np.append(tails, 0))
                floor = compare(arms[index], upper)[0]
            floors.insert(0, floor)
        return cls(tuple(arms), tuple(floors), unit, tolerance)

    @classmethod
    def unordered(cls, arms: Sequence[Arm], unit: Fraction, tolerance: float) -> Self:
        """Pair two arms without Y ≥ X: the floor of every x is the first y."""
        x, y = arms
        if x.total - y.total > tolerance * x.total:
            raise StochasticOrderError(
                f"The control arm has more mass than the treated arm ({float(x.total * unit):.6g} "
                f"against {float(y.total * unit):.6g}). Scale the arms to one mass.",
                float((x.total - y.total) * unit),
                -np.inf,
            )
        if x.total > y.total:
            x = Arm.from_tails(x.locations, np.minimum(x.mass_from(np.arange(len(x) + 1)), y.total))
        return cls((x, y), (np.zeros(len(x), np.int32),), unit, tolerance)

    @property
    def size(self) -> int:
        """The number of atoms in all arms."""
        return sum(map(len, self.arms))

    def cuts(self, thresholds: Floats, inclusive: bool, work: int = 0) -> Indices:
        """Return, for each control atom, the first treated atom that counts as a gain."""
        return self.arms[-1].first_clearing(self.arms[0].locations, thresholds, inclusive, work)

    def to_mass(self, amount: int | Fraction) -> float:
        """Return a mass in the arms' units as a correctly rounded float."""
        return float((amount if isinstance(amount, Fraction) else int(amount)) * self.unit)


def integer_arms(measures: Sequence[FiniteMeasure]) -> tuple[list[Arm], Fraction, float]:
    """Return measures, in any order, with integer masses, their unit and their tolerance."""
    if (atoms := sum(len(measure.locations) for measure in measures)) > _MAX_INDEXED:
        raise ValueError(
            f"The arms have {atoms:,} atoms, over the limit of {_MAX_INDEXED:,}. Count equal "
            "values, and pass the counts as weights."
        )
    exact = [measure._exact for measure in measures]
    if common := common_multiples(exact):
        arms = [Arm(m.locations, masses) for m, masses in zip(measures, common[0], strict=True)]
        return arms, common[1], 0.0
    tails, unit = grid_tails(exact)
    arms = [Arm.from_tails(m.locations, t) for m, t in zip(measures, tails, strict=True)]
    if tails[0][0] < _LEAST_UNITS:
        raise ValueError(
            f"The first arm's mass, {measures[0].mass:g}, is too small beside the others' to be "
            "resolved. Put the arms on one scale, as DiscreteMeasure.from_sample does."
        )
    # The first arm's integers then sum to its mass exactly, so a certain gain is not 1 + 2e-16.
    unit = exact[0].total() / int(tails[0][0])
    return arms, unit, max(ROUNDING, *(masses.tolerance for masses in exact))


def compare(lower: Arm, upper: Arm) -> tuple[Indices, int, int]:
    """Return each lower atom's floor, the most that its tail passes upper's by, and where."""
    if known := lower._compared.get(upper):
        return known
    floors = np.empty(len(lower), np.int32)
    work = len(lower) + len(upper)
    tails = upper.tails

    def worst(block: slice) -> tuple[int, int]:
        ranks(upper.locations, lower.locations[block], ties=False, work=work, out=floors[block])
        excess, at = greatest_excess(lower.masses[block], floors[block], tails, work)
        return excess + int(total_of(lower.masses[block.stop :])), block.start + at

    excess, at = max(thread_map(worst, _blocks(len(lower)), work), default=(0, 0))
    lower._compared[upper] = floors, excess, at
    return floors, excess, at


def crossing_place(lower: Arm, upper: Arm) -> float:
    """Return an outcome above which lower's mass passes upper's by the most."""
    top = lower.locations[compare(lower, upper)[2]]
    # Both survival functions are flat from the last atom below `top` up to it.
    below = [arm.locations[: np.searchsorted(arm.locations, top)] for arm in (lower, upper)]
    return float(max((part[-1] for part in below if part.size), default=-np.inf))


def order_error(arms: Sequence[Arm], unit: Fraction) -> StochasticOrderError:
    """Describe the worst crossing of any two arms."""
    pairs = itertools.combinations(range(len(arms)), 2)
    excess, at, a, b = max((*compare(arms[a], arms[b])[1:], a, b) for a, b in pairs)
    tail = int(arms[a].mass_from(np.array([at]))[0])
    return StochasticOrderError.between(
        (a, b), crossing_place(arms[a], arms[b]), float(tail * unit), float(excess * unit)
    )


def _blocks(count: int) -> list[slice]:
    """Split a range into the fewest blocks, of about one length."""
    parts = -(-count // _BLOCK)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
