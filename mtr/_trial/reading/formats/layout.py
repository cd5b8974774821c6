"""Finding the delimiter and the header in the first lines of a text file."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import attrs

from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Mark
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.decimal_marks import SHOWN_BY
from mtr._trial.reading.values.names import count_matches

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t| "


@attrs.frozen
class TextLayout:
    """One reading of the first lines.

    `start` lines come before the header, and `end` lines before the `rows`. They differ by more
    than one where a quoted name holds a line break.
    """

    delimiter: str
    header: list[str]
    start: int
    end: int
    rows: list[list[str]]

    @property
    def named(self) -> int:
        """The number of columns up to the last that has a name."""
        return max(i for i, name in enumerate(self.header, 1) if name.strip())

    @property
    def fits(self) -> bool:
        """Whether the row under the header is about as wide as it is."""
        width = len(self.rows[0]) if self.rows else len(self.header)
        return self.named > 1 and self.named <= width <= len(self.header) + 1


def records(lines: Iterable[str], delimiter: str) -> "Reader":
    """A strict reader, since a lenient one lets an open quote swallow rows."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def trim_quotes(text: str, delimiter: str) -> str:
    """The text without the spaces after closing quotes, which a strict reader refuses."""
    if delimiter == " " or '"' not in text or '" ' not in text:
        return text
    return re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)


def is_blank(row: Sequence[str]) -> bool:
    """Whether no cell of a row holds anything."""
    return not "".join(row).strip()


def declared_delimiter(line: str) -> str | None:
    """The delimiter that a line such as ``sep=;`` names for Excel."""
    match = re.fullmatch(r'"?sep=([^"\n])"?[,;\s]*', line, re.IGNORECASE)
    return match[1] if match else None


def find_layout(lines: list[str], wanted: Sequence[str]) -> TextLayout:
    """The reading under which the wanted names head a table, or else the likeliest one."""
    declared = declared_delimiter(lines[0]) if lines else None
    # A reading that has every name and fits its rows is taken at once. The rest are ranked, so
    # that a refusal can show the likeliest header.
    best: tuple[tuple[bool, bool, int, bool], TextLayout] | None = None
    for delimiter in declared or _DELIMITERS:
        for layout in _candidates(lines, delimiter, 1 if declared else 0):
            matches = count_matches(layout.header, wanted)
            # A title is full of spaces, and may well mention a column.
            if delimiter == " " and not declared and matches < len(wanted):
                continue
            is_whole = matches == len(wanted)
            if is_whole and layout.fits:
                return layout
            # Rows may lack their last cells, so a header may be wider than the row under it.
            is_wider = is_whole and any(1 < len(row) <= layout.named for row in layout.rows[:3])
            rank = (is_wider, matches > 0 and layout.fits, matches, layout.fits)
            if best is None or rank > best[0]:
                best = rank, layout
    if best is None:
        raise ValueError(
            f"The file is empty, or has no readable header in its first {limits.HEADER_LINES} "
            "lines. It needs a line of column names, then one line for each row."
        )
    return best[1]


def first_rows(head: list[str], layout: TextLayout) -> list[list[str]]:
    """All the rows under the header among the first lines."""
    lines = (trim_quotes(line, layout.delimiter) for line in head[layout.end :])
    return [row for row in _until_error(records(lines, layout.delimiter)) if not is_blank(row)]


def likely_mark(layout: TextLayout) -> tuple[Mark | None, bool]:
    """The decimal mark that the first rows or the delimiter suggest, and whether it is certain."""
    _, kinds = notation.parse([cell for row in layout.rows for cell in row[:200]])
    seen = set(kinds.tolist())
    marks = [mark for mark, witnesses in SHOWN_BY.items() if seen.intersection(witnesses)]
    if layout.delimiter == ",":
        # A quoted "1,5" may be a decimal comma, or a list of answers beside decimal points.
        return ".", marks != [","]
    if marks:
        return (marks[0] if len(marks) == 1 else None), False
    return ("," if layout.delimiter == ";" else "."), False


def _candidates(lines: list[str], delimiter: str, first: int) -> Iterator[TextLayout]:
    """A reading for each line that could be the header, with up to 20 rows under it."""
    lines = [trim_quotes(line, delimiter) for line in lines]
    for start in range(first, min(len(lines), limits.HEADER_LINES)):
        # Each start gets its own reader, so that a quote in a title does not hide the header.
        reader = records(lines[start:], delimiter)
        header = next(_until_error(reader), [])
        if not is_blank(header):
            end = start + reader.line_num
            rows = (row for row in _until_error(reader) if not is_blank(row))
            yield TextLayout(delimiter, header, start, end, list(itertools.islice(rows, 20)))


def _until_error(reader: Iterator[list[str]]) -> Iterator[list[str]]:
    try:
        yield from reader
    except csv.Error:
        return
