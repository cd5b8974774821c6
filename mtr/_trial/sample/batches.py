"""Distribution functions and step functions, for many small problems at once.

A *problem* is one pair of training laws: those of a fold, or of one group of rows within a fold.
The first axis of every table here is the problem.
"""

from collections.abc import Callable
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints


@attrs.frozen(eq=False)
class CdfBatch:
    """One arm's distribution function in each problem, on shared and rising `locations`.

    `before[p, i]` is problem p's mass below location i, and a last column holds its total. The
    mass of a `continuous` law lies evenly between each location and the next.
    """

    locations: Floats
    before: Floats
    continuous: bool = False

    def below(self, problems: Ints, points: Floats) -> Floats:
        """Return the mass below each point in its problem. The two broadcast."""
        if not self.continuous:
            return self.before[problems, np.searchsorted(self.locations, points)]
        position = np.interp(points, self.locations, np.arange(len(self.locations)))
        cell = position.astype(np.int64)
        low, high = self.before[problems, cell], self.before[problems, cell + 1]
        return np.asarray(low + (position - cell) * (high - low))

    def quantiles(self, levels: Floats) -> Floats:
        """Return, by problem and level, the least location that has that share at or below it."""
        at = [np.searchsorted(line[1:], levels * line[-1]) for line in self.before]
        return np.asarray(self.locations.take(at, mode="clip"))

    def from_up(self, problems: Ints, points: Floats) -> Floats:
        """Return the mass at or above each point in its problem."""
        return np.asarray(self.before[problems, -1] - self.below(problems, points))


@attrs.frozen(eq=False)
class StepFunctions:
    """In problem p, the function is `levels[p, i]` at an outcome that has reached i `edges`."""

    edges: Floats
    levels: Floats

    @classmethod
    def counting(cls, size: int, problems: Ints, ups: Floats, downs: Floats | None = None) -> Self:
        """Count the `ups` that an outcome has reached or, with `downs`, tell if it is between.

        `problems` gives the problem of each up and of its down, out of `size` problems.
        """
        points = ups if downs is None else np.concatenate([ups, downs])
        edges, edge_of_step = np.unique(points, return_inverse=True)
        steps = np.where(np.arange(len(points)) < len(ups), 1.0, -1.0)
        slots = np.resize(problems, len(points)) * (len(edges) + 1) + edge_of_step + 1
        jumps = np.bincount(slots, steps, size * (len(edges) + 1)).reshape(size, -1)
        levels = jumps.cumsum(axis=1, dtype=np.float64)
        return cls(edges, levels if downs is None else np.minimum(levels, 1))

    @classmethod
    def of_jumps(cls, points: Floats, jumps: Floats) -> Self:
        """Start from 0, and add each jump at its point. Both are by problem and jump."""
        problems, at = np.nonzero(jumps)
        edges, edge_of_jump = np.unique(points[problems, at], return_inverse=True)
        table = np.zeros((len(jumps), len(edges) + 1))
        np.add.at(table, (problems, edge_of_jump + 1), jumps[problems, at])
        return cls(edges, table.cumsum(axis=1))

    def as_steps(self, outcomes: Floats) -> "StepFunctions":
        """Return the functions with no more steps than some distinct, rising outcomes need."""
        if len(self.edges) < len(outcomes):
            return self
        levels = self.levels[:, np.searchsorted(self.edges, outcomes, "right")]
        return StepFunctions(outcomes[1:], levels)

    def at(self, problems: Ints, outcomes: Floats) -> Floats:
        """Return the value at each outcome in its problem. The two broadcast."""
        reached = np.searchsorted(self.edges, outcomes, "right")
        return np.asarray(self.levels.take(problems * self.levels.shape[1] + reached))

    def mean(self, cdfs: CdfBatch) -> Floats:
        """Return each problem's expectation: the first level, plus each jump times its tail."""
        problems = np.arange(len(self.levels))[:, np.newaxis]
        tails = cdfs.from_up(problems, self.edges)
        jumps = (np.diff(self.levels) * tails).sum(axis=1)
        return np.asarray(self.levels[:, 0] * cdfs.before[:, -1] + jumps)


@attrs.frozen(eq=False)
class AnyFunction:
    """One function of the outcome, which serves every problem."""

    function: Callable[[Floats], Floats]

    def as_steps(self, outcomes: Floats) -> StepFunctions:
        """Return a step function that agrees with it at some distinct, rising outcomes."""
        return StepFunctions(outcomes[1:], self.function(outcomes)[np.newaxis])

    def at(self, problems: Ints, outcomes: Floats) -> Floats:
        return self.function(outcomes)


# What a row's outcome counts for, in a difference of two means.
Score: TypeAlias = StepFunctions | AnyFunction


def running_sums(weights: NDArray[Any]) -> Floats:
    """Return the sums before each entry of the last axis, followed by the total."""
    sums = np.zeros((*weights.shape[:-1], weights.shape[-1] + 1))
    np.cumsum(weights, axis=-1, out=sums[..., 1:])
    return sums


def cumulative(weights: NDArray[Any], total: float = 1.0) -> Floats:
    """Return `running_sums`, each scaled to end at `total`. A line of zeros stays empty."""
    sums = running_sums(weights)
    sums /= np.where(sums[..., -1:] > 0, sums[..., -1:], 1) / total
    return sums
