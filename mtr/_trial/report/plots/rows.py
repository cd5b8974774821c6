"""Intervals in labelled rows: the plot of a comparison, a ladder and a table of sensitivity."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mtr._framework.plots.canvas import BLUE, FIGURE, GREY, INK, LITERAL, ORANGE, axes, part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each k has a marker of its own, for a grey print.
STYLES = ((BLUE, "o"), (ORANGE, "s"), (INK, "D"), ("#009E73", "X"))
_LABEL_WIDTHS = (18, 26, 42)
# Before any layout, a figure's only Axes take just over this share of its height.
_FILLED = 0.75
# In inches: the words above and below the rows, a line of a label, and a bar.
_MARGINS, _LINE, _BAR = 2.5, 0.17, 0.14


class Bar(NamedTuple):
    """An interval, and any bounds or single figure to mark on it."""

    interval: tuple[float, float]
    marked: tuple[float, float] | None = None


class Row(NamedTuple):
    """A bar or None for each k. `instead` is the word for a row that has no bars."""

    name: str
    bars: Sequence[Bar | None]
    instead: str = ""
    is_scenario: bool = False


def height_of(rows: Sequence[Row], label_width: int = _LABEL_WIDTHS[0]) -> float:
    """Return the height in inches at which no rows touch."""
    lines = max(len(textwrap.wrap(row.name, label_width)) for row in rows)
    bars = min(max(len(row.bars) for row in rows), len(STYLES))
    return _MARGINS + (0.15 + max(_LINE * lines, _BAR * bars)) * max(len(rows), 3)


def draw_rows(
    rows: Sequence[Row], ks: Sequence[str], ax: "Axes | None"
) -> tuple["Axes", list[Any]]:
    """Draw the bars of the first four k, and return the Axes and a key for each if several."""
    if ax is None:
        size = FIGURE["figsize"][0], height_of(rows)
        ax = part("pyplot").subplots(**{**FIGURE, "figsize": size})[1]
    ax, handles, drawn = axes(ax), [], min(len(ks), len(STYLES))
    for index, (k, (colour, marker)) in enumerate(zip(ks, STYLES, strict=False)):
        shift = 0.75 * (index - (drawn - 1) / 2) / drawn
        for position, row in enumerate(rows):
            if not row.bars or (bar := row.bars[index]) is None:
                continue
            at, dashes = [position + shift] * 2, "--" if row.is_scenario else "-"
            # The markers show ends that are equal, and tell the k apart in a grey print.
            ends = "|" if bar.marked else marker
            ax.plot(bar.interval, at, color=colour, lw=1.2, ls=dashes, marker=ends, ms=5)
            if bar.marked:
                face = "white" if row.is_scenario else colour
                ax.plot(bar.marked, at, color=colour, lw=4, marker=marker, ms=5, mfc=face)
        handles.append(key(k, color=colour, marker=marker))
    for position, row in enumerate(rows):
        if row.is_scenario:
            ax.axhspan(position - 0.5, position + 0.5, color="#F4F4F4", lw=0, zorder=0)
        if not row.bars:
            across = ax.get_yaxis_transform()
            ax.text(
                0.5, position, row.instead, color=GREY, ha="center", va="center", transform=across
            )

    # A rare gain would be a dot on the full scale.
    shares = [max(*bar.interval, *bar.marked or ()) for row in rows for bar in row.bars if bar]
    widest = max(shares, default=0)
    right = 1.0 if widest > 0.3 or widest == 0 else 1.2 * widest
    ax.set_xlim(-0.03 * right, 1.03 * right)
    ax.xaxis.set_major_formatter(part("ticker").PercentFormatter(1))
    # Axes that are too short for the rows get wider labels, on fewer lines.
    inches = ax.get_position(original=True).height * ax.figure.bbox.height / ax.figure.dpi
    fitting = (width for width in _LABEL_WIDTHS if height_of(rows, width) <= inches / _FILLED)
    width = next(fitting, _LABEL_WIDTHS[-1])
    names = [textwrap.fill(row.name, width) for row in rows]
    ax.set_yticks(range(len(rows)), names, **LITERAL)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="#E8E8E8")
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    return ax, handles if drawn > 1 else []


def key(label: str, **style: Any) -> Any:
    """Return a line for a legend."""
    return part("lines").Line2D([], [], label=label, **style)
