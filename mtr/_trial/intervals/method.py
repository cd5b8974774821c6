"""The seam for confidence intervals, and what methods with an estimate and a margin share.

To add a method, write a class that conforms to `IntervalMethod`, and choose it in `choice.py`. A
report keeps the method for its plot, and pickles it as any object: mark the class `@stored`.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.naming import stored
from mtr._support.phrases import level
from mtr._trial.estimands.assumptions.assumption import SECOND_CHANCE, Assumption
from mtr._trial.estimands.assumptions.dual_search import DualSearch, DualSolution
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.sample.account import Account, Outline, Statement

# Ends have crossed if they still do at this many margins, so that many values of k raise no alarm.
_CROSSING = 1.25


class IntervalQuery(NamedTuple):
    """The intervals that are wanted: one under each assumption, at each k."""

    gain: Gain
    ks: Floats
    assumptions: Sequence[Assumption]
    confidence: float

    @property
    def needs_crossfit(self) -> bool:
        """Whether exact limits cannot use the assumptions. `ends` gets one kind at a time."""
        return any(one.needs_crossfit for one in self.assumptions)

    @property
    def as_second_chance(self) -> "IntervalQuery":
        """The same for intervals that are intersected with others, and so must miss less often."""
        return self._replace(confidence=1 - SECOND_CHANCE * (1 - self.confidence))


class Ends(NamedTuple):
    """Intervals and any point estimates, by assumption, k and end. The lower end is first."""

    intervals: Floats
    # None where the sample bounds are the only estimates.
    estimates: Floats | None
    # For each assumption, the name of the method behind each end.
    methods: list[tuple[str, str]]
    # By assumption and k: whether the ends crossed by more than chance allows, and were set apart.
    crossed: Bools

    def under(self, line: int) -> "Ends":
        """Return the ends under one of the assumptions."""
        one = slice(line, line + 1)
        estimates = None if self.estimates is None else self.estimates[one]
        return Ends(self.intervals[one], estimates, self.methods[one], self.crossed[one])

    @classmethod
    def joined(cls, parts: Sequence["Ends"]) -> "Ends":
        """Put the ends under several assumptions together."""
        points = [one.estimates for one in parts if one.estimates is not None]
        return cls(
            np.concatenate([one.intervals for one in parts]),
            np.concatenate(points) if len(points) == len(parts) else None,
            [names for one in parts for names in one.methods],
            np.concatenate([one.crossed for one in parts]),
        )


class IntervalMethod(Protocol):
    """A way to find intervals that hold both bounds, for one study."""

    @property
    def curve_points(self) -> int | None:
        """At how many values of k a plot can afford the interval, or None for all."""

    def ends(self, query: IntervalQuery) -> Ends:
        """Return the intervals. Each end may miss with half of 1 − confidence."""

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        """Say how those ends were found, with references."""


@stored
@attrs.frozen(eq=False)
class NoInterval:
    """The interval from 0 to 1, for a study with too few units to show its sampling error."""

    curve_points = None

    def ends(self, query: IntervalQuery) -> Ends:
        intervals = np.tile([0.0, 1.0], (len(query.assumptions), len(query.ks), 1))
        never = np.zeros(intervals.shape[:2], bool)
        return Ends(intervals, None, [("none", "none")] * len(intervals), never)

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        text = "The study had too few independent units to estimate its sampling error."
        return Account(methods=(Statement(text),))


def tabulate(
    search: DualSearch,
    query: IntervalQuery,
    measure: Callable[[DualSolution], Floats],
    batches: int = 1,
) -> tuple[Floats, Floats]:
    """Measure each assumption's certificates, and return that and their harm allowances.

    The axes are the assumption, k and the end, and then those of `measure` or the problem.
    `batches` says how many such searches there are, which decides whether to compile.
    """
    gain, ks, assumptions, _ = query
    work = len(search.cells) * len(ks) * (1 + len(assumptions)) * batches
    measures: list[list[Floats]] = [[] for _ in assumptions]
    allowances: list[list[Floats]] = [[] for _ in assumptions]
    for k, for_sup in itertools.product(ks.tolist(), (False, True)):
        end, measure_once = search.for_end(gain, k, for_sup, work), functools.cache(measure)
        for line, assumption in enumerate(assumptions):
            solution = assumption.certificate(end)
            measures[line].append(measure_once(solution))
            allowances[line].append(solution.harm_factor * assumption.harmed)
    shape = len(assumptions), len(ks), 2
    return np.reshape(measures, shape + measures[0][0].shape), np.reshape(allowances, (*shape, -1))


@attrs.frozen(eq=False)
class DualEstimates:
    """What certificates prove, with margins, by assumption, k and end.

    The first end is the inf, and the second is 1 − sup, so that each has a lower limit.
    `inverse_size` is 1/m + 1/n, for arms as precise as m and n equal units.
    """

    proved: Floats
    margins: Floats
    inverse_size: float

    def ends(self, query: IntervalQuery, method: str) -> Ends:
        """Return the intervals and the estimates, under a method's name."""
        intervals = self.intervals(query)
        # The two bounds are at least 0 apart, and two limits that say otherwise have both missed.
        crossed = (self.proved - _CROSSING * self.margins).clip(0, 1).sum(axis=-1) > 1 + 1e-9
        return Ends(intervals, self.points(intervals), [(method, method)] * len(intervals), crossed)

    def intervals(self, query: IntervalQuery) -> Floats:
        """Return the intervals for the share.

        Samples that cross can bring the upper end down to the lower, or past it, and the interval
        would be narrowest where the data fit worst. So each end keeps clear of the other by its
        own margin, or by Hoeffding's (1963) for two shares if that is less. This only widens it.
        """
        limits = np.clip(self.proved - self.margins, 0, 1)
        lower, upper = limits[..., 0], 1 - limits[..., 1]
        hoeffding = math.sqrt(math.log(2 / (1 - query.confidence)) * self.inverse_size / 2)
        clearance = np.minimum(self.margins, hoeffding)
        apart = [
            np.minimum(lower, upper - clearance[..., 0]),
            np.maximum(upper, lower + clearance[..., 1]),
        ]
        return np.asarray(np.stack(apart, axis=-1).clip(0, 1))

    def points(self, intervals: Floats) -> Floats:
        """Return the estimates of both bounds, in order and inside their intervals."""
        return inside(np.stack([self.proved[..., 0], 1 - self.proved[..., 1]], axis=-1), intervals)


def inside(points: Floats, intervals: Floats) -> Floats:
    """Put estimates of the two bounds in order, and inside their intervals."""
    points = points.clip(0, 1)
    middle = points.mean(axis=-1, keepdims=True)
    points = np.where(points[..., :1] > points[..., 1:], middle, points)
    return np.asarray(points.clip(intervals[..., :1], intervals[..., 1:]))


def scope(outline: Outline, query: IntervalQuery) -> Account:
    """Say what every method's intervals are for. A method's own account follows this."""
    text = f"The {level(query.confidence)} confidence intervals are built to cover both bounds"
    if len(outline.names.arms) > 2:
        text += f", and use only {outline.the_arm(0)} and {outline.the_arm(-1)}"
    if any(one.harmed < 1 for one in query.assumptions):
        text += ". Each is cut to the interval that assumes nothing, where that is narrower"
    return Account(methods=(Statement(f"{text}."),))
