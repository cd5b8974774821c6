"""The search for the best certificates on training laws that may cross."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.sweeps.duals import inf_intervals, sup_intervals
from mtr._support import ties
from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.intervals.scores import Laws, Proof, Score

# Intervals start and end on cells that hold a quarter of the price of one, or up to half where
# that is less than this mass. Finer ends would gain next to nothing, and the search then costs the
# square root of the number of rows.
_FINE = 2**-10


@attrs.frozen(eq=False)
class Search:
    """What the search in many problems shares across values of k and shares harmed.

    Control's mass stands in cells, from `lows` to `highs`. Those of all problems lie end to end,
    and `owners` gives each one's problem. Each end of an interval that counts costs `prices`.

    Problems of one `family` score rows of one fold, in the proportions `shares`. The harmed may
    all be in any of them, so all pay the family's largest charge.
    """

    control: Laws
    treated: Laws
    prices: Floats
    family: Ints
    shares: Floats
    owners: Ints
    lows: Floats
    highs: Floats
    masses: Floats
    # Each arm's mass from each cell up.
    tails: Floats
    # Whether the rows searched are also those scored, as in the band. Crossings then count.
    final: bool

    @classmethod
    def of(
        cls,
        control: Laws,
        treated: Laws,
        prices: ArrayLike,
        family: Ints | None = None,
        shares: Floats | None = None,
        *,
        final: bool = False,
    ) -> Self:
        """Cut control into cells. A problem whose control law is empty gets no certificate."""
        size = len(control.before)
        # A price above the whole mass buys nothing more, and could overflow.
        prices = np.minimum(np.broadcast_to(prices, size), 2.0)
        # A final search is the only one, and can afford to go row by row on small samples.
        cell = np.minimum(prices / 8, _FINE) if final else np.clip(_FINE, prices / 4, prices / 2)
        owners, firsts, lasts = _cells(control, cell)
        places = control.locations
        highs = np.nextafter(places[lasts + 1], -np.inf) if control.spread else places[lasts]
        masses = control.before[owners, lasts + 1] - control.before[owners, firsts]
        family = np.arange(size) if family is None else family
        shares = np.ones(size) if shares is None else shares
        lows, own = places[firsts], control.before[owners, -1] - control.before[owners, firsts]
        tails = np.stack([own, treated.from_up(owners, lows)])
        return cls(
            control, treated, prices, family, shares, owners, lows, highs, masses, tails, final
        )

    def tabulate(
        self,
        ks: Sequence[float],
        harms: Sequence[float],
        inclusive: bool,
        measure: Callable[[Proof], Floats],
        batches: int = 1,
    ) -> tuple[Floats, Floats]:
        """Measure the best proofs, and return that and their charges, by harm, k and end."""
        work = len(self.owners) * len(ks) * (1 + len(harms)) * batches
        found, charges = [], []
        for k, end in itertools.product(ks, (self.inf, self.sup)):
            proofs = list(end(k, inclusive, harms, work))
            measured = {proof: measure(proof) for proof in dict.fromkeys(proofs)}
            found.append([measured[proof] for proof in proofs])
            charges.append([proof.charge * harm for proof, harm in zip(proofs, harms, strict=True)])
        return _by_harm(np.array(found)), _by_harm(np.array(charges))

    def inf(self, k: float, inclusive: bool, harms: Sequence[float], work: int) -> Iterator[Proof]:
        """Score 1 in each [a, b] for control, and in each [a, b + k] for the treated.

        There is a proof for each mass harmed. It is the same object while nothing changes.
        """
        gains = _least_gain(self.highs, k, inclusive)
        reach, above = self.tails[1], self.treated.from_up(self.owners, gains)
        # An interval from −∞ also holds the treated arm's spare mass.
        opening = self.prices + self.treated.before[:, -1] - self.control.before[:, -1]
        arrays = [self._whole(masses) for masses in (self.masses, reach, above)]
        penalties = np.maximum(self._whole(np.stack([2 * self.prices, opening])), 1).T.tolist()
        values, found = np.zeros(len(self.prices)), []
        for problem, cells in self._spans():
            closed, opened = penalties[problem]
            values[problem], lows, highs = inf_intervals(
                *(array[cells] for array in arrays), penalty=closed, open_penalty=opened, work=work
            )
            if len(highs):
                found.append((lows, highs, cells.start))
        firsts = _joined([np.where(f < 0, -1, f + start) for f, _, start in found])
        lasts = _joined([last + start for _, last, start in found])
        # Makarov's certificate is one interval from −∞, which no harmed subject breaks.
        beyond = self.tails[0] - self.masses
        safe_values, safe = self._best_cell(above - beyond - opening[self.owners])
        worth = np.bincount(self.family, self.shares * (values / self._scale - safe_values))
        chosen, proof = None, None
        for harm in harms:
            bold = (worth > harm)[self.family] | (harm == 0)
            if proof is None or (bold != chosen).any():
                chosen, kept = bold, bold[self.owners[lasts]]
                more = safe[~bold[self.owners[safe]]]
                starts = np.append(firsts[kept], np.full(len(more), -1))
                proof = self._inf_proof(starts, np.append(lasts[kept], more), gains)
            yield proof

    def sup(self, k: float, inclusive: bool, harms: Sequence[float], work: int) -> Iterator[Proof]:
        """Score the number of a at or below a control row, and of b below a treated row."""
        gains = _least_gain(self.lows, k, inclusive)
        above = [arm.from_up(self.owners, gains) for arm in (self.control, self.treated)]
        control, treated = np.stack([self.tails, above], axis=1)
        masses, chosen, proof = self._whole(self.masses), _joined([]), None
        for harm in harms:
            # Chance crossings would lure the search into too many intervals.
            tails = treated if self.final else np.maximum(treated, control - harm)
            arrays = masses, *self._whole(tails)
            # The first interval has no charge, so it stands alone where no other can pay its own.
            values, singles = self._best_cell(control[0] - tails[1] - self.prices[self.owners])
            penalties = np.maximum(self._whole(self.prices + harm), 1).tolist()
            found = [singles[values[self.owners[singles]] <= harm]]
            for problem, cells in self._spans(values > harm):
                parts = (array[cells] for array in arrays)
                lows = sup_intervals(*parts, penalty=penalties[problem], work=work)[1]
                found.append(lows + np.int64(cells.start))
            firsts = np.sort(_joined(found))
            if proof is None or not np.array_equal(firsts, chosen):
                chosen, proof = firsts, self._sup_proof(firsts, gains)
            yield proof

    @property
    def _scale(self) -> int:
        # Where arms cross, each sup interval can add the whole mass, and the sum must not overflow.
        return min(2**52, 2**60 // max(len(self.owners), 1))

    def _whole(self, masses: Floats) -> Ints:
        return np.rint(masses * self._scale).astype(np.int64)

    def _spans(self, wanted: Bools | bool = True) -> Iterator[tuple[int, slice]]:
        ends = np.searchsorted(self.owners, np.arange(len(self.prices) + 1))
        problems, stops = np.flatnonzero((np.diff(ends) > 0) & wanted).tolist(), ends.tolist()
        return ((problem, slice(stops[problem], stops[problem + 1])) for problem in problems)

    def _best_cell(self, values: Floats) -> tuple[Floats, Ints]:
        """Return each problem's greatest value or 0, and a cell for each that is positive."""
        best = np.zeros(len(self.prices))
        np.maximum.at(best, self.owners, values)
        cells = np.flatnonzero((values == best[self.owners]) & (values > 0))
        return best, cells[np.diff(self.owners[cells], prepend=-1) > 0]

    def _inf_proof(self, firsts: Ints, lasts: Ints, gains: Floats) -> Proof:
        size, problems = len(self.prices), self.owners[lasts]
        starts = np.where(firsts < 0, -np.inf, self.lows[firsts])
        control = Score.counting(size, problems, starts, _next(self.highs[lasts]))
        treated = Score.counting(size, problems, starts, gains[lasts])
        closed = np.bincount(problems[firsts >= 0], minlength=size)
        ends = closed + np.bincount(problems, minlength=size)
        return Proof(control, treated, self.prices * ends, self._largest(np.minimum(closed, 1)))

    def _sup_proof(self, firsts: Ints, gains: Floats) -> Proof:
        size, problems, starts = len(self.prices), self.owners[firsts], self.lows[firsts]
        following = np.where(np.diff(problems, append=size) == 0, np.roll(starts, -1), np.inf)
        treated = Score.counting(size, problems, np.minimum(gains[firsts], following))
        count = np.bincount(problems, minlength=size)
        control = Score.counting(size, problems, starts)
        return Proof(control, treated, self.prices * count, self._largest(count - 1))

    def _largest(self, charges: Ints) -> Floats:
        largest = np.zeros(self.family.max() + 1)
        np.maximum.at(largest, self.family, charges.astype(np.float64))
        return largest[self.family]


