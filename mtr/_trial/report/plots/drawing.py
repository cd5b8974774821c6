"""A report's figures and words, handed to the plots."""

from typing import TYPE_CHECKING

import numpy as np

from mtr._framework.plots.canvas import axes
from mtr._support.phrases import counted, level, number, quoted
from mtr._trial.intervals.curve import Steps
from mtr._trial.report.plots.sensitivity import STYLES, draw_sensitivity
from mtr._trial.report.plots.steps import draw_bounds
from mtr._trial.report.wording import Wording, condition

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def against_k(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw the bounds and the interval around the report's values of k."""
    report, ax = words.report, axes(ax)
    pairs = zip(report.results, words.bounds, strict=True)
    chosen = Steps(*np.array([(result.k, *bounds, *result.interval) for result, bounds in pairs]).T)
    title = f"{_title(words)},\n{condition(report.harmed)}"
    if words.dosed and words.kind == "sample":
        title += f"\nThe sample bounds also use {counted(len(report.arms) - 2, 'dose arm')}"
    return draw_bounds(
        words.workings.curve.steps(chosen.k),
        chosen,
        ax,
        title=title,
        xlabel=f"k, the {_change(words)} in {quoted(report.outcome, 40)}",
        ylabel=f"Share with a {_change(words)} of {words.threshold()}",
        level=level(report.confidence),
        kind=words.kind,
    )


def against_harm(words: Wording, ax: "Axes | None") -> "Axes":
    """Draw the intervals of the table of sensitivity."""
    report = words.report
    if not report.sensitivity:
        raise ValueError(
            "This report has no table of sensitivity to plot. Pass sensitivity=True to analyze."
        )
    names = [f"k = {number(result.k)}" for result in report.results[: len(STYLES)]]
    ends = np.full((len(report.sensitivity), len(names), 2), np.nan)
    for index, row in enumerate(report.sensitivity):
        if row.results:
            ends[index] = [result.interval for result in row.results[: len(names)]]
    title = f"{_title(words)}\n{level(report.confidence)} confidence intervals"
    title += f" for {quoted(report.outcome, 30)}"
    if len(names) < len(report.results):
        title += f", at the first {len(names)} of {len(report.results):,} values of k"
    return draw_sensitivity(
        ["any" if row.harmed == 1 else level(row.harmed) for row in report.sensitivity],
        names,
        ends,
        axes(ax),
        title=title,
        ylabel=f"Share with a {_change(words)} of {words.threshold()}",
    )


def _title(words: Wording) -> str:
    control, treated = (quoted(words.report.arms[end].label, 30) for end in (0, -1))
    return f"Arm {treated} against arm {control}{words.of_arms(30)}{words.among}"


def _change(words: Wording) -> str:
    return "fall" if words.report.lower_is_better else "rise"
