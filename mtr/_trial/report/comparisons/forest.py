"""The forest plot: a row for each group, with its interval and its bounds."""

import textwrap
from typing import TYPE_CHECKING, Any

from mtr._framework.plots.canvas import FIGURE, GREY, INK, LITERAL, axes, legend_below, part
from mtr._support.phrases import level
from mtr._trial.report.comparisons.contents import comparison_title
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.plots.drawing import with_alarms, wrapped
from mtr._trial.report.plots.sensitivity import STYLES
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABEL_WIDTH = 16
# In inches: the words above and below the rows, a line of a label, and a bar.
_MARGINS, _LINE, _BAR = 2.3, 0.17, 0.14


def forest_height(groups: Groups) -> float:
    """Return the height in inches at which no rows touch."""
    lines = max(name.count("\n") + 1 for name in _row_names(groups))
    bars = min(len(groups.at_each_k()), len(STYLES))
    row = 0.15 + max(_LINE * lines, _BAR * bars)
    return _MARGINS + (0.6 if groups.alarms else 0) + row * max(len(groups.entries), 3)


def forest(groups: Groups, ax: "Axes | None") -> "Axes":
    """Draw each group's interval as a line, and its bounds as a bar, at the first four k."""
    if ax is None:
        size = FIGURE["figsize"][0], forest_height(groups)
        ax = part("pyplot").subplots(**{**FIGURE, "figsize": size})[1]
    ax, by_k = axes(ax), groups.at_each_k()
    drawn, row_of = by_k[: len(STYLES)], {label: row for row, label in enumerate(groups.entries)}
    line = part("lines").Line2D

    handles: list[Any] = []
    for index, (present, (colour, marker)) in enumerate(zip(drawn, STYLES, strict=False)):
        shift = 0.75 * (index - (len(drawn) - 1) / 2) / len(drawn)
        at = [row_of[label] + shift for label in present]
        least, most = zip(
            *(w.report.results[index].interval for w in present.values()), strict=True
        )
        lower, upper = zip(*(w.bounds[index] for w in present.values()), strict=True)
        ax.hlines(at, least, most, color=colour, lw=1.2)
        ax.hlines(at, lower, upper, color=colour, lw=4)
        # The markers show bounds that are equal, and tell the k apart in a grey print.
        ax.plot([*lower, *upper], at * 2, marker, color=colour, ms=5)
        if len(drawn) > 1:
            handles.append(line([], [], color=colour, marker=marker, label=_k(present, index)))
    for label in groups.refused:
        ax.text(
            0.5,
            row_of[label],
            "refused",
            color=GREY,
            ha="center",
            va="center",
            transform=ax.get_yaxis_transform(),
        )

    key = STYLES[0][0] if len(drawn) == 1 else INK
    each = groups.alike(lambda words: level(words.report.confidence))
    handles.append(line([], [], color=key, lw=4, label="Bounds"))
    handles.append(line([], [], color=key, lw=1.2, label=f"{each or 'Confidence'} interval"))
    _frame(ax, groups)
    legend_below(ax, handles)
    return with_alarms(ax, groups.alarms)


def _frame(ax: "Axes", groups: Groups) -> None:
    """Set the axes, and the words around them."""
    by_k = groups.at_each_k()
    # A rare gain would be a dot on the full scale.
    widest = max(ax.dataLim.x1, 0)
    right = 1.0 if widest > 0.3 or widest == 0 else 1.2 * widest
    ax.set_xlim(-0.03 * right, 1.03 * right)
    ax.xaxis.set_major_formatter(part("ticker").PercentFormatter(1))
    ax.set_yticks(range(len(groups.entries)), _row_names(groups), **LITERAL)
    ax.set_ylim(len(groups.entries) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="#EEEEEE")
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)

    title = comparison_title(groups) + (groups.alike(lambda words: words.among) or "")
    title += groups.alike(lambda words: words.qualifiers) or ""
    if assumed := groups.alike(lambda words: words.condition):
        title += f", {assumed}"
    if len(by_k) > len(STYLES):
        title += f", at the first {len(STYLES)} of {len(by_k):,} values of k"
    held = "one at a time"
    if groups.joint_confidence is not None:
        held = f"together, at {level(groups.joint_confidence)}"
    share = f"Share at {_k(by_k[0], 0)}" if len(by_k) == 1 else "Share of subjects"
    ax.set_title(wrapped(f"{title}. Intervals hold {held}.", ax), fontsize="medium", **LITERAL)
    ax.set_xlabel(share, **LITERAL)


def _row_names(groups: Groups) -> list[str]:
    return [textwrap.fill(groups.row_name(label), _LABEL_WIDTH) for label in groups.entries]


def _k(present: dict[str, Wording], index: int) -> str:
    first, *others = dict.fromkeys(w.k(w.report.results[index].k) for w in present.values())
    ordinal = ("first", "second", "third", "fourth")[index]
    return f"each one's {ordinal} k" if others else f"k = {first}"
