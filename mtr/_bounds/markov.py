"""The crude bound that the mean gain gives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtr._measures import checks
from mtr._measures.conversion import all_finite, as_measures
from mtr._measures.laws import Law
from mtr._measures.order import ordered_laws
from mtr._measures.partition import Curves, Partition
from mtr._measures.protocol import MeasureLike, plain
from mtr._strategies.builtin import ComonotoneStrategy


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
    if finite := all_finite(measures):
        mean = ComonotoneStrategy(engine="sweep").couple(*finite).expect(lambda x, y: y - x)
    else:
        mean = _mean_gain(ordered_laws(measures))
    return plain(mean / ks)


def _mean_gain(laws: Sequence[Law]) -> float:
    """Integrate the gap between the survival functions."""
    grid = Partition.covering(Curves(laws)).straightened(1e-8 * laws[0].mass, 2.0**-10)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(grid.edges) / 2
    t = grid.edges[:-1, None] + half[:, None] * (nodes + 1)
    control, treated = grid.curves(t.ravel())
    # Only as much of the treated arm as control's mass can be coupled.
    ceiling = np.where(t.ravel() < grid.curves.pivot, 0, laws[0].mass)
    areas = np.maximum(np.minimum(treated, ceiling) - control, 0).reshape(t.shape) @ weights * half
    total = float(areas.sum())
    for sign, end in ((-1, grid.edges[0]), (1, grid.edges[-1])):
        # Past the grid, a heavy tail's octaves go on shrinking by the ratio of the last two.
        distance = sign * (grid.edges[:-1] + half) / abs(end)
        last, before = (
            float(areas[(distance > d) & (distance < 2 * d)].sum()) for d in (1 / 2, 1 / 4)
        )
        unbounded = any(math.isinf(law.support[sign > 0]) for law in laws)
        if unbounded and abs(end) > 2**8 * abs(grid.curves.pivot) and last > 1e-9 * total:
            total += last**2 / (before - last) if last < 0.999 * before else math.inf
    return total
