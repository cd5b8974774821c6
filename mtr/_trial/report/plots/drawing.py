"""A report's figures and words, handed to the plots."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mtr._framework.plots.canvas import axes, part
from mtr._support.notes import Note
from mtr._support.phrases import counted, joined, level
from mtr._trial.intervals.curve import Steps
from mtr._trial.report.plots.sensitivity import STYLES, draw_sensitivity
from mtr._trial.report.plots.steps import draw_bounds
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RED = "#B3261E"
_LETTERS_AN_INCH = 12


def against_k(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw the bounds and the interval around the report's values of k."""
    report, ax = words.report, axes(ax)
    pairs = zip(report.results, words.bounds, strict=True)
    chosen = Steps(*np.array([(result.k, *bounds, *result.interval) for result, bounds in pairs]).T)
    title = f"{_title(words)}, {words.condition}"
    if len(report.arms) > 2 and not words.workings.curve.estimated:
        title += f"\nThe bounds also use {counted(len(report.arms) - 2, 'dose arm')}"
    xlabel = f"k, the {_change(words)} in {words.outcome}"
    if not words.workings.curve.gain.k_is_size:
        xlabel = f"The strategy's own k, for {words.outcome}"
    xlabel += words.qualifiers
    draw_bounds(
        words.workings.curve.steps(chosen.k),
        chosen,
        ax,
        title=title,
        xlabel=wrapped(xlabel, ax),
        ylabel=_ylabel(words),
        level=level(report.confidence),
    )
    if report.relative:
        ax.xaxis.set_major_formatter(part("ticker").PercentFormatter(1))
    return with_alarms(ax, report.alarms)


def against_harm(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw the intervals of the table of sensitivity."""
    report = words.report
    if not report.sensitivity:
        raise ValueError(
            "This report has no table of sensitivity to plot. Pass sensitivity=True to analyze."
        )
    names = [f"k = {words.k(result.k)}" for result in report.results[: len(STYLES)]]
    ends = np.full((len(report.sensitivity), len(names), 2), np.nan)
    for index, row in enumerate(report.sensitivity):
        if row.results:
            ends[index] = [result.interval for result in row.results[: len(names)]]
    title = f"{_title(words)}\n{level(report.confidence)} confidence intervals"
    title += f" for {words.outcome}{words.qualifiers}"
    if len(names) < len(report.results):
        title += f", at the first {len(names)} of {len(report.results):,} values of k"
    ax = draw_sensitivity(
        ["any" if row.harmed == 1 else level(row.harmed) for row in report.sensitivity],
        names,
        ends,
        axes(ax),
        title=title,
        ylabel=_ylabel(words),
    )
    return with_alarms(ax, report.alarms)


def with_alarms(ax: "Axes", alarms: Sequence[Note]) -> "Axes":
    """Write above the title that there are alarms, since a plot may travel without its report."""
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


def wrapped(text: str, ax: "Axes") -> str:
    """Break a text into lines that are about as wide as the Axes."""
    return textwrap.fill(text, max(int(ax.bbox.width / ax.figure.dpi * _LETTERS_AN_INCH), 20))


def _title(words: Wording) -> str:
    control, treated = words.ends
    return f"Arm {treated} against arm {control}{words.of_arms()}{words.among}"


def _ylabel(words: Wording) -> str:
    return textwrap.fill(f"Share with a {_change(words)} of {words.threshold()}", 34)


def _change(words: Wording) -> str:
    return "fall" if words.report.lower_is_better else "rise"
