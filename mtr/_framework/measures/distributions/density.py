"""Measures with a density."""

from __future__ import annotations

import math
from typing import Any, Self

import attrs
import numpy as np

from mtr._framework.measures.distributions.continuous import mended
from mtr._framework.measures.distributions.functions import (
    Function,
    as_density,
    density_at,
    values_of,
)
from mtr._framework.measures.distributions.mean import mean_of
from mtr._framework.measures.distributions.tails import Tails
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.measures.protocol import Rounding, as_support, rounds_up, summary_of
from mtr._support.arrays import Floats
from mtr._support.checks import as_count
from mtr._support.naming import public, stored
from mtr._support.summaries import Summarized, Summary

MAX_CELLS = 2**21


@public
@attrs.frozen(init=False, slots=False)
class DensityMeasure(Tails, Summarized):
    """A measure with a density, of any mass.

    Parameters
    ----------
    pdf
        The density. A function of arrays is fastest, and one of single numbers works too.
    support
        The ends of the support, which may be infinite. The density counts as zero outside them.
    cdf
        An antiderivative of the density. Without it the density is integrated, once.

    Attributes
    ----------
    mass : float
        The integral of the density over the support.

    Examples
    --------
    >>> ramp = mtr.DensityMeasure(lambda x: 2 * x, (0, 1))
    >>> round(ramp.cdf(0.5), 12), round(ramp.mass, 12)
    (0.25, 1.0)
    """

    def __init__(
        self, pdf: Function, support: tuple[float, float], cdf: Function | None = None
    ) -> None:
        if not callable(pdf) or not (cdf is None or callable(cdf)):
            raise TypeError("pdf and cdf must be functions. For a table, use DiscreteMeasure.")
        ends = as_support(support)
        if ends[0] == ends[1]:
            raise ValueError(f"The support {ends} is one point. For an atom, use DiscreteMeasure.")
        if cdf is None:
            # Loaded on use, so that samples never wait for its tables.
            from mtr._framework.measures.distributions.integration import Integral

            table = Integral.of(as_density(pdf), ends)
            total = float(table.masses.sum())
            # A probability density gives no share above 1, however its integral is rounded.
            mass = 1.0 if abs(total - 1) < 1e-13 else total
            error = table.error + 4e-15 * mass + abs(total - mass)
            self._fill(Tails(pdf, ends, mass, table.below, table.above, error))
        else:
            given = _GivenCdf.of(cdf, ends)
            mass = given.top - given.bottom
            error = 1e-15 * max(abs(given.top), abs(given.bottom))
            self._fill(Tails(pdf, ends, mass, given.below, given.above, error))
            self._check_agreement()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._fill(mended(self))

    def mean(self) -> float:
        """Return the mean outcome, per unit of mass. It raises `ValueError` if there is none."""
        return mean_of(self, self.pdf)

    def discretize(self, level: int, rounding: Rounding) -> DiscreteMeasure:
        """Give each cell of width ``2**-level`` the least or the greatest of its density.

        This is the paper's construction, with the mass at the cell's midpoint. It needs a bounded
        support and a bounded density. A cell's extreme is found by search, so a spike far
        narrower than the cell can be missed.

        Parameters
        ----------
        level
            The paper's s. The support may span up to 2**21 cells.
        rounding
            ``"down"`` or ``"up"``. For the inf, the paper rounds μ down and ν up.

        Examples
        --------
        >>> mtr.DensityMeasure(lambda x: 2 * x, (0, 1)).discretize(1, "up").masses.round(12)
        array([0.5, 1. ])
        """
        midpoints, masses = self._cells(as_count(level, "level"), rounds_up(rounding))
        if not masses.any():
            raise ValueError(f"At level {level} every cell rounds down to zero. Use a higher one.")
        return DiscreteMeasure(midpoints, masses)

    @classmethod
    def _of(cls, tails: Tails) -> Self:
        measure = object.__new__(cls)
        measure._fill(tails)
        return measure

    def _fill(self, tails: Tails) -> None:
        vars(self).update(vars(tails))

    def _summary(self) -> Summary:
        return summary_of(self, "A distribution with a density")

    def _check_agreement(self) -> None:
        points = self.quantile(self.mass * np.linspace(0, 1, 1025)[1:-1])
        densities = density_at(self.pdf, points)
        low, high = self.support
        if math.isfinite(high - low):
            densities = np.append(
                densities, density_at(self.pdf, np.linspace(low, high, 259)[1:-1])
            )
        if np.isnan(densities).any():
            raise ValueError("The density is NaN inside its support. Check its formula.")
        ratio = np.median(densities[: len(points) - 1] * np.diff(points)) * 1024 / self.mass
        if not 0.9 < ratio < 1.1:
            raise ValueError(
                f"The cdf is not the integral of the density, which is about {ratio:.3g} times "
                "its slope. Correct one, or leave the cdf out."
            )

    def _cells(self, level: int, up: bool) -> tuple[Floats, Floats]:
        from mtr._framework.measures.distributions.integration import end_poles

        low, high = self.support
        if not math.isfinite(high - low):
            raise ValueError(
                f"The paper's discretization needs a bounded support, not {self.support}. "
                "Approximator takes any support."
            )
        if level + math.log2(high - low) > math.log2(MAX_CELLS):
            raise ValueError(
                f"Level {level} would make more cells than the limit of {MAX_CELLS:,}. Use a lower "
                "level, or Approximator, which needs far fewer."
            )
        width = 2.0**-level
        if width < 4 * math.ulp(max(abs(low), abs(high))):
            raise ValueError(f"Cells at level {level} are finer than floats. Shift toward zero.")
        starts = np.arange(math.floor(low / width), math.ceil(high / width)) * width
        lows = np.maximum(starts, np.nextafter(low, high))
        highs = np.nextafter(np.minimum(starts + width, high), low)
        blocks = np.array_split(np.arange(len(starts)), 1 + len(starts) // 2**15)
        heights = np.concatenate([_extreme(self.pdf, lows[b], highs[b], up) for b in blocks])
        if not up:
            heights[(starts < low) | (starts + width > high)] = 0
        poles = end_poles(as_density(self.pdf), self.support) if up else []
        if not heights.max() * min(width, high - low) < 1e4 * self.mass:
            poles.append(starts[heights.argmax()])
        if poles:
            raise ValueError(
                f"The density is unbounded or NaN near {poles[0]:g}, and the paper's "
                "discretization needs a bounded one. Approximator takes poles."
            )
        return starts + width / 2, heights * width


@stored
@attrs.frozen
class _GivenCdf:
    function: Function
    bottom: float
    top: float

    @classmethod
    def of(cls, function: Function, support: tuple[float, float]) -> Self:
        limits = []
        for end in support:
            # A formula may overflow at infinity itself, long after it has settled.
            nearer = np.sign(end) * np.exp2(np.arange(1000.0, 0, -0.5)) if math.isinf(end) else []
            values = values_of(function, np.array([end]), "cdf")
            if np.isnan(values[0]):
                values = values_of(function, np.append(nearer, np.nextafter(end, 0)), "cdf")
            limits.append(float(values[np.argmax(~np.isnan(values))]))
        if not 0 < limits[1] - limits[0] < math.inf:
            raise ValueError(
                f"The cdf runs from {limits[0]:g} to {limits[1]:g} over the support. It must rise "
                "by a finite, positive mass."
            )
        return cls(function, *limits)

    def below(self, t: Floats) -> Floats:
        return self._values(t) - self.bottom

    def above(self, t: Floats) -> Floats:
        return self.top - self._values(t)

    def _values(self, t: Floats) -> Floats:
        values = values_of(self.function, t, "cdf")
        slack = 1e-9 * (self.top - self.bottom)
        if (outside := (values < self.bottom - slack) | (values > self.top + slack)).any():
            raise ValueError(
                f"The cdf falls near {t[outside][0]:g}, so the density is negative. Check both."
            )
        return values


def _extreme(pdf: Function, lows: Floats, highs: Floats, greatest: bool) -> Floats:
    """Return the density's greatest or least value on each interval, by narrowing in on it."""
    sign, rows = 1 if greatest else -1, np.arange(len(lows))
    best = np.full(len(lows), -np.inf)
    for _ in range(10):
        points = np.linspace(lows, highs, 9, axis=1)
        values = sign * density_at(pdf, points.ravel()).reshape(points.shape)
        at = values.argmax(axis=1)
        best = np.maximum(best, values[rows, at])
        lows, highs = points[rows, np.maximum(at - 1, 0)], points[rows, np.minimum(at + 1, 8)]
    return np.asarray(sign * best + 0.0)
