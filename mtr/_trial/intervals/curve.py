"""Both bounds and their confidence interval as curves against k, for a report's plot."""

import bisect
import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.naming import StoredFields, stored
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.intervals.method import IntervalMethod, IntervalQuery
from mtr._trial.intervals.nesting import nested_ends

_MOST_STEPS = 150
_FEWEST_STEPS = 30
_SMOOTH_STEPS = 600
# A curve gets about this many atoms' worth of sweeps.
_CURVE_WORK = 10**7
_MOST_PAIRS = 10**6
# The curve runs until the upper bound has fallen to this part of its first value.
_FADED = 0.1


class Steps(NamedTuple):
    """Both bounds and the ends of the confidence interval, with the k that they belong to."""

    k: Floats
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class BoundsCurve(StoredFields):
    """All that a report keeps for its plot.

    If it is `estimated`, the curve has the method's point estimates instead of the sample bounds.
    """

    laws: ObservedArms
    method: IntervalMethod
    gain: Gain
    confidence: float
    assumption: Assumption
    estimated: bool
    # The least and the greatest outcome that there can be, if those are known.
    extremes: tuple[float, ...] = ()

    @classmethod
    def upgraded(cls, state: dict[str, Any]) -> dict[str, Any]:
        return state | {"assumption": LimitedHarm(state["harmed"])} if "harmed" in state else state

    def steps(self, chosen: Floats) -> Steps | None:
        """Return steps from 0 to past each chosen k, or None if the gain has no other k.

        Their `k` are their edges. The bounds change only where one outcome lies exactly on the
        threshold of another. If there are few such k they are the edges, and the steps are exact.
        Otherwise the edges are evenly spaced.
        """
        if (fading := self._fading_point()) is None:
            return None
        least_k, largest_k = self.gain.k_range
        last = min(1.15 * max(fading, chosen.max(), 0) or 1.0, largest_k)
        first = max(1.15 * min(chosen.min(), 0.0), (least_k + min(chosen.min(), 0)) / 2)
        if (jumps := self._jumps(first, last)) is not None:
            edges = sampled = jumps
        else:
            atoms = sum(len(measure.locations) for measure in self.laws.measures)
            steps = min(max(_CURVE_WORK // atoms, _FEWEST_STEPS), _MOST_STEPS)
            edges = sampled = np.linspace(first, last, steps + 1)
            if steps < _MOST_STEPS:
                # So many atoms give smooth bounds, which a few wide steps would misstate.
                edges = np.linspace(first, last, _SMOOTH_STEPS + 1)
        edges = np.union1d(edges, chosen)
        middles = _middles(edges)
        ks = np.union1d(_middles(np.union1d(sampled, chosen)), middles[[0, -1]])
        fewer = self._thinned(ks, chosen)
        query = IntervalQuery(self.gain, fewer, [self.assumption], self.confidence)
        ends = nested_ends(self.method, query, self.extremes)
        if self.estimated and ends.estimates is not None:
            lower, upper = (np.interp(middles, fewer, end) for end in ends.estimates[0].T)
        else:
            lower, upper = (np.interp(middles, ks, end) for end in self._bounds(ks))
        least, most = (np.interp(middles, fewer, end) for end in ends.intervals[0].T)
        return Steps(edges, lower, upper, least, most)

    def _bounds(self, ks: Floats) -> Bounds:
        return self.assumption.sample_bounds(self.laws, self.gain, ks)

    def _thinned(self, ks: Floats, chosen: Floats) -> Floats:
        """Return the values of k at which to find the interval, which is smooth between them."""
        most = self.method.curve_points
        if most is None or len(ks) <= most + len(chosen):
            return ks
        # The ends change fastest near 0. Each chosen k gets the step that has its value.
        first = min(ks[0], 0)
        spaced = np.searchsorted(ks, first + (ks[-1] - first) * np.linspace(0, 1, most) ** 1.3)
        steps = np.append(spaced, np.searchsorted(ks, chosen) - self.gain.inclusive)
        return np.unique(ks.take(steps, mode="clip"))

    def _jumps(self, first: float, last: float) -> Floats | None:
        """Return `first`, `last` and the k between them at which the bounds can jump, if few."""
        x, y = self.laws.measures[0].locations, self.laws.measures[-1].locations
        if len(x) * len(y) > _MOST_PAIRS or (sizes := self.gain.size_of(x, y[:, None])) is None:
            return None
        # Equal differences of decimals come out a few last digits apart.
        decimals = 9 - math.floor(math.log10(last - first))
        jumps = np.unique(np.round(sizes[(sizes > first) & (sizes < last)], min(decimals, 300)))
        return np.append(jumps, [first, last]) if len(jumps) <= 2 * _MOST_STEPS else None

    def _fading_point(self) -> float | None:
        """Return about the least k at which few can gain, since a long tail is dull to draw."""
        control, *_, treated = self.laws.measures
        if (sizes := self.gain.size_of(control.locations, treated.locations[-1:])) is None:
            return None
        widest = float(sizes[np.isfinite(sizes)].max(initial=0.0))
        sizes_tried = widest * 2 ** (np.arange(-127, 1) / 4)
        start = self._bounds(sizes_tried[:1]).upper[0]
        if start == 0:
            return widest

        def has_faded(k: float) -> bool:
            return bool(self._bounds(np.array([k])).upper[0] <= _FADED * start)

        first = bisect.bisect_left(sizes_tried, True, 1, len(sizes_tried) - 1, key=has_faded)
        return float(sizes_tried[first])


def _middles(edges: Floats) -> Floats:
    """The middle of a step has its value whether or not a gain of exactly k counts."""
    return edges[:-1] + np.diff(edges) / 2
