"""What a fitted method shows against an assumption, beyond the test of the whole arms' order."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtr._framework.measures.harm import rounded_up
from mtr._support.notes import Note, NoteLevel, alarm, doubt
from mtr._support.phrases import cautious, level, listed
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.choice import Chosen
from mtr._trial.intervals.method import Ends, IntervalQuery
from mtr._trial.sample.sample import Names

# The chance that a limit on the share harmed is too high.
_LEVEL = 0.001
# A limit that passes the share assumed by less than this can come from slight flaws in a design,
# and gets a note where a larger one gets an alarm.
_SLIGHT = 0.02
_CROSSED = "The lower limit came out above the upper by more than chance allows"


class Objection(NamedTuple):
    """What the data show against an assumption, and the note that adds the advice."""

    evidence: str
    note: Note

    @property
    def refutes(self) -> bool:
        """Whether the evidence is plain enough for an alarm."""
        return self.note.level is NoteLevel.ALARM


def evidence_against(
    assumptions: Sequence[Assumption], ends: Ends, chosen: Chosen, names: Names, observational: bool
) -> dict[Assumption, Objection]:
    """Return the gravest objection to each assumption that the data speak against.

    Strata, covariates and a further belief can each show harm that the arms' order does not. The
    least share harmed is 1 less the upper end for the share who gain 0 or more, with no limit on
    harm and all else as it was.
    """

    @functools.cache
    def least_harmed(free: Assumption) -> float:
        query = IntervalQuery(Difference(inclusive=True), np.zeros(1), [free], 1 - 2 * _LEVEL)
        return 1 - float(chosen.method.ends(query).intervals[0, 0, 1])

    found = {}
    for assumption, crossed in zip(assumptions, ends.crossed, strict=True):
        objections, free = [], assumption.with_harm(1.0)
        if assumption != free and chosen.uses_groups:
            objections += _harm_in_groups(assumption, least_harmed(LimitedHarm(1.0)), names)
        if assumption != free and assumption.needs_crossfit:
            objections += _harm_shown(
                assumption, least_harmed(free), "If all else that is assumed holds"
            )
        if crossed.any():
            objections.append(Objection(_CROSSED + ".", ends_cross(assumption, observational)))
        if objections:
            found[assumption] = max(objections, key=lambda one: one.refutes)
    return found


def ends_cross(assumption: Assumption, observational: bool) -> Note:
    """Say that the lower end came out above the upper."""
    text = (
        f"{_CROSSED}, which cannot happen {assumption.condition} and the study is as described. "
        "The interval has been widened, and should not be relied on."
    )
    if observational:
        text += (
            " The fitted chances and the outcome model may both be wrong, or a confounder may be "
            "missing: check --covariates, or in Python try another propensity_model or model."
        )
    if assumption != LimitedHarm(1.0):
        text += " To see which assumption fails, use --ladder, or allow more harm with --harmed."
    return alarm("ends_cross", text)


def _harm_in_groups(assumption: Assumption, shown: float, names: Names) -> list[Objection]:
    start = f"Among subjects who are alike in {listed([*names.strata, *names.covariates], 5)}"
    causes = ""
    if not names.clusters:
        causes += (
            " If subjects were treated in groups, such as classes, name those with --clusters."
        )
    if names.covariates:
        causes += " If a covariate was measured after treatment began, leave it out."
    return _harm_shown(assumption, shown, start, causes)


def _harm_shown(
    assumption: Assumption, shown: float, start: str, causes: str = ""
) -> list[Objection]:
    if shown <= assumption.harmed:
        return []
    claim = f"at most {level(assumption.harmed)} are" if assumption.harmed else "no one is"
    is_plain = shown > assumption.harmed + _SLIGHT
    evidence = (
        f"{start}, some do worse with treatment: at least {cautious(shown, up=False)} of all "
        "subjects are harmed (p < 0.001)."
    )
    text = (
        f"{evidence} The figures assume that {claim}, so the upper end "
        f"{'is probably' if is_plain else 'may be'} too low. The true share may be well above that "
        f"limit. Allow for it with --harmed (harmed=), from {rounded_up(shown)} up to 1, which "
        f"assumes nothing about harm.{causes}"
    )
    return [Objection(evidence, (alarm if is_plain else doubt)("harm_shown", text))]
