"""The comonotone and directional couplings as optima, where dual prices prove them so.

One of them is the cheapest for any cost whose mixed differences have one sign. A test of those
differences cell by cell would let rounding add up over the cells. Prices bound the whole error.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._support.arrays import Floats, Ints

# The cost to minimize, of pairs with y >= x. It is inf for a pair that is forbidden.
Cost: TypeAlias = Callable[[Floats, Floats], Floats]
Links: TypeAlias = tuple[Ints, Ints, Ints, Ints]

_BLOCK = 2**17


def cost_blocks(x: Floats, y: Floats, cost: Cost) -> Iterator[tuple[slice, slice, Floats]]:
    """Yield rows, columns and their costs, for all pairs with y >= x. Other cells hold inf."""
    # Once glibc has freed an array this large, it keeps the blocks' memory rather than map it anew.
    np.empty(16 * _BLOCK)
    start = 0
    while start < len(x) and (floor := int(np.searchsorted(y, x[start]))) < len(y):
        rows, columns = slice(start, start + 1 + _BLOCK // (len(y) - floor)), slice(floor, None)
        xs, ys = np.broadcast_arrays(x[rows, None], y[columns])
        block, ordered = np.full(xs.shape, np.inf), xs <= ys
        block[ordered] = cost(xs[ordered], ys[ordered])
        yield rows, columns, block
        start = rows.stop


def proved_extreme(arms: Arms, cost: Cost, tolerance: float) -> tuple[Ints, Ints, Ints] | None:
    """Return the rows, columns and masses of either coupling of two arms, if it is the cheapest.

    It is then within `tolerance` of the least cost, as a share of its expected ``abs(cost)``.
    """
    x, y = arms.arms
    if x.total != y.total:
        return None
    by_rank, directional = _links(arms, largest=True), _links(arms, largest=False)
    # A cost that is all but 0 by rank is lost in the rounding of any prices, and needs none.
    tries = (by_rank, 2), (directional, 2), (by_rank, 0)
    proofs = [_Proof(arms, cost, links, terms, tolerance) for links, terms in tries]
    for block in cost_blocks(x.locations, y.locations, cost):
        if not (proofs := [proof for proof in proofs if proof.survives(*block)]):
            return None
    return proofs[0].plan


class _Proof:
    """A sweep's coupling, prices that equal the cost on its pairs, and the error allowed.

    No coupling is cheaper than one in which each x has the y that costs least beside its price. A
    price is the sum of `terms` floats, of which the second takes up the rounding of the first.
    """

    def __init__(self, arms: Arms, cost: Cost, links: Links, terms: int, tolerance: float) -> None:
        x, y = arms.arms
        rows, columns, amounts, self._stops = links
        costs, used = cost(x.locations[rows], y.locations[columns]), amounts > 0
        self.plan = rows[used][::-1], columns[used][::-1], amounts[used][::-1]
        self._shares, shares = x.masses / x.total, amounts / x.total
        self._prices, paid = [], costs
        # A price that is not finite makes the slack NaN, which proves nothing.
        with np.errstate(all="ignore"):
            for _ in range(terms):
                u, v = _prices(rows, columns, paid)
                self._prices.append((u, v))
                paid = paid - (u[rows] + v[columns])
            self._slack = tolerance * (abs(costs[used]) @ shares[used])
            # Taking off the first term may round a cost by this share of the second.
            self._slack -= sum(2.0**-51 * abs(np.append(*p)).max() for p in self._prices[1:])
            self._paid = np.bincount(rows[used], (paid * (amounts / x.masses[rows]))[used])

    def survives(self, rows: slice, columns: slice, costs: Floats) -> bool:
        """Charge a block's savings to the slack, and tell whether any is left."""
        with np.errstate(all="ignore"):
            reduced = costs
            for u, v in self._prices:
                prices = u[rows, None] + v[columns]
                reduced = np.subtract(reduced, prices, out=prices)
            if (stops := self._stops[rows, None] - columns.start)[0] < costs.shape[1]:
                reduced = np.where(np.arange(costs.shape[1]) < stops, reduced, np.inf)
            self._slack -= (self._paid[rows] - reduced.min(axis=1)) @ self._shares[rows]
        return bool(0 <= self._slack < np.inf)


def _links(arms: Arms, largest: bool) -> Links:
    """Return a sweep's pairs and masses, with pairs of no mass that join them into trees.

    An x that runs out together with its y is linked to the next y too, as if it were a trace
    heavier. Where no y is left, all above are used up in every coupling, and a new tree begins.
    The last array has the first column of those, for each row.
    """
    x, y = arms.arms
    supply, left, floors = x.masses.tolist(), y.masses.tolist(), arms.floors[0].tolist()
    pool, end = deque[int](), 0 if largest else -1
    links, stops, lowest, stop = [], np.empty(len(x), np.int64), len(y), len(y)
    for row in reversed(range(len(x))):
        stops[row] = stop = stop if pool else lowest
        pool.extend(range(lowest - 1, floors[row] - 1, -1))
        lowest = floors[row]
        while pool:
            column = pool[end]
            moved = min(supply[row], left[column])
            links.append((row, column, moved))
            supply[row] -= moved
            left[column] -= moved
            if left[column]:
                break
            del pool[end]
    rows, columns, amounts = np.array(links, np.int64).T
    return rows, columns, amounts, stops


def _prices(rows: Ints, columns: Ints, costs: Floats) -> tuple[Floats, Floats]:
    """Return prices of the rows and of the columns that add up to the cost of each link."""
    u: dict[int, float] = {}
    v: dict[int, float] = {}
    # Each link is the last of its row or of its column. So, taken backwards, each brings a new one.
    for row, column, cost in zip(*(a[::-1].tolist() for a in (rows, columns, costs)), strict=True):
        if column in v:
            u[row] = cost - v[column]
        else:
            v[column] = cost - u.setdefault(row, 0.0)
    prices = np.array([side[atom] for side in (u, v) for atom in range(len(side))])
    # On one grid the sum of two prices is exact, so a cost is never lost beside them.
    step = 2 * math.ulp(abs(prices).max())
    prices = np.rint(prices / step) * step
    return prices[: len(u)], prices[len(u) :]
