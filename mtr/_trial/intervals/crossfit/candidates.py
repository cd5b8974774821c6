"""Three ways to give every row a certificate: plain, by level, and shifted by the model."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.intervals.crossfit.folds import FOLDS
from mtr._trial.intervals.crossfit.outcome_model import PAIRS
from mtr._trial.intervals.crossfit.residuals import Residuals, slack
from mtr._trial.intervals.crossfit.units import Units
from mtr._trial.intervals.scores import Laws, Proof
from mtr._trial.intervals.search import Search

_GROUPS = 4
_FEWEST_ROWS = 3
_SHIFTED_PRIOR = 3.0
# The search, unlike the scores, sees outcomes rounded down to at most this many of their values.
_MOST_VALUES = 2048


@attrs.frozen(eq=False)
class Candidate:
    """A search, and the problem that scores each row, by split and by the other fold left out.

    A row's score is read at `values`, on whose scale one `unit` of the outcome counts as 1. A k
    within `slack` of a whole number of units is that number.
    """

    search: Search
    problems: Ints
    values: Floats
    prior: float = 1.0
    unit: float = 1.0
    slack: float = 0.0

    def proofs(
        self, end: int, k: float, inclusive: bool, harms: Sequence[float], repeats: int
    ) -> Iterator[Proof]:
        """Yield the proofs of the inf, which is end 0, or of the sup, at each mass harmed."""
        steps = min(k / float(self.unit), 1e300)
        whole = steps > 0.5 and abs(k - round(steps) * self.unit) < self.slack
        k = float(round(steps)) if whole else steps
        find = self.search.sup if end else self.search.inf
        return find(k, inclusive, harms, 2 * repeats * len(self.search.owners))


@attrs.frozen(eq=False)
class Fits:
    """The sets of folds that fits leave out: pairs with a model, and single folds without.

    `training[f]` marks the rows of fit f, counting on through the splits. `scoring[s, j]` gives
    each row's fit that leaves out its own fold and fold j. In fold j itself it is a filler.
    """

    units: Units
    training: Bools
    scoring: Ints
    # By fit within a split, and by fold.
    omits: Bools

    @classmethod
    def of(cls, units: Units) -> "Fits":
        """List the fits of a trial."""
        omitted: Sequence[Sequence[int]] = [[fold] for fold in range(FOLDS)]
        table = np.arange(FOLDS)[np.newaxis]
        if units.predicted is not None:
            omitted, table = PAIRS, np.zeros((FOLDS, FOLDS), np.int64)
            for fit, (a, b) in enumerate(PAIRS):
                table[a, b] = table[b, a] = table[a, a] = table[b, b] = fit
        uses = np.array([[fold not in out for fold in range(FOLDS)] for out in omitted])
        training = uses[:, units.folds].swapaxes(0, 1).reshape(-1, len(units.outcome))
        firsts = len(omitted) * np.arange(len(units.folds)).reshape(-1, 1, 1)
        scoring = table[:, units.folds].swapaxes(0, 1) + firsts
        return cls(units, training & ~np.isnan(units.outcome), scoring, ~uses)

    def by_fold(self, values: Floats) -> Floats:
        """Average a value of each fit over the fits that score a fold, by split and fold."""
        shares = self.omits / self.omits.sum(axis=0)
        return np.asarray(np.einsum("sf,fj->sj", values.reshape(-1, len(shares)), shares))

    def candidates(self) -> list[Candidate]:
        """Return the candidates, of which there is only the plain one without a model."""
        plain = self._grouped(np.zeros(self.training.shape, np.int8), 1)
        if self.units.predicted is None:
            return [plain]
        level, effect = self.units.predicted.reshape(2, *self.training.shape)
        groups = np.array(list(map(_quarters, level, ~self.training)))
        found, outcome = [plain, self._grouped(groups, _GROUPS)], self.units.outcome
        # No shift moves one law on two values onto another.
        binary = not ((outcome > np.nanmin(outcome)) & (outcome < np.nanmax(outcome))).any()
        return found if binary else [*found, self._shifted(level, effect)]

    def _grouped(self, groups: Ints, size: int) -> Candidate:
        """Search on the raw outcomes of each group's training rows."""
        units, (fits, rows) = self.units, np.nonzero(self.training)
        seen = np.sort(units.outcome[~np.isnan(units.outcome)])
        if len(places := np.unique(seen)) > _MOST_VALUES:
            places = np.unique(seen[:: 1 + len(seen) // _MOST_VALUES])
        at = np.searchsorted(places, units.outcome, "right") - 1
        total, owners = len(groups) * size, fits * size + groups[fits, rows]
        slots = (units.treated[rows] * total + owners) * len(places) + at[rows]
        masses = np.bincount(slots, (units.weight * units.count)[rows], 2 * total * len(places))
        prices, usable, shares = self._prices(owners, rows, total)
        masses = masses.reshape(2, total, -1) * usable[:, np.newaxis]
        control, treated = map(Laws.of, [places] * 2, masses, units.rates)
        family = np.arange(total) // size
        search = Search.of(control, treated, prices, family, _within(family, shares))
        return Candidate(search, self.scoring * size + self._scored(groups), units.outcome)

    def _shifted(self, level: Floats, effect: Floats) -> Candidate:
        """Search on smoothed residuals, with the treated arm's moved up by each size of effect."""
        residuals = Residuals.of(self.units, self.training, level, effect)
        bins = residuals.bins.max() + 1
        keys = self.scoring * bins + self._scored(residuals.bins)
        sizes = np.bincount(keys.ravel())
        used = np.flatnonzero(sizes)
        family, which = np.divmod(used, bins)
        fits, rows = np.nonzero(self.training)
        prices, usable, _ = self._prices(fits, rows, len(self.training))
        control, treated = residuals.laws(family, which, usable[family])
        shares = _within(family, sizes[used])
        search = Search.of(control, treated, prices[family] / 2, family, shares)
        values = residuals.outcome - self._scored(residuals.level)
        problems, near = (np.cumsum(sizes > 0) - 1)[keys], slack(self.units.outcome)
        return Candidate(search, problems, values, _SHIFTED_PRIOR, residuals.unit, near)

    def _scored(self, table: NDArray[Any]) -> NDArray[Any]:
        """Look up each row, in a table by fit and row, at each fit that scores it."""
        return table[self.scoring, np.arange(table.shape[1])]

    def _prices(self, owners: Ints, rows: Ints, total: int) -> tuple[Floats, Bools, Floats]:
        """Return each problem's price, whether it has enough training rows, and their weight."""
        units = self.units
        slots = units.treated[rows] * total + owners
        count, mass, squares = (
            np.bincount(slots, (units.count * units.weight**power)[rows], 2 * total).reshape(2, -1)
            for power in range(3)
        )
        usable = (count.min(axis=0) >= _FEWEST_ROWS) & (mass.min(axis=0) > 0)
        spread = np.where(usable, (squares / np.maximum(mass * mass, 1e-300)).sum(axis=0), 1)
        return np.sqrt(spread) * units.rates[0] / 2, usable, mass.sum(axis=0)


def _quarters(level: Floats, held: Bools) -> NDArray[np.int8]:
    """Group the rows by level, with cuts midway between the levels of rows held out.

    A training row's level is moved a little by leaving out its own outcome. A cut through equal
    levels would therefore sort such rows by their outcomes.
    """
    distinct, counts = np.unique(level[held], return_counts=True)
    if len(distinct) < 2:
        return np.zeros(len(level), np.int8)
    shares = np.cumsum(counts[:-1]) / counts.sum()
    at = np.abs(np.arange(1, _GROUPS)[:, np.newaxis] / _GROUPS - shares).argmin(axis=1)
    return np.searchsorted((distinct[at] + distinct[at + 1]) / 2, level).astype(np.int8)


def _within(family: Ints, sizes: Floats | Ints) -> Floats:
    return np.asarray(sizes / np.maximum(np.bincount(family, sizes), 1e-300)[family])
