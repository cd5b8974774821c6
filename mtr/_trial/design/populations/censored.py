"""Everyone, where the outcome is a time that may be censored, and counts only up to a horizon.

Censoring is assumed to say nothing of the outcome, or of the covariates and strata. Each arm's law
is then Kaplan and Meier's, with the mass that is left placed at the horizon.
"""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import stored
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, number, quoted
from mtr._trial.design.account import Account, Exhibit, Outline, Statement
from mtr._trial.design.batches import StepFunctions
from mtr._trial.design.end_arms import EndArms
from mtr._trial.design.kaplan_meier import KaplanMeier
from mtr._trial.design.margins import kish_size
from mtr._trial.design.populations.population import (
    Population,
    Scoring,
    TrainingRows,
    missing_at_random,
)
from mtr._trial.design.rows import Rows
from mtr._trial.design.sample import Sample
from mtr._trial.design.variance import ClusterRobust

_FEW_FOLLOWED = 10
_KAPLAN_MEIER = (
    "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of "
    "the American Statistical Association 53(282), 457–481."
)
_PSEUDO_VALUES = (
    "Andersen PK, Pohar Perme M (2010). Pseudo-observations in survival analysis. Statistical "
    "Methods in Medical Research 19(1), 71–99."
)


def within_horizon(sample: Sample, horizon: float) -> Sample:
    """Cut each time at the horizon. `event` then marks the rows whose cut time is known."""
    assert sample.event is not None
    known = sample.event | (sample.outcome >= horizon) | ~sample.seen
    outcome = np.minimum(sample.outcome, horizon)
    return attrs.evolve(sample, outcome=outcome, event=None if known.all() else known)


@stored
@attrs.frozen(eq=False, slots=False)
class PseudoValueScoring(Scoring):
    """Every row, censored or not, is scored by its pseudo-value of its arm's curve.

    The search takes the rows whose time is known, with their censoring weights. A margin from those
    weights would be far wider under heavy censoring.
    """

    # A step in a residual falls at another time in each row, which no one running sum could serve.
    takes_residuals = False

    @functools.cached_property
    def curves(self) -> list[KaplanMeier]:
        """Each arm's curve."""
        rows, known = self.rows, self._known
        time, mass = np.abs(rows.outcome), rows.weight * rows.count
        return [KaplanMeier.of(time[arm], known[arm], mass[arm]) for arm in rows.arms]

    @functools.cached_property
    def variance(self) -> ClusterRobust:
        """If whole clusters are censored early, a curve's late part rests on the few others."""
        clustered = self.rows.sample.cluster is not None
        return ClusterRobust(self.rows, self._censoring_weight if clustered else None)

    @functools.cached_property
    def training(self) -> TrainingRows:
        rows, weight = self.rows, self.rows.weight * self._censoring_weight
        return TrainingRows(np.where(self._known, rows.outcome, np.nan), rows.treated, weight)

    @property
    def unseen(self) -> Floats:
        """A row that an arm has missed may have the largest censoring weight."""
        largest = np.array([curve.censoring_weight.max() for curve in self.curves], np.float64)
        return self.rows.unseen * largest

    @functools.cached_property
    def noise_factor(self) -> float:
        """A censored row has no training weight, yet it informs the curve until it is censored.

        So the search's penalty goes by the sizes of all rows, and not only of those whose time is
        known.
        """
        rows = self.rows

        def inverse_size(weight: Floats) -> float:
            mass, square = weight * rows.count, weight**2 * rows.count
            return float(sum(1 / kish_size(mass[a].sum(), square[a].sum()) for a in rows.arms))

        return math.sqrt(inverse_size(rows.weight) / inverse_size(self.training.weight))

    def score(self, arm: int, functions: StepFunctions, problems: Ints, values: Floats) -> Floats:
        return self.curves[arm].pseudo_scores(functions, problems, self._negated)

    def outcomes_for_means(self) -> tuple[Floats, Bools]:
        times = np.concatenate([curve.pseudo_times() for curve in self.curves])
        return -times if self._negated else times, self.rows.treated

    @property
    def _censoring_weight(self) -> Floats:
        return np.concatenate([curve.censoring_weight for curve in self.curves])

    @property
    def _known(self) -> Bools:
        assert self.rows.sample.event is not None
        return self.rows.sample.event

    @functools.cached_property
    def _negated(self) -> bool:
        """Whether a shorter time is better."""
        return bool(self.rows.outcome.min() < 0)


