"""Who is matched with whom: a row for each arm, and a line for each chain of outcomes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtr._framework.plots.axis import Scale
from mtr._framework.plots.canvas import BLUE, GREY, INK, ORANGE, axes, legend_below, part
from mtr._support import ties
from mtr._support.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 120
# Up to this many lines can be followed one by one.
_FEW = 24
_BINS = 70
# The tallest bar, as a share of the distance from control to full treatment.
_BAR_HEIGHT = 0.35
# Bars stand this far off their arm, or a thick line and its bar would read as one stroke.
_BAR_GAP = 0.035


class _Group(NamedTuple):
    rows: Bools
    colour: str
    style: str
    label: str


def draw_coupling(points: Floats, masses: Floats, k: float | None, ax: "Axes | None") -> "Axes":
    """Draw a coupling with control at the bottom, in O(n log n) time and a bounded size."""
    ax = axes(ax)
    shares = masses / masses.sum()
    heights = np.linspace(0, 1, points.shape[1])
    scale = Scale.of(points, shares)
    scale.apply(ax)
    groups = _groups(points, masses, k)
    few = len(points) <= _FEW

    lines = [_chains(points[group.rows], shares[group.rows], len(points)) for group in groups]
    heaviest = max(weights.max(initial=0) for _, weights in lines)
    # A few equal atoms are shown in full by their dots, and need no bars.
    bars = not (few and np.ptp(shares) == 0)
    thickest = np.clip(70 * heaviest, 0.8, 5) if bars else 2.2
    for group, (chains, weights) in zip(groups, lines, strict=True):
        # A line can be no thinner than a pixel, so among many the lightest also fade.
        fades = np.clip((weights / heaviest) ** 0.2, 0.3, 1 if few else 0.85)
        collection = part("collections").LineCollection(
            np.stack([chains, np.broadcast_to(heights, chains.shape)], axis=-1),
            linewidths=np.maximum(thickest * weights / heaviest, 0.7),
            colors=[part("colors").to_rgba(group.colour, fade) for fade in fades],
            linestyles=group.style if few else "solid",
        )
        ax.add_collection(collection, autolim=False)

    for arm, height in enumerate(heights):
        ax.axhline(height, color=GREY, linewidth=0.6, zorder=0)
        end = arm in (0, len(heights) - 1)
        if few or not end:
            drawn = np.concatenate([chains[:, arm] for chains, _ in lines])
            places, repeats = np.unique(drawn, return_counts=True)
            sizes = 36 * repeats if not bars else 16 if few else 4
            colour = INK if end else GREY
            ax.scatter(places, np.full(len(places), height), sizes, colour, lw=0, zorder=3)
    if bars:
        _draw_margins(ax, points[:, [0, -1]], shares, groups, scale)

    spare = _BAR_GAP + _BAR_HEIGHT + 0.04 if bars else 0.12
    ax.set_ylim(-spare, 1 + spare)
    doses = range(1, len(heights) - 1)
    # Labels for dozens of dose arms would overlap.
    names = [f"Dose {dose}" if dose % (len(doses) // 10 + 1) == 0 else "" for dose in doses]
    ax.set_yticks(heights, ["Control", *names, "Treated"])
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    if len(points) > _MOST_LINES:
        title = f"Lines: a selection by mass from {len(points):,} matches. Bars: all of them."
        ax.set_title(title, fontsize="small", color=INK)
    if k is not None:
        legend_below(ax, [_handle(group, few) for group in reversed(groups)])
    return ax


def _groups(points: Floats, masses: Floats, k: float | None) -> list[_Group]:
    """Split the rows by their gain. Those above k come last, so they are drawn on top."""
    x, y = points[:, 0], points[:, -1]
    if k is None:
        return [_Group(np.ones(len(x), bool), BLUE, "solid", "")]
    gains = ties.clears(x, y, x + k, False)
    above, rest = masses[gains].sum(), masses[~gains].sum()
    return [
        _Group(~gains, ORANGE, "dashed", f"Gain of at most {k:.12g}: mass {rest:.4g}"),
        _Group(gains, BLUE, "solid", f"Gain above {k:.12g}: mass {above:.4g}"),
    ]


def _chains(points: Floats, shares: Floats, rows: int) -> tuple[Floats, Floats]:
    """Return a group's lines, and the share of all mass that each stands for."""
    if rows <= _MOST_LINES or not len(points):
        return points, shares
    # A group of any mass keeps a line, so a rare gain is still seen.
    count = max(round(_MOST_LINES * shares.sum()), 1)
    order = np.lexsort((points[:, -1], points[:, 0]))
    running = np.cumsum(shares[order])
    picks = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
    picked, repeats = np.unique(order[picks], return_counts=True)
    return points[picked], repeats * running[-1] / count


def _draw_margins(
    ax: "Axes", ends: Floats, shares: Floats, groups: list[_Group], scale: Scale
) -> None:
    """Draw the law of control downwards and of full treatment upwards, stacked by group."""
    first, last = scale.ends
    places = scale.forward(ends)
    atoms = np.unique(places)
    if len(atoms) <= _BINS:
        centres, cells = atoms, np.searchsorted(atoms, places)
        gaps = np.diff(atoms, prepend=-np.inf, append=np.inf)
        room = np.minimum(gaps[:-1], gaps[1:])
        width = np.clip(0.8 * room, (last - first) / 200, (last - first) / 35)
    else:
        step = _bin_width(atoms, (last - first) / _BINS)
        cells = np.floor((places - first) / step + 1e-6).astype(np.intp)
        centres = first + step * (np.arange(cells.max() + 1) + 0.5)
        width = np.full(len(centres), step)
    left, right = scale.back(centres - width / 2), scale.back(centres + width / 2)
    stacks = np.array(
        [
            [np.bincount(cell[g.rows], shares[g.rows], len(centres)) for g in groups]
            for cell in cells.T
        ],
        np.float64,
    )
    stacks *= _BAR_HEIGHT / stacks.sum(axis=1).max()
    for stack, base, direction in zip(stacks, (0, 1), (-1, 1), strict=True):
        starts = base + direction * (_BAR_GAP + np.cumsum(stack, axis=0) - stack)
        for group, sizes, start in zip(groups, stack, starts, strict=True):
            held = sizes > 0
            ax.bar(
                left[held],
                direction * sizes[held],
                (right - left)[held],
                start[held],
                align="edge",
                color=group.colour,
                linewidth=0,
            )


def _bin_width(atoms: Floats, wanted: float) -> float:
    """Span a whole number of the data's own steps, since other widths make a comb of counts."""
    step = float(np.diff(atoms).min())
    return step * round(wanted / step) if wanted / 20 < step < wanted else wanted


def _handle(group: _Group, few: bool) -> Any:
    style = group.style if few else "solid"
    return part("lines").Line2D([], [], color=group.colour, lw=2, ls=style, label=group.label)
