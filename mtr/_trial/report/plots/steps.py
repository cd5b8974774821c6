"""Both bounds against k."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from mtr._framework.plots.canvas import BLUE, INK, ORANGE, frame_shares
from mtr._trial.intervals.curve import Steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More bars than this would hide the steps behind them.
_MOST_BARS = 25


def draw_bounds(
    curve: Steps | None,
    chosen: Steps,
    ax: "Axes",
    *,
    xlabel: str,
    ylabel: str,
    level: str,
    estimator: str,
) -> list[Any]:
    """Draw `curve`, whose k are the edges of its steps, mark those `chosen`, return the keys."""
    if curve is None:
        # A gain with a single k is drawn as one narrow step, with no scale of k to read.
        curve = chosen._replace(k=chosen.k + np.array([-0.5, 0.5]))
        ax.set_xticks(chosen.k)
    edges = curve.k
    band = ax.fill_between(
        edges,
        np.append(curve.least, curve.least[-1]),
        np.append(curve.most, curve.most[-1]),
        step="post",
        color="#DDDDDD",
        linewidth=0,
        label=f"{level} interval",
    )
    # The upper bound is the thicker line, so both show where they are equal.
    stairs = functools.partial(ax.stairs, edges=edges, baseline=None, zorder=1.9)
    upper = stairs(curve.upper, color=BLUE, lw=3.2, label=f"{estimator} upper bound")
    lower = stairs(curve.lower, color=ORANGE, lw=1.5, label=f"{estimator} lower bound")
    few = len(chosen.k) <= _MOST_BARS
    marks = ax.errorbar(
        chosen.k,
        chosen.least,
        yerr=[np.zeros(len(chosen.k)), chosen.most - chosen.least],
        fmt="none",
        color=INK,
        elinewidth=1.1 if few else 0,
        capsize=4 if few else 1,
        label="At the chosen k",
    )
    for values, colour, size in ((chosen.upper, BLUE, 7), (chosen.lower, ORANGE, 5)):
        ax.plot(chosen.k, values, "o", color=colour, ms=size if few else 2, mec=INK, mew=0.5 * few)

    tallest = max(curve.most.max(), curve.upper.max(), chosen.most.max(), chosen.upper.max())
    ax.set_xlim(edges[0] - 0.02 * (edges[-1] - edges[0]), edges[-1])
    frame_shares(ax, tallest, "", xlabel, ylabel)
    return [upper, lower, band, marks]
