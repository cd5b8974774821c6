"""Each arm's distribution function."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.plots.canvas import BLUE, ORANGE, part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# No eye can tell apart more steps than this.
_MOST_STEPS = 1000
# The axis ends where this share is left, if the outcomes beyond would more than double it.
_TAIL = 0.01


def draw_arms(laws: Sequence[FiniteMeasure], sign: float, horizon: float, ax: "Axes") -> list[Any]:
    """Draw the cdf of `sign` times each law's outcome, up to a horizon, and return the lines."""
    ends = np.array([law.support for law in laws]) * sign
    least, most = ends.min(), ends.max()
    margin = 0.03 * (most - least) or 0.5
    doses = part("cm").Greys(np.linspace(0.4, 0.8, len(laws) - 2))
    lines, central = [], []
    for law, colour in zip(laws, [ORANGE, *doses, BLUE], strict=True):
        own = law if sign > 0 else law._negated()
        values = np.unique(own.locations)
        cdf = own.cdf(values)
        central.append(values[np.searchsorted(cdf, [_TAIL, 1 - _TAIL])])
        # What is left at the horizon is no event, so the curve does not rise there.
        steps = np.flatnonzero(values < horizon)
        if len(steps) > _MOST_STEPS:
            even = np.searchsorted(cdf, np.linspace(0, 1, _MOST_STEPS))
            steps = np.unique(steps.take(even, mode="clip"))
        heights = np.append(0, cdf[steps])
        x = [least - margin, *values[steps], min(most + margin, horizon)]
        lines += ax.step(x, [*heights, heights[-1]], where="post", color=colour, lw=1.8)
    low, high = np.min(central), np.max(central)
    if 0 < 2 * (high - low) < most - least:
        ax.set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    return lines
