"""What `analyze` returns."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.naming import public
from mtr._trial.report.contents import summary
from mtr._trial.report.formats.plain import as_text
from mtr._trial.report.plots import drawing as plots
from mtr._trial.report.results import ArmSize, Description, Design, Facts, Result, Sensitivity
from mtr._trial.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mtr._trial.intervals.curve import Estimator


def _real_path(data: object) -> str | None:
    if not isinstance(data, str | os.PathLike) or data == "-":
        return None
    return os.path.realpath(os.path.expanduser(data))


@public
@attrs.frozen(repr=False, kw_only=True)
class Report:
    """The analysis of a trial. It prints as text, and shows as HTML in a notebook.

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
    source : str or None
        The name of the file that was read, without its folder.
    version : str
        The release that made the report. One from 0.1.0 has no `estimates` or `descriptions`.
    """

    outcome: str
    arm: str
    inclusive: bool
    lower_is_better: bool
    confidence: float
    arms: tuple[ArmSize, ...]
    order_violation: float
    results: tuple[Result, ...]
    notes: tuple[str, ...]
    estimates: tuple[Bounds, ...] = ()
    descriptions: tuple[Description, ...] = ()
    harmed: float = 0.0
    attrition: str = "ignore"
    design: Design = attrs.Factory(Design)
    sensitivity: tuple[Sensitivity, ...] = ()
    source: str | None = attrs.field(default=None, eq=False)
    # The package is read by name, since it imports this layer.
    version: str = attrs.field(factory=lambda: sys.modules["mtr"].__version__, eq=False)
    _facts: Facts = attrs.field(factory=Facts, eq=False)
    _estimator: "Estimator" = attrs.field(eq=False)
    # Made from the data as passed to `analyze`: the file that `save` must not replace.
    _origin: str | None = attrs.field(default=None, converter=_real_path, eq=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain values that `json.dumps` takes, at full precision."""
        unknown = dict.fromkeys(Description._fields)
        return {
            "version": self.version,
            "source": self.source,
            "outcome": self.outcome,
            "inclusive": self.inclusive,
            "lower_is_better": self.lower_is_better,
            "confidence": self.confidence,
            "harmed": self.harmed,
            "attrition": self.attrition,
            "design": {
                role: list(names) if isinstance(names, tuple) else names
                for role, names in self.design._asdict().items()
            },
            "arms": [unknown | arm._asdict() for arm in self.descriptions or self.arms],
            "order_violation": self.order_violation,
            "results": _entries(self.results, self.estimates),
            "sensitivity": [
                {"harmed": harmed, "results": results and _entries(results, estimates)}
                for harmed, results, estimates in self.sensitivity
            ],
            "notes": list(self.notes),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both bounds and the confidence interval against k, and return the Axes.

        It needs matplotlib, and finds the interval at up to about 30 further values of k.
        """
        return plots.against_k(self._wording, self._estimator.curve, ax)

    def plot_sensitivity(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the intervals at the first four k against the share harmed, and return the Axes.

        It needs matplotlib, and a report made with ``sensitivity``.
        """
        return plots.against_harm(self._wording, ax)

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
        from mtr._trial.report.saving import save

        # A pickle forgets its input's folder, so any file of that name may be the input.
        namesake = os.path.basename(path) == self.source
        save(self._wording, path, self._origin or (_real_path(path) if namesake else None))

    def __getstate__(self) -> dict[str, Any]:
        # A pickle is sent to others, so it holds no folder.
        return attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "_origin")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The fields that an earlier release lacked take their defaults.
        fields = {name.removeprefix("_"): value for name, value in state.items()}
        Report.__init__(self, **{"version": "0.1.0", **fields})

    def __repr__(self) -> str:
        return as_text(summary(self._wording)).rstrip()

    def _repr_html_(self) -> str:
        from mtr._trial.report.formats.web import as_fragment

        return as_fragment(summary(self._wording))

    @property
    def _wording(self) -> Wording:
        return Wording(self, self._facts)


def _entries(results: Sequence[Result], estimates: Sequence[Bounds] | None) -> list[dict[str, Any]]:
    pairs = [list(pair) for pair in estimates] if estimates else [None] * len(results)
    return [
        {**result._asdict(), "interval": list(result.interval), "estimate": pair}
        for result, pair in zip(results, pairs, strict=True)
    ]
