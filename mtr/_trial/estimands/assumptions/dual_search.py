"""The search for the best certificates, or dual solutions, on training laws that may cross.

A certificate is a pair of step functions, f₀ for control and f₁ for the treated. Whatever rows
chose it, E f₀(X) − E f₁(Y) is at most the inf, or at most 1 − sup (Ji, Lei and Spector, 2023).
The search maximises that difference on training laws, less a penalty for each end of an interval.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.sweeps.duals import inf_intervals, sup_intervals
from mtr._support.arrays import Floats, Ints
from mtr._trial.estimands.assumptions.cells import SearchCells
from mtr._trial.estimands.gains.gain import Gain, next_float
from mtr._trial.sample.batches import CdfBatch, StepFunctions

# A cell holds a quarter of the penalty, or up to half where that is less than this mass. Finer
# cells would gain next to nothing, and the search then costs the square root of the number of rows.
_FINE_CELL = 2**-10
# Instead of a first cell, this marks an interval that starts at −∞.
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
    control_mass
        The total of control's laws. It is less than 1 under trimming.
    """

    control: CdfBatch
    treated: CdfBatch
    penalty: Floats
    fit: Ints
    share_of_fit: Floats
    cells: SearchCells
    treated_tail: Floats
    in_sample: bool
    control_mass: float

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
            control_mass=float(control.before[:, -1].max()),
        )

    def for_end(self, gain: Gain, k: float, for_sup: bool, work: int) -> "EndSearch":
        """Return the search for one end at one k. The `work` of all decides whether to compile."""
        return (SupSearch if for_sup else InfSearch)(self, gain, k, work)

    def largest_in_fit(self, factors: Ints) -> Floats:
        """Return, by problem, the largest factor of any problem of the same fit."""
        largest = np.zeros(self.fit.max() + 1)
        np.maximum.at(largest, self.fit, factors.astype(np.float64))
        return largest[self.fit]

    @property
    def scale(self) -> int:
        """The dynamic programs take whole masses, of which this many make 1."""
        # Where arms cross, each sup interval can add the whole mass, and the sum must not overflow.
        return min(2**52, 2**60 // max(len(self.cells), 1))

    def as_integers(self, masses: Floats) -> Ints:
        """Return masses on that scale."""
        return np.rint(masses * self.scale).astype(np.int64)


@attrs.frozen(eq=False, slots=False)
class EndSearch(ABC):
    """The search of some training `laws` for one end at one k, which an assumption is handed."""

    laws: DualSearch
    gain: Gain
    k: float
    work: int
    # A certificate often serves several shares harmed. It is then one object, and is scored once.
    _found: dict[bytes, DualSolution] = attrs.field(init=False, factory=dict)

    for_sup: ClassVar[bool]

    @abstractmethod
    def best(self, harmed: float) -> DualSolution:
        """Return the certificates that prove most where at most this share is harmed."""

    def uses_limit(self, harmed: float) -> bool:
        """Tell whether a limit on harm can help. For a loss, only Makarov's certificates hold."""
        return harmed < 1 and not self.gain.counts_losses(self.k)


class InfSearch(EndSearch):
    """Scores of 1 in each [a, b] for control, and in each [a, b + k] for the treated.

    There are two kinds of certificate. The *monotone* one has any number of intervals, and a harmed
    subject can break it by 1. *Makarov's* has one interval from −∞, which no one breaks. A fit
    takes the monotone kind while its advantage is more than the mass harmed.
    """

    for_sup = False

    def best(self, harmed: float) -> DualSolution:
        laws, problem = self.laws, self.laws.cells.problem
        makarov_value, lasts = self._makarov
        firsts = np.full(len(lasts), _OPEN)
        if self.uses_limit(harmed):
            value, monotone_firsts, monotone_lasts = self._monotone
            advantage = np.bincount(laws.fit, laws.share_of_fit * (value - makarov_value))
            is_monotone = (advantage > harmed * laws.control_mass)[laws.fit] | (harmed == 0)
            kept, others = is_monotone[problem[monotone_lasts]], ~is_monotone[problem[lasts]]
            firsts = np.append(monotone_firsts[kept], firsts[others])
            lasts = np.append(monotone_lasts[kept], lasts[others])
        if (key := np.stack([firsts, lasts])[:, np.argsort(lasts)].tobytes()) not in self._found:
            self._found[key] = self._solution(firsts, lasts)
        return self._found[key]

    @functools.cached_property
    def _least_gain(self) -> Floats:
        return self.gain.least_gain(self.laws.cells.high, self.k)

    @functools.cached_property
    def _gaining(self) -> Floats:
        """By cell, the treated mass that is a gain over all of it."""
        return self.laws.treated.from_up(self.laws.cells.problem, self._least_gain)

    @property
    def _open_penalty(self) -> Floats:
        """An interval from −∞ has one end to pay for, and holds the treated arm's spare mass."""
        laws = self.laws
        return laws.penalty + laws.treated.before[:, -1] - laws.control.before[:, -1]

    @functools.cached_property
    def _makarov(self) -> tuple[Floats, Ints]:
        """Each problem's best penalised value, and its interval's last cell."""
        cells = self.laws.cells
        control_above = cells.tail - cells.mass
        return cells.best(self._gaining - control_above - self._open_penalty[cells.problem])

    @functools.cached_property
    def _monotone(self) -> tuple[Floats, Ints, Ints]:
        """Each problem's best penalised value, and its intervals' first and last cells."""
        laws = self.laws
        masses, tail, gains = map(
            laws.as_integers, (laws.cells.mass, laws.treated_tail, self._gaining)
        )
        closed_cost = np.maximum(laws.as_integers(2 * laws.penalty), 1).tolist()
        open_cost = np.maximum(laws.as_integers(self._open_penalty), 1).tolist()
        values, firsts, lasts = np.zeros(len(laws.penalty)), [], []
        for problem, own in laws.cells.by_problem():
            values[problem], first, last = inf_intervals(
                masses[own],
                tail[own],
                gains[own],
                penalty=closed_cost[problem],
                open_penalty=open_cost[problem],
                work=self.work,
            )
            if len(last):
                firsts.append(np.where(first < 0, _OPEN, first + own.start))
                lasts.append(last + own.start)
        return values / laws.scale, _joined(firsts), _joined(lasts)

    def _solution(self, firsts: Ints, lasts: Ints) -> DualSolution:
        cells, size = self.laws.cells, len(self.laws.penalty)
        problems = cells.problem[lasts]
        starts = np.where(firsts == _OPEN, -np.inf, cells.low[firsts])
        closed = np.bincount(problems[firsts != _OPEN], minlength=size)
        finite_ends = closed + np.bincount(problems, minlength=size)
        return DualSolution(
            StepFunctions.counting(size, problems, starts, next_float(cells.high[lasts])),
            StepFunctions.counting(size, problems, starts, self._least_gain[lasts]),
            self.laws.penalty * finite_ends,
            self.laws.largest_in_fit(np.minimum(closed, 1)),
        )


class SupSearch(EndSearch):
    """Scores that count the a ≤ x for control, and the b < y for the treated.

    The intervals [a, b] are disjoint, and b ≤ a + k. Each but the first adds 1 to the harm factor,
    so it costs the mass harmed on top of its penalty.
    """

    for_sup = True

    def best(self, harmed: float) -> DualSolution:
        laws, cells = self.laws, self.laws.cells
        harm = harmed * laws.control_mass if self.uses_limit(harmed) else 1.0
        control_gaining, gaining = self._gaining
        tail = laws.treated_tail
        if not laws.in_sample:
            # Chance crossings would lure the search into too many intervals.
            tail = np.maximum(tail, cells.tail - harm)
            gaining = np.maximum(gaining, control_gaining - harm)
        # The best single interval stands alone where no second one could pay for the harm.
        single_value, single = cells.best(cells.tail - gaining - laws.penalty[cells.problem])
        found = [single[single_value[cells.problem[single]] <= harm]]
        masses, whole_tail, whole_gaining = map(laws.as_integers, (cells.mass, tail, gaining))
        costs = np.maximum(laws.as_integers(laws.penalty + harm), 1).tolist()
        for problem, own in cells.by_problem(single_value > harm):
            _, starts = sup_intervals(
                masses[own],
                whole_tail[own],
                whole_gaining[own],
                penalty=costs[problem],
                work=self.work,
            )
            found.append(starts + np.int64(own.start))
        firsts = np.sort(_joined(found))
        if (key := firsts.tobytes()) not in self._found:
            self._found[key] = self._solution(firsts)
        return self._found[key]

    @functools.cached_property
    def _least_gain(self) -> Floats:
        return self.gain.least_gain(self.laws.cells.low, self.k)

    @functools.cached_property
    def _gaining(self) -> list[Floats]:
        """By arm and cell, the mass that is a gain over the cell's low end."""
        arms = self.laws.control, self.laws.treated
        return [arm.from_up(self.laws.cells.problem, self._least_gain) for arm in arms]

    def _solution(self, firsts: Ints) -> DualSolution:
        cells, size = self.laws.cells, len(self.laws.penalty)
        problems, starts = cells.problem[firsts], cells.low[firsts]
        has_next = np.diff(problems, append=size) == 0
        next_start = np.where(has_next, np.roll(starts, -1), np.inf)
        count = np.bincount(problems, minlength=size)
        return DualSolution(
            StepFunctions.counting(size, problems, starts),
            StepFunctions.counting(
                size, problems, np.minimum(self._least_gain[firsts], next_start)
            ),
            self.laws.penalty * count,
            self.laws.largest_in_fit(count - 1),
        )


def _joined(parts: Sequence[ArrayLike]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *parts])
