"""From a method's own intervals to those that are reported, for which belief never costs width."""

import numpy as np

from mtr._support.arrays import Floats
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.method import Ends, IntervalMethod, IntervalQuery, inside

# The chance that a limit on the share harmed is too high.
_ALARM_LEVEL = 0.001
# A limit that passes the share assumed by less than this can come from slight flaws in a design.
_SLIGHT_HARM = 0.02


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
        for part, one in zip(assumption.parts[1:], stronger, strict=True):
            ends = intersection(ends, one)
            # A further assumption is named with the methods of the limit on harm that it joins.
            ends = ends if part.needs_crossfit else ends._replace(methods=one.methods)
        found.append(_settled(ends, query._replace(assumptions=[assumption]), extremes))
    return Ends.joined(found)


def intersection(first: Ends, second: Ends) -> Ends:
    """Keep the narrower of each end with its estimate, or the first where the two do not meet."""
    is_narrower = (second.intervals - first.intervals) * [1, -1] >= 0
    narrower = np.where(is_narrower, second.intervals, first.intervals)
    is_narrower &= narrower[..., :1] <= narrower[..., 1:]
    intervals = np.where(is_narrower, second.intervals, first.intervals)
    if first.estimates is None or second.estimates is None:
        return Ends(intervals, None, first.methods)
    estimates = np.where(is_narrower, second.estimates, first.estimates)
    return Ends(intervals, inside(estimates, intervals), first.methods)


def least_harmed(method: IntervalMethod, assumption: Assumption) -> float:
    """Return a share that the data show to be harmed, if all but an assumption's limit on it holds.

    It is 1 less the upper end for the share who gain 0 or more, with the method's own covariates.
    """
    unharmed, free = Difference(inclusive=True), assumption.with_harm(1.0)
    query = IntervalQuery(unharmed, np.zeros(1), [free], 1 - 2 * _ALARM_LEVEL)
    return 1 - float(nested_ends(method, query).intervals[0, 0, 1])


def is_plainly_exceeded(assumption: Assumption, shown_harmed: float) -> bool:
    """Tell whether the result of `least_harmed` refutes an assumption."""
    return shown_harmed > assumption.harmed + _SLIGHT_HARM


def _settled(ends: Ends, query: IntervalQuery, extremes: tuple[float, ...]) -> Ends:
    """Raise both ends to 1 − harmed where all but the harmed gain, and set 0 where no one can."""
    gain, ks, (assumption,), _ = query
    least = (1 - assumption.harmed) * gain.is_assumed(ks)
    intervals: Floats = np.maximum(ends.intervals, least[:, np.newaxis])
    if extremes:
        low, high = np.array([min(extremes)]), max(extremes)
        intervals[:, [gain.least_gain(low, k)[0] > high for k in ks.tolist()]] = 0
    estimates = None if ends.estimates is None else inside(ends.estimates, intervals)
    return Ends(intervals, estimates, ends.methods)
