"""Times that may be censored, and that count only up to a horizon, in any population.

Within an arm and a stratum, and among those who took the same, censoring is assumed to say nothing
of the outcome or the covariates. Their law is then Kaplan and Meier's, with the mass that is left
put at the horizon. `estimation/follow_up.py` scores the rows, and `log_rank.py` tests what it can.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, doubt, remark
from mtr._support.phrases import counted, number, quoted, with_unit
from mtr._trial.design.assignment import Assignment
from mtr._trial.estimands.populations.log_rank import notes_on_covariates, notes_on_pools
from mtr._trial.estimation.follow_up import CensoredFollowUp
from mtr._trial.estimation.pooling import cells_of
from mtr._trial.sample.account import Account, Exhibit, Outline, Statement
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.sorted_arm import SortedArm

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


def check_follow_up(sample: Sample, horizon: float) -> None:
    """Refuse a horizon that some arm's follow-up does not reach."""
    time, known = np.abs(sample.outcome), _is_known(sample)
    last_times = {}
    for arm, label in enumerate(sample.names.arms):
        last = time[sample.arm == arm].max()
        if ((sample.arm == arm) & (time == last) & ~known).any():
            last_times[label] = float(last)
    if last_times:
        label = min(last_times, key=last_times.__getitem__)
        # In full, since a time that is rounded up would be refused again.
        last_time = repr(last_times[label]).removesuffix(".0")
        remedy = f"Pass a --horizon (horizon=) of {last_time} or less."
        raise ValueError(
            f"The horizon, {number(horizon)}, is past the end of follow-up in arm "
            f"{quoted(label)}, whose last time, {last_time}, is censored. Nothing is known "
            f"beyond it. {remedy if last_times[label] else 'Check the column of times.'}"
        )


@attrs.frozen(eq=False, slots=False)
class Censoring:
    """The follow-up of an assignment whose sample has been through `within_horizon`."""

    assignment: Assignment
    horizon: float

    def arms(self) -> list[SortedArm]:
        """Return the rows whose time is known, weighted so that they make up their arm's curve."""
        assignment = self.assignment
        if assignment.sample.event is None or assignment.weight is None:
            return assignment.sorted_arms
        return assignment.sorted_with(assignment.weight * self._follow_up.censoring_weight)

    def notes(self) -> Iterator[Note]:
        """Yield what the reader must know of the follow-up."""
        sample = self.assignment.sample
        for label, (_, censored, followed) in zip(sample.names.arms, self._counts, strict=True):
            if censored and followed < _FEW_FOLLOWED:
                yield doubt(
                    "few_followed",
                    f"Arm {quoted(label)} has {'only ' if followed else ''}"
                    f"{counted(followed, 'subject')} still followed at the horizon, so its curve "
                    "is uncertain near there. An earlier --horizon would rest on more of them.",
                )
        if sample.event is None:
            return
        pools, time = self._follow_up.pools, np.abs(sample.outcome)
        if closed := sum(not sample.event[i][time[i] == time[i].max()].all() for i in pools):
            yield remark(
                "last_time_censored",
                f"In {counted(closed, 'group')} with a curve of its own, the longest time was "
                "censored before the horizon. So little of the curve was left by then that this "
                "time was counted as an event.",
            )
        if self._is_pooled:
            yield from notes_on_pools(sample, pools)
        if sample.names.covariates:
            yield from notes_on_covariates(sample, pools, self.horizon)

    def account(self, outline: Outline) -> Account:
        """Say how far time counts, and what is assumed of censoring."""
        sample = self.assignment.sample
        horizon = with_unit(self.horizon, outline.unit)
        definition = (
            f"Time counts only up to the horizon of {horizon}, so any longer time counts as "
            f"{horizon}, and a gain is one within the horizon."
        )
        exhibit = Exhibit(
            f"Follow-up to the horizon of {horizon}, by {outline.call(outline.names.event)}."
            + " These counts are not weighted, unlike the results." * outline.weighted,
            ("Arm", "Event before it", "Censored before it", "Followed to it"),
            tuple(
                (outline.arm(arm), *(f"{count:,}" for count in counts))
                for arm, counts in enumerate(self._counts)
            ),
        )
        account = horizon_words(self.horizon, outline.unit) + Account(
            definitions=(definition,), exhibits=(exhibit,), methods=(Statement(definition),)
        )
        if sample.event is None:
            return account + Account(methods=(Statement("No time was censored before it."),))
        within = "each arm and stratum" if outline.names.strata else "each arm"
        if sample.received is not None:
            within += ", among those who took the same treatment"
        pooled = " Groups too small or too briefly followed were pooled in their arm."
        pooled *= self._is_pooled
        others = ", or of their covariates" if outline.names.covariates else ""
        assumption = f"being censored says nothing of a subject's time to the event{others}"
        method = (
            f"A {'weighted ' * outline.weighted}curve of Kaplan and Meier (1958) was estimated in "
            f"{within}. Subjects were scored by their pseudo-values of it (Andersen and Pohar "
            f"Perme, 2010). This assumes that {assumption}.{pooled}"
        )
        return account + Account(
            assumptions=(f"In {within}, {assumption}.",),
            methods=(Statement(method, (_KAPLAN_MEIER, _PSEUDO_VALUES)),),
        )

    @functools.cached_property
    def _follow_up(self) -> CensoredFollowUp:
        return CensoredFollowUp(self.assignment.sample, self.assignment.masses)

    @functools.cached_property
    def _is_pooled(self) -> bool:
        return len(self._follow_up.pools) < len(cells_of(self.assignment.sample))

    @functools.cached_property
    def _counts(self) -> list[list[int]]:
        """By arm, the subjects with an earlier event, those censored, and the rest."""
        sample = self.assignment.sample
        known, followed = _is_known(sample), np.abs(sample.outcome) >= self.horizon
        kinds = known & ~followed, ~known, followed
        table = np.array([np.bincount(sample.arm, sample.subjects * kind) for kind in kinds])
        return [[int(count) for count in arm] for arm in table.T]


def horizon_words(horizon: float, unit: str | None = None) -> Account:
    """Say, beside each figure, how far time counts."""
    return Account(
        qualifiers=(f"counting time up to {with_unit(horizon, unit)}",),
        horizons=(horizon,),
        on_summaries=("The figures are of times cut at the horizon, and allow for censoring.",),
    )


def _is_known(sample: Sample) -> Bools:
    return sample.seen if sample.event is None else sample.event
