"""The cheapest transport between integer masses, by POT's network simplex.

POT works in floats, which are exact on integers that are small enough. So it gets the costs and the
masses some bits at a time, and its answers are proved without rounding. It sees few of the pairs:
those that the last prices showed to be worth having are added until there are none.
"""

import importlib
import math
import re
from types import ModuleType
from typing import Any

import numpy as np

from mtr._framework.solvers.equations import GAP, unsolved
from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.extras import require

# POT's prices reach the number of atoms times the range of the costs. It sees a saving of 1 only
# while they stay under about 2**48.
_PRICE_BITS = 47
# Costs less prices may span this many more bits than the costs alone.
_HEADROOM = 4
_MASS_BITS = 51
_NEW_PAIRS_AN_ATOM = 3
_OPTIMAL = 1


def load_pot() -> ModuleType | None:
    """Import POT, if there is a release that takes sparse costs."""
    try:
        pot = importlib.import_module("ot")
    except ImportError:
        return None
    release = re.findall(r"\d+", getattr(pot, "__version__", ""))
    return pot if list(map(int, release)) >= [0, 9, 7] else None


class Network:
    """A program in which row i sends exactly `supply[i]` and column j gets exactly `demand[j]`.

    A pair whose cost is inf has no variable. The pairs in `start` must hold a feasible plan, and
    all of row 0, which costs nothing. Pairs are numbered as the cells of the flattened matrix.
    """

    def __init__(self, pot: Any, costs: Floats, supply: Ints, demand: Ints, start: Bools) -> None:
        self._pot, self._costs, self._supply, self._demand = pot, costs, supply, demand
        self._chosen, self._atoms = start.flatten(), sum(costs.shape)
        self._bits = _PRICE_BITS - self._atoms.bit_length()
        self._shift = max(int(supply.sum()).bit_length() - _MASS_BITS, 0)
        # The seed is fixed so that one problem always gets one coupling.
        self._rng = np.random.default_rng(0)
        some = self._rng.integers(costs.size, size=_NEW_PAIRS_AN_ATOM * self._atoms)
        self._chosen[some] = np.isfinite(costs.flat[some])

    def solve(self) -> tuple[Ints, Ints, Ints]:
        """Return the rows, columns and masses of the optimal plan, or raise `RuntimeError`."""
        bits, cycle = self._bits - _HEADROOM, 2 * min(self._costs.shape)
        # Up to prices, each cost is exactly whole * 2**exponent + rest.
        allowed = np.isfinite(self._costs)
        whole, rest = np.where(allowed, 0.0, np.inf), np.where(allowed, self._costs, 0.0)
        exponent = math.frexp(max(rest.max(), -rest.min()))[1] - bits
        while True:
            digits = np.ldexp(rest, -exponent)
            whole += np.trunc(digits, out=digits)
            rest -= np.ldexp(digits, exponent, out=digits)
            pairs, amounts = self._optimum(whole)
            error = max(rest.max(), -rest.min())
            size = abs(self._costs.flat[pairs]) @ (amounts / self._supply[1:].sum())
            if error <= GAP / 2 * size:
                return *np.divmod(pairs, len(self._demand)), amounts
            # Plans differ by cycles. Around one, the rests cannot make up for a pair this dear.
            dear = whole > cycle * math.ldexp(error, -exponent)
            finer = math.frexp(error)[1] + cycle.bit_length() - bits
            whole *= 2.0 ** min(exponent - finer, bits)
            whole[dear], exponent = np.inf, finer
            whole[0, dear[0]] = 2**bits
            self._chosen[len(self._demand) :] &= ~dear[1:].ravel()

    def _optimum(self, costs: Floats) -> tuple[Ints, Ints]:
        """Return the best plan for integer costs, and take the prices that prove it off them."""
        # Less supply and more demand keep the program feasible, with row 0 making up the rest.
        less, more = self._supply >> self._shift, -(-self._demand >> self._shift)
        less[0] += more.sum() - less.sum()
        u, v = np.zeros(len(less)), np.zeros(len(more))
        while True:
            pairs = np.flatnonzero(self._chosen)
            amounts = self._simplex(pairs, costs, less, more, u, v)
            if self._choose_more(costs, u, v):
                continue
            if not self._shift:
                break
            # No pair's mass moves by more than all the rounding together, so most of it is settled.
            settled = np.maximum(amounts - 2 * self._atoms, 0) << self._shift
            amounts = settled + self._simplex(pairs, costs, *self._left(pairs, settled), u, v)
            if not self._choose_more(costs, u, v):
                break
        costs -= u[:, None]
        costs -= v
        pairs, amounts = pairs[amounts != 0], amounts[amounts != 0]
        if (amounts < 0).any() or any(left.any() for left in self._left(pairs, amounts)):
            raise unsolved("POT's plan does not meet the marginals")
        if abs(np.append(u, v)).max() > 2**51 or costs.min() < 0 or costs.flat[pairs].any():
            raise unsolved("POT's prices do not prove its plan")
        return pairs, amounts

    def _choose_more(self, costs: Floats, u: Floats, v: Floats) -> bool:
        """Choose some of the pairs that cost less than their prices. Tell whether there are any."""
        below = np.empty(costs.shape, bool)
        # A few rows at a time stay in the processor's cache.
        for top in range(0, len(u), step := 1 + 2**15 // len(v)):
            rows = slice(top, top + step)
            np.less(costs[rows] - v, u[rows, None], out=below[rows])
        new = np.flatnonzero(below.ravel() > self._chosen)
        # The best pairs crowd together, and a random few spread over the matrix.
        most = _NEW_PAIRS_AN_ATOM * self._atoms
        new = self._rng.choice(new, most) if len(new) > most else new
        self._chosen[new] = True
        # Their neighbours are often the next to be wanted, and taking them saves a round or two.
        near = np.add.outer(new[:: 1 + 4 * len(new) // most], [1, -1, len(v), -len(v)]) % costs.size
        self._chosen[near[np.isfinite(costs.take(near))]] = True
        return len(new) > 0

    def _left(self, pairs: Ints, amounts: Ints) -> tuple[Ints, Ints]:
        left = self._supply.copy(), self._demand.copy()
        for masses, atoms in zip(left, np.divmod(pairs, len(self._demand)), strict=True):
            np.subtract.at(masses, atoms, amounts)
        return left

    def _simplex(
        self, pairs: Ints, table: Floats, supply: Ints, demand: Ints, u: Floats, v: Floats
    ) -> Ints:
        """Return the masses of the best plan on some pairs, and set u and v to its prices."""
        rows, columns = np.divmod(pairs, len(v))
        # POT is quicker on costs less the last prices.
        costs = table.take(pairs) - u[rows] - v[columns]
        if np.ptp(costs) > 2**self._bits:
            costs, u[:], v[:] = table.take(pairs), 0, 0
        # POT multiplies the demand by its total and divides again, which is exact for a power of
        # two. One more column, for row 0 alone, makes the total so.
        total, least = int(supply.sum()), costs.min()
        a, b = supply.astype(np.float64), np.append(demand, 2.0 ** total.bit_length() - total)
        a[0] += b[-1]
        cells = np.append(costs - least, 0), (np.append(rows, 0), np.append(columns, len(v)))
        matrix = require("scipy.sparse", "CostStrategy").coo_array(cells, shape=(len(a), len(b)))
        plan, log = self._pot.emd(a, b, matrix, numItermax=2**62, log=True, center_dual=False)
        if log["result_code"] != _OPTIMAL:
            raise unsolved(f"POT says: {log['warning']}")
        # Where rounding empties a row, POT shifts all the prices by a fraction.
        u += np.rint(log["u"] - log["u"][0]) + least
        v += np.rint(log["v"][:-1] + log["u"][0])
        amounts, real = np.zeros(len(pairs), np.int64), plan.col < len(v)
        used = plan.row[real].astype(np.int64) * len(v) + plan.col[real]
        amounts[np.searchsorted(pairs, used)] = plan.data[real]
        return amounts
