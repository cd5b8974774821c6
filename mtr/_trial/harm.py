"""Which shares harmed the data allow, and which of them a report leads with."""

from collections.abc import Sequence
from typing import NamedTuple

from mtr._support.notes import Note, doubt, omission
from mtr._support.phrases import counted, level, listed
from mtr._trial.design.sample import Names
from mtr._trial.design.study import Study


class Harms(NamedTuple):
    """The share that leads and its study, all the shares `allowed` in rising order, and notes."""

    study: Study
    lead: float
    allowed: list[float]
    notes: list[Note]

    @classmethod
    def judged(
        cls, study: Study, asked: float, others: Sequence[float], left_out: Sequence[Note]
    ) -> "Harms":
        """Lead with the share asked for or, if the data refute it, the next of `others` that fits.

        If there is none this raises `StochasticOrderError`, which repeats the notes `left_out`.
        """
        allowed = [share for share in others if not study.refutes(share)]
        larger = [share for share in allowed if share > asked]
        if not (larger and study.refutes(asked)):
            notes = study.order_diagnosis(left_out).judge(asked)
            return cls(study, asked, sorted({asked, *allowed}), notes)
        lead, ends = larger[0], study.without_doses
        notes = [refutation(asked, lead), *ends.order_diagnosis().judge(lead)]
        if ends is not study:
            notes.append(doses_left_out(study.sample.names, "a share harmed"))
        return cls(ends, lead, allowed, notes)


def refutation(asked: float, harmed: float) -> Note:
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
