"""The nearest ordered measures to arms that cross."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.conversion import all_finite, as_measures
from mtr._framework.measures.distributions.crossing import find_crossing
from mtr._framework.measures.distributions.pooling import isotonic, pooled
from mtr._framework.measures.distributions.survey import as_laws
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.masses import ROUNDING, Masses
from mtr._framework.measures.order import order_violation
from mtr._framework.measures.protocol import Measure, MeasureLike
from mtr._support.arrays import Floats
from mtr._support.checks import as_vector, require_finite

_BLOCK = 2**14


def enforce_order(*arms: MeasureLike, sizes: ArrayLike | None = None) -> tuple[Any, ...]:
    """Return the nearest measures that are in stochastic order.

    At each outcome, the arms' survival functions are fitted by isotonic regression, weighted by
    arm size. Arms that are already in order come back unchanged. Finite arms give finite
    measures, and arms that all have a density give `DensityMeasure`s.

    Parameters
    ----------
    *arms
        Samples, measures or distributions, from control to full treatment.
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
    measures = as_measures(arms)
    weights = _weights(measures, sizes)
    if not order_violation(*measures):
        return tuple(measures)
    finite = all_finite(measures)
    return project(finite, weights) if finite else _project_distributions(measures, weights)


def project(measures: Sequence[FiniteMeasure], sizes: ArrayLike) -> tuple[FiniteMeasure, ...]:
    """Return `enforce_order` for measures that are known to cross."""
    weights = _weights(measures, sizes)
    locations = np.unique(np.concatenate([measure.locations for measure in measures]))
    tails = np.array([np.append(m.mass, m.sf(locations)) for m in measures])
    crossed = np.flatnonzero((tails[1:] < tails[:-1]).any(axis=0))
    moved = np.zeros(len(measures), bool)
    for start in range(0, len(crossed), _BLOCK):
        columns = crossed[start : start + _BLOCK]
        fitted = isotonic(tails[:, columns], weights)
        moved |= (fitted != tails[:, columns]).any(axis=1)
        tails[:, columns] = fitted
    return tuple(
        _from_tails(locations, tail, measure) if changed else measure
        for measure, tail, changed in zip(measures, tails, moved, strict=True)
    )


def _project_distributions(measures: Sequence[Measure], weights: Floats) -> tuple[Measure, ...]:
    """Pool the arms that cross another. The rest lie between those, and play no part in the fit."""
    laws, crossing = as_laws(measures), set[int]()
    for pair in itertools.combinations(range(len(laws)), 2):
        if find_crossing([laws[arm] for arm in pair]):
            crossing.update(pair)
    moved = sorted(crossing)
    fits = dict(zip(moved, pooled([measures[arm] for arm in moved], weights[moved]), strict=True))
    return tuple(fits.get(arm, measure) for arm, measure in enumerate(measures))


def mixture(first: FiniteMeasure, second: FiniteMeasure, share: float) -> FiniteMeasure:
    """Return `share` of one measure and the rest of another, which has the same mass."""
    parts = [(first._exact, share), (second._exact, 1 - share)]
    masses = np.concatenate([exact.scaled(exact.amounts) * weight for exact, weight in parts])
    tolerance = max(ROUNDING, first._exact.tolerance, second._exact.tolerance)
    locations = np.concatenate([first.locations, second.locations])
    return DiscreteMeasure._of(locations, Masses(masses, Fraction(1), tolerance))


def _weights(measures: Sequence[Measure], sizes: ArrayLike | None) -> Floats:
    if sizes is None:
        rows = [m._rows if isinstance(m, FiniteMeasure) else None for m in measures]
        return np.ones(len(rows)) if None in rows else np.array(rows, dtype=np.float64)
    weights = require_finite(as_vector(sizes, "sizes"), "sizes")
    if len(weights) != len(measures) or weights.min() <= 0:
        raise ValueError(
            f"sizes is {weights.tolist()}. Pass one positive size for each of the "
            f"{len(measures)} arms."
        )
    # A power of two scales exactly, and keeps sums clear of overflow.
    return np.asarray(np.ldexp(weights, -np.frexp(weights.max())[1]))


def _from_tails(locations: Floats, tails: Floats, original: FiniteMeasure) -> DiscreteMeasure:
    # A step of a last place or two is the rounding of two equal means, not an atom.
    real = np.flatnonzero(tails[:-1] - tails[1:] > tails[:-1] * 2.0**-49)
    masses = -np.diff(np.append(tails[0], tails[real + 1]))
    unit = Fraction(tails[0]) / Fraction(masses.sum())
    exact = Masses(masses, unit, max(ROUNDING, original._exact.tolerance))
    return DiscreteMeasure._of(locations[real], exact, original._rows)
