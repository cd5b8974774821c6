"""The parts of a report in reading order, which every format is written from."""

from collections.abc import Sequence

import attrs


@attrs.frozen
class Heading:
    """The start of a section."""

    text: str


@attrs.frozen
class Lead:
    """A paragraph that a hurried reader must not miss."""

    text: str


@attrs.frozen
class AlarmBox:
    """A paragraph that says the figures are probably wrong. Every format marks it as an alarm."""

    text: str


@attrs.frozen
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@attrs.frozen
class Table:
    """Rows that each start with a label, and go on with figures.

    The `caption` says enough for the table to stand alone, and is shown only where it does.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@attrs.frozen
class Code:
    """One line to be copied as it is."""

    text: str


@attrs.frozen
class Picture:
    """A plot, and words for a reader who cannot see it. Only HTML shows it."""

    svg: bytes
    description: str


# A string is a paragraph.
Block = str | Heading | Lead | AlarmBox | Bullets | Table | Code | Picture


@attrs.frozen
class Page:
    """A title, the blocks below it, and the figures at full precision, with None for a blank.

    No text in the title or a block holds markup or a control character, and only a table's
    figures may hold a line break.
    """

    title: str
    blocks: Sequence[Block]
    columns: Sequence[str] = ()
    records: Sequence[Sequence[float | str | None]] = ()
