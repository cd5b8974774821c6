"""Any measure as a grid sees it: checked tails, how far to trust them, and known landmarks."""

import functools
import math

import attrs
import numpy as np

from mtr._framework.measures.distributions.density import DensityMeasure
from mtr._framework.measures.distributions.formulas import unwrapped
from mtr._framework.measures.distributions.functions import Function
from mtr._framework.measures.distributions.scipy_laws import LatticeMeasure
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.protocol import Measure, as_support
from mtr._support.arrays import Floats

# Two routes to one cdf differ by up to this share of a tail, so a smaller crossing is no crossing.
AGREEMENT = 1e-9


@attrs.frozen(slots=False)
class Law:
    """A measure times `scale`, perhaps `reflected` about zero.

    Its tails are good to an absolute `error`, and to nearly the last place where that is zero.
    `rough` lists places where the measure's cdf is known not to be smooth. `crossed` is the mass
    of a light crossing that was undone to put it in order with the other arms. Whatever is known
    of the measure's atoms and kinks is read from its `parts`: itself, or the arms that it pools.
    """

    measure: Measure
    name: str
    error: float
    parts: tuple[Measure, ...] = attrs.Factory(lambda self: (self.measure,), takes_self=True)
    scale: float = 1.0
    reflected: bool = False
    rough: tuple[float, ...] = ()
    crossed: float = 0.0

    @functools.cached_property
    def mass(self) -> float:
        return float(self.measure.mass) * self.scale

    @property
    def atomic(self) -> bool:
        """Whether the measure is known to have only atoms."""
        return all(isinstance(part, FiniteMeasure | LatticeMeasure) for part in self.parts)

    @property
    def smooth(self) -> bool:
        """Whether the measure is known to have no atoms."""
        return isinstance(self.measure, DensityMeasure)

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        return self._turned(*as_support(self.measure.support))

    @functools.cached_property
    def reach(self) -> tuple[float, float]:
        """The range over which the tails can be computed."""
        horizons = (part.horizon for part in self.parts if isinstance(part, LatticeMeasure))
        return self._turned(-math.inf, min(horizons, default=math.inf))

    def tail(self, t: Floats, upper: bool, *, lenient: bool = False) -> Floats:
        """Return the mass above each t, or at or below it. Only if `lenient` may it be NaN."""
        if self.reflected:
            t, upper = np.nextafter(-t, -np.inf), not upper
        mass, result = float(self.measure.mass), self._read(t, upper)
        if not (result.size and result.min() >= 0 and result.max() <= mass):
            if self.smooth:
                result = np.clip(result, 0, mass)
            bad = ~((result >= -AGREEMENT * mass) & (result <= mass * (1 + AGREEMENT)))
            if bad.any() and not lenient:
                raise ValueError(
                    f"{self.name}.{'sf' if upper else 'cdf'} is {result[bad][0]:g} at "
                    f"{t[bad][0]:g}. It must lie from 0 to the mass, {mass:g}. Check the "
                    "distribution's parameters."
                )
            result = np.where(bad, np.nan, np.clip(result, 0, mass))
        return result if self.scale == 1 else result * self.scale

    def reached(self, t: Floats, upper: bool, *, lenient: bool = False) -> Floats:
        """Return the tail at each t, or at the nearest point within reach."""
        within = t if self.reach == (-math.inf, math.inf) else np.clip(t, *self.reach)
        return self.tail(within, upper, lenient=lenient)

    def require_whole(self, t: Floats, tolerance: float) -> None:
        """Refuse a law whose two tails at t miss its mass by more than a share of it."""
        totals = self.reached(t, False) + self.reached(t, True)
        if (off := np.abs(totals - self.mass) > tolerance * self.mass + 2 * self.error).any():
            raise ValueError(
                f"{self.name} is not a measure: its cdf and sf do not sum to its mass, "
                f"{self.mass:g}, but to {totals[off][0]:.9g}. At an atom, cdf must include it and "
                "sf must not."
            )

    def noise(self, tails: Floats) -> Floats:
        """Return the absolute error of tails that this law gave."""
        # A tail found by subtraction from the total has no bits below the total's last place.
        steps = np.abs(tails) / (self.scale * math.ulp(float(self.measure.mass)) / 4)
        return np.where(steps == np.rint(steps), max(self.error, 1e-15 * self.mass), self.error)

    def kinks(self) -> Floats:
        """Return places where the density may jump or an atom may lie."""
        ends = [part.support for part in self.parts]
        known = [part._kinks for part in self.parts if isinstance(part, DensityMeasure)]
        points = np.concatenate([*ends, *known, self.rough]).astype(np.float64)
        return points[np.isfinite(points)] * (-1 if self.reflected else 1)

    def atoms(self, start: float, stop: float) -> Floats:
        """Return the known atoms in a range, or the most central if they are very many."""
        atoms = np.concatenate([_atoms(part, *self._turned(start, stop)) for part in self.parts])
        return -atoms if self.reflected else atoms

    @functools.cached_property
    def _functions(self) -> tuple[Function, Function]:
        """The cdf and the survival function inside the support, with the fewest checks."""
        if isinstance(self.measure, DensityMeasure):
            return unwrapped(self.measure._below), unwrapped(self.measure._above)
        return self.measure.cdf, self.measure.sf

    def _read(self, t: Floats, upper: bool) -> Floats:
        low, high = self.measure.support
        started = t > low if self.smooth else t >= low
        inside = started & (t < high)
        with np.errstate(all="ignore"):
            if self.smooth and t.size and inside.all():
                return np.asarray(self._functions[bool(upper)](t), dtype=np.float64)
            result = np.where(started != upper, float(self.measure.mass), 0.0)
            if inside.any():
                result[inside] = self._functions[bool(upper)](t[inside])
        return result

    def _turned(self, low: float, high: float) -> tuple[float, float]:
        return (-high, -low) if self.reflected else (low, high)


def _atoms(measure: Measure, start: float, stop: float) -> Floats:
    if isinstance(measure, FiniteMeasure):
        return np.unique(measure.locations)
    return measure.atoms(start, stop) if isinstance(measure, LatticeMeasure) else np.empty(0)
