"""The crude bound that the mean gain gives."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.conversion import all_finite, as_measures
from mtr._framework.measures.distributions.curves import Curves
from mtr._framework.measures.distributions.partition import Partition
from mtr._framework.measures.order import ordered_laws
from mtr._framework.measures.protocol import MeasureLike, plain
from mtr._support import checks
from mtr._support.arrays import Floats


def markov_bound(mu: MeasureLike, nu: MeasureLike, k: ArrayLike) -> Any:
    """Return the mean gain over k, which by Markov's inequality is at least the sup.

    As in the paper it is not capped at 1, and it is infinite where the mean gain is. If ν is the
    heavier, the mean gain is the greatest that any coupling has.

    Parameters
    ----------
    mu, nu
        Samples, measures or distributions.
    k
        A positive gain, or an array of them.

    Examples
    --------
    >>> mtr.markov_bound([1, 2, 3, 4], [2, 3, 4, 5], k=2)
    0.5
    """
    ks = checks.as_numbers(k, "k")
    if ks.min() <= 0:
        raise ValueError(f"k is {ks.min():g}. Markov's inequality needs a positive k.")
    measures = as_measures([mu, nu], ["mu", "nu"])
    laws = ordered_laws(measures)
    if finite := all_finite(measures):
        edges = np.union1d(finite[0].locations, finite[1].locations)
        curves = Curves(laws, pivot=finite[0].quantile(finite[0].mass / 2))
        return plain(float(_gaps(curves, edges[:-1]) @ np.diff(edges)) / ks)
    grid = Partition.covering(Curves(laws)).straightened(1e-8 * laws[0].mass, 2.0**-10)
    body = float(_areas(grid.curves, grid.edges).sum())
    return plain((body + sum(_far_area(grid.curves, e, body) for e in grid.edges[[0, -1]])) / ks)


def _gaps(curves: Curves, t: Floats) -> Floats:
    """Return the gap between the survival functions, whose integral is the mean gain."""
    control, treated = curves(t)
    # Only as much of the treated arm as control's mass can be coupled.
    ceiling = np.where(t < curves.pivot, 0, curves.laws[0].mass)
    return np.asarray(np.maximum(np.minimum(treated, ceiling) - control, 0))


def _areas(curves: Curves, edges: Floats) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges) / 2
    t = edges[:-1, None] + half[:, None] * (nodes + 1)
    return np.asarray(_gaps(curves, t.ravel()).reshape(t.shape) @ weights * np.abs(half))


def _far_area(curves: Curves, end: float, body: float) -> float:
    """Integrate past an end of the grid, where next to no mass can still hold much of the mean."""
    law, total = curves.laws[-1 if end > 0 else 0], 0.0
    before, last = _areas(curves, end * np.array([0.25, 0.5, 1])).tolist()
    while last > 1e-12 * (body + total):
        edges = end * np.array([1.0, 2.0])
        tail = law.tail(np.clip(edges, *law.reach), end > 0, lenient=True)
        if tail[0] == 0:
            break
        known = tail[1] > 1e4 * law.noise(tail)[1] + 1e-280 and abs(end) < 1e280
        if not (known and law.reach[0] < edges[1] < law.reach[1]):
            if law.tail(np.array([end / 4]), end > 0)[0] > max(1e4 * tail[0], 1e-9 * law.mass):
                # So steep a tail leaves nothing.
                break
            # The tail cannot be read any further, and goes on as its last two octaves do.
            return total + last / (before / last - 1) if last < 0.999 * before else math.inf
        before, last, end = last, float(_areas(curves, edges)[0]), 2 * end
        total += last
    return total
