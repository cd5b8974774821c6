"""Confidence limits for quantiles of the gain, from the intervals for the share at many k.

The q-quantile is above k if more than 1 − q gain more than k, and otherwise at most k. Each limit
walks along a grid of k, and stops at the first interval that does not show its side. A walk passes
the true quantile only if the first interval beyond it misses, so the limit holds as often as that
one does. To take the best k on the grid would not.
"""

import functools
import math
from collections.abc import Sequence
from itertools import takewhile

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._trial.estimation.copula import normal_cdf
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.method import IntervalQuery
from mtr._trial.intervals.nesting import nested_ends
from mtr._trial.sample.account import Account, Statement

_GRID_POINTS = 60
# The grid comes from all pairs of so many quantiles of each arm.
_QUANTILES_AN_ARM = 100

ON_QUANTILES = Account(
    methods=(
        Statement(
            "Limits for each quantile of the gain come from the same intervals on a grid of k, "
            "tested in a fixed order up to the first that failed. They hold one quantile at a time."
        ),
    )
)


def quantile_limits(curve: BoundsCurve, levels: Sequence[float]) -> list[Bounds]:
    """Return the limits for each q, which are infinite where the data give none."""
    gain, harmed = attrs.evolve(curve.gain, inclusive=False), curve.assumption.harmed
    grid = _grid(curve).tolist()

    @functools.cache
    def interval(k: float) -> Floats:
        query = IntervalQuery(gain, np.array([k]), [curve.assumption], curve.confidence)
        return np.asarray(nested_ends(curve.method, query, curve.extremes).intervals[0, 0])

    def limits(q: float) -> Bounds:
        # Fewer than q are harmed, so the quantile is no loss.
        floor = 0.0 if harmed < q else -math.inf
        ks = [k for k in grid if k >= floor]
        *_, lower = floor, *takewhile(lambda k: interval(k)[0] > 1 - q, ks)
        *_, upper = math.inf, *takewhile(lambda k: interval(k)[1] <= 1 - q, reversed(ks))
        return Bounds(min(lower, upper), max(lower, upper))

    return [limits(q) for q in levels]


def _grid(curve: BoundsCurve) -> Floats:
    """Return round values of k, spread as the gains between unrelated subjects of the arms are.

    Every limit lies among those gains, whatever the outcome's scale, skew or lattice. The grid does
    not depend on the assumption, so the limits are nested as the intervals are.
    """
    control, *_, treated = curve.laws.measures
    levels = (np.arange(_QUANTILES_AN_ARM) + 0.5) / _QUANTILES_AN_ARM
    x, y = (np.asarray(arm.quantile(levels)) for arm in (control, treated))
    sizes = curve.gain.size_of(x, y[:, np.newaxis])
    assert sizes is not None
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.any():
        return np.zeros(1)
    # The limits lie in the tails, so the levels are even in their normal scores.
    points = np.quantile(sizes, normal_cdf(np.linspace(-3.5, 3.5, _GRID_POINTS)), method="nearest")
    spread = np.ptp(np.quantile(sizes, [0.25, 0.75])) or np.abs(sizes).max()
    decimals = 1 - math.floor(math.log10(spread))
    points = np.array([0.0, *(round(point, decimals) + 0.0 for point in points.tolist())])
    # On a lattice, this point tells a gain that is shown to be above 0 from one that is assumed.
    points = np.append(points, points[points > 0].min(initial=math.inf) / 2)
    least, largest = curve.gain.k_range
    return np.unique(points[np.isfinite(points) & (points > least) & (points <= largest)])