@attrs.frozen(eq=False, slots=False)
class Censored(Population):
    """The subjects of a sample that has been through `within_horizon`."""

    horizon: float

    def __attrs_post_init__(self) -> None:
        sample, time = self.assignment.sample, self._time
        last_times = {}
        for arm, label in enumerate(sample.names.arms):
            last = time[sample.arm == arm].max()
            if ((sample.arm == arm) & (time == last) & ~self._known).any():
                last_times[label] = float(last)
        if last_times:
            label = min(last_times, key=last_times.__getitem__)
            # In full, since a time that is rounded up would be refused again.
            last_time = repr(last_times[label]).removesuffix(".0")
            remedy = f"Pass a --horizon (horizon=) of {last_time} or less."
            raise ValueError(
                f"The horizon, {number(self.horizon)}, is past the end of follow-up in arm "
                f"{quoted(label)}, whose last time, {last_time}, is censored. Nothing is known "
                f"beyond it. {remedy if last_times[label] else 'Check the column of times.'}"
            )

    @property
    def is_directly_seen(self) -> bool:
        return self.assignment.sample.event is None

    @functools.cached_property
    def rows(self) -> list[Rows]:
        """The rows whose time is known, weighted so that they make up their arm's curve."""
        assignment, sample, found = self.assignment, self.assignment.sample, []
        if self.is_directly_seen or assignment.weight is None:
            return assignment.sorted_rows
        for arm in range(len(sample.names.arms)):
            own = sample.arm == arm
            curve = KaplanMeier.of(self._time[own], self._known[own], assignment.masses[own])
            weight = assignment.weight[own] * curve.censoring_weight
            found.append(Rows.of(sample.outcome[own], weight, sample.subjects[own]))
        return found

    def scoring(self, rows: EndArms) -> Scoring:
        return Scoring(rows) if self.is_directly_seen else PseudoValueScoring(rows)

    def notes(self) -> Iterator[Note]:
        labels = self.assignment.sample.names.arms
        for label, (_, censored, followed) in zip(labels, self._counts, strict=True):
            if censored and followed < _FEW_FOLLOWED:
                yield doubt(
                    "few_followed",
                    f"Arm {quoted(label)} has {'only ' if followed else ''}"
                    f"{counted(followed, 'subject')} still followed at the horizon, so its curve "
                    "is uncertain near there. An earlier --horizon would rest on more of them.",
                )

    def account(self, outline: Outline) -> Account:
        horizon, time = number(self.horizon), outline.call(outline.names.outcome)
        definition = (
            f"{time} counts only up to the horizon of {horizon}, so any longer time counts as "
            f"{horizon}, and a gain is one within the horizon."
        )
        exhibit = Exhibit(
            f"Follow-up to the horizon of {horizon}, by {outline.call(outline.names.event)}.",
            ("Arm", "Event before it", "Censored before it", "Followed to it"),
            tuple(
                (outline.arm(arm), *(f"{count:,}" for count in counts))
                for arm, counts in enumerate(self._counts)
            ),
        )
        account = missing_at_random(outline) + Account(
            definitions=(definition,), exhibits=(exhibit,), methods=(Statement(definition),)
        )
        if self.is_directly_seen:
            return account + Account(methods=(Statement("No time was censored before it."),))
        names = outline.names
        others = ", or of their covariates and strata" if names.covariates or names.strata else ""
        assumption = f"being censored says nothing of a subject's time to the event{others}"
        method = (
            "Each arm's distribution was estimated as by Kaplan and Meier (1958), and subjects "
            "were scored by their pseudo-values of its curve (Andersen and Pohar Perme, 2010). "
            f"This assumes that {assumption}."
        )
        return account + Account(
            assumptions=(f"In each arm, {assumption}.",),
            methods=(Statement(method, (_KAPLAN_MEIER, _PSEUDO_VALUES)),),
        )

    @functools.cached_property
    def _time(self) -> Floats:
        """Each row's time, whichever way the outcome has been turned."""
        return np.abs(self.assignment.sample.outcome)

    @functools.cached_property
    def _known(self) -> Bools:
        sample = self.assignment.sample
        return sample.seen if sample.event is None else sample.event

    @functools.cached_property
    def _counts(self) -> list[list[int]]:
        """By arm, the subjects with an earlier event, those censored, and the rest."""
        sample, followed = self.assignment.sample, self._time >= self.horizon
        kinds = self._known & ~followed, ~self._known, followed
        table = np.array([np.bincount(sample.arm, sample.subjects * kind) for kind in kinds])
        return [[int(count) for count in arm] for arm in table.T]
