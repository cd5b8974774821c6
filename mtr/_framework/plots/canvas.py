"""The Axes, colours and legend that the plots share."""

import textwrap
from types import ModuleType
from typing import TYPE_CHECKING, Any

from mtr._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette. The two also differ in lightness, so they survive a grey print.
BLUE = "#0072B2"
ORANGE = "#E69F00"
INK = "#222222"
GREY = "#888888"

FIGURE: dict[str, Any] = {"figsize": (7.2, 4.6), "layout": "constrained"}
# Users' text may hold dollar signs and backslashes.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LETTERS_AN_INCH = 12


def part(name: str) -> ModuleType:
    """Import one of matplotlib's modules."""
    return require(f"matplotlib.{name}", "Plotting")


def axes(ax: "Axes | None") -> "Axes":
    """Return the caller's Axes, or those of a new pyplot figure."""
    found: Axes = part("pyplot").subplots(**FIGURE)[1] if ax is None else ax
    if not issubclass(type(found), part("axes").Axes):
        raise TypeError(f"ax is a {type(ax).__name__}. Pass one matplotlib Axes, or leave it out.")
    return found


def frame_shares(ax: "Axes", tallest: float, title: str, xlabel: str, ylabel: str) -> None:
    """Set a vertical axis of shares that reaches `tallest`, and the words around the plot."""
    # A rare gain would be a flat line on the full scale.
    top = 1.0 if tallest > 0.3 or tallest == 0 else 1.2 * tallest
    ax.set_ylim(-0.02 * top, 1.02 * top)
    ax.yaxis.set_major_formatter(part("ticker").PercentFormatter(1))
    # Opaque, since some viewers of SVG ignore transparency.
    ax.grid(axis="y", color="#EEEEEE")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    letters = max(int(ax.bbox.width / ax.figure.dpi * _LETTERS_AN_INCH), 20)
    title = "\n".join(textwrap.fill(line, letters) for line in title.splitlines())
    ax.set_title(title, fontsize="medium", **LITERAL)
    ax.set_xlabel(xlabel, **LITERAL)
    ax.set_ylabel(ylabel, **LITERAL)


def legend_below(ax: "Axes", handles: list[Any], columns: int = 2) -> None:
    """Put the legend under the axis label, where it can hide no data."""
    inches = 0.5 + 0.17 * ax.get_xlabel().count("\n")
    drop = part("transforms").ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
