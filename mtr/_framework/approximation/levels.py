"""The loop over levels that every scheme shares."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import attrs
import numpy as np

from mtr._framework.approximation.accuracy import Approximation, ConvergenceError, Level
from mtr._framework.coupling import Coupling
from mtr._framework.measures.distributions.partition import TooManyCellsError

MAX_LEVEL = 20
# Coarser levels cost about as much as this one, and are of use only as a record.
_FIRST_USEFUL = 4
# The cause of error that finer levels are sure to lessen.
COARSE = "the grid is still too coarse"
CROSSING = "the distributions cross, and were put in order"


@attrs.frozen
class Estimate:
    """A level's value, the parts of its error by cause, and its coupling on demand."""

    size: int
    value: float
    errors: dict[str, float]
    coupling: Callable[[], Coupling]


class Levelled(Protocol):
    """A problem that can be solved at each level in turn. `mass` is that of the arm in full."""

    mass: float

    def estimate(self, level: float) -> Estimate | None:
        """Solve one level, or return None if it has no mass."""


@attrs.define
class Refinement:
    """Levels so far, and the best of them.

    With a `leap` above 1, a step takes up to that many levels, and stops at the fraction of a level
    that should just meet the tolerance. That is a share of the mass, or for a cost of the larger
    of a `floor` and the value. To the user, a cost's tolerance always has a floor of 1.
    """

    scheme: Levelled
    tol: float
    max_level: int = MAX_LEVEL
    leap: int = 1
    start: int = 0
    floor: float | None = None
    levels: list[Level] = attrs.Factory(list)
    _best: tuple[int, Estimate] | None = None
    _obstacle: str = ""

    def __iter__(self) -> Iterator[Level]:
        """Yield levels until one is within the tolerance, or no finer one can be."""
        self._obstacle = f"max_level = {self.max_level} was reached"
        number, done, ceiling = float(self.start), math.inf, math.inf
        while number <= self.max_level:
            try:
                estimate = self.scheme.estimate(number)
            except TooManyCellsError as error:
                self._obstacle = str(error)
                # A level that was leapt over may still fit.
                if not number - done > 2:
                    return
                number, ceiling = (done + number) / 2, number
                continue
            if estimate is None:
                number += 1
                continue
            yield (level := self._record(int(number), estimate))
            if self._converged(level):
                return
            others = level.error > 100 * estimate.errors.get(COARSE, math.inf)
            if others and len(self.levels) > 2 and level.error > 0.7 * self.levels[-3].error:
                self._obstacle = "finer levels do not help"
                return
            # An error falls by about four a level, so the levels passed over would not do.
            needed = math.log(level.error / (self.tol * self._scale(level)), 4)
            step = min(max(needed + 0.1, 0.5), self.leap) if self.leap > 1 else 1
            if (number := (done := number) + step) >= ceiling:
                return

    def _record(self, number: int, estimate: Estimate) -> Level:
        error = sum(estimate.errors.values())
        if self.levels:
            # Levels too far apart for both estimates to hold show one of them to be wrong.
            last = self.levels[-1]
            error = max(error, abs(estimate.value - last.value) - last.error)
        self.levels.append(Level(number, estimate.size, estimate.value, float(error)))
        if self._best is None or error < 2 * self.levels[self._best[0]].error:
            self._best = len(self.levels) - 1, estimate
        return self.levels[-1]

    def approximation(self) -> Approximation:
        """Return the best level with its coupling."""
        assert self._best is not None
        index, estimate = self._best
        best = self.levels[index]
        tol = self.tol
        if self._converged(best) and best.error > tol * self._scale(best, 1.0):
            tol = _round_up(best.error / self._scale(best, 1.0))
        return Approximation(
            best.value, best.error, tuple(self.levels[: index + 1]), estimate.coupling(), tol
        )

    def settle(self, loosest: float) -> None:
        """Loosen the tolerance to what the best level reached, unless `max_level` stopped it."""
        if self._best is not None and self.levels[-1].level < self.max_level:
            best = self.levels[self._best[0]]
            reached = best.error / self._scale(best)
            if self.tol < reached <= loosest:
                self.tol = _round_up(reached)
                del self.levels[self._best[0] + 1 :]

    def require_converged(self, subject: str, *, adjustable: bool = True) -> Level:
        """Return the last level, or raise `ConvergenceError`. An `adjustable` tol gets advice."""
        if self._best is None:
            raise ValueError(
                f"No level has any mass: {self._obstacle}. Raise max_level, or rescale the arms."
            )
        if self._converged(self.levels[-1]):
            return self.levels[-1]
        best, errors = self.approximation(), self._best[1].errors
        tol = _round_up(2 * best.error / self._scale(best.levels[-1], 1.0))
        remedy = f"Pass tol={tol:g}" if adjustable else f"Try mtr.bounds with tol={tol:g}"
        raise ConvergenceError(
            f"{subject} is {best.value:.9g} to within {best.error:.2g}, short of tol = "
            f"{self.tol:g}: {max(errors, key=errors.__getitem__)}, and {self._obstacle}. "
            f"{remedy}, or use this error's .approximation.",
            best,
        )

    def _converged(self, level: Level) -> bool:
        return level.error <= self.tol * self._scale(level)

    def _scale(self, level: Level, floor: float | None = None) -> float:
        return max(floor or self.floor, abs(level.value)) if self.floor else self.scheme.mass


def _round_up(value: float) -> float:
    """Return a number of one digit that is no less than a positive one."""
    unit = 10.0 ** np.floor(np.log10(value))
    return float(f"{np.ceil(value / unit) * unit:.0e}")


def converge(scheme: Levelled, tol: float, subject: str, start: int = _FIRST_USEFUL) -> Level:
    """Return a level that is within `tol`, without making its coupling."""
    refinement = Refinement(scheme, tol, leap=5, start=start)
    list(refinement)
    return refinement.require_converged(subject)
