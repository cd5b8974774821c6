"""What an approximation returns, or raises."""

from __future__ import annotations

from typing import Any

import attrs

from mtr._framework.coupling import Coupling
from mtr._support.naming import public
from mtr._support.summaries import Summarized, Summary


@public
@attrs.frozen
class Level:
    """The record of one level.

    Attributes
    ----------
    level : int
        Its number, from 0.
    size : int
        The number of cells, or of distinct atoms, in its largest arm.
    value : float
        The strategy's value on it.
    error : float
        An estimate of the most by which that value misses the true one.
    """

    level: int
    size: int
    value: float
    error: float


@public
@attrs.frozen
class Approximation(Summarized):
    """A bound or an expected cost for distributions, with its error.

    Attributes
    ----------
    value : float
        The last level's value.
    error : float
        An estimate of the most by which it misses the true one.
    levels : tuple of Level
        Every level, from the coarsest.
    coupling : Coupling
        The last level's coupling. Each point stands for a cell of the grid.
    tol : float or None
        The tolerance that was given or chosen. It is None in a result stored before 0.3.0.
    """

    value: float
    error: float
    levels: tuple[Level, ...] = attrs.field(repr=lambda levels: f"<{len(levels)} levels>")
    coupling: Coupling = attrs.field(repr=lambda coupling: f"<{len(coupling.masses)} rows>")
    tol: float | None = attrs.field(default=None, eq=False)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in {"tol": None, **state}.items():
            object.__setattr__(self, name, value)

    def _summary(self) -> Summary:
        tol = "" if self.tol is None else f", for tol = {self.tol:g}"
        return Summary.of_columns(
            f"An approximation: {self.value:.7g} to within {self.error:.2g}{tol}",
            {
                "level": [level.level for level in self.levels],
                "size": [level.size for level in self.levels],
                "value": [f"{level.value:.7g}" for level in self.levels],
                "error": [f"{level.error:.2g}" for level in self.levels],
            },
        )


@public
class ConvergenceError(RuntimeError):
    """The tolerance cannot be reached. The message says why.

    Attributes
    ----------
    approximation : Approximation
        The best result so far, with its larger error.
    """

    def __init__(self, message: str, approximation: Approximation) -> None:
        super().__init__(message)
        self.approximation = approximation

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.approximation)
