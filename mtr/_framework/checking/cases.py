"""Small ordered problems on which a strategy is likely to show a fault."""

import contextlib
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from types import CellType, CodeType, FunctionType
from typing import Any, Self

import attrs
import numpy as np

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.strategies.base import CouplingStrategy, state_of
from mtr._framework.strategies.evaluation import evaluate
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._framework.strategies.wrappers import unwrap
from mtr._support.arrays import Floats

MOST_SUBJECTS = 8
# These stand in for a scale that the strategy computes, or keeps where it cannot be read.
_ROUND_SCALES = [digit * 10.0**power for power in range(-3, 5) for digit in (1, 3)]
# Constants further out are guards and penalties, such as 1e-12 and 1e30, rather than outcomes.
_LEAST, _GREATEST = 1e-8, 1e12
# No more of a table's entries are read.
_ENTRIES = 16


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


def scales_of(strategy: CouplingStrategy) -> list[float]:
    """Return 1, the sizes of a strategy's attributes and constants, and where its cost jumps."""
    settings = [1, *state_of(unwrap(strategy).base).values()]
    scales = {abs(float(value)) for value in settings if isinstance(value, numbers.Real)}
    scales |= {float(size) for size in _constants(strategy, {}) if _LEAST <= size <= _GREATEST}
    scales = {scale for scale in scales if 0 < scale < np.inf}
    gaps = np.ldexp(1.0, np.arange(math.frexp(_LEAST)[1], math.frexp(_GREATEST)[1]))
    # The cost need not be defined so far out. The cases report any fault that they meet.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        changes = abs(np.diff(evaluate(strategy, "cost", 0 * gaps, gaps)))
        jumps = gaps[2:-1][changes[1:-1] > 4 * (changes[:-2] + changes[2:])].tolist()
        scales |= {gap for gap in jumps if not any(gap / 2 <= scale <= gap for scale in scales)}
    return sorted(scales)


def _constants(thing: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """Yield the sizes of the numbers that a user's class holds or names.

    No choice of round scales would meet a rule that is wrong only for x between 120 and 140.
    """
    if id(thing) in seen:
        return
    # Holding the object keeps its id from being used again.
    seen[id(thing)] = thing
    parts: list[Any] = []
    match thing:
        case numbers.Real():
            yield abs(thing)
        case CouplingStrategy():
            own = [vars(k) for k in type(thing).__mro__ if k.__module__.split(".")[0] != "mtr"]
            parts = [v for kind in own for name, v in kind.items() if not name.startswith("__")]
            parts += state_of(thing).values()
        case FunctionType(__module__=home, __code__=code) if not str(home).startswith("mtr."):
            named = [*(thing.__closure__ or ()), *map(thing.__globals__.get, code.co_names)]
            # A library's functions say nothing about this problem.
            parts = [value for value in named if getattr(value, "__module__", home) == home]
            parts += code, thing.__defaults__, thing.__kwdefaults__
        case CodeType():
            parts = list(thing.co_consts)
        case CellType():
            with contextlib.suppress(ValueError):
                parts = [thing.cell_contents]
        case staticmethod(__func__=inner) | classmethod(__func__=inner) | property(fget=inner):
            parts = [inner]
        case np.ndarray():
            parts = thing.flat[:_ENTRIES].tolist()
        case list() | tuple() | Mapping():
            parts = list(thing.values() if isinstance(thing, Mapping) else thing)[:_ENTRIES]
    for part in parts:
        yield from _constants(part, seen)
