"""The cheapest transport between integer masses, with limits on the mass inside windows.

An optimum uses few of the pairs and is held by few of the windows. So HiGHS gets a small part of
the program, and each round adds the pairs that would lower the cost and the windows that overflow.
The rounds end only when exact dual prices prove the optimum of the whole program.
"""

import numpy as np

from mtr._framework.solvers.equations import GAP, NOISE, Equations, Flows, unsolved
from mtr._framework.solvers.prices import (
    LEAST_COST,
    Exact,
    Selection,
    exact_costs,
    from_scale,
    in_scale,
    window_sums,
)
from mtr._support.arrays import Bools, Floats, Ints

_ROUNDS = 200
_CORRECTIONS = 8
# Up to this many pairs, choosing among them costs more than it saves.
_FEW = 400


class Transport:
    """A program in which row i sends exactly `supply[i]` and column j gets exactly `demand[j]`.

    A pair whose cost is inf has no variable. If there is a `room`, the rows from i up send at
    most `room[i, j]` to the columns up to j. The pairs in `start` must hold a feasible plan.
    """

    def __init__(self, costs: Floats, supply: Ints, demand: Ints, room: Ints | None, start: Bools):
        self._supply, self._demand, self._room = supply, demand, room
        self._allowed = np.isfinite(costs)
        self._rows, self._columns = np.nonzero(self._allowed)
        self._costs = exact_costs(costs[self._allowed])
        self._row_starts = np.searchsorted(self._rows, np.arange(len(supply)))
        self._pairs = Selection(self._allowed if len(self._costs) <= _FEW else start)
        self._windows = Selection(np.zeros_like(start))
        self._row_prices = np.minimum.reduceat(self._costs, self._row_starts)
        self._column_prices = np.zeros(len(demand), dtype=object)
        self._window_prices = np.zeros(costs.shape, dtype=object)

    def solve(self) -> Flows:
        """Return the optimal plan, as a matrix, or raise `RuntimeError`."""
        reduced = self._reduced(slice(None))
        scale = max(reduced[self._pairs.chosen[self._allowed]].max(), 1)
        self._choose_pairs(reduced, scale)
        # Small masses are left out of focus until the large ones are settled.
        precise = False
        for _ in range(_ROUNDS):
            plan, slacks, error = self._solve_chosen(scale, precise)
            reduced, excess = self._reduced(slice(None)), self._excess(plan)
            noise = 64 * NOISE if precise else 64 * NOISE * float(self._demand.max())
            overflows = excess.max() > noise
            proved, worst = self._assess(plan, slacks, reduced)
            if proved and not overflows:
                if error <= 64 * NOISE and excess.max() <= 64 * NOISE:
                    return plan
                precise = True
                continue
            # A new window can move the prices by far more than their present error.
            scale = max(worst, scale if overflows else 1)
            self._choose_pairs(reduced, scale)
            if self._room is not None:
                self._windows.retire((excess < -noise) & (self._window_prices == 0))
                self._windows.add_best(-excess, excess > noise, blur=noise)
        raise unsolved(f"no proof of the optimum in {_ROUNDS} rounds")

    def _reduced(self, pairs: Bools | slice) -> Exact:
        """Return the costs of some of the allowed pairs, less the prices of what they use."""
        rows, columns = self._rows[pairs], self._columns[pairs]
        reduced: Exact = self._costs[pairs] - self._row_prices[rows] - self._column_prices[columns]
        if self._windows.chosen.any():
            first, last = np.nonzero(self._windows.chosen)
            reduced += window_sums(first, last, self._window_prices[first, last], rows, columns)
        return reduced

    def _choose_pairs(self, reduced: Exact, scale: int) -> None:
        scores = np.full(self._allowed.shape, np.inf)
        scores[self._allowed] = in_scale(reduced, scale)
        self._pairs.retire(scores > NOISE)
        self._pairs.add_promising(scores)

    def _solve_chosen(self, scale: int, precise: bool) -> tuple[Flows, Floats, float]:
        """Return the chosen part's plan, its windows' slacks, and the most that they miss by."""
        pairs, windows = self._pairs.chosen, self._windows.chosen
        room = np.zeros(0, np.int64) if self._room is None else self._room[windows]
        equations = Equations.of(pairs, windows, np.concatenate([self._supply, self._demand, room]))
        flows = Flows.of(np.zeros(equations.matrix.shape[1], np.int64))
        for _ in range(_CORRECTIONS if precise else 1):
            costs = np.append(self._reduced(pairs[self._allowed]), self._window_prices[windows])
            flows, duals = equations.correct(flows, in_scale(costs, scale))
            ends = np.cumsum([len(self._supply), len(self._demand)])
            by_row, by_column, by_window = np.split(from_scale(duals, scale), ends)
            self._row_prices += by_row
            self._column_prices += by_column
            self._window_prices[windows] = np.maximum(self._window_prices[windows] - by_window, 0)
            if (error := equations.error(flows)) <= 64 * NOISE:
                break
        count, plan = np.count_nonzero(pairs), Flows.of(np.zeros(pairs.shape, np.int64))
        plan.whole[pairs], plan.part[pairs] = flows.whole[:count], flows.part[:count]
        return plan, flows.floats[count:], error

    def _excess(self, plan: Flows) -> Floats:
        """Return the mass in each window less its room."""
        if self._room is None:
            return np.zeros(1)
        whole, part = (a[::-1].cumsum(axis=0)[::-1].cumsum(axis=1) for a in (plan.whole, plan.part))
        return np.asarray((whole - self._room) + part)

    def _assess(self, plan: Flows, slacks: Floats, reduced: Exact) -> tuple[bool, int]:
        """Tell whether the prices prove the plan optimal, and return their largest error.

        No plan is cheaper than this one by more than what it pays in reduced costs and for unused
        room, plus what each row could gain at its most negative reduced cost.
        """
        amounts = plan.floats[self._allowed]
        used, unused = amounts > 0, slacks > 0
        gains = np.maximum(-np.minimum.reduceat(reduced, self._row_starts), 0)
        prices = self._window_prices[self._windows.chosen][unused]
        errors = np.concatenate([abs(reduced[used]), prices, gains])
        masses = np.concatenate([amounts[used], slacks[unused], self._supply], dtype=float)
        gap = errors @ from_scale(masses, 2**64)
        size = abs(self._costs[used]) @ from_scale(amounts[used], 2**64)
        return gap * int(1 / GAP) <= max(size, LEAST_COST << 64), errors.max()
