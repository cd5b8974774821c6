"""Measures checked and surveyed once, before any grid is laid over them."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.measures.distributions.curves import Curves
from mtr._framework.measures.distributions.density import DensityMeasure
from mtr._framework.measures.distributions.formulas import is_textbook
from mtr._framework.measures.distributions.laws import AGREEMENT, Law
from mtr._framework.measures.distributions.partition import Partition
from mtr._framework.measures.distributions.pooling import PooledMeasure
from mtr._framework.measures.distributions.scipy_laws import LatticeMeasure
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.protocol import Measure, as_support
from mtr._support.checks import as_positive

# The survey reads the cdf at least once in every 2**-16 of the mass.
_SHARE, _STEPS = 2.0**-9, 128
_MAX_ROUGH = 512


def as_laws(measures: Sequence[Measure], *, mirrored: bool = False) -> list[Law]:
    """Check measures, and make masses that differ only by their error equal."""
    laws: list[Law] = []
    for index, measure in enumerate(measures):
        law = _checked(measure, f"Arm {index}")
        if not (
            law.atomic or (isinstance(measure, DensityMeasure) and is_textbook(measure._below))
        ):
            law = attrs.evolve(law, rough=_rough_places(law))
        for other in laws:
            if abs(law.mass - other.mass) <= AGREEMENT * law.mass + law.error + other.error:
                law = attrs.evolve(law, scale=other.mass / float(measure.mass))
        laws.append(law)
    return [attrs.evolve(law, reflected=True) for law in laws[::-1]] if mirrored else laws


def _checked(measure: Any, name: str) -> Law:
    if isinstance(measure, DensityMeasure):
        return Law(measure, name, measure._error)
    if isinstance(measure, FiniteMeasure):
        tolerance = measure._exact.tolerance
        return Law(measure, name, measure.mass * tolerance if tolerance > AGREEMENT else 0.0)
    if isinstance(measure, LatticeMeasure):
        return Law(measure, name, 1e-12 if measure.summed else 0.0)
    if isinstance(measure, PooledMeasure):
        arms = [_checked(arm, name) for arm in measure.arms]
        parts = tuple(part for arm in arms for part in arm.parts)
        return Law(measure, name, max(arm.error for arm in arms), parts)
    mass = as_positive(measure.mass, f"{name}.mass")
    as_support(measure.support)
    law = Law(measure, name, 1e-15 * mass)
    points = measure.quantile(mass * np.array([0.1, 0.5, 0.9]))
    law.require_whole(np.asarray(points, dtype=np.float64), AGREEMENT)
    return law


def _rough_places(law: Law) -> tuple[float, ...]:
    """Find narrow features, which a grid would pass over if the cdf is straight around them."""
    grid = Partition.covering(Curves([law]))
    cells = grid.halved(
        lambda cells: np.log2(np.maximum(cells.masses[0] / _SHARE / law.mass, 1))
    ).cells
    cells = cells[(cells.masses[0] > _SHARE * law.mass / _STEPS) & ~cells.points]
    points = np.linspace(cells.low, cells.high, _STEPS + 1, axis=1)
    below = law.tail(points.ravel(), False).reshape(points.shape)
    jolts = np.abs(np.diff(below, 3, axis=1))
    # Far from zero the points are unevenly spaced, which alone makes small jolts.
    blur = cells.masses[0] / (cells.high - cells.low) * np.spacing(np.abs(cells.high))
    cell, step = np.nonzero(jolts > 1e-7 * law.mass + 8 * (law.error + blur[:, None]))
    worst = np.argsort(jolts[cell, step])[-_MAX_ROUGH:]
    return tuple(np.union1d(*(points[cell, step + inner][worst] for inner in (1, 2))).tolist())
