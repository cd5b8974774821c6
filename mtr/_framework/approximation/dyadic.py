"""The paper's scheme: discretize, atomize, and sweep."""

import math
from collections.abc import Sequence

import numpy as np

from mtr._framework.approximation.accuracy import Level
from mtr._framework.approximation.levels import Estimate
from mtr._framework.measures.distributions.density import MAX_CELLS, DensityMeasure
from mtr._framework.measures.distributions.partition import TooManyCellsError
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.protocol import Measure
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._framework.strategies.wrappers import MirroredStrategy
from mtr._support.arrays import Floats

# Atoms are counted, not listed, and this keeps the counts exact.
_FINEST_ATOMS = 44


class DyadicScheme:
    """Levels of the paper's scheme, each measured against a `reference` of far smaller error.

    The arm that is coupled in full is rounded down, and the others up. That arm is the last if
    `mirrored`, and the first otherwise.
    """

    def __init__(
        self, base: GreedyStrategy, measures: Sequence[Measure], reference: Level, mirrored: bool
    ) -> None:
        self.mass = min(measure.mass for measure in measures)
        self._strategy = MirroredStrategy(base) if mirrored else base
        self._measures, self._reference, self._mirrored = measures, reference, mirrored

    def estimate(self, level: float) -> Estimate | None:
        """Solve on cells of width 2**-level."""
        level = int(level)
        widths = [
            m.support[1] - m.support[0] for m in self._measures if isinstance(m, DensityMeasure)
        ]
        if widths and level + math.log2(max(widths)) > math.log2(MAX_CELLS):
            raise TooManyCellsError
        # Each cell's rounding must be small beside its mass, so atoms shrink faster than cells.
        fineness = 2 * level + 4 + max(math.ceil(math.log2(max(widths))), 0) if widths else level
        fineness = min(fineness, _FINEST_ATOMS)
        arms: list[DiscreteMeasure] = []
        for measure in self._measures[::-1] if self._mirrored else self._measures:
            locations, masses = _rounded(measure, level, fineness, up=bool(arms))
            if not masses.any():
                return None
            arm = DiscreteMeasure(0.0 - locations if self._mirrored else locations, masses)
            arms.append(_topped_up(arm, arms[-1]) if arms else arm)
        if self._mirrored:
            arms = [arm._negated() for arm in reversed(arms)]
        value = min(self._strategy._value(arms), self.mass)
        # A coarse level can hit the value by chance, so the mass of one cell counts as error too.
        pairs = zip(arms, self._measures, strict=True)
        cells = [float(arm.masses.max()) for arm, m in pairs if isinstance(m, DensityMeasure)]
        error = abs(value - self._reference.value) + self._reference.error
        error += max(cells, default=2.0**-fineness)
        size = max(len(arm.locations) for arm in arms)
        causes = {"the paper's scheme only halves its error at each level": error}
        return Estimate(size, value, causes, lambda: self._strategy._couple(arms))


def require_roundable(measures: Sequence[Measure]) -> None:
    """Refuse measures that the paper's constructions do not cover."""
    for measure in measures:
        bounded = math.isfinite(measure.support[1] - measure.support[0])
        if not (bounded and isinstance(measure, FiniteMeasure | DensityMeasure)):
            raise ValueError(
                "The paper's scheme needs finitely many atoms, or a density on a bounded support, "
                f"and got a {type(measure).__name__} on {measure.support}. Approximator takes any "
                "measure."
            )


def _rounded(measure: Measure, level: int, fineness: int, up: bool) -> tuple[Floats, Floats]:
    if isinstance(measure, DensityMeasure):
        locations, masses = measure._cells(level, up)
        if not masses.any():
            return locations, masses
        measure = DiscreteMeasure(locations, masses)
    assert isinstance(measure, FiniteMeasure)
    locations, counts = measure._atom_counts(fineness, "up" if up else "down")
    return locations, np.ldexp(counts, -fineness)


def _topped_up(arm: DiscreteMeasure, before: FiniteMeasure) -> DiscreteMeasure:
    """Restore the order, which rounding two arms up can break by a vanishing amount."""
    below = np.nextafter(before.locations, -np.inf)
    if (deficit := float((before.sf(below) - arm.sf(below)).max())) <= 0:
        return arm
    top = max(arm.support[1], before.support[1])
    return DiscreteMeasure(np.append(arm.locations, top), np.append(arm.masses, deficit))
