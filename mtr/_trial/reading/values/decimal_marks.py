"""Settling whether "1,234" is a little over one or over a thousand."""

from collections.abc import Mapping

import attrs

from mtr._support.notes import Note, remark
from mtr._support.phrases import quoted
from mtr._trial.reading.blocks import Mark, SourceTable
from mtr._trial.reading.values.notation import Kind

SHOWN_BY: dict[Mark, tuple[Kind, Kind]] = {
    ".": (Kind.GROUPED_POINT, Kind.POINT),
    ",": (Kind.GROUPED_COMMA, Kind.COMMA),
}
_DOUBTFUL: dict[Mark, Kind] = {".": Kind.DOUBTFUL_POINT, ",": Kind.DOUBTFUL_COMMA}
_NAMES = {".": "point", ",": "comma"}
# One slip of the finger must not multiply a whole column by a thousand.
_DOUBTS_PER_WITNESS = 4


@attrs.define
class Sighting:
    """The first cell of some kind in a column, and how many of that kind there are."""

    text: str
    location: str
    count: int = 0

    def __str__(self) -> str:
        return f"{quoted(self.text)} at {self.location}"


def settle_marks(
    name: str, seen: Mapping[int, Sighting], table: SourceTable, has_hundreds: bool, is_coarse: bool
) -> tuple[Kind | None, list[Note]]:
    """The kind of cell, if any, whose mark separates thousands, and notes on what was assumed.

    `has_hundreds` says that the column holds a number of 100 or more with no mark in it.
    `is_coarse` says that it holds counts or money, where a third decimal place is unlikely.
    """
    witnesses = {
        mark: seen[kind] for mark, kinds in SHOWN_BY.items() for kind in kinds if kind in seen
    }
    doubts = {mark: seen[kind] for mark, kind in _DOUBTFUL.items() if kind in seen}
    if len(witnesses) == 2:
        raise ValueError(
            f"Column {quoted(name)} mixes decimal marks: it has {witnesses['.']} and "
            f"{witnesses[',']}. Use one mark throughout."
        )
    if witnesses:
        ((mark, witness),) = witnesses.items()
        other: Mark = "," if mark == "." else "."
        if other not in doubts:
            return None, []
        doubt = doubts[other]
        if SHOWN_BY[mark][0] not in seen and doubt.count > _DOUBTS_PER_WITNESS * witness.count:
            raise _ambiguous(name, other, doubt)
        reading = f"a thousands separator, to agree with {witness}"
        return _DOUBTFUL[other], [_note(name, other, doubt, reading)]
    if is_coarse and table.mark is not None and len(doubts) == 1 and table.mark not in doubts:
        ((mark, doubt),) = doubts.items()
        return _DOUBTFUL[mark], [_note(name, mark, doubt, "a thousands separator")]
    for mark, doubt in doubts.items():
        # 987 beside 1.234 is just how whole numbers with separators look.
        if mark != table.mark or (has_hundreds and not table.mark_is_certain):
            raise _ambiguous(name, mark, doubt)
    if table.mark_is_certain and not has_hundreds:
        return None, []
    reading = "a decimal mark, not as a thousands separator"
    return None, [_note(name, mark, doubt, reading) for mark, doubt in doubts.items()]


def _note(name: str, mark: Mark, doubt: Sighting, reading: str) -> Note:
    text = f"In {quoted(name)}, the {_NAMES[mark]} in numbers such as {quoted(doubt.text)}"
    return remark("decimal_mark", f"{text} was read as {reading}.")


def _ambiguous(name: str, mark: Mark, doubt: Sighting) -> ValueError:
    return ValueError(
        f"Column {quoted(name)} has {doubt}, and the column does not settle whether the "
        f"{_NAMES[mark]} marks decimals or thousands. Save the numbers without thousands "
        "separators or, if these are decimals, with a fourth decimal place."
    )
