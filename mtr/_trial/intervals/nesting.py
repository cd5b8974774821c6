"""From a method's own intervals to those that are reported, for which belief never costs width."""

import numpy as np

from mtr._support.arrays import Floats
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.intervals.method import Ends, IntervalMethod, IntervalQuery, inside


def nested_ends(
    method: IntervalMethod, query: IntervalQuery, extremes: tuple[float, ...] = ()
) -> Ends:
    """Intersect the intervals of each assumption's parts, and apply what holds by definition.

    No assumption's answer depends on which others are asked about. `extremes` are the least and
    the greatest outcome that there can be, if those are known.
    """
    parts = list(dict.fromkeys(part for one in query.assumptions for part in one.parts))
    own: dict[Assumption, Ends] = {}
    for further, asked in (False, query), (True, query.as_second_chance):
        if group := [part for part in parts if part.needs_crossfit == further]:
            ends = method.ends(asked._replace(assumptions=group))
            own |= {part: ends.under(line) for line, part in enumerate(group)}

    found = []
    for assumption in query.assumptions:
        ends, *stronger = (own[part] for part in assumption.parts)
        for one in stronger:
            ends = intersection(ends, one)._replace(methods=one.methods)
        found.append(_settled(ends, query._replace(assumptions=[assumption]), extremes))
    return Ends.joined(found)


def intersection(first: Ends, second: Ends) -> Ends:
    """Keep the narrower of each end with its estimate, or the first where the two do not meet."""
    is_narrower = (second.intervals - first.intervals) * [1, -1] >= 0
    narrower = np.where(is_narrower, second.intervals, first.intervals)
    apart = narrower[..., 0] > narrower[..., 1]
    is_narrower &= ~apart[..., np.newaxis]
    intervals, estimates = np.where(is_narrower, second.intervals, first.intervals), None
    if first.estimates is not None and second.estimates is not None:
        estimates = inside(np.where(is_narrower, second.estimates, first.estimates), intervals)
    return Ends(intervals, estimates, first.methods, first.crossed | second.crossed | apart)


def is_out_of_reach(gain: Gain, k: float, extremes: tuple[float, ...]) -> bool:
    """Tell whether not even the whole of a declared scale would be a gain."""
    return bool(extremes and gain.least_gain(np.array([min(extremes)]), k)[0] > max(extremes))


def _settled(ends: Ends, query: IntervalQuery, extremes: tuple[float, ...]) -> Ends:
    """Raise both ends to 1 − harmed where all but the harmed gain, and set 0 where no one can."""
    gain, ks, (assumption,), _ = query
    least = (1 - assumption.harmed) * gain.is_assumed(ks)
    intervals: Floats = np.maximum(ends.intervals, least[:, np.newaxis])
    intervals[:, [is_out_of_reach(gain, k, extremes) for k in ks.tolist()]] = 0
    estimates = None if ends.estimates is None else inside(ends.estimates, intervals)
    return ends._replace(intervals=intervals, estimates=estimates)
