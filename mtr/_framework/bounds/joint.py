"""What Y ≥ X alone says of the joint law."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.measures.conversion import all_finite, as_finite, as_measures
from mtr._framework.measures.distributions.curves import Curves
from mtr._framework.measures.distributions.laws import AGREEMENT
from mtr._framework.measures.distributions.partition import Partition
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.measures.order import ordered_laws
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.strategies.builtin import DirectionalStrategy
from mtr._support import checks


def joint_cdf_bounds(mu: MeasureLike, nu: MeasureLike, x: ArrayLike, y: ArrayLike) -> Bounds:
    """Return the least and greatest P(X ≤ x, Y ≤ y) over couplings with Y ≥ X.

    `DirectionalStrategy` attains the lower end everywhere, and `ComonotoneStrategy` the upper.
    Both are exact for finite measures, and good to 1e-8 for distributions.

    Parameters
    ----------
    mu, nu
        Samples, measures or distributions, of equal mass.
    x, y
        Numbers, or arrays that broadcast.

    References
    ----------
    Arnold, Molchanov and Ziegel (2020), Theorem 6, as restated by Côté and Wang.

    Examples
    --------
    >>> mtr.joint_cdf_bounds([0, 2], [2, 4], x=0, y=2)
    Bounds(lower=0.0, upper=0.5)
    """
    xs, ys = np.broadcast_arrays(checks.as_points(x, "x"), checks.as_points(y, "y"))
    measures = as_measures([mu, nu], ["mu", "nu"])
    first, last = laws = ordered_laws(measures)
    if last.mass - first.mass > AGREEMENT * first.mass:
        raise ValueError(
            f"The joint cdf bounds need equal masses, not {first.mass:g} and {last.mass:g}. "
            "Scale both to 1, or pass lowest_target(mu, nu) for nu."
        )
    if finite := all_finite(measures):
        places = finite[1].locations
    else:
        places = Partition.covering(Curves(laws)).straightened(2e-9 * first.mass, 2.0**-12).edges
    gaps = first.tail(places, False) - last.tail(places, False)
    # Whoever ends at or below y starts there too.
    starts, stops = np.minimum(xs, ys).ravel(), ys.ravel()
    control, treated = first.tail(starts, False), last.tail(stops, False)
    at_ends = np.minimum(control - last.tail(starts, False), first.tail(stops, False) - treated)
    spans = zip(
        np.searchsorted(places, starts), np.searchsorted(places, stops, "right"), strict=True
    )
    least = np.minimum(at_ends, [gaps[a:b].min(initial=np.inf) for a, b in spans])
    upper = np.minimum(control, treated)
    return collect(np.column_stack([np.clip(control - least, 0, upper), upper]), xs.shape)


def lowest_target(mu: MeasureLike, nu: MeasureLike) -> DiscreteMeasure:
    """Return the stochastically least part of ν that μ can be coupled to.

    The inf onto it equals the inf onto ν (Theorem 2 of Côté and Wang). It is ν itself when the
    two have equal mass.

    Examples
    --------
    >>> mu, nu = mtr.AtomicMeasure([0, 5], size=0.5), mtr.AtomicMeasure([3, 5, 8], size=0.5)
    >>> mtr.lowest_target(mu, nu).locations
    array([3., 5.])
    """
    remedy = "With equal masses it is nu. Otherwise pass the results of DensityMeasure.discretize."
    arms = as_finite([mu, nu], "lowest_target", remedy, ["mu", "nu"])
    return DirectionalStrategy(engine="sweep").couple(*arms).marginal(-1)
