"""Certificates as scores, for many small problems at once.

A certificate gives each control row a score and each treated row another. The difference of the
two means is at most the inf, or at most one less the sup, whichever rows chose the certificate.
A *problem* is one pair of training laws: a fold's, or those of one group of rows within a fold.
"""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Laws:
    """One arm's law in each problem, on shared and rising `locations`.

    `before[p, i]` is problem p's mass below location i, and a last column holds its total. If the
    mass is `spread`, it lies evenly between each location and the next, and none is past the last.
    """

    locations: Floats
    before: Floats
    spread: bool = False

    @classmethod
    def of(cls, locations: Floats, weights: NDArray[Any], mass: float = 1.0) -> Self:
        """Scale each row of weights to one mass. A row of zeros stays empty."""
        before = running(weights)
        before /= np.where(before[:, -1:] > 0, before[:, -1:], 1) / mass
        return cls(locations, before)

    def below(self, problems: Ints, places: Floats) -> Floats:
        """Return the mass below each place in its problem. The two broadcast."""
        if not self.spread:
            return self.before[problems, np.searchsorted(self.locations, places)]
        at = np.interp(places, self.locations, np.arange(len(self.locations)))
        whole = at.astype(np.int64)
        low = self.before[problems, whole]
        return np.asarray(low + (at - whole) * (self.before[problems, whole + 1] - low))

    def from_up(self, problems: Ints, places: Floats) -> Floats:
        """Return the mass at or above each place in its problem."""
        return np.asarray(self.before[problems, -1] - self.below(problems, places))


@attrs.frozen(eq=False)
class Score:
    """Step functions: `levels[p, i]` in problem p, at or above i of the rising `edges`."""

    edges: Floats
    levels: Floats

    @classmethod
    def counting(cls, size: int, problems: Ints, ups: Floats, downs: Floats | None = None) -> Self:
        """Count the `ups` that an outcome has reached or, with `downs`, tell if it is between."""
        places = ups if downs is None else np.concatenate([ups, downs])
        edges, at = np.unique(places, return_inverse=True)
        steps = np.where(np.arange(len(places)) < len(ups), 1.0, -1.0)
        slots = np.resize(problems, len(places)) * (len(edges) + 1) + at + 1
        jumps = np.bincount(slots, steps, size * (len(edges) + 1)).reshape(size, -1)
        levels = jumps.cumsum(axis=1, dtype=np.float64)
        return cls(edges, levels if downs is None else np.minimum(levels, 1))

    def at(self, problems: Ints, outcomes: Floats) -> Floats:
        """Return the score of each outcome in its problem. The two broadcast."""
        steps = np.searchsorted(self.edges, outcomes, "right")
        return np.asarray(self.levels.take(problems * self.levels.shape[1] + steps))

    def mean(self, laws: Laws) -> Floats:
        """Return the expected score in each problem."""
        problems = np.arange(len(self.levels))[:, np.newaxis]
        tails = laws.from_up(problems, self.edges)
        means: Floats = (np.diff(self.levels) * tails).sum(axis=1)
        return means


@attrs.frozen(eq=False)
class Proof:
    """Each problem's certificate, and the price that the search paid for it.

    A harmed subject breaks it by at most `charge`.
    """

    control: Score
    treated: Score
    price: Floats
    charge: Floats


def running(weights: NDArray[Any]) -> Floats:
    """Return the sums before each entry of the last axis, followed by the total."""
    sums = np.zeros((*weights.shape[:-1], weights.shape[-1] + 1))
    np.cumsum(weights, axis=-1, out=sums[..., 1:])
    return sums
