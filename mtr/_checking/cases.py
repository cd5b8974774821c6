"""Small ordered problems on which a strategy is likely to show a fault."""

from collections.abc import Iterator, Sequence
from typing import Self

import attrs
import numpy as np

from mtr._measures.finite import DiscreteMeasure
from mtr._runtime.arrays import Floats
from mtr._strategies.base import CouplingStrategy
from mtr._strategies.greedy import GreedyStrategy

MOST_SUBJECTS = 8
# These stand in for a scale that the strategy computes, or keeps where it cannot be read.
_ROUND_SCALES = [digit * 10.0**power for power in range(-3, 5) for digit in (1, 3)]


@attrs.frozen
class Subject:
    """A rising outcome in each arm, or None in an arm that this spare mass is not in."""

    outcomes: tuple[float | None, ...]
    mass: int


@attrs.frozen
class Case:
    """Arms made of subjects, so that they stay in order when any subject is left out."""

    subjects: tuple[Subject, ...]

    @classmethod
    def draw(
        cls, rng: np.random.Generator, grid: Floats, size: int, arms: int, full: int | None
    ) -> Self:
        """Draw `size` subjects. With an arm `full` (0 or -1), add spare mass to the others."""
        subjects = []
        heaviest = rng.choice([1, 4])
        # Where arms lie close together, the order rules out most pairs and a choice has a price.
        reach = len(grid) if rng.random() < 0.5 else int(rng.integers(2, len(grid) + 2))
        for index in range(size + (0 if full is None else rng.integers(1, 3))):
            start = rng.integers(max(len(grid) - reach, 0), endpoint=True)
            outcomes = np.sort(rng.choice(grid[start : start + reach], arms)).tolist()
            if index >= size:
                absent = rng.integers(1, arms)
                outcomes[slice(absent) if full == 0 else slice(-absent, None)] = [None] * absent
            subjects.append(Subject(tuple(outcomes), int(rng.integers(heaviest)) + 1))
        return cls(tuple(subjects))

    def arms(self) -> list[DiscreteMeasure]:
        """Return the arms, from control to full treatment."""
        masses = [subject.mass for subject in self.subjects]
        return [
            DiscreteMeasure(
                [outcome for outcome in arm if outcome is not None],
                [mass for outcome, mass in zip(arm, masses, strict=True) if outcome is not None],
            )
            for arm in zip(*(subject.outcomes for subject in self.subjects), strict=True)
        ]

    def simpler(self) -> Iterator["Case"]:
        """Yield the cases with one subject fewer, then those with one subject's mass set to 1."""
        for index in range(len(self.subjects)):
            rest = self.subjects[:index] + self.subjects[index + 1 :]
            if any(None not in subject.outcomes for subject in rest):
                yield Case(rest)
        for index, subject in enumerate(self.subjects):
            if subject.mass > 1:
                light = Subject(subject.outcomes, 1)
                yield Case((*self.subjects[:index], light, *self.subjects[index + 1 :]))


def draw_grid(
    rng: np.random.Generator, strategy: CouplingStrategy, scales: Sequence[float]
) -> Floats:
    """Return evenly spaced outcomes, some of which gain over others and some of which tie.

    The grid is laid around one x, and its step divides the distance from that x to its threshold.
    That fits a gain, a sum and a ratio alike, for a k of any size.
    """
    if blind := rng.random() < 0.2:
        scales = [rng.choice(_ROUND_SCALES)]
    gap = rng.choice(scales)
    x = rng.choice(scales) * rng.choice([0, 0, 1, 2, 10, -1])
    # The other quarter serves a cost that does not follow the threshold.
    if isinstance(strategy, GreedyStrategy) and not blind and rng.random() < 0.75:
        distance = strategy._thresholds(np.array([x]))[0] - x
        gap = distance if 0 < abs(distance) < np.inf else gap
    parts = rng.choice([1, 2, 4, 5])
    steps = np.arange(-parts * rng.integers(2), parts * rng.integers(2, 4) + 1)
    grid = x + steps * (gap / parts)
    # A rule may go wrong near its threshold only when some other outcome lies far off.
    if (far := rng.choice(scales)) > 3 * abs(gap) and rng.random() < 0.5:
        grid = np.append(grid, x + far * np.array([0.5, 1, 2, 3]))
    # Short decimals tie as they would on paper, and are easy to read.
    places = 11 - int(np.floor(np.log10(abs(grid).max())))
    return np.unique([round(value, places) + 0.0 for value in grid.tolist()])
