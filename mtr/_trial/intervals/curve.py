"""Sample bounds and confidence intervals for one trial, at any k."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._trial.design.observed import Observed
from mtr._trial.design.rows import Rows
from mtr._trial.intervals.crossfit.designed import Designed
from mtr._trial.intervals.crossfit.iid import Independent
from mtr._trial.intervals.crossfit.units import Units
from mtr._trial.intervals.two_samples import assume, ends

_MOST_STEPS = 150
_FEWEST_STEPS = 30
_SMOOTH_STEPS = 600
# A curve gets about this many atoms' worth of sweeps.
_CURVE_WORK = 10**7
_MOST_PAIRS = 10**6
# The curve runs until the upper bound has fallen to this part of its first value.
_FADED = 0.1
# A curve's interval is cross-fitted at so many values of k, besides those chosen.
_CROSSFITS = 30
_CROSSFITS_UNDER_A_DESIGN = 9


@stored
@attrs.define(eq=False, slots=False)
class Estimator:
    """All that a report keeps for its plot. Without a `scorer` the interval is [0, 1].

    If it is `estimated`, the curve has the point estimates in place of the sample bounds.
    """

    observed: Observed
    scorer: Independent | Designed | None
    inclusive: bool
    confidence: float
    harmed: float = 0.0
    estimated: bool = False

    @property
    def crossfitted(self) -> bool:
        """Whether the interval comes from cross-fitting."""
        return self.scorer is not None and getattr(self.scorer, "entropy", 0) is not None

    def bounds(self, ks: Floats) -> Bounds:
        """Return the sample bounds."""
        return self.observed.bounds(ks, self.inclusive, self.harmed)

    def intervals(self, ks: Floats, harms: Sequence[float]) -> tuple[Floats | None, Floats]:
        """Return cross-fitted estimates, if any, and intervals, by share harmed, k and end."""
        if self.scorer is None:
            return None, assume(np.tile([0.0, 1], (len(ks), 1)), ks, harms, self.inclusive)
        points, intervals = ends(self.scorer, ks, harms, self.inclusive, self.confidence)
        return points if self.crossfitted else None, intervals

    def curve(self, chosen: Floats) -> list[Floats]:
        """Return the edges of steps from 0 to past the chosen k, then the four ends on each step.

        The bounds change only at a difference of two outcomes. Where there are few of those they
        are the edges, and the steps are exact. Otherwise the edges are evenly spaced.
        """
        last = 1.15 * max(self._fading_point(), chosen.max()) or 1.0
        if (jumps := self._jumps(last)) is not None:
            edges = sampled = jumps
        else:
            atoms = sum(len(measure.locations) for measure in self.observed.measures)
            steps = min(max(_CURVE_WORK // atoms, _FEWEST_STEPS), _MOST_STEPS)
            edges = sampled = np.linspace(0, last, steps + 1)
            if steps < _MOST_STEPS:
                # So many atoms give smooth bounds, which a few wide steps would misstate.
                edges = np.linspace(0, last, _SMOOTH_STEPS + 1)
        edges = np.union1d(edges, chosen)
        middles = _middles(edges)
        ks = np.union1d(_middles(np.union1d(sampled, chosen)), middles[[0, -1]])
        fewer = self._thinned(ks, chosen)
        points, intervals = self.intervals(fewer, [self.harmed])
        if self.estimated and points is not None:
            inside = [np.interp(middles, fewer, end) for end in points[0].T]
        else:
            inside = [np.interp(middles, ks, end) for end in self.bounds(ks)]
        return [edges, *inside, *(np.interp(middles, fewer, end) for end in intervals[0].T)]

    def __getstate__(self) -> dict[str, Any]:
        """Return plain values and public measures, so that a pickle outlasts these classes."""
        state, scorer = attrs.asdict(self, recurse=False), self.scorer
        state["observed"] = self.observed.measures, self.observed.sizes, self.observed.rates
        if isinstance(scorer, Independent):
            state["scorer"] = attrs.asdict(scorer)
        elif scorer is not None:
            state["scorer"] = attrs.asdict(scorer.units, recurse=False)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (scorer := state["scorer"]) is not None and "entropy" in scorer:
            control, treated = (Rows(**scorer[arm]) for arm in ("control", "treated"))
            scorer = Independent(control, treated, scorer["entropy"])
        elif scorer is not None:
            scorer = Designed(Units(**scorer))
        vars(self).update(state, observed=Observed(*state["observed"]), scorer=scorer)

    def _thinned(self, ks: Floats, chosen: Floats) -> Floats:
        """Return the values of k at which to find the interval, which is smooth between them."""
        most = _CROSSFITS_UNDER_A_DESIGN if isinstance(self.scorer, Designed) else _CROSSFITS
        if not self.crossfitted or len(ks) <= most + len(chosen):
            return ks
        # The ends change fastest near 0. Each chosen k gets the step that has its value.
        spaced = np.searchsorted(ks, ks[-1] * np.linspace(0, 1, most) ** 1.3)
        steps = np.append(spaced, np.searchsorted(ks, chosen) - self.inclusive)
        return np.unique(ks.take(steps, mode="clip"))

    def _jumps(self, last: float) -> Floats | None:
        """Return 0, `last` and the differences of outcomes between them, if those are few."""
        x, y = self.observed.measures[0].locations, self.observed.measures[-1].locations
        if len(x) * len(y) > _MOST_PAIRS:
            return None
        gains = np.subtract.outer(y, x).ravel()
        # Equal differences of decimals come out a few last places apart.
        places = 9 - math.floor(math.log10(last))
        gains = np.unique(np.round(gains[(gains > 0) & (gains < last)], min(places, 300)))
        return np.append(gains, [0, last]) if len(gains) <= 2 * _MOST_STEPS else None

    def _fading_point(self) -> float:
        """Return about the least k at which few can gain, since a long tail is dull to draw."""
        control, *_, treated = self.observed.measures
        widest = max(treated.support[1] - control.support[0], 0.0)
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
