"""What the reader of a result must know."""

import enum
import itertools
from collections.abc import Iterable

import attrs

from mtr._support.naming import stored


@stored
class NoteLevel(enum.Enum):
    """How much a note matters. A report gives its alarms first, and then its doubts."""

    # The figures are probably wrong as they stand.
    ALARM = "alarm"
    # Something that can change the answer.
    DOUBT = "doubt"
    # Rows that the analysis does not use. A refusal repeats these, since no report will.
    OMISSION = "omission"
    REMARK = "remark"


@stored
@attrs.frozen
class Note:
    """A note's `text` is for people. Code reads only its `code`, such as "repeated_ids"."""

    code: str
    level: NoteLevel
    text: str

    def __str__(self) -> str:
        return self.text


def alarm(code: str, text: str) -> Note:
    """Say that the figures are probably wrong: the evidence, each likely cause, and its flag."""
    return Note(code, NoteLevel.ALARM, text)


def doubt(code: str, text: str) -> Note:
    """Point to something that can change the answer."""
    return Note(code, NoteLevel.DOUBT, text)


def omission(code: str, text: str) -> Note:
    """Count rows that were left out."""
    return Note(code, NoteLevel.OMISSION, text)


def remark(code: str, text: str) -> Note:
    """Say how something was read or done."""
    return Note(code, NoteLevel.REMARK, text)


def in_reading_order(*groups: Iterable[Note]) -> tuple[Note, ...]:
    """Join notes without repeats: the alarms, the doubts, and the rest, each in the order given."""
    rank = {NoteLevel.ALARM: 0, NoteLevel.DOUBT: 1}
    distinct = dict.fromkeys(itertools.chain(*groups))
    return tuple(sorted(distinct, key=lambda note: rank.get(note.level, 2)))
