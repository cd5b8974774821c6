"""Finding the delimiter and the header in the first lines of a text file."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import attrs

from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Mark
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.names import count_matches
from mtr._trial.reading.values.numbers import SHOWN_BY

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t| "
_SPLIT = r"\s*[-+−]?[0-9]+,([0-9]+|[0-9]{3}\.[0-9]+)\s*"
_QUOTE_NUMBERS = "put quotes around the numbers that hold a comma"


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
    with contextlib.suppress(csv.Error):
        yield from reader


def has_row_names(layout: TextLayout, head: list[str], positions: Sequence[int]) -> bool:
    """Whether the rows are as R's ``write.table`` leaves them, with a cell before the first column.

    The names must look like R's: all different, and quoted like the header or counting from 1.
    The extra cell may also be half of a number that was split at its comma. Taking one for the
    other shifts the columns, so where both readings fit the file is refused.
    """
    rows, width = layout.rows, len(layout.header) + 1
    if not rows or len(rows[0]) != width:
        return False
    names = [row[0] for row in rows]
    in_quotes = all(line.startswith('"') for line in head[layout.start : layout.end + 1])
    in_quotes &= len(set(names)) == len(names)
    counting = len(rows) > 2 and names == [str(number) for number in range(1, len(rows) + 1)]
    if not in_quotes and not (counting and rows[0][-1].strip()):
        return False
    if not any(row[-1].strip() for row in rows):
        raise _unclear(layout, f"remove the {quoted(layout.delimiter)} that ends each row")
    # A column of identifiers looks like row names, but is seldom analysed or quoted as digits.
    if 0 not in positions and not (in_quotes and "".join(names).isdigit()):
        for position in range(1, width - 1):
            if all(_is_split(row, position, layout) for row in rows):
                raise _unclear(layout, _QUOTE_NUMBERS)
    return True


def refuse_split_numbers(layout: TextLayout, positions: Sequence[int]) -> None:
    """Refuse digits that run on from the last named column into one without a name."""
    last = layout.named - 1
    if last in positions and layout.named < len(layout.header):
        for row in layout.rows:
            if _is_split(row, last, layout):
                raise ValueError(
                    f"The row {quoted(','.join(row))} has digits after column "
                    f"{quoted(layout.header[last])}, under no name in line {layout.start + 1}. If "
                    f"they are a column, name it. Otherwise {_QUOTE_NUMBERS}."
                )


def _is_split(row: list[str], position: int, layout: TextLayout) -> bool:
    pair = row[position : position + 2]
    return layout.delimiter == "," and len(pair) == 2 and bool(re.fullmatch(_SPLIT, ",".join(pair)))


def _unclear(layout: TextLayout, remedy: str) -> ValueError:
    return ValueError(
        f"The header in line {layout.start + 1} is one name short of rows such as "
        f"{quoted(layout.delimiter.join(layout.rows[0]))}. If their first cells are row names, "
        f"add a name for them. Otherwise {remedy}."
    )