def _cells(laws: Laws, cell: Floats) -> tuple[Ints, Ints, Ints]:
    """Return the problem, first and last location of cells of about that mass.

    Both ends have mass in their own problem, so no row that is held out can place one.
    """
    size, width = laws.before.shape
    # Problems stand two apart on one rising line, so that one search serves them all.
    line = (laws.before + 2 * np.arange(size)[:, np.newaxis]).ravel()
    # A cell starts at each location that holds a multiple of its mass.
    marks = np.ceil(laws.before / cell[:, np.newaxis]).ravel()
    firsts = np.flatnonzero(marks[1:] > marks[:-1])
    # An atom that fills a cell stands alone, so an interval can end on either side of it.
    heavy = firsts[line[firsts + 1] - line[firsts] >= cell[firsts // width]]
    firsts = np.union1d(firsts, np.searchsorted(line, line[heavy + 1], "right") - 1)
    firsts = firsts[firsts % width < width - 1]
    owners = firsts // width
    stops = np.minimum(np.append(firsts[1:], len(line)), (owners + 1) * width - 1)
    lasts = np.maximum(np.searchsorted(line, line[stops]) - 1, firsts)
    return owners, firsts % width, lasts % width


def _by_harm(table: Floats) -> Floats:
    return np.moveaxis(table.reshape(-1, 2, *table.shape[1:]), 2, 0)


def _joined(parts: Sequence[ArrayLike]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *parts])


def _least_gain(x: Floats, k: float, inclusive: bool) -> Floats:
    """Return the least outcome, from x up, that is a gain over x by the tie rule."""
    with np.errstate(over="ignore", under="ignore"):
        edges = ties.edge(x, x + k, inclusive)
    return np.maximum(edges if inclusive else _next(edges), x)


def _next(values: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        return np.nextafter(values, np.inf)
