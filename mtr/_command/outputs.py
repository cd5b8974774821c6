"""The files that the command writes."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Self

import attrs

from mtr._framework.plots.canvas import part
from mtr._support.progress import Progress
from mtr._trial.report.comparisons.comparison import Comparison
from mtr._trial.report.comparisons.forest import forest_panel
from mtr._trial.report.formats.destination import Destination
from mtr._trial.report.plots.drawing import page_panels, panel_of_rows, rows_of_sensitivity
from mtr._trial.report.plots.images import METADATA, Panel, image
from mtr._trial.report.report import Report
from mtr._trial.report.saving import FORMATS


@attrs.frozen
class Outputs:
    """Where the reports and the plot go."""

    reports: Sequence[Destination]
    plot: Destination | None

    @classmethod
    def checked(cls, reports: Sequence[str], plot: str | None, file: str) -> Self:
        """Raise now what writing would raise after the work on `file`."""
        source = _standard_input() if file == "-" else os.path.expanduser(file)
        self = cls(
            [Destination.checked(name, list(FORMATS), source) for name in reports],
            None if plot is None else Destination.checked(plot, list(METADATA), source),
        )
        if plot is not None:
            part("figure")
        return self

    def write(self, report: Report | Comparison) -> list[str]:
        """Write each file, and return any warnings about the plot."""
        with Progress() as progress:
            for destination in self.reports:
                progress.stage(f"Writing {destination.path.name}")
                report.save(destination.name)
            if self.plot is None:
                return []
            progress.stage("Drawing the plot")
            content, problems = image(list(_panels(report)), self.plot.suffix)
            self.plot.write(content)
        return problems


def _panels(report: Report | Comparison) -> Iterator[Panel]:
    if isinstance(report, Comparison):
        yield forest_panel(report._groups)
        return
    # The arms' distributions are for the page alone.
    yield from page_panels(report._wording)[1:]
    if report._wording.harm_matters:
        yield panel_of_rows(report._wording, rows_of_sensitivity(report._wording))


def _standard_input() -> int | None:
    with contextlib.suppress(OSError, ValueError, AttributeError):
        return sys.stdin.fileno()
    return None
