"""Confidence intervals against the share harmed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mtr._framework.plots.canvas import BLUE, GREY, INK, ORANGE, frame_shares, legend_below
from mtr._support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each has a marker of its own, for a grey print.
STYLES = ((BLUE, "o"), (ORANGE, "s"), (INK, "D"), ("#009E73", "X"))
_MOST_TICKS = 8


def draw_sensitivity(
    shares: Sequence[str],
    names: Sequence[str],
    ends: Floats,
    ax: "Axes",
    *,
    title: str,
    ylabel: str,
) -> "Axes":
    """Draw `ends`, which has two for each share and name, and NaN where a share is refuted.

    The shares are evenly spaced, since the usual ones would crowd one corner of a linear axis.
    """
    positions = np.arange(len(shares))
    handles: list[Any] = []
    for index, (name, (colour, marker)) in enumerate(zip(names, STYLES, strict=False)):
        at, (least, most) = positions + 0.17 * (index - (len(names) - 1) / 2), ends[:, index].T
        ax.vlines(at, least, most, color=colour, lw=2)
        handles += ax.plot(at, least, marker, color=colour, ms=5, label=name)
        ax.plot(at, most, marker, color=colour, ms=5)
    refuted = [
        ax.axvspan(
            position - 0.5, position + 0.5, fc="#F4F4F4", ec=GREY, lw=0, hatch="//", zorder=0
        )
        for position in positions[np.isnan(ends[:, 0, 0])]
    ]
    if refuted:
        refuted[0].set_label("Refuted by the data")
    # Counted from the last, which is the one that assumes least.
    ticks = positions[:: -int(np.ceil(len(shares) / _MOST_TICKS))][::-1]
    ax.set_xticks(ticks, [shares[tick] for tick in ticks])
    ax.set_xlim(-0.5, len(shares) - 0.5)
    frame_shares(ax, np.nan_to_num(ends).max(), title, "Share harmed, at most", ylabel)
    handles += refuted[:1]
    legend_below(ax, handles, columns=3 if len(handles) == 3 and not refuted else 2)
    return ax
