"""The figures in a report."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple, Self, TypeAlias

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.naming import StoredFields, stored
from mtr._support.notes import Note, NoteLevel
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.mean_gain import MeanGain
from mtr._trial.sample.account import Account
from mtr._trial.sample.description import Description


@stored
class ArmSize(NamedTuple):
    """An arm's label, and the number of rows used, with counts summed."""

    label: str
    size: int


class _FourFigures(NamedTuple):
    k: float
    lower: float
    upper: float
    interval: Bounds


@stored
class Result(_FourFigures):
    """The sample bounds and the confidence interval at one k, as a named tuple of four.

    Beside the tuple stand `estimate`, the point estimates of the two bounds, and `method`, the
    name of the method behind each end. They are None where an earlier release kept none.
    """

    estimate: Bounds | None = None
    method: tuple[str, str] | None = None

    def _replace(self, **changes: Any) -> Self:
        beside = {name: changes.pop(name, getattr(self, name)) for name in ("estimate", "method")}
        copy = type(self)(*_FourFigures(*self)._replace(**changes))
        vars(copy).update(beside)
        return copy

    __replace__ = _replace

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A result cannot be changed. For a copy, call _replace({name}=...).")


# One assumption's result at each k.
Results: TypeAlias = tuple[Result, ...]


def estimates_of(results: Results) -> tuple[Bounds, ...]:
    """Return the point estimates that stand beside some results."""
    return tuple(result.estimate for result in results if result.estimate is not None)


@stored
class Sensitivity(NamedTuple):
    """The results and estimates if at most this share is harmed, or None if the data refute it."""

    harmed: float
    results: tuple[Result, ...] | None
    estimates: tuple[Bounds, ...] | None


@stored
class Rung(NamedTuple):
    """One set of assumptions, with an interval for each k or the reason why the data refute it."""

    harmed: float
    dependence: str | None
    intervals: tuple[Bounds, ...] | None
    refused: str | None


@stored
class RungWords(NamedTuple):
    """A rung's short label, and a plain sentence of what must be believed."""

    name: str
    belief: str


@stored
class Scenario(NamedTuple):
    """The share at one k if the outcomes had this rank correlation, and the share then harmed."""

    correlation: float
    k: float
    share: float
    interval: Bounds
    harmed: float


@stored
class GainQuantile(NamedTuple):
    """Limits for the q-th quantile of the gain, which are infinite where there is no limit.

    They are in the outcome's units, or a fraction of the untreated outcome if gains are relative.
    """

    q: float
    interval: Bounds


@stored
class Confounding(NamedTuple):
    """The factor by which a hidden cause was allowed to change a subject's odds of treatment.

    Each k has a tipping point: the factor up to which its lower end is sure to stay above 0, or
    None where that end is 0 already.
    """

    odds: float
    tipping_points: tuple[float | None, ...]


@stored
class Design(NamedTuple):
    """The columns that say how treatment was assigned, and what was known beforehand."""

    strata: tuple[str, ...] = ()
    clusters: str | tuple[str, ...] | None = None
    propensity: str | None = None
    covariates: tuple[str, ...] = ()


@stored
@attrs.frozen(slots=False, kw_only=True)
class Workings(StoredFields):
    """How a report's figures were reached.

    Attributes
    ----------
    curve
        What the plot needs. It has the gain and the assumption, and says which bounds are shown.
    account
        What the assumption, gain, weighting, population and method say of themselves.
    notes
        The report's notes, with their codes and levels.
    options
        The keywords of `analyze` that differ from their defaults, and k, as JSON values. A model
        or a strategy is its class's name, and `rng` a whole number. Only the provenance reads it.
    labels, arm_labels
        What to call a column, and an arm, in words and plots.
    levels
        An ordinal outcome's labels, by their score.
    asked_harmed
        It differs from the report's `harmed` where the data refute it.
    lowest_harmed
        The least share harmed that the end arms allow, with no regard to chance.
    has_arm_column
        Otherwise each arm has a column of its own.
    rungs
        The words for each rung of the report's ladder.
    """

    curve: BoundsCurve
    account: Account
    notes: tuple[Note, ...]
    options: dict[str, Any]
    labels: dict[str, str]
    arm_labels: dict[str, str]
    levels: tuple[str, ...]
    asked_harmed: float
    lowest_harmed: float | None
    has_arm_column: bool = True
    rungs: tuple[RungWords, ...] = ()


@attrs.frozen(repr=False, kw_only=True)
class Findings:
    """The fields of a `Report`, which describes them. Words, plots and formats take these."""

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
    relative: bool = False
    observational: bool = False
    received: str | None = None
    event: str | None = None
    horizon: float | None = None
    compliance: float | None = None
    mean_gain: MeanGain | None = None
    dependence: str | None = None
    unit: str | None = None
    ladder: tuple[Rung, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    quantiles: tuple[GainQuantile, ...] = ()
    confounding: Confounding | None = None
    source: str | None = attrs.field(default=None, eq=False)
    # The package is read by name, since it imports this layer.
    version: str = attrs.field(factory=lambda: sys.modules["mtr"].__version__, eq=False)
    _workings: Workings = attrs.field(eq=False)

    @property
    def alarms(self) -> tuple[Note, ...]:
        """The notes that say the figures are probably wrong, each with a `code` and a `text`."""
        return tuple(note for note in self._workings.notes if note.level is NoteLevel.ALARM)

    @property
    def population(self) -> str:
        """Whose share it is: "everyone", "overlap", "always seen" or "compliers"."""
        return self.populations[-1]

    @property
    def populations(self) -> tuple[str, ...]:
        """Each of those that applies, such as ``("overlap", "compliers")``."""
        return self._workings.account.populations or ("everyone",)
