"""Bounds on the share that gains where each outcome is stochastically increasing in the other.

The assumption is Frandsen and Lefgren's (2021). Let F and G be the arms' cdfs, and let Y be
stochastically increasing in X. Of the subjects with X ≤ t, at most G(t + k) / F(t) have Y ≤ t + k.
Those nearest to t are the least likely to, so the same limit holds in any stretch (s, t], where it
covers all who do not gain. Any points t₁ < … < t_N, with F(t₀) = 0, thus show a gain for at least

    θ = Σⱼ (F(tⱼ) − F(tⱼ₋₁)) · (1 − G(tⱼ + k) / F(tⱼ)).

The greatest θ is sharp for that one direction. The arms negated and swapped give the other
direction, and the better of the two is valid for both together, though not always sharp.

`assuming_positive` marks arms, and `Engine.values` then narrows its bounds on them.
"""

from __future__ import annotations

import attrs
import numpy as np

from mtr._framework.measures.arms import Arms, compare
from mtr._framework.measures.ranks import is_sorted
from mtr._support.arrays import Indices
from mtr._support.compiler import Kernel, StridedInts


def assuming_positive(arms: Arms) -> Arms:
    """Return the arms with positive dependence of the first and the last assumed too.

    With a share harmed below `least_harmed` no coupling is left, and the two bounds may cross.
    """
    x, y = arms.arms[0], arms.arms[-1]
    if y.total - x.total > arms.tolerance * y.total:
        raise ValueError(
            'dependence="positive" needs arms of equal mass, but the treated arm has more than '
            "control. Scale the arms to one mass, or leave out dependence."
        )
    return attrs.evolve(arms, positive=True)


def least_harmed(arms: Arms) -> float:
    """Return a share that has Y < X in every positively dependent coupling."""
    x, y = arms.arms[0], arms.arms[-1]
    # Arms with no limit on harm have every floor at the first y.
    floors = arms.floors[0] if arms.harmed else compare(x, y)[0]
    return least_share(arms, floors, gaining=False, work=arms.size) / x.total


def least_share(arms: Arms, cuts: Indices, *, gaining: bool, work: int) -> float:
    """Return a mass, in the arms' units, that must gain, or that must fail to. It takes O(n).

    `cuts` has each control atom's first treated atom that is a gain. If they do not rise with x,
    the nearest cuts that do, on the safe side, stand in for them.
    """
    if not is_sorted(cuts):
        cuts = np.maximum.accumulate(cuts) if gaining else np.minimum.accumulate(cuts[::-1])[::-1]
    x, y = arms.arms[0], arms.arms[-1]
    theta = _greatest_theta.sized(work)
    # By control atom: 1 − F just below it, with a final 0, and 1 − G at its threshold.
    x_above, y_above = x.tails, y.mass_from(cuts)
    x_below, y_below = x.total - x_above, y.total - y_above
    if gaining:
        return max(theta(x_below[1:], y_below), theta(y_above[::-1], x_above[:0:-1]))
    # To fail to gain is to gain with the arms swapped.
    return max(theta(y_below, x_below[:-1]), theta(x_above[-2::-1], y_above[::-1]))


@Kernel
def _greatest_theta(f: StridedInts, g: StridedInts) -> float:
    # f and g are F(t) and G(t + k) at each t, rising. From the top down, a point is worth taking
    # where its rate 1 − g / f is the best so far, and that rate holds down to the next such point.
    theta = rate = 0.0
    top = 0
    for i in range(len(f) - 1, -1, -1):
        if f[i] - g[i] > rate * f[i]:
            theta += (top - f[i]) * rate
            top, rate = f[i], (f[i] - g[i]) / f[i]
    return theta + top * rate
