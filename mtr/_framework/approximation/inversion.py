"""The least k at which a bound on the share falls to a given share.

Fine levels are dear, so they only settle the answer. Where the bound falls steadily, one grid for
all k finds the place, coarse levels sharpen it, and one fine level confirms it. Where it jumps,
turns or lies flat, a bracket is narrowed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mtr._framework.approximation.cells import CellArms, as_cuts
from mtr._framework.approximation.levels import Refinement
from mtr._framework.approximation.question import Question
from mtr._framework.approximation.scheme import Scheme
from mtr._framework.measures.distributions.curves import Curves
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.partition import Partition
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule

# As shares of the mass: how near the bound must come, and the error allowed in each value.
_PROMISE, _TOLERANCE = 2e-6, 1.4e-6
# A share this near to the one allowed counts as equal to it, so a flat stretch gives its least k.
_TIE = 2.5e-7
# A fall of this much is more than the one grid gets wrong.
_CLEAR_FALL = 1e-2
_WIDTH = 1e-7
# A k that is this share of the least one cannot be told from 0.
_ZERO = 1e-12
# The level that brackets a place, and the one whose error leaves a fine level only to confirm it.
_COARSE, _MIDDLING = 3, 5
_MAX_STEPS = 80


class _Point(NamedTuple):
    """By how much the bound at k passes what is allowed, and the error of that."""

    k: float
    over: float
    error: float = 0.0

    @property
    def excess(self) -> float:
        return self.over - min(self.error, _TIE)

    @property
    def settled(self) -> bool:
        return abs(self.over) + self.error <= _PROMISE


class Inverse:
    """Laws on which both bounds can be inverted at any share. If `monotone`, they are in order."""

    def __init__(self, laws: Sequence[Law], monotone: bool) -> None:
        self._laws, self._mass, self._monotone = laws, laws[0].mass, monotone
        grid = Partition.covering(Curves(laws)).straightened(self._mass, 2.0**-10)
        self._cells = CellArms.of(grid)
        self._arms = self._cells.paired(monotone)
        self._engine = Engine(self._arms)
        self._middles = self._cells.low + (self._cells.high - self._cells.low) / 2

    def least_k(self, rule: Rule, share: float) -> float:
        """Return the least k at which a rule's value is at most a share of the mass."""
        # Fewer than are allowed can start below the first place or end above the second.
        (control, *_, treated), cells = self._cells.tails, self._cells
        few = control[0] * share / 4
        bottom = cells.low[np.argmax(control[0] - control[1:] > few)]
        last = _Point(float(cells.high[np.argmax(treated[1:] <= few)] - bottom), -share)
        if (k := self._steady_k(rule, share, last)) is not None:
            return _shortest(k * (1 - _WIDTH / 2), k * (1 + _WIDTH / 2))
        if (first := self._sure(rule, share, 0.0)).excess <= 0:
            if self._monotone:
                return 0.0
            # The answer is 0 or below. Likewise, too few start above `top` or end below `lowest`.
            few = control[0] * (1 - share) / 4
            top = cells.high[np.argmax(control[1:] <= few)]
            lowest = cells.low[np.argmax(treated[0] - treated[1:] > few)]
            first = _Point(min(float(lowest - top), 0.0), 1 - share)
            if (last := self._sure(rule, share, first.k * _ZERO)).excess > 0:
                return 0.0
        low, high = _narrowed(lambda k: self._sure(rule, share, k), first, last, _WIDTH)
        return _shortest(low.k, high.k)

    def _steady_k(self, rule: Rule, share: float, last: _Point) -> float | None:
        """Return the answer if the bound has about one slope all around it."""
        fall = min(_CLEAR_FALL, share / 2, (1 - share) / 2)
        start, stop = (self._guess(rule, share + side * fall, last) for side in (1, -1))
        if not 0 < start < stop * (1 - 2e-3):
            return None
        low, high = (self._rough(rule, share, k, _COARSE) for k in (start, stop))
        if not low.over > 0 > high.over:
            return None
        chord = _run(low, high)
        near = self._rough(rule, share, start + low.over * chord, _MIDDLING)
        # The second point lies past the place, and clear of the first by more than their noise.
        step = math.copysign(abs(near.over) + fall / 50, near.over) * chord
        beyond = self._rough(rule, share, max(near.k + step, 0.0), _MIDDLING)
        far = max(low, high, key=lambda point: abs(point.over))
        within = max(abs(near.over), abs(beyond.over)) < abs(far.over)
        if not (within and 0.7 < (near.over - beyond.over) * chord / step < 1.4):
            return None
        run = _run(near, beyond)
        # This is the inverse quadratic through the two, and the farther of the outer points.
        bend = (_run(beyond, far) - run) / (near.over - far.over)
        k = near.k + near.over * (run + bend * beyond.over)
        for _ in range(3):
            if not start < k < stop:
                break
            point = self._sure(rule, share, k)
            k += point.over * run
            if point.settled:
                return k
        return None

    def _guess(self, rule: Rule, share: float, last: _Point) -> float:
        """Invert the bound for atoms at the middles of the one grid's cells."""
        x, *_, y = self._arms.arms

        def read(k: float) -> _Point:
            cuts = as_cuts(x, y, self._middles.searchsorted(self._middles + k, "right"))
            return _Point(k, self._engine.values([rule], cuts)[0] / self._mass - share)

        first = read(0.0)
        return _narrowed(read, first, last, 1e-3)[1].k if first.over > 0 else 0.0

    def _scheme(self, rule: Rule, k: float) -> Scheme:
        return Scheme(Question(rule, k, False), self._laws, monotone=self._monotone)

    def _rough(self, rule: Rule, share: float, k: float, level: int) -> _Point:
        return _Point(k, self._scheme(rule, k).estimate(level).value / self._mass - share)

    def _sure(self, rule: Rule, share: float, k: float) -> _Point:
        """Refine until the excess has a known sign, or is known to be small enough."""
        refinement = Refinement(self._scheme(rule, k), _TOLERANCE, leap=5, start=_COARSE + 1)
        for level in refinement:
            point = _Point(k, level.value / self._mass - share, level.error / self._mass)
            if abs(point.excess) > point.error or point.settled:
                return point
        refinement.require_converged(f"The share at k = {k:g}", adjustable=False)
        return point


