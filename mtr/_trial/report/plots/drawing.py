"""A report's figures and words, handed to the plots."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mtr._framework.plots.canvas import INK, LITERAL, axes, frame_shares, legend_below, part
from mtr._support.notes import Note
from mtr._support.phrases import counted, joined, level, quoted
from mtr._trial.intervals.curve import Steps
from mtr._trial.report.plausible import ladder_rows
from mtr._trial.report.plots.arms import draw_arms
from mtr._trial.report.plots.images import Panel
from mtr._trial.report.plots.rows import STYLES, Bar, Row, draw_rows, height_of, key
from mtr._trial.report.plots.steps import draw_bounds
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RED = "#B3261E"
_LETTERS_AN_INCH = 12
_MOST_LEVELS = 8


def page_panels(words: Wording) -> list[Panel]:
    """Return the plots of a report's page."""
    panels = [
        Panel(partial(of_arms, words), "The distribution of the outcome in each arm", 3.8),
        Panel(partial(against_k, words), "The bounds and the confidence interval"),
    ]
    if words.report.ladder or words.report.scenarios:
        panels.append(panel_of_rows(words, rows_of_ladder(words)))
    return panels


def panel_of_rows(words: Wording, rows: Sequence[Row]) -> Panel:
    """Return the plot of a ladder, or of a table of sensitivity."""
    description = "The confidence interval under each assumption"
    return Panel(partial(by_assumption, words, rows), description, height_of(rows))


