"""The seam for confidence intervals, and what methods with an estimate and a margin share.

To add a method, write a class that conforms to `IntervalMethod`, and choose it in `choice.py`. A
report keeps the method for its plot, and pickles it as any object: mark the class `@stored`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._support.phrases import level
from mtr._trial.design.account import Account, Outline, Statement
from mtr._trial.design.gains.gain import Gain


class Ends(NamedTuple):
    """Intervals and any point estimates, by share harmed, k and end. The lower end is first."""

    intervals: Floats
    # None where the sample bounds are the only estimates.
    estimates: Floats | None
    # For each share harmed, the name of the method behind each end.
    methods: list[tuple[str, str]]


class IntervalMethod(Protocol):
    """A way to find intervals that hold both bounds, for one study and one kind of gain."""

    @property
    def curve_points(self) -> int | None:
        """At how many values of k a plot can afford the interval, or None for all."""

    def ends(self, ks: Floats, harms: Sequence[float], confidence: float) -> Ends:
        """Return the intervals. Each end may miss with half of 1 − confidence."""

    def account(self, outline: Outline, harms: Sequence[float]) -> Account:
        """Say how the ends at these shares harmed were found, with references."""


@stored
@attrs.frozen(eq=False)
class NoInterval:
    """The interval from 0 to 1, for a study with too few units to show its sampling error."""

    gain: Gain
    curve_points = None

    def ends(self, ks: Floats, harms: Sequence[float], confidence: float) -> Ends:
        everything = np.tile([0.0, 1.0], (len(harms), len(ks), 1))
        intervals = with_what_is_assumed(everything, self.gain, ks, harms)
        return Ends(intervals, None, [("none", "none")] * len(harms))

    def account(self, outline: Outline, harms: Sequence[float]) -> Account:
        text = "The study had too few independent units to estimate its sampling error."
        return Account(methods=(Statement(text),))


@attrs.frozen(eq=False)
class DualEstimates:
    """What certificates prove, with margins, by share harmed, k and end.

    The first end is the inf, and the second is 1 − sup, so that each has a lower limit.
    `inverse_size` is 1/m + 1/n, for arms as precise as m and n equal units.
    """

    proved: Floats
    margins: Floats
    inverse_size: float

    def intervals(
        self, gain: Gain, ks: Floats, harms: Sequence[float], confidence: float
    ) -> Floats:
        """Return the intervals for the share.

        Samples that cross can bring the upper end down to the lower, or past it, and the interval
        would be narrowest where the data fit worst. So each end keeps clear of the other by its
        own margin, or by Hoeffding's (1963) for two shares if that is less. This only widens it.
        """
        limits = np.clip(self.proved - self.margins, 0, 1)
        lower, upper = limits[..., 0], 1 - limits[..., 1]
        hoeffding = math.sqrt(math.log(2 / (1 - confidence)) * self.inverse_size / 2)
        clearance = np.minimum(self.margins, hoeffding)
        apart = [
            np.minimum(lower, upper - clearance[..., 0]),
            np.maximum(upper, lower + clearance[..., 1]),
        ]
        return with_what_is_assumed(np.stack(apart, axis=-1).clip(0, 1), gain, ks, harms)

    def points(self, intervals: Floats) -> Floats:
        """Return the estimates of both bounds, in order and inside their intervals."""
        points = np.stack([self.proved[..., 0], 1 - self.proved[..., 1]], axis=-1).clip(0, 1)
        middle = points.mean(axis=-1, keepdims=True)
        points = np.where(points[..., :1] > points[..., 1:], middle, points)
        return np.asarray(points.clip(intervals[..., :1], intervals[..., 1:]))


def with_what_is_assumed(
    intervals: Floats, gain: Gain, ks: Floats, harms: Sequence[float]
) -> Floats:
    """Raise both ends to 1 − harmed at any k at which all but the harmed gain by definition."""
    least = np.outer(1 - np.array(harms), gain.is_assumed(ks))
    return np.asarray(np.maximum(intervals, least[..., np.newaxis]))


def scope(outline: Outline, confidence: float) -> Account:
    """Say what every method's intervals are for. A method's own account follows this."""
    text = f"The {level(confidence)} confidence intervals are built to cover both bounds"
    if len(outline.names.arms) > 2:
        text += f", and use only arms {outline.arm(0)} and {outline.arm(-1)}"
    return Account(methods=(Statement(f"{text}."),))
