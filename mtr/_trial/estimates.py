"""Sample bounds and confidence intervals for one trial, at any k."""

import math

import attrs
import numpy as np

from mtr._bounds.result import Bounds
from mtr._bounds.shares import bounds
from mtr._inference.intervals import interval
from mtr._inference.rows import Rows
from mtr._measures.finite import FiniteMeasure
from mtr._runtime.arrays import Floats

_MOST_STEPS = 150
_FEWEST_STEPS = 30
_SMOOTH_STEPS = 600
# A curve gets about this many atoms' worth of sweeps.
_CURVE_WORK = 10**7
_MOST_PAIRS = 10**6
# The curve runs until the upper bound has fallen to this part of its first value.
_FADED = 0.1


@attrs.frozen(eq=False)
class Estimator:
    """The ordered measures of all arms, and the raw rows of the end arms."""

    measures: tuple[FiniteMeasure, ...]
    control: Rows
    treated: Rows
    inclusive: bool
    confidence: float
    seed: int | None

    def bounds(self, ks: Floats) -> Bounds:
        """Return the sample bounds."""
        control, *partials, treated = self.measures
        return bounds(control, treated, ks, partials=partials, inclusive=self.inclusive)

    def interval(self, ks: Floats) -> Bounds:
        """Return the confidence intervals. Every call draws the same folds."""
        return interval(
            self.control,
            self.treated,
            ks,
            confidence=self.confidence,
            inclusive=self.inclusive,
            rng=self.seed,
        )

    def curve(self, chosen: Floats) -> list[Floats]:
        """Return the edges of steps from 0 to past the chosen k, then the four ends on each step.

        The bounds change only at a difference of two outcomes. Where there are few of those they
        are the edges, and the steps are exact. Otherwise the edges are evenly spaced.
        """
        last = 1.15 * max(self._fading_point(), chosen.max()) or 1.0
        if (jumps := self._jumps(last)) is not None:
            edges = sampled = jumps
        else:
            atoms = sum(len(measure.locations) for measure in self.measures)
            steps = min(max(_CURVE_WORK // atoms, _FEWEST_STEPS), _MOST_STEPS)
            edges = sampled = np.linspace(0, last, steps + 1)
            if steps < _MOST_STEPS:
                # So many atoms give smooth bounds, which a few wide steps would misstate.
                edges = np.linspace(0, last, _SMOOTH_STEPS + 1)
        edges = np.union1d(edges, chosen)
        middles = _middles(edges)
        ks = np.union1d(_middles(np.union1d(sampled, chosen)), middles[[0, -1]])
        ends = (*self.bounds(ks), *self.interval(ks))
        return [edges, *(np.interp(middles, ks, end) for end in ends)]

    def _jumps(self, last: float) -> Floats | None:
        """Return 0, `last` and the differences of outcomes between them, if those are few."""
        x, y = self.measures[0].locations, self.measures[-1].locations
        if len(x) * len(y) > _MOST_PAIRS:
            return None
        gains = np.subtract.outer(y, x).ravel()
        # Equal differences of decimals come out a few last places apart.
        places = 9 - math.floor(math.log10(last))
        gains = np.unique(np.round(gains[(gains > 0) & (gains < last)], min(places, 300)))
        return np.append(gains, [0, last]) if len(gains) <= 2 * _MOST_STEPS else None

    def _fading_point(self) -> float:
        """Return about the least k at which few can gain, since a long tail is dull to draw."""
        widest = self.measures[-1].support[1] - self.measures[0].support[0]
        ladder = widest * 2 ** (np.arange(-127, 1) / 4)
        start = self.bounds(ladder[:1]).upper[0]
        if start == 0:
            return widest
        low, high = 0, len(ladder) - 1
        while high - low > 1:
            middle = (low + high) // 2
            if self.bounds(ladder[middle : middle + 1]).upper[0] <= _FADED * start:
                high = middle
            else:
                low = middle
        return float(ladder[high])


def _middles(edges: Floats) -> Floats:
    """The middle of a step has its value whether or not a gain of exactly k counts."""
    return edges[:-1] + np.diff(edges) / 2
