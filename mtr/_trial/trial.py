"""A table, read and checked once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.result import Bounds
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._support.checks import as_flag
from mtr._support.naming import public
from mtr._support.notes import Note, in_reading_order, remark
from mtr._support.progress import Progress
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.choice import MethodName, Seed, entropy_of
from mtr._trial.intervals.costs.interval import cost_limits
from mtr._trial.intervals.costs.pairs import CostLike, PairCost
from mtr._trial.report.formats.page import Page
from mtr._trial.report.formats.plain import as_text
from mtr._trial.report.report import Report
from mtr._trial.report.trial_summary import trial_summary
from mtr._trial.sample.description import Description
from mtr._trial.steps.alarms import warn_of_alarms
from mtr._trial.steps.checked import CheckedSample, TrialArguments
from mtr._trial.steps.labelling import labelling
from mtr._trial.steps.question import TrialQuestion, as_confidence


@public
@attrs.frozen(init=False, repr=False, eq=False, slots=False)
class Trial:
    """A study's table, read and checked once, of which any number of questions can be asked.

    `analyze` gives a report, and `measures` gives the arms to any strategy. A trial prints a
    summary. It keeps the subjects' rows, and so does its pickle.

    Parameters
    ----------
    data
        The table. It and each keyword are as for `mtr.analyze`, which describes them.

    Examples
    --------
    >>> table = {"cured": [0, 1, 0, 1], "drug": [0, 0, 1, 1], "n": [350, 150, 250, 250]}
    >>> trial = mtr.Trial(table, outcome="cured", arm="drug", counts="n")
    >>> mtr.InfStrategy(0).value(*trial.measures)
    0.2
    >>> [round(end, 2) for end in trial.analyze(k=0).results[0].interval]
    [0.14, 0.26]
    """

    _checked: CheckedSample

    def __init__(
        self,
        data: Any,
        *,
        outcome: str | None = None,
        arm: str | None = None,
        arms: Iterable[object] | None = None,
        weights: str | None = None,
        counts: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        where: Mapping[str, object] | None = None,
        subject: str | None = None,
        missing: object = (),
        fill: object = None,
        levels: Iterable[object] | None = None,
        strata: str | Iterable[str] | None = None,
        clusters: str | Iterable[str] | None = None,
        propensity: str | None = None,
        covariates: str | Iterable[str] = (),
        baseline: Mapping[str, object] | None = None,
        observational: bool = False,
        propensity_model: Any = None,
        received: str | Mapping[str, object] | None = None,
        event: str | Mapping[str, object] | None = None,
        horizon: float | None = None,
    ) -> None:
        arguments = TrialArguments.of(_keywords(locals()))
        with Progress() as progress:
            object.__setattr__(self, "_checked", CheckedSample.read(data, arguments, progress))
            # What the design refuses, it refuses now.
            self._checked.study(Difference())

    def analyze(
        self,
        *,
        k: ArrayLike | GreedyStrategy,
        relative: bool = False,
        inclusive: bool = False,
        lower_is_better: bool = False,
        harmed: float = 0.0,
        attrition: Literal["ignore", "trim"] = "ignore",
        sensitivity: bool | ArrayLike = False,
        confidence: float = 0.95,
        method: MethodName = "auto",
        model: Any = None,
        rng: int | np.random.Generator | None = None,
        labels: Mapping[str, str] | None = None,
        dependence: Literal["positive"] | None = None,
        ladder: bool = False,
        correlation: ArrayLike | None = None,
        quantiles: ArrayLike | None = None,
        confounding: float | None = None,
        unit: str | None = None,
    ) -> Report:
        """Report the share of subjects who gain more than k, with sampling error.

        Each keyword is as for `mtr.analyze`, which gives the same report.
        """
        question = TrialQuestion.of(**_keywords(locals()))
        with Progress() as progress:
            report = self._checked.report(question, progress)
        warn_of_alarms(report.alarms)
        return report

    def cost_interval(
        self,
        cost: CostLike,
        *,
        monotone: bool = True,
        lower_is_better: bool = False,
        confidence: float = 0.95,
        rng: Seed = 0,
    ) -> Bounds:
        """Return an interval for the expectation of cost(X, Y), under the trial's design.

        It is `mtr.cost_interval` for the population of `measures`, from the first and last arms.
        With `lower_is_better`, no harm means y ≤ x, and `cost` still sees outcomes in their own
        sign. Arms that cross are refused as by `analyze`, and any alarm is a `TrialWarning`.
        """
        gain = Difference(lower_is_better=as_flag(lower_is_better, "lower_is_better"))
        pairs, study = PairCost.of(cost, monotone, gain.sign), self._checked.study(gain)
        level, entropy = as_confidence(confidence), entropy_of(rng)
        warn_of_alarms([*self._checked.notes, *study.notes])
        if pairs.monotone:
            remedy = remark("cost", "For cost_interval, pass monotone=False instead.")
            study.order_diagnosis.judge(0.0, [*study.left_out, remedy])
        return cost_limits(study, pairs, level, entropy)

    @property
    def measures(self) -> tuple[DiscreteMeasure, ...]:
        """Each arm's law of the outcome in its own sign, from control to full treatment.

        They are of those with an outcome, weighted by the design. With `received` they are the
        compliers' laws, and with `event` Kaplan and Meier's up to the horizon. They may cross by
        chance, which `enforce_order` mends. Any alarm is issued as a `TrialWarning`.
        """
        warn_of_alarms([*self._checked.notes, *self._study.notes])
        return tuple(self._study.population.laws.measures)  # type: ignore[arg-type]

    @property
    def descriptions(self) -> tuple[Description, ...]:
        """Each arm's ``label``, ``size``, ``missing``, ``mean``, ``sd`` and ``median``."""
        return self._study.descriptions

    @property
    def notes(self) -> tuple[str, ...]:
        """What looks wrong in the table, and what was left out or changed. Alarms come first."""
        return tuple(note.text for note in self._notes)

    def __repr__(self) -> str:
        return as_text(self._summary()).rstrip()

    def _repr_html_(self) -> str:
        from mtr._trial.report.formats.web import as_fragment

        return as_fragment(self._summary())

    def _summary(self) -> Page:
        labels = labelling(self._checked.sample.names, self._checked.vocabulary, {})
        outline = attrs.evolve(self._study.outline(labels.columns), arm_labels=labels.arms)
        return trial_summary(outline, self._study.account(outline), self._notes)

    @property
    def _notes(self) -> tuple[Note, ...]:
        study = self._study
        return in_reading_order(self._checked.notes, study.left_out, study.notes)

    @property
    def _study(self) -> Study:
        return self._checked.study(Difference())


def _keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name not in ("self", "data")}
