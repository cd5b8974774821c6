"""Which assumptions the arguments ask for, which of them the data allow, and which one leads."""

from collections.abc import Sequence
from typing import NamedTuple

from mtr._support.notes import Note, doubt, omission
from mtr._support.phrases import counted, joined, level, listed
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.dependence import PositiveDependence
from mtr._trial.estimands.assumptions.harm import MAKAROV, LimitedHarm
from mtr._trial.estimands.study import Study
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sample import Names


def assumption_of(harmed: float, dependence: str | None = None) -> Assumption:
    """Return the assumption that checked arguments state."""
    return PositiveDependence(harmed) if dependence else LimitedHarm(harmed)


def ladder_of(harmed: float) -> list[Assumption]:
    """Return the rungs: nothing assumed, a limit on harm, positive dependence, and both."""
    rungs = (assumption_of(share, kind) for kind in (None, "positive") for share in (1.0, harmed))
    return list(dict.fromkeys(rungs))


class Judgement(NamedTuple):
    """The assumption that a report leads with and its study, all that are `allowed`, and notes."""

    study: Study
    lead: Assumption
    allowed: list[Assumption]
    notes: list[Note]


def judged(
    study: Study, asked: Assumption, others: Sequence[Assumption], left_out: Sequence[Note]
) -> Judgement:
    """Lead with what was asked or, if that is refuted, the next of `others` to allow more harm.

    If none of those fits, this raises `StochasticOrderError`, which repeats the notes `left_out`.
    """
    allowed = [one for one in others if not one.refutation(study)]
    shares = sorted(one.harmed for one in allowed if one == asked.with_harm(one.harmed))
    weaker = [asked.with_harm(share) for share in shares if share > asked.harmed]
    if not (weaker and asked.refutation(study)):
        notes = asked.judge(study, left_out)
        return Judgement(study, asked, list(dict.fromkeys([asked, *allowed])), notes)
    lead, ends = weaker[0], study.without_doses
    notes = [_on_refuted_harm(asked.harmed, lead.harmed), *lead.judge(ends)]
    if ends is not study:
        notes.append(doses_left_out(study.sample.names, "a share harmed"))
    return Judgement(ends, lead, allowed, notes)


def account_of_assumptions(
    outline: Outline, lead: Assumption, asked_harmed: float, sensitivity: Sequence[float]
) -> Account:
    """Say what was assumed, whether that is what was asked, and which shares harmed were tried."""
    said = []
    if asked_harmed != lead.harmed:
        text = (
            f"The data refuted the limit of {level(asked_harmed)} harmed that we had first set, "
            "and this was the least of the limits tried that they allowed."
        )
        said.append(Statement(text))
    if sensitivity:
        limits = [level(share) for share in sensitivity if share < 1]
        parts = [f"the share harmed limited to {joined(limits)}"] if limits else []
        if 1 in sensitivity:
            parts.append("no limit on harm (Makarov, 1982)")
        text = f"As a sensitivity analysis, we repeated this with {', and with '.join(parts)}."
        said.append(Statement(text, MAKAROV if 1 in sensitivity else ()))
    return lead.account(outline) + Account(methods=tuple(said))


def account_of_ladder(outline: Outline, lead: Assumption, rungs: Sequence[Assumption]) -> Account:
    """Say how the rungs were found, apart from what the report's own assumption has said."""
    if not rungs:
        return Account()
    text = (
        "For the ladder we repeated the analysis under each rung's assumptions, from none at all "
        "(Makarov, 1982) upwards. Its intervals hold one at a time."
    )
    said = lead.account(outline).methods
    further = [one for one in rungs[-1].account(outline).methods[1:] if one not in said]
    return Account(methods=(Statement(text, MAKAROV), *further))


def _on_refuted_harm(asked: float, harmed: float) -> Note:
    """Say that a report assumes less than it was asked to."""
    claim = f"at most {level(asked)} are" if asked else "no one is"
    allowed = "any share" if harmed == 1 else f"up to {level(harmed)}"
    return doubt(
        "harm_refuted",
        f"The data refute the assumption that {claim} harmed. This report allows {allowed} to be "
        "harmed, the smallest of the limits tried that fits the data.",
    )


def doses_left_out(names: Names, option: str) -> Note:
    """Say that an option has left only the end arms."""
    doses = names.arms[1:-1]
    return omission(
        "doses",
        f"Left out {counted(len(doses), 'dose arm')}, {listed(doses)}: the bounds under {option} "
        "are known only for two arms.",
    )