def of_arms(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw each arm's distribution function, as the analysis weighted it."""
    curve, levels, ax = words.workings.curve, words.workings.levels, axes(ax)
    horizon = min(words.workings.account.horizons, default=math.inf)
    lines = draw_arms(curve.laws.measures, curve.gain.sign, horizon, ax)
    for line, name in zip(lines, words.arms, strict=True):
        line.set_label(textwrap.fill(name, 22))
    ylabel = "Share at or below" if horizon == math.inf else "Share with the event by then"
    frame_shares(ax, 1, "", wrapped(words.measured, ax), ylabel)
    if 0 < len(levels) <= _MOST_LEVELS:
        names = [quoted(name, 54 // len(levels))[1:-1] for name in levels]
        ax.set_xticks(range(len(levels)), names, **LITERAL)
    # Trimming leaves these laws as they were seen.
    whose = ", among subjects with an outcome" if curve.laws.rates else words.among
    better = "left" if words.report.lower_is_better else "right"
    footnote = f"A curve further to the {better} is better{whose}{words.qualifiers}"
    return finished(ax, f"Distribution of {words.outcome}", footnote, lines, words.report.alarms)


def against_k(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw the bounds and the interval around the report's values of k."""
    report, ax = words.report, axes(ax)
    pairs = zip(report.results, words.bounds, strict=True)
    chosen = Steps(*np.array([(result.k, *bounds, *result.interval) for result, bounds in pairs]).T)
    footnote = f"This holds {words.condition}{words.among}{words.provisos}"
    if len(report.arms) > 2 and not words.workings.curve.estimated:
        footnote += f". The bounds also use {counted(len(report.arms) - 2, 'dose arm')}"
    xlabel = f"k, the {_change(words)} in {words.outcome if report.relative else words.measured}"
    if not words.workings.curve.gain.k_is_size:
        xlabel = f"The strategy's own k, for {words.outcome}"
    handles = draw_bounds(
        words.workings.curve.steps(chosen.k),
        chosen,
        ax,
        xlabel=wrapped(xlabel, ax),
        ylabel=textwrap.fill(f"Share with a {_change(words)} of {words.threshold()}", 38),
        level=level(report.confidence),
        estimator=words.estimator,
    )
    if report.relative:
        ax.xaxis.set_major_formatter(part("ticker").PercentFormatter(1))
    return finished(ax, _title(words, ax), footnote, handles, report.alarms)


def rows_of_sensitivity(words: Wording) -> list[Row]:
    """Return a row for each share harmed."""
    if not words.report.sensitivity:
        raise ValueError(
            "This report has no table of sensitivity to plot. Pass sensitivity=True to analyze."
        )
    return [
        Row(words.condition_at(harmed), [Bar(one.interval) for one in results or ()], "refuted")
        for harmed, results, _ in words.report.sensitivity
    ]


def rows_of_ladder(words: Wording) -> list[Row]:
    """Return a row for each rung and each scenario."""
    if not (words.report.ladder or words.report.scenarios):
        raise ValueError("This report has no ladder to plot. Pass ladder=True to analyze.")
    drawn, rows = range(min(len(words.report.results), len(STYLES))), []
    for at_each_k in zip(*(ladder_rows(words, index) for index in drawn), strict=True):
        name, _, scenario = first = at_each_k[0]
        bars = [
            Bar(ends, (one.share, one.share) if one else None) for _, ends, one in at_each_k if ends
        ]
        rows.append(
            Row(
                f"{name} ({first.harm})" if scenario else name,
                bars,
                "refuted",
                scenario is not None,
            )
        )
    return rows


def by_assumption(words: Wording, rows: Sequence[Row], ax: "Axes | None") -> "Axes":
    """Draw the rows of a ladder, or of a table of sensitivity."""
    results = words.report.results
    ax, handles = draw_rows(rows, [f"k = {words.k(result.k)}" for result in results], ax)
    threshold = words.threshold(results[0].k if len(results) == 1 else None)
    xlabel = f"Share with a {_change(words)} in {words.outcome} of {threshold}"
    ax.set_xlabel(wrapped(xlabel, ax), **LITERAL)
    handles = handles or [key("Interval", color=STYLES[0][0], marker=STYLES[0][1])]
    if any(row.is_scenario for row in rows):
        handles.append(key("What-if, not a finding", color=INK, ls="--", marker="o", mfc="white"))
    footnote = f"{level(words.report.confidence)} confidence intervals{words.among}"
    footnote += words.provisos + first_few(len(results))
    return finished(ax, _title(words, ax), footnote, handles, words.report.alarms)


def first_few(count: int) -> str:
    """Say after a comma that not every k is drawn, if that is so."""
    return f", at the first {len(STYLES)} of {count:,} values of k" if count > len(STYLES) else ""


def finished(
    ax: "Axes", title: str, footnote: str, handles: list[Any], alarms: Sequence[Note]
) -> "Axes":
    """Add a title of up to two lines, and a legend under the sentence that qualifies the plot.

    A plot may travel without its report, so any alarms stand above the title.
    """
    ax.set_title(wrapped(title, ax, lines=2), fontsize="medium", **LITERAL)
    # A legend would take a label for mathematics, or hide one that starts with an underscore.
    labels = [handle.get_label() for handle in handles]
    for handle in handles:
        handle.set_label("key")
    legend_below(ax, handles)
    legend = ax.get_legend()
    assert legend is not None
    for handle, text, label in zip(handles, legend.get_texts(), labels, strict=True):
        handle.set_label(label)
        text.set(text=label, **LITERAL)
    legend.set_title(wrapped(f"{footnote}.", ax))
    legend.get_title().set(ha="center", fontsize="small", **LITERAL)
    if alarms:
        codes = joined(list(dict.fromkeys(alarm.code.replace("_", " ") for alarm in alarms)))
        ax.annotate(
            wrapped(f"ALARM ({codes}): read the report before using this plot.", ax),
            xy=(0.5, 1),
            xycoords=ax.title,
            xytext=(0, 5),
            textcoords="offset points",
            ha="center",
            va="bottom",
            color=_RED,
            annotation_clip=False,
        )
    return ax


def wrapped(text: str, ax: "Axes", lines: int | None = None) -> str:
    """Break a text into lines that are about as wide as the Axes, less any names of rows."""
    inches = ax.bbox.width / ax.figure.dpi - (0.6 if ax.yaxis_inverted() else 0)
    letters = max(int(inches * _LETTERS_AN_INCH), 20)
    return textwrap.fill(text, letters, max_lines=lines, placeholder=" ...")


def _title(words: Wording, ax: "Axes") -> str:
    """Name both arms, or the treatment alone if that is all that two lines can hold."""
    control, treated = words.ends
    title = f"Effect of {treated} against {control}"
    return title if wrapped(title, ax).count("\n") < 2 else f"Effect of {treated}"


def _change(words: Wording) -> str:
    return "fall" if words.report.lower_is_better else "rise"