def _run(one: _Point, other: _Point) -> float:
    """Return how far k rises between two points for each unit that the bound falls."""
    return (other.k - one.k) / (one.over - other.over)


def _narrowed(
    read: Callable[[float], _Point], low: _Point, high: _Point, precision: float
) -> tuple[_Point, _Point]:
    """Narrow a bracket of the place where the excess ends, by Chandrupatla's method.

    It interpolates where the last three points look smooth, and otherwise halves.
    """
    new, other, part = low, high, 0.5
    for _ in range(_MAX_STEPS):
        width, goal = abs(other.k - new.k), precision * max(abs(new.k), abs(other.k))
        if width <= goal:
            break
        least = min(0.9 * goal / width, 0.5)
        point = read(new.k + min(max(part, least), 1 - least) * (other.k - new.k))
        old, other = (new, other) if (point.excess > 0) == (new.excess > 0) else (other, new)
        new = point
        (a, fa), (b, fb), (c, fc) = ((p.k, p.excess) for p in (new, other, old))
        across, up, part = (a - b) / (c - b), (fa - fb) / (fc - fb), 0.5
        short = round(a, -math.ceil(math.log10(4 * abs(b - a))))
        if up**2 < across and (1 - up) ** 2 < 1 - across:
            part = fa / (fb - fa) * fc / (fb - fc)
            part += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        elif short and min(a, b) <= short <= max(a, b):
            # So short a number in so narrow a bracket is likely to be a jump.
            part = (short - a) / (b - a)
    return min(new, other), max(new, other)


def _shortest(low: float, high: float) -> float:
    """Return a number of the fewest digits in a range, which is the likeliest to be a jump."""
    middle = low + (high - low) / 2
    return next(k for k in (float(f"{middle:.{n}g}") for n in range(1, 18)) if low <= k <= high)
