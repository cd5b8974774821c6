"""The sweep by its definition: one call of `select` a step, over sorted multisets."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from sortedcontainers import SortedList

from mtr._framework.measures.arms import Arms
from mtr._support import ties
from mtr._support.arrays import Floats, Ints
from mtr._support.naming import public

# Under this size, the margin of a tie is this share of the values.
_MODEST, _MARGIN = 1e13, float(ties.margin(1, 1))


@public
class Pool:
    """The uncoupled treated atoms that one x may take, as `GreedyStrategy.select` sees them.

    They are those at or above x and, with dose arms, within reach of a chain through them. The
    pool is never empty. It supports ``len``, ``in``, and iteration from the smallest location up.
    Limits are compared under the tie rule, so ``at_most=0.1 + 0.7`` admits 0.8.

    A sweep makes the pools. Build one yourself only to test a `select`.

    Parameters
    ----------
    locations
        The distinct locations of the uncoupled treated atoms.
    x
        The control outcome that is to be coupled.
    floor
        The least location that x may take. Without dose arms it is x.
    atoms
        A mapping from each location to its mass, which may be given in place of `locations`.

    Examples
    --------
    >>> mtr.SupStrategy(2).select(1, mtr.Pool([0, 2, 4, 6], x=1, floor=1))
    4
    """

    def __init__(
        self,
        locations: Iterable[float] | None = None,
        x: float | None = None,
        floor: float | None = None,
        *,
        atoms: Mapping[float, int] | None = None,
    ) -> None:
        if (locations is None) == (atoms is None) or x is None or floor is None:
            raise TypeError("Pool needs x, floor, and either locations or atoms.")
        # A sweep's own list is shared, since a copy at each step would cost O(n).
        if type(locations) is not SortedList:
            locations = SortedList(atoms if locations is None else locations)
        self._locations: SortedList[float] = locations
        self._x, self._floor = x, floor

    def __setstate__(self, state: Any) -> None:
        # 0.2.0 stored slots, as the second of a pair. 0.1.0 stored a mapping and an index in it.
        fields = state[1] if isinstance(state, tuple) else dict(state)
        if "_atoms" in fields:
            allowed = SortedList(list(fields.pop("_atoms"))[fields.pop("_first") :])
            fields.update(_locations=allowed, _floor=-math.inf)
        vars(self).update(fields)

    def largest(self, at_most: float | None = None, *, below: float | None = None) -> float | None:
        """Return the largest location within the limits, or None, in O(log n)."""
        stop = len(self._locations) if at_most is None else self._first_clearing(at_most, False)
        if below is not None:
            stop = min(stop, self._first_clearing(below, True))
        return y if stop and (y := self._locations[stop - 1]) >= self._floor else None

    def smallest(
        self, above: float | None = None, *, at_least: float | None = None
    ) -> float | None:
        """Return the smallest location within the limits, or None, in O(log n)."""
        if above is not None or at_least is not None:
            start = 0 if above is None else self._first_clearing(above, False)
            if at_least is not None:
                start = max(start, self._first_clearing(at_least, True))
            if start == len(self._locations):
                return None
            if (y := self._locations[start]) >= self._floor:
                return y
        return self._locations[self._locations.bisect_left(self._floor)]

    def __len__(self) -> int:
        return len(self._locations) - self._locations.bisect_left(self._floor)

    def __iter__(self) -> Iterator[float]:
        return self._locations.irange(self._floor)

    def __contains__(self, y: Any) -> bool:
        real = isinstance(y, int | float | np.integer | np.floating) and not isinstance(y, bool)
        return real and self._floor <= float(y) == y and float(y) in self._locations

    def _first_clearing(self, limit: float, inclusive: bool) -> int:
        if math.isnan(limit):
            raise ValueError(f"A limit on the pool is NaN at x = {self._x!r}. Pass a number.")
        edge = _edge(self._x, float(limit), inclusive)
        return (
            self._locations.bisect_left(edge) if inclusive else self._locations.bisect_right(edge)
        )


def _edge(x: float, limit: float, inclusive: bool) -> float:
    """Return `ties.edge` of one limit, for which NumPy would take longer than the whole step."""
    if (scale := max(abs(x), abs(limit))) >= _MODEST:
        return float(ties.edge(x, limit, inclusive))
    return limit - scale * _MARGIN if inclusive else limit + scale * _MARGIN


def sweep_multisets(
    arms: Arms, select: Callable[[float, Pool], float | None], owner: str
) -> tuple[Floats, Ints]:
    """Return the chains that `select` makes and their masses, in O(h log n) a step.

    The arms' locations must be distinct. `owner` names the rule in errors.
    """
    control, *later = arms.arms
    *doses, treated = stocks = [SortedList(arm.locations.tolist()) for arm in later]
    held = [dict(zip(arm.locations.tolist(), arm.masses.tolist(), strict=True)) for arm in later]
    at_y, downwards, points, masses = held[-1], range(len(doses))[::-1], [], []
    for x, left in zip(
        control.locations[::-1].tolist(), control.masses[::-1].tolist(), strict=True
    ):
        while left:
            floor = x
            for dose in doses:
                floor = next(dose.irange(minimum=floor))
            pool = Pool(treated, x, floor)
            y = select(x, pool)
            # The dict answers for a plain float, which spares a search of the pool.
            if y is None or not ((type(y) is float and y >= floor and y in at_y) or y in pool):
                raise ValueError(
                    f"{owner}.select returned {y!r} for x = {x!r}, which is not in the pool. It "
                    f"must return one of the pool's locations, here from {pool.smallest()!r} to "
                    f"{pool.largest()!r}. Where a search finds nothing, fall back on "
                    "pool.smallest() or pool.largest()."
                )
            chain = [float(y)]
            moved = min(left, at_y[chain[0]])
            for arm in downwards:
                chain.append(next(doses[arm].irange(maximum=chain[-1], reverse=True)))
                moved = min(moved, held[arm][chain[-1]])
            for arm, location in enumerate(chain, 1):
                held[-arm][location] -= moved
                if not held[-arm][location]:
                    del held[-arm][location]
                    stocks[-arm].remove(location)
            left -= moved
            points += chain
            points.append(x)
            masses.append(moved)
    return np.array(points[::-1]).reshape(len(masses), -1), np.array(masses[::-1], dtype=np.int64)
