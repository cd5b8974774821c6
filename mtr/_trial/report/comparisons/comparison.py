"""What `compare` returns."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import attrs

from mtr._support.naming import public
from mtr._support.notes import Note
from mtr._trial.reading import limits
from mtr._trial.report.comparisons.contents import comparison_provenance, comparison_summary
from mtr._trial.report.comparisons.forest import forest, forest_panel
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.formats.plain import as_frame, as_text
from mtr._trial.report.formats.web import as_fragment
from mtr._trial.report.report import Report
from mtr._trial.report.saving import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@attrs.frozen(init=False, repr=False, slots=False)
class Comparison:
    """Several reports in one table. It prints as text, and shows as HTML in a notebook.

    `compare` makes one for subgroups and doses. Make your own for any other reports, such as those
    of several outcomes. Like a report, it keeps the subjects' rows, and so does its pickle.

    Parameters
    ----------
    reports
        Up to 200 reports, by the label of their row. Their intervals hold one at a time.

    Examples
    --------
    >>> table = {"pain": [5, 7, 2, 3], "sleep": [6, 7, 7, 8], "drug": [0, 0, 1, 1], "n": [50] * 4}
    >>> design = {"arm": "drug", "counts": "n"}
    >>> pain = mtr.analyze(table, outcome="pain", k=2, lower_is_better=True, **design)
    >>> sleep = mtr.analyze(table, outcome="sleep", k=0.5, **design)
    >>> list(mtr.Comparison({"Pain": pain, "Sleep": sleep}).reports)
    ['Pain', 'Sleep']
    """

    _groups: Groups

    def __init__(self, reports: Mapping[str, Report]) -> None:
        if not isinstance(reports, Mapping) or not all(
            isinstance(report, Report) for report in reports.values()
        ):
            raise TypeError(
                f"reports is {reprlib.repr(reports)}. Pass a dict from a label to a report of "
                "mtr.analyze, such as {'Pain': one, 'Sleep': another}."
            )
        if not 1 <= len(reports) <= limits.GROUPS:
            raise ValueError(f"There are {len(reports):,} reports. Pass from 1 to {limits.GROUPS}.")
        entries: dict[str, Report | str] = {str(label): one for label, one in reports.items()}
        groups = Groups(entries=entries, titles={text: text for text in entries if text.strip()})
        if len(groups.entries) < len(reports):
            raise ValueError("Two of the labels are the same as text. Give each report its own.")
        object.__setattr__(self, "_groups", groups)

    @classmethod
    def _of(cls, groups: Groups) -> Self:
        self = cls.__new__(cls)
        object.__setattr__(self, "_groups", groups)
        return self

    @property
    def reports(self) -> dict[str, Report]:
        """By its label, the report of each group that has one."""
        return self._groups.reports

    @property
    def refused(self) -> dict[str, str]:
        """By its label, the reason of each group that has no report."""
        return self._groups.refused

    @property
    def by(self) -> str | None:
        """The column whose values make the groups, if any."""
        return self._groups.by

    @property
    def joint(self) -> bool:
        """Whether the groups' intervals hold together at each k, and not only one at a time."""
        return self._groups.joint_confidence is not None

    @property
    def alarms(self) -> tuple[Note, ...]:
        """The reports' alarms. Each has a ``code``, and a ``text`` that starts with its groups."""
        return self._groups.alarms

    @property
    def notes(self) -> tuple[str, ...]:
        """What belongs to no one report, such as rows that are in no group."""
        return self._groups.notes

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain values that `json.dumps` takes, at full precision."""
        reports, refused = self.reports, self.refused
        groups = [
            {
                "label": label,
                "report": reports[label].to_dict() if label in reports else None,
                "refused": refused.get(label),
            }
            for label in self._groups.entries
        ]
        # As in a report, this is the release that made the figures, whichever reads them.
        version = next(iter(reports.values())).version
        values = {"version": version, "by": self.by, "joint": self.joint, "groups": groups}
        return values | {"notes": list(self.notes)} if self.notes else values

    def to_frame(self) -> Any:
        """Return the rows of the CSV file, for each group, k and share harmed. It needs pandas."""
        return as_frame(comparison_summary(self._groups), "Comparison.to_frame")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a forest plot of the intervals and bounds at the first four k, and return the Axes.

        It needs matplotlib.
        """
        return forest(self._groups, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the comparison to a file, in any format of `Report.save`, and with its errors."""
        groups, page = self._groups, partial(comparison_summary, self._groups)
        one = Document(page, [forest_panel(groups)], comparison_provenance(groups), self.to_dict())
        one.save(path, [report._input(path) for report in self.reports.values()])

    def __repr__(self) -> str:
        return as_text(comparison_summary(self._groups)).rstrip()

    def _repr_html_(self) -> str:
        return as_fragment(comparison_summary(self._groups))
