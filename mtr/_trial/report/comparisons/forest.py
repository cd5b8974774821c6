"""The forest plot: a row for each group, with its interval and its bounds."""

from functools import partial
from typing import TYPE_CHECKING

from mtr._framework.plots.canvas import INK, LITERAL
from mtr._support.phrases import level
from mtr._trial.report.comparisons.contents import bounds_heading, comparison_title, how_held
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.plots.drawing import finished, first_few, wrapped
from mtr._trial.report.plots.images import Panel
from mtr._trial.report.plots.rows import STYLES, Bar, Row, draw_rows, height_of, key
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forest_panel(groups: Groups) -> Panel:
    """Return the plot for a page or a file."""
    description = "A forest plot of each group's confidence interval and bounds"
    return Panel(partial(forest, groups), description, height_of(_rows(groups)))


def forest(groups: Groups, ax: "Axes | None") -> "Axes":
    """Draw each group's interval as a line, and its bounds as a bar, at the first four k."""
    by_k = groups.at_each_k()
    ks = [_k(present, index) for index, present in enumerate(by_k[: len(STYLES)])]
    ax, handles = draw_rows(_rows(groups), ks, ax)
    share = "Share of subjects who gain"
    if threshold := groups.alike(lambda w: w.threshold(None if ks[1:] else w.report.results[0].k)):
        share += f" {threshold}"
    elif not ks[1:]:
        share += f", at {ks[0]}"
    ax.set_xlabel(wrapped(share, ax), **LITERAL)

    colour = STYLES[0][0] if len(ks) == 1 else INK
    each = groups.alike(lambda words: level(words.report.confidence))
    handles.append(key(bounds_heading(groups), color=colour, lw=4))
    handles.append(key(f"{each or 'Confidence'} interval", color=colour, lw=1.2))
    footnote = f"Intervals hold {how_held(groups)}"
    if assumed := groups.alike(lambda words: words.condition):
        footnote += f", {assumed}"
    footnote += groups.alike(lambda words: words.among + words.provisos) or ""
    footnote += first_few(len(by_k))
    return finished(ax, comparison_title(groups), footnote, handles, groups.alarms)


def _rows(groups: Groups) -> list[Row]:
    by_k, rows = groups.at_each_k()[: len(STYLES)], []
    for label in groups.entries:
        bars = [
            Bar(words.report.results[index].interval, words.bounds[index]) if words else None
            for index, words in enumerate(present.get(label) for present in by_k)
        ]
        rows.append(Row(groups.row_name(label), bars if any(bars) else (), "refused"))
    return rows


def _k(present: dict[str, Wording], index: int) -> str:
    first, *others = dict.fromkeys(w.k(w.report.results[index].k) for w in present.values())
    ordinal = ("first", "second", "third", "fourth")[index]
    return f"each one's {ordinal} k" if others else f"k = {first}"
