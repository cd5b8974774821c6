"""The nearest ordered measures to samples that cross."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.conversion import as_finite
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.masses import ROUNDING, Masses
from mtr._framework.measures.order import order_violation
from mtr._framework.measures.protocol import MeasureLike
from mtr._support.arrays import Floats
from mtr._support.checks import as_vector, require_finite

_BLOCK = 2**14


def enforce_order(*arms: MeasureLike, sizes: ArrayLike | None = None) -> tuple[FiniteMeasure, ...]:
    """Return the nearest measures that are in stochastic order.

    At each outcome, the arms' survival functions are fitted by isotonic regression, weighted by
    arm size. Arms that are already in order come back unchanged.

    Parameters
    ----------
    *arms
        Samples or finite measures, from control to full treatment.
    sizes
        The weight of each arm: the samples' lengths by default. If any arm is not a sample, the
        default gives all the same weight.

    References
    ----------
    El Barmi and Mukerjee (2005), Inferences under a stochastic ordering constraint: the k-sample
    case. *Journal of the American Statistical Association* 100, 252-261.

    Examples
    --------
    >>> control, treated = mtr.enforce_order([0, 3], [1, 2])
    >>> control.sf(2), treated.sf(2)
    (0.25, 0.25)
    """
    measures = as_finite(arms, "enforce_order", "Distributions that cross have no bounds.")
    weights = _weights(measures, sizes)
    return project(measures, weights) if order_violation(*measures) else tuple(measures)


def project(measures: Sequence[FiniteMeasure], sizes: ArrayLike) -> tuple[FiniteMeasure, ...]:
    """Return `enforce_order` for measures that are known to cross."""
    weights = _weights(measures, sizes)
    locations = np.unique(np.concatenate([measure.locations for measure in measures]))
    tails = np.array([np.append(m.mass, m.sf(locations)) for m in measures])
    crossed = np.flatnonzero((tails[1:] < tails[:-1]).any(axis=0))
    moved = np.zeros(len(measures), bool)
    for start in range(0, len(crossed), _BLOCK):
        columns = crossed[start : start + _BLOCK]
        fitted = _isotonic(tails[:, columns], weights)
        moved |= (fitted != tails[:, columns]).any(axis=1)
        tails[:, columns] = fitted
    return tuple(
        _from_tails(locations, tail, measure) if changed else measure
        for measure, tail, changed in zip(measures, tails, moved, strict=True)
    )


def mixture(first: FiniteMeasure, second: FiniteMeasure, share: float) -> FiniteMeasure:
    """Return `share` of one measure and the rest of another, which has the same mass."""
    parts = [(first._exact, share), (second._exact, 1 - share)]
    masses = np.concatenate([exact.scaled(exact.amounts) * weight for exact, weight in parts])
    tolerance = max(ROUNDING, first._exact.tolerance, second._exact.tolerance)
    locations = np.concatenate([first.locations, second.locations])
    return DiscreteMeasure._of(locations, Masses(masses, Fraction(1), tolerance))


def _weights(measures: Sequence[FiniteMeasure], sizes: ArrayLike | None) -> Floats:
    if sizes is None:
        rows = [measure._rows for measure in measures]
        return np.ones(len(rows)) if None in rows else np.array(rows, dtype=np.float64)
    weights = require_finite(as_vector(sizes, "sizes"), "sizes")
    if len(weights) != len(measures) or weights.min() <= 0:
        raise ValueError(
            f"sizes is {weights.tolist()}. Pass one positive size for each of the "
            f"{len(measures)} arms."
        )
    # A power of two scales exactly, and keeps sums clear of overflow.
    return np.asarray(np.ldexp(weights, -np.frexp(weights.max())[1]))


def _isotonic(values: Floats, weights: Floats) -> Floats:
    """Fit a non-decreasing sequence to each column, as the max-min of its weighted means."""
    fitted = np.full_like(values, -np.inf)
    for first in range(len(values)):
        rest = weights[first:, None]
        # Means are taken about their first term, so equal values are returned exactly.
        offsets = np.cumsum((values[first:] - values[first]) * rest, axis=0)
        means = values[first] + offsets / np.cumsum(rest, axis=0)
        least = np.minimum.accumulate(means[::-1], axis=0)[::-1]
        fitted[first:] = np.maximum(fitted[first:], least)
    return fitted


def _from_tails(locations: Floats, tails: Floats, original: FiniteMeasure) -> DiscreteMeasure:
    # A step of a last place or two is the rounding of two equal means, not an atom.
    real = np.flatnonzero(tails[:-1] - tails[1:] > tails[:-1] * 2.0**-49)
    masses = -np.diff(np.append(tails[0], tails[real + 1]))
    unit = Fraction(tails[0]) / Fraction(masses.sum())
    exact = Masses(masses, unit, max(ROUNDING, original._exact.tolerance))
    return DiscreteMeasure._of(locations[real], exact, original._rows)
