"""The sweep by its definition: one call of `select` a step, over sorted multisets."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from sortedcontainers import SortedDict

from mtr._measures.arms import Arms
from mtr._numbers import ties
from mtr._runtime.arrays import Floats, Ints
from mtr._runtime.naming import public


@public
class Pool:
    """The uncoupled treated atoms that one x may take, as `GreedyStrategy.select` sees them.

    They are those at or above x and, with dose arms, within reach of a chain through them. The
    pool is never empty. It supports ``len``, ``in``, and iteration from the smallest location up.
    Limits are compared under the tie rule, so ``at_most=0.1 + 0.7`` admits 0.8.
    """

    def __init__(self, atoms: "SortedDict[float, int]", x: float, floor: float) -> None:
        self._atoms = atoms
        self._x = x
        self._first = atoms.bisect_left(floor)

    def largest(self, at_most: float | None = None, *, below: float | None = None) -> float | None:
        """Return the largest location within the limits, or None, in O(log n)."""
        stop = len(self._atoms)
        if at_most is not None:
            stop = self._first_clearing(at_most, inclusive=False)
        if below is not None:
            stop = min(stop, self._first_clearing(below, inclusive=True))
        return self._atoms.peekitem(stop - 1)[0] if stop > self._first else None

    def smallest(
        self, above: float | None = None, *, at_least: float | None = None
    ) -> float | None:
        """Return the smallest location within the limits, or None, in O(log n)."""
        start = self._first
        if above is not None:
            start = max(start, self._first_clearing(above, inclusive=False))
        if at_least is not None:
            start = max(start, self._first_clearing(at_least, inclusive=True))
        return self._atoms.peekitem(start)[0] if start < len(self._atoms) else None

    def __len__(self) -> int:
        return len(self._atoms) - self._first

    def __iter__(self) -> Iterator[float]:
        return self._atoms.islice(self._first)

    def __contains__(self, y: object) -> bool:
        if isinstance(y, bool) or not isinstance(y, int | float | np.integer | np.floating):
            return False
        return y in self._atoms and self._atoms.bisect_left(float(y)) >= self._first

    def _first_clearing(self, limit: float, inclusive: bool) -> int:
        if math.isnan(limit):
            raise ValueError(f"A limit on the pool is NaN at x = {self._x!r}. Pass a number.")
        edge = float(ties.edge(self._x, float(limit), inclusive))
        return self._atoms.bisect_left(edge) if inclusive else self._atoms.bisect_right(edge)


def sweep_multisets(
    arms: Arms, select: Callable[[float, Pool], float | None], owner: str
) -> tuple[Floats, Ints]:
    """Return the chains that `select` makes and their masses, in O(h log n) a step.

    The arms' locations must be distinct. `owner` names the rule in errors.
    """
    control, *later = arms.arms
    *doses, treated = pools = [
        SortedDict(zip(arm.locations.tolist(), arm.masses.tolist(), strict=True)) for arm in later
    ]
    chains, masses = [], []
    for x, left in zip(
        control.locations[::-1].tolist(), control.masses[::-1].tolist(), strict=True
    ):
        while left:
            floor = x
            for dose in doses:
                floor = next(dose.irange(minimum=floor))
            pool = Pool(treated, x, floor)
            y = select(x, pool)
            if y is None or y not in pool:
                raise ValueError(
                    f"{owner}.select returned {y!r} for x = {x!r}, which is not in the pool. It "
                    f"must return one of the pool's locations, here from {pool.smallest()!r} to "
                    f"{pool.largest()!r}. Where a search finds nothing, fall back on "
                    "pool.smallest() or pool.largest()."
                )
            chain = [float(y)]
            for dose in reversed(doses):
                chain.insert(0, next(dose.irange(maximum=chain[0], reverse=True)))
            links = list(zip(pools, chain, strict=True))
            moved = min(left, *(atoms[location] for atoms, location in links))
            for atoms, location in links:
                atoms[location] -= moved
                if not atoms[location]:
                    del atoms[location]
            left -= moved
            chains.append([x, *chain])
            masses.append(moved)
    return np.array(chains[::-1]), np.array(masses[::-1], dtype=np.int64)
