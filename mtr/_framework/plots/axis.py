"""An axis of outcomes that stays legible under heavy tails."""

import math
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from mtr._support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# On a linear axis this many times as long as the middle of the data, the middle is a smear.
_HEAVY = 7


@attrs.frozen
class Scale:
    """Linear if `width` is None. Otherwise linear near `centre`, and logarithmic far from it."""

    low: float
    high: float
    centre: float = 0.0
    width: float | None = None

    @classmethod
    def of(cls, points: Floats, masses: Floats) -> Self:
        """Choose the scale for a coupling's outcomes."""
        order = np.argsort(points, axis=None)
        values = points.ravel()[order]
        running = np.cumsum(masses[order // points.shape[1]])
        low, high = float(values[0]), float(values[-1])
        # One atom may hold the whole middle, and then a wider middle sets the width.
        for tail in (0.1, 0.01, 0.001):
            levels = np.array([tail, 0.5, 1 - tail]) * running[-1]
            first, centre, last = values[np.searchsorted(running, levels)].tolist()
            if last > first:
                break
        if last == first or high - low <= _HEAVY * (last - first):
            return cls(low, high)
        width = min(side for side in (centre - first, last - centre) if side > 0)
        return cls(low, high, centre, width)

    def forward(self, values: Any) -> Any:
        """Return the positions of outcomes along the axis."""
        return values if self.width is None else np.arcsinh((values - self.centre) / self.width)

    def back(self, places: Any) -> Any:
        """Return the outcomes at positions along the axis."""
        if self.width is None:
            return places
        return np.sinh(np.clip(places, -700, 700)) * self.width + self.centre

    @property
    def ends(self) -> tuple[float, float]:
        """The positions of the least and greatest outcomes, moved apart if they are one."""
        first, last = self.forward(self.low), self.forward(self.high)
        spare = 0 if last > first else max(abs(first) / 10, 1)
        return first - spare, last + spare

    def apply(self, ax: "Axes") -> None:
        """Set the horizontal axis."""
        first, last = self.ends
        if self.width is not None:
            ax.set_xscale("function", functions=(self.forward, self.back))
            ticks = self._ticks()
            ax.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
        spare = (last - first) * 0.04
        ax.set_xlim(self.back(first - spare), self.back(last + spare))
        ax.set_xlabel("Outcome" if self.width is None else "Outcome (tails compressed)")

    def _ticks(self) -> list[float]:
        """Return the roundest number near each of a few evenly spaced positions."""
        places, step = np.linspace(*self.ends, 8, retstep=True)
        ticks = []
        for place in places:
            low, high = self.back(place - step / 4), self.back(place + step / 4)
            coarsest = math.floor(math.log10(max(abs(low), abs(high)))) + 1
            units = (f * 10.0 ** (coarsest - finer) for finer in range(18) for f in (1, 0.5))
            rounded = (math.ceil(low / unit) * unit for unit in units)
            ticks.append(next((tick for tick in rounded if tick <= high), low))
        return ticks
