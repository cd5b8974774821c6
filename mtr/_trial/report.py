"""What `analyze` returns."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mtr._bounds.result import Bounds
from mtr._render.page import Page
from mtr._runtime.naming import public
from mtr._runtime.phrases import counted, joined, level, number, percent, quoted, span
from mtr._trial.estimates import Estimator
from mtr._trial.figures import ArmSize, Description, Design, Facts, Result, Sensitivity

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _real_path(data: object) -> str | None:
    if not isinstance(data, str | os.PathLike) or data == "-":
        return None
    return os.path.realpath(os.path.expanduser(data))


@public
@attrs.frozen(repr=False, kw_only=True)
class Report:
    """The analysis of a trial. It prints as text, and shows as HTML in a notebook.

    `analyze` makes these. A report keeps the arms' outcomes so that it can draw its plot, and
    so does its pickle. `to_dict` gives the figures alone.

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
    _estimator: Estimator = attrs.field(eq=False)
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

        It needs matplotlib, and costs as much as an analysis at 30 to 300 values of k.
        """
        from mtr._drawing.canvas import axes
        from mtr._drawing.curves import Steps, draw_bounds

        ax = axes(ax)
        chosen = Steps(*np.array([(r.k, r.lower, r.upper, *r.interval) for r in self.results]).T)
        curve = Steps(*self._estimator.curve(chosen.k))
        control, treated = (quoted(self.arms[end].label, 30) for end in (0, -1))
        change = "fall" if self.lower_is_better else "rise"
        title = f"Arm {treated} against arm {control} of {quoted(self.arm, 30)}"
        if doses := len(self.arms) - 2:
            title += f"\nThe sample bounds also use {counted(doses, 'dose arm')}"
        return draw_bounds(
            curve,
            chosen,
            ax,
            title=title,
            xlabel=f"k, the {change} in {quoted(self.outcome, 45)}",
            ylabel=f"Share with a {change} of {self._threshold('k')}",
            level=level(self.confidence),
        )

    def __getstate__(self) -> dict[str, Any]:
        # A pickle is sent to others, so it holds no folder.
        return attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "_origin")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The fields that an earlier release lacked take their defaults.
        fields = {name.removeprefix("_"): value for name, value in state.items()}
        Report.__init__(self, **{"version": "0.1.0", **fields})

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _threshold(self, k: str) -> str:
        return f"at least {k}" if self.inclusive else f"more than {k}"

    def _page(self) -> Page:
        outcome, first = quoted(self.outcome), self.results[0]
        control, treated = (quoted(self.arms[end].label) for end in (0, -1))
        verb, better = ("lowers", "lower") if self.lower_is_better else ("raises", "higher")
        least, most = map(percent, first.interval)
        share = least if least == most else f"between {least} and {most}"
        margin = f" by {self._threshold(number(first.k))}" if first.k or self.inclusive else ""
        sizes = [f"{quoted(arm.label)} ({counted(arm.size, 'row')})" for arm in self.arms]
        harm = f"{'treatment' if len(self.arms) == 2 else 'a further dose'} never"
        harm += " raises" if self.lower_is_better else " lowers"
        return Page(
            title=f"Share of subjects for whom treatment {verb} {outcome} by "
            + self._threshold("k"),
            lead=f"With {level(self.confidence)} confidence, {outcome} would be {better}{margin} "
            f"in arm {treated} than in arm {control} for {share} of subjects.",
            header=["k", f"{level(self.confidence)} confidence interval", "Sample bounds"],
            rows=[[number(r.k), span(r.interval), span((r.lower, r.upper))] for r in self.results],
            paragraphs=[
                "The data show outcomes, not gains, so they fit any share between the sample "
                "bounds. The confidence interval also allows for sampling error.",
                f"Arms of {quoted(self.arm)}, from control to full treatment: {joined(sizes)}.",
                f"Assumed: no one is harmed ({harm} anyone's {outcome}), the arms are comparable "
                "(as when assigned at random), and the rows are independent.",
            ],
            notes=self.notes,
        )


def _entries(results: Sequence[Result], estimates: Sequence[Bounds] | None) -> list[dict[str, Any]]:
    pairs = [list(pair) for pair in estimates] if estimates else [None] * len(results)
    return [
        {**result._asdict(), "interval": list(result.interval), "estimate": pair}
        for result, pair in zip(results, pairs, strict=True)
    ]
