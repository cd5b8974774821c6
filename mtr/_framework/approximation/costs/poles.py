"""Poles of a cost inside a support, such as that of y / x at zero for a normal law.

A pole may lie where the mass is too light for any cell or draw to come near it, and still make the
expectation infinite. So each peak of |cost| along an arm is climbed. As in a tail, the mass near
the top must then fall faster than the cost grows.
"""

import numpy as np

from mtr._framework.approximation.costs.tails import Shells, finite_sizes
from mtr._framework.approximation.question import CostQuestion
from mtr._framework.measures.distributions.laws import Law
from mtr._support.arrays import Floats

_MOST_PEAKS = 64
# Each step of a climb narrows the interval by 4. Its points avoid round numbers, where a sound
# formula may be 0 / 0.
_CLIMBS, _STEPS = 13, (np.arange(8)[:, None] + np.sqrt(0.3)) / 8
# The two distances from a top at which the cost is read, as shares of the first interval.
_FAR, _NEAR = 2.0**-10, 2.0**-20
# A cost that grows faster than this power of 1 / distance has most of its mean between the probes.
_STEEPEST = 0.75


def require_no_pole(
    question: CostQuestion, shells: Shells, law: Law, arm: int, edges: Floats
) -> None:
    """Refuse a cost with a steep pole where an end arm has a density. `edges` are a fine grid."""
    start, stop = shells.points(arm)[[0, -1]]
    points = edges[:-1] + np.diff(edges) * np.sqrt(0.3)
    points = points[(points > start) & (points < stop)]
    if law.atomic or len(points) < 3:
        return
    last = shells.last_on_grid
    partners = (shells.low[0] if arm else shells.high[-1])[[2, 8, last - 4, last]]

    def size(t: Floats) -> Floats:
        """Return the least |cost| over a few partners, since a coupling can avoid any one."""
        own, other = np.broadcast_arrays(np.clip(t, start, stop)[..., None], partners)
        x, y = (other, own) if arm else (own, other)
        sizes = np.full(x.shape, np.inf)
        sizes[x <= y] = finite_sizes(question.cost(x[x <= y], y[x <= y]))
        return np.where((x <= y).sum(axis=-1) > 1, sizes.min(axis=-1), 0)

    sizes = size(points)
    peaks = np.flatnonzero((sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:])) + 1
    peaks = peaks[np.argsort(-sizes[peaks])[:_MOST_PEAKS]]
    low, high = points[peaks - 1], points[peaks + 1]
    widths = high - low
    for _ in range(_CLIMBS):
        tried = low + _STEPS * (high - low)
        tops, reach = tried[size(tried).argmax(axis=0), np.arange(len(peaks))], (high - low) / 8
        low, high = tops - reach, tops + reach

    for side in -1, 1:
        near, far = side * _NEAR * widths, side * _FAR * widths
        growth = size(tops + near) / np.maximum(size(tops + far), shells.size)
        inner, outer = (_mass_between(law, tops + step, tops + 2 * step) for step in (near, far))
        steep = growth > (_FAR / _NEAR) ** _STEEPEST
        heavy = inner * growth > outer * (_NEAR / _FAR) ** (1 - _STEEPEST)
        if (poles := np.flatnonzero(steep & heavy)).size:
            top = tops[poles[0]]
            place = 0.0 if abs(top) < abs(near[poles[0]]) else -top if question.mirrored else top
            raise ValueError(
                f"The expectation of {question.name} is infinite, or cannot be bounded. The cost "
                f"has a pole at {'y' if bool(arm) != question.mirrored else 'x'} = {place:.6g}, "
                "where that arm has a density, however small. Cap the cost, as with np.clip, or "
                "use laws that keep away from there."
            )


def _mass_between(law: Law, a: Floats, b: Floats) -> Floats:
    """Return the mass between pairs of points, from the lighter tail, which has more digits."""
    below, above = (
        [law.reached(t, upper, lenient=True) for t in (a, b)] for upper in (False, True)
    )
    return np.abs(np.where(below[0] < above[0], below[1] - below[0], above[1] - above[0]))
