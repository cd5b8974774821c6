"""The search for the best certificates, or dual solutions, on training laws that may cross.

A certificate is a pair of step functions, f₀ for control and f₁ for the treated. Whatever rows
chose it, E f₀(X) − E f₁(Y) is at most the inf, or at most 1 − sup (Ji, Lei and Spector, 2023).
The search maximises that difference on training laws, less a penalty for each end of an interval.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.sweeps.duals import inf_intervals, sup_intervals
from mtr._support.arrays import Floats, Ints
from mtr._trial.design.batches import CdfBatch, StepFunctions
from mtr._trial.design.gains.gain import Gain, next_float
from mtr._trial.intervals.cells import SearchCells

# A cell holds a quarter of the penalty, or up to half where that is less than this mass. Finer
# cells would gain next to nothing, and the search then costs the square root of the number of rows.
_FINE_CELL = 2**-10
# In place of a first cell, this marks an interval that starts at −∞.
_OPEN = -1


@attrs.frozen(eq=False)
class DualSolution:
    """Each problem's certificate, and the `penalty` that the search paid for it.

    A harmed subject breaks it by at most `harm_factor`. So where a share ε may be harmed, what it
    proves is less by the *harm allowance*, ε times that factor.
    """

    control: StepFunctions
    treated: StepFunctions
    penalty: Floats
    harm_factor: Floats


@attrs.frozen(eq=False, kw_only=True)
class DualSearch:
    """What the search in many problems shares across values of k and shares harmed.

    Attributes
    ----------
    penalty
        By problem, what each end of an interval costs.
    fit, share_of_fit
        By problem, the fit that it belongs to, and its share of the rows that this fit scores. The
        harmed may all be in one problem, so all the problems of a fit have its largest harm factor.
    treated_tail
        By cell, the treated mass from its low end up.
    in_sample
        Whether the rows searched are also those scored, as in the band. Crossings then count.
    """

    control: CdfBatch
    treated: CdfBatch
    penalty: Floats
    fit: Ints
    share_of_fit: Floats
    cells: SearchCells
    treated_tail: Floats
    in_sample: bool

    @classmethod
    def of(
        cls,
        control: CdfBatch,
        treated: CdfBatch,
        penalty: ArrayLike,
        fit: Ints | None = None,
        share_of_fit: Floats | None = None,
        *,
        in_sample: bool = False,
    ) -> Self:
        """Cut control into cells. By default each problem is a fit of its own."""
        size = len(control.before)
        # A penalty above the whole mass changes nothing more, and could overflow.
        penalty = np.minimum(np.broadcast_to(penalty, size), 2.0)
        if in_sample:
            # This search is the only one, and can afford to go row by row on small samples.
            cells = SearchCells.of(control, np.minimum(penalty / 8, _FINE_CELL))
        else:
            cells = SearchCells.of(control, np.clip(_FINE_CELL, penalty / 4, penalty / 2))
        return cls(
            control=control,
            treated=treated,
            penalty=penalty,
            fit=np.arange(size) if fit is None else fit,
            share_of_fit=np.ones(size) if share_of_fit is None else share_of_fit,
            cells=cells,
            treated_tail=treated.from_up(cells.problem, cells.low),
            in_sample=in_sample,
        )

    def tabulate(
        self,
        gain: Gain,
        ks: Sequence[float],
        harms: Sequence[float],
        measure: Callable[[DualSolution], Floats],
        batches: int = 1,
    ) -> tuple[Floats, Floats]:
        """Measure the best solutions, and return that and their harm allowances.

        The axes are the share harmed, k and the end, and then those of `measure` or the problem.
        `batches` says how many such searches there are, which decides whether to compile.
        """
        work = len(self.cells) * len(ks) * (1 + len(harms)) * batches
        measures, allowances = [], []
        for k in ks:
            for search in self.inf, self.sup:
                solutions = list(search(gain, k, harms, work))
                measured = {one: measure(one) for one in dict.fromkeys(solutions)}
                measures.append([measured[one] for one in solutions])
                pairs = zip(solutions, harms, strict=True)
                allowances.append([one.harm_factor * harm for one, harm in pairs])
        return _harm_first(np.array(measures)), _harm_first(np.array(allowances))

    def inf(
        self, gain: Gain, k: float, harms: Sequence[float], work: int
    ) -> Iterator[DualSolution]:
        """Yield, for each mass harmed, scores of 1 in each [a, b] and in each [a, b + k].

        There are two kinds of certificate. The *monotone* one has any number of intervals, and a
        harmed subject can break it by 1. *Makarov's* has one interval from −∞, which no one breaks.
        A fit takes the monotone kind while its advantage is more than the mass harmed.

        A solution is the same object as the one before it while nothing changes.
        """
        cells = self.cells
        least_gain = gain.least_gain(cells.high, k)
        gaining = self.treated.from_up(cells.problem, least_gain)
        # An interval from −∞ has one end to pay for, and also holds the treated arm's spare mass.
        open_penalty = self.penalty + self.treated.before[:, -1] - self.control.before[:, -1]
        monotone_value, firsts, lasts = self._monotone_intervals(gaining, open_penalty, work)
        control_above = cells.tail - cells.mass
        makarov_value, makarov_last = cells.best(
            gaining - control_above - open_penalty[cells.problem]
        )
        advantage = np.bincount(self.fit, self.share_of_fit * (monotone_value - makarov_value))

        solution, was_monotone = None, None
        for harm in harms:
            is_monotone = (advantage > harm)[self.fit] | (harm == 0)
            if solution is None or (is_monotone != was_monotone).any():
                kept = is_monotone[cells.problem[lasts]]
                others = makarov_last[~is_monotone[cells.problem[makarov_last]]]
                solution = self._inf_solution(
                    np.append(firsts[kept], np.full(len(others), _OPEN)),
                    np.append(lasts[kept], others),
                    least_gain,
                )
                was_monotone = is_monotone
            yield solution

    def sup(
        self, gain: Gain, k: float, harms: Sequence[float], work: int
    ) -> Iterator[DualSolution]:
        """Yield, for each mass harmed, scores that count the a ≤ x and the b < y.

        The intervals [a, b] are disjoint, and b ≤ a + k. Each but the first adds 1 to the harm
        factor, so it costs the mass harmed on top of its penalty.
        """
        cells = self.cells
        least_gain = gain.least_gain(cells.low, k)
        control_gaining = self.control.from_up(cells.problem, least_gain)
        treated_gaining = self.treated.from_up(cells.problem, least_gain)
        masses = self._as_integers(cells.mass)

        solution, previous = None, _joined([])
        for harm in harms:
            tail, gaining = self.treated_tail, treated_gaining
            if not self.in_sample:
                # Chance crossings would lure the search into too many intervals.
                tail = np.maximum(tail, cells.tail - harm)
                gaining = np.maximum(gaining, control_gaining - harm)
            # The best single interval stands alone where no second one could pay for the harm.
            single_value, single = cells.best(cells.tail - gaining - self.penalty[cells.problem])
            found = [single[single_value[cells.problem[single]] <= harm]]
            whole_tail, whole_gaining = self._as_integers(tail), self._as_integers(gaining)
            costs = np.maximum(self._as_integers(self.penalty + harm), 1).tolist()
            for problem, own in cells.by_problem(single_value > harm):
                _, starts = sup_intervals(
                    masses[own],
                    whole_tail[own],
                    whole_gaining[own],
                    penalty=costs[problem],
                    work=work,
                )
                found.append(starts + np.int64(own.start))
            firsts = np.sort(_joined(found))
            if solution is None or not np.array_equal(firsts, previous):
                solution, previous = self._sup_solution(firsts, least_gain), firsts
            yield solution

    def _monotone_intervals(
        self, gaining: Floats, open_penalty: Floats, work: int
    ) -> tuple[Floats, Ints, Ints]:
        """Return each problem's best penalised value, and its intervals' first and last cells."""
        masses, tail, gains = map(self._as_integers, (self.cells.mass, self.treated_tail, gaining))
        closed_cost = np.maximum(self._as_integers(2 * self.penalty), 1).tolist()
        open_cost = np.maximum(self._as_integers(open_penalty), 1).tolist()
        values, firsts, lasts = np.zeros(len(self.penalty)), [], []
        for problem, own in self.cells.by_problem():
            values[problem], first, last = inf_intervals(
                masses[own],
                tail[own],
                gains[own],
                penalty=closed_cost[problem],
                open_penalty=open_cost[problem],
                work=work,
            )
            if len(last):
                firsts.append(np.where(first < 0, _OPEN, first + own.start))
                lasts.append(last + own.start)
        return values / self._scale, _joined(firsts), _joined(lasts)

    def _inf_solution(self, firsts: Ints, lasts: Ints, least_gain: Floats) -> DualSolution:
        cells, size = self.cells, len(self.penalty)
        problems = cells.problem[lasts]
        starts = np.where(firsts == _OPEN, -np.inf, cells.low[firsts])
        closed = np.bincount(problems[firsts != _OPEN], minlength=size)
        finite_ends = closed + np.bincount(problems, minlength=size)
        return DualSolution(
            StepFunctions.counting(size, problems, starts, next_float(cells.high[lasts])),
            StepFunctions.counting(size, problems, starts, least_gain[lasts]),
            self.penalty * finite_ends,
            self._largest_in_fit(np.minimum(closed, 1)),
        )

    def _sup_solution(self, firsts: Ints, least_gain: Floats) -> DualSolution:
        cells, size = self.cells, len(self.penalty)
        problems, starts = cells.problem[firsts], cells.low[firsts]
        has_next = np.diff(problems, append=size) == 0
        next_start = np.where(has_next, np.roll(starts, -1), np.inf)
        count = np.bincount(problems, minlength=size)
        return DualSolution(
            StepFunctions.counting(size, problems, starts),
            StepFunctions.counting(size, problems, np.minimum(least_gain[firsts], next_start)),
            self.penalty * count,
            self._largest_in_fit(count - 1),
        )

    def _largest_in_fit(self, factors: Ints) -> Floats:
        largest = np.zeros(self.fit.max() + 1)
        np.maximum.at(largest, self.fit, factors.astype(np.float64))
        return largest[self.fit]

    @property
    def _scale(self) -> int:
        # Where arms cross, each sup interval can add the whole mass, and the sum must not overflow.
        return min(2**52, 2**60 // max(len(self.cells), 1))

    def _as_integers(self, masses: Floats) -> Ints:
        """The dynamic programs take whole masses."""
        return np.rint(masses * self._scale).astype(np.int64)


def _harm_first(table: Floats) -> Floats:
    """Turn the axes (k and end together, share harmed, ...) into (share harmed, k, end, ...)."""
    return np.moveaxis(table.reshape(-1, 2, *table.shape[1:]), 2, 0)


def _joined(parts: Sequence[ArrayLike]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *parts])
