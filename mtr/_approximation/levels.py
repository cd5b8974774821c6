"""The loop over levels that every scheme shares."""

from collections.abc import Callable, Iterator
from typing import Protocol

import attrs

from mtr._approximation.results import Approximation, ConvergenceError, Level
from mtr._coupling import Coupling
from mtr._measures.partition import TooManyCellsError

MAX_LEVEL = 20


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

    def estimate(self, level: int) -> Estimate | None:
        """Solve one level, or return None if it has no mass."""


@attrs.define
class Refinement:
    """Levels so far, and the best of them."""

    scheme: Levelled
    tol: float
    max_level: int
    levels: list[Level] = attrs.Factory(list)
    _best: tuple[int, Estimate] | None = None
    _obstacle: str = ""

    def __iter__(self) -> Iterator[Level]:
        """Yield levels until one is within the tolerance, or no finer one can be."""
        self._obstacle = f"max_level = {self.max_level} was reached"
        for number in range(self.max_level + 1):
            try:
                estimate = self.scheme.estimate(number)
            except TooManyCellsError as error:
                self._obstacle = str(error)
                return
            if estimate is None:
                continue
            error_sum = sum(estimate.errors.values())
            if self.levels:
                # Levels too far apart for both estimates to hold show one of them to be wrong.
                last = self.levels[-1]
                error_sum = max(error_sum, abs(estimate.value - last.value) - last.error)
            level = Level(number, estimate.size, estimate.value, float(error_sum))
            self.levels.append(level)
            if self._best is None or level.error < 2 * self.levels[self._best[0]].error:
                self._best = len(self.levels) - 1, estimate
            yield level
            if self._converged(level):
                return
            if len(self.levels) > 8 and level.error > 0.7 * self.levels[-4].error:
                self._obstacle = "finer levels have stopped helping"
                return

    def approximation(self) -> Approximation:
        """Return the best level with its coupling."""
        assert self._best is not None
        index, estimate = self._best
        best = self.levels[index]
        return Approximation(
            best.value, best.error, tuple(self.levels[: index + 1]), estimate.coupling()
        )

    def require_converged(self) -> Level:
        """Return the last level, or raise `ConvergenceError`."""
        if self._best is None:
            raise ValueError(
                f"No level has any mass: {self._obstacle}. Raise max_level, or rescale the arms."
            )
        if self._converged(self.levels[-1]):
            return self.levels[-1]
        best, errors = self.approximation(), self._best[1].errors
        raise ConvergenceError(
            f"The bound is {best.value:.9g} to within {best.error:.2g}, short of tol = "
            f"{self.tol:g}: {max(errors, key=errors.__getitem__)}, and {self._obstacle}. Pass a "
            "larger tol, or use this error's .approximation.",
            best,
        )

    def _converged(self, level: Level) -> bool:
        return level.error <= self.tol * self.scheme.mass


def converge(scheme: Levelled, tol: float) -> Level:
    """Return the first level that is within `tol`, without making its coupling."""
    refinement = Refinement(scheme, tol, MAX_LEVEL)
    list(refinement)
    return refinement.require_converged()
