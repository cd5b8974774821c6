"""What `analyze` returns."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs

from mtr._support.naming import public
from mtr._trial.report.as_dict import as_dict
from mtr._trial.report.contents import summary
from mtr._trial.report.formats.destination import real_path
from mtr._trial.report.formats.plain import as_frame, as_text
from mtr._trial.report.migration import FORMAT, upgraded
from mtr._trial.report.plots import drawing as plots
from mtr._trial.report.results import Findings
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@attrs.frozen(repr=False, kw_only=True)
class Report(Findings):
    """The analysis of a study. It prints as text, and shows as HTML in a notebook.

    `analyze` makes these. A report keeps the subjects' rows so that it can draw its plot, and
    so does its pickle. `to_dict` and `save` give the figures alone.

    Attributes
    ----------
    outcome, arm : str
        The names of the two columns.
    inclusive, lower_is_better : bool
        As passed to `analyze`.
    confidence : float
        The level of the intervals.
    arms : tuple
        Each arm's ``label`` and ``size``, from control to full treatment.
    order_violation : float
        How far the samples cross, before any projection.
    results : tuple
        For each ``k``, the sample bounds ``lower`` and ``upper``, and the confidence ``interval``.
        Beside those four fields, each has the ``estimate`` below, and the ``method`` of each end.
    notes : tuple of str
        What was left out or changed, and where the figures need care.
    estimates : tuple of Bounds
        For each result, the point estimates of the two bounds, around which its interval is built.
    descriptions : tuple
        Each arm's ``label``, ``size``, ``missing``, ``mean``, ``sd`` and ``median``.
    harmed : float
        The most that `results` allow to be harmed, as a share of subjects.
    attrition : str
        As passed to `analyze`.
    design : tuple
        The names of the columns taken as ``strata``, ``clusters``, ``propensity`` and
        ``covariates``.
    sensitivity : tuple
        For each share ``harmed``, its ``results`` and ``estimates``, which are None if the data
        refute that share. It is empty unless asked for.
    alarms : tuple
        The first of the notes, if any say that the figures are probably wrong as they stand. Each
        has a ``code`` and a ``text``.
    relative, observational : bool
        As passed to `analyze`.
    received, event : str or None
        The names of those columns.
    horizon : float or None
        As passed to `analyze`.
    population : str
        Whose share it is: ``"everyone"``, ``"overlap"`` where rows were left out for their fitted
        chances, ``"always seen"`` under trimming, or ``"compliers"``.
    populations : tuple of str
        Each of those that applies, such as ``("overlap", "compliers")``. `population` is the last.
    compliance : float or None
        With `received`, the share of compliers.
    mean_gain : tuple or None
        The ``estimate`` of the average effect in the outcome's units, positive for a gain, and its
        ``interval``, which is None where there is no finite one. Trimming gives no mean gain.
    dependence, unit : str or None
        As passed to `analyze`.
    ladder : tuple
        For each set of assumptions, weakest first, its ``harmed`` and ``dependence``, and either
        ``intervals``, one for each k, or in ``refused`` the reason why the data refute it.
    scenarios : tuple
        For each ``correlation`` and ``k``, the ``share`` if the two outcomes had that rank
        correlation, its ``interval``, and the share ``harmed`` that it implies.
    quantiles : tuple
        For each ``q``, an ``interval`` for that quantile of the gain, in the outcome's units or as
        a fraction if `relative`. An end is infinite where there is no limit. Like `ladder` and
        `scenarios`, it is empty unless asked for.
    confounding : tuple or None
        In an observational study, the ``odds`` allowed to a hidden cause, and ``tipping_points``:
        for each k, the odds up to which the lower end stays above 0, or None if it is 0 already.
    source : str or None
        The name of the file that was read, without its folder.
    version : str
        The release that made the report. One from 0.1.0 has no `estimates` or `descriptions`.
    """

    # The real path of the source, which `save` must not replace.
    _origin: str | None = attrs.field(default=None, eq=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain values that `json.dumps` takes, at full precision."""
        return as_dict(self._wording)

    def to_frame(self) -> Any:
        """Return the rows of the CSV file as a frame. It needs pandas."""
        return as_frame(summary(self._wording), "Report.to_frame")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both bounds and the confidence interval against k, and return the Axes.

        It needs matplotlib, and finds the interval at up to about 30 further values of k.
        """
        return plots.against_k(self._wording, ax)

    def plot_sensitivity(self, ax: Axes | None = None) -> Axes:
        """Draw the intervals at the first four k for each share harmed, and return the Axes.

        It needs matplotlib, and a report made with ``sensitivity``.
        """
        return plots.by_assumption(self._wording, plots.rows_of_sensitivity(self._wording), ax)

    def plot_ladder(self, ax: Axes | None = None) -> Axes:
        """Draw the interval of each rung and scenario at the first four k, and return the Axes.

        It needs matplotlib, and a report made with ``ladder`` or ``correlation``.
        """
        return plots.by_assumption(self._wording, plots.rows_of_ladder(self._wording), ax)

    def plot_arms(self, ax: Axes | None = None) -> Axes:
        """Draw each arm's distribution function, as the analysis weighted it, and return the Axes.

        It needs matplotlib. The axis leaves out the last 1% of an arm if its tail is very long.
        """
        return plots.of_arms(self._wording, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file, in the format that its suffix names.

        ``.html`` is a page that needs no other file, with plots if matplotlib is installed. It and
        ``.md`` add a paragraph of methods, its references, and the options that repeat the
        analysis. ``.tex`` has the tables, ``.csv`` a row for each k and share harmed, ``.json``
        what `to_dict` gives, and ``.txt`` the printed report.

        Raises
        ------
        ValueError
            If the suffix is unknown, the folder does not exist, or the file is the one analysed.
        OSError
            If the file cannot be written. An earlier file of that name is left whole.
        """
        from mtr._trial.report.provenance import provenance
        from mtr._trial.report.saving import Document

        words = self._wording
        parts = partial(summary, words), plots.page_panels(words), provenance(words), as_dict(words)
        Document(*parts).save(path, [self._input(path)])

    def _input(self, path: str | os.PathLike[str]) -> str | None:
        """Return the file that saving at a path must not replace."""
        # A pickle forgets its input's folder, so any file of that name may be the input.
        namesake = os.path.basename(path) == self.source
        return self._origin or (real_path(path) if namesake else None)

    def __getstate__(self) -> dict[str, Any]:
        # A pickle is sent to others, so it holds no folder.
        kept = attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "_origin")
        return kept | {"format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = {name.removeprefix("_"): value for name, value in state.items()}
        Report.__init__(self, **upgraded(fields))

    def __repr__(self) -> str:
        return as_text(summary(self._wording)).rstrip()

    def _repr_html_(self) -> str:
        from mtr._trial.report.formats.web import as_fragment

        return as_fragment(summary(self._wording))

    @property
    def _wording(self) -> Wording:
        return Wording(self, self._workings)
