"""The table in a text file with a delimiter: the lines under its header, cut into cells."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import attrs
import numpy as np

from mtr._support.phrases import counted, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, SourceTable
from mtr._trial.reading.formats.decoding import detect_encoding, read_text
from mtr._trial.reading.formats.layout import (
    TextLayout,
    declared_delimiter,
    find_layout,
    first_rows,
    has_row_names,
    is_blank,
    likely_mark,
    records,
    refuse_split_numbers,
    trim_quotes,
)
from mtr._trial.reading.formats.padding import Padder, is_comment
from mtr._trial.reading.request import Request
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.names import find_columns
from mtr._trial.reading.values.packed import PADDING, WIDEST, Packed

# Fewer lines do not repay the cost of setting up arrays.
_FEWEST_PACKED = 200
_PADDED = (
    "The file has {rows} with fewer cells than the header, from {first}. Their last cells were "
    "read as empty. If an earlier cell is the one left out, complete those rows."
)
_LINE_END, _QUOTE = b'\n"'


def read_delimited(stream: IO[bytes], request: Request) -> SourceTable:
    """The table in a text file."""
    encoding, notes = detect_encoding(stream, request)

    head = _head(read_text(stream, encoding, request))
    layout = find_layout(head, request.names)
    positions = find_columns(request.names, layout.header, f" in line {layout.start + 1}")
    titles = [
        line
        for line in head[: layout.start]
        if line.replace(layout.delimiter, "").strip() and not declared_delimiter(line)
    ]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the header in line {layout.start + 1}."
        )
    refuse_split_numbers(layout, list(positions.values()))
    if has_row_names(layout, head, list(positions.values())):
        notes.append("The header is one name short, so each row's first cell was read as its name.")
        layout = attrs.evolve(layout, header=["", *layout.header])
        positions = {name: position + 1 for name, position in positions.items()}
    body = Records(layout, head, positions[request.names[0]])
    mark, certain = likely_mark(layout)
    return SourceTable(
        header=layout.header,
        positions=positions,
        read=lambda wanted: body.blocks(read_text(stream, encoding, request), wanted),
        is_readable=lambda position: position < body.width,
        notes=tuple(notes),
        is_text=True,
        mark=mark,
        mark_is_certain=certain,
    )


def _head(text: Iterable[str]) -> list[str]:
    # `str.splitlines` would also break at form feeds and Unicode separators inside cells.
    lines = itertools.chain.from_iterable(map(io.StringIO, text))
    head: list[str] = []
    size = 0
    for line in itertools.islice(lines, limits.HEADER_LINES + 30):
        head.append(line)
        size += len(line)
        # Every reading of these lines is tried, which for very wide tables must be few.
        if size > 2**17 and len(head) > 4:
            break
    return head


class _Pieces:
    """Text in pieces of whole lines. A quoted cell that runs on can ask for the lines after one."""

    def __init__(self, text: Iterator[str]) -> None:
        self._text, self._current = text, io.StringIO()

    def lines(self) -> Iterator[str]:
        while True:
            yield from iter(self._current.readline, "")
            if (piece := next(self._text, None)) is None:
                return
            self._current = io.StringIO(piece)

    def take(self) -> str:
        """The next piece, which is empty only at the end."""
        return self._current.read() or next(filter(None, self._text), "")


class Records:
    """How the lines under the header become rows of `width` cells. `outcome` is a position."""

    def __init__(self, layout: TextLayout, head: list[str], outcome: int) -> None:
        # A delimiter at the end of the header alone, or of every row alone, shifts no cell.
        first = layout.rows[0] if layout.rows else layout.header
        padded = len(first) >= layout.named and is_blank(first[len(layout.header) :])
        self.width = len(first) if padded else len(layout.header)
        self.layout, self.outcome = layout, outcome
        self.padder = Padder(first_rows(head, layout), self.width)

    def blocks(self, text: Iterator[str], positions: Sequence[int]) -> Iterator[Block]:
        """Some columns of each piece of text, cut by arrays if it is plain, or else row by row."""
        delimiter, width, line = self.layout.delimiter, self.width, self.layout.end
        pieces = _Pieces(trim_quotes(piece, delimiter) for piece in text)
        for _ in itertools.islice(pieces.lines(), line):
            pass
        while piece := pieces.take():
            size = piece.count("\n")
            is_plain = width <= len(self.layout.header) and size >= _FEWEST_PACKED
            if is_plain and (columns := split(piece, size, delimiter, width, positions)):
                yield Block(range(line + 1, line + size + 1), columns)
                line += size
            else:
                # Only the file's last line can lack its line end.
                is_cut = not piece.endswith("\n")
                lines = itertools.chain(io.StringIO(piece), pieces.lines())
                block, line = self._parse(lines, line, line + size + is_cut, is_cut, positions)
                yield block

    def _parse(
        self, lines: Iterator[str], line: int, stop: int, is_cut: bool, positions: Sequence[int]
    ) -> tuple[Block, int]:
        """The rows that start after `line` and no later than `stop`, and their last line."""
        layout, width = self.layout, self.width
        unnamed = slice(len(layout.header), None) if width > len(layout.header) else None
        reader, offset = records(lines, layout.delimiter), line
        numbers: list[int] = []
        padded: list[int] = []
        skipped: list[int] = []
        cells: list[str] = []
        try:
            while line < stop:
                row = next(reader)
                number, line = line + 1, offset + reader.line_num
                if len(row) != width or (unnamed and not is_blank(row[unnamed])):
                    if is_blank(row):
                        continue
                    if line == number and is_comment(row, width):
                        skipped.append(number)
                        continue
                    row = self._pad(row, number, is_cut and line == stop)
                    padded.append(number)
                if line != number:
                    _check_swallowed(row, number, layout.delimiter, self.outcome)
                numbers.append(number)
                cells += row
        except csv.Error as error:
            raise _unreadable(error, line + 1) from None
        columns = tuple(cells[position::width] for position in positions)
        return Block(numbers, columns, {_PADDED: padded}, skipped), line

    def _pad(self, row: list[str], number: int, is_cut: bool) -> list[str]:
        """A short row with empty cells added. Any other row of the wrong width is refused."""
        delimiter = self.layout.delimiter
        expected = len(self.layout.header) if len(row) == self.width else self.width
        if len(row) > expected:
            remedy = f"Put quotes around any cell that holds a {quoted(delimiter)}."
        elif delimiter == " ":
            # Between spaces, an empty cell leaves no trace of where it was.
            remedy = "Write NA for a missing value, or delete the row if it is not data."
        elif is_cut and not self.padder.is_ragged:
            remedy = "The file may have been cut short. Complete the row, or delete it."
        elif (cell := self.padder.shifted_cell(row)) is not None:
            remedy = f"Its {quoted(cell)} may belong in a later column. Complete the row."
        else:
            return row + [""] * (self.width - len(row))
        raise ValueError(
            f"Line {number} has {counted(len(row), 'cell')} where the table has {expected}: "
            f"{quoted(delimiter.join(row))}. {remedy}"
        )


def _check_swallowed(row: list[str], number: int, delimiter: str, outcome: int) -> None:
    """Refuse a cell of several lines that are rows in their own right, as ditto marks make."""
    first, *others = delimiter.join(row).split("\n")
    if first.count(delimiter) + 1 < len(row):
        return
    for line in others:
        cells = line.split(delimiter)
        if len(cells) == len(row) and notation.parse([cells[outcome]])[1][0] >= notation.Kind.PLAIN:
            raise ValueError(
                f"A quote opens in line {number} and takes in {quoted(line)}, which looks like a "
                "row of its own. Remove the stray quote, or the line breaks inside that cell."
            )


def _unreadable(error: csv.Error, number: int) -> ValueError:
    if "limit" in str(error):
        return ValueError(
            f"Line {number} starts a cell longer than the limit of {csv.field_size_limit():,} "
            "characters. Look there for a quote that is never closed."
        )
    return ValueError(
        f"Line {number} has a quote that is never closed, or text after a closing quote. "
        "Close or remove the quote, and double any quote inside a quoted cell."
    )


def split(
    text: str, size: int, delimiter: str, width: int, positions: Sequence[int]
) -> tuple[Packed, ...] | None:
    """Some columns of `size` full rows, as a CSV reader finds them but for leading spaces.

    The result is None where that takes a CSV reader: for other rows, long cells, and quotes that
    do more than surround a cell.

    With `Packed`, this reads a million rows three to five times as fast as Python's CSV reader,
    which makes an object of every cell. NumPy's `loadtxt` loses the line numbers, and lets an open
    quote swallow rows.
    """
    if delimiter == " " or not delimiter.isascii() or not text.endswith("\n"):
        return None
    data = text.encode() + PADDING
    codes = np.frombuffer(data, np.uint8)
    # `starts`, `ends` and `sizes` have an entry for each cell, row by row, and count in bytes.
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == _LINE_END))
    if len(ends) != size * width or (codes[ends[width - 1 :: width]] != _LINE_END).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    sizes = ends - starts
    if '"' in text:
        is_quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE) & (sizes > 1)
        # Every quote must be one of the two around a cell.
        if 2 * np.count_nonzero(is_quoted) != np.count_nonzero(codes == _QUOTE):
            return None
        starts, sizes = starts + is_quoted, sizes - 2 * is_quoted
    if sizes.max() > csv.field_size_limit() or any(
        sizes[i::width].max() > WIDEST for i in positions
    ):
        return None
    return tuple(Packed.cut(data, starts[i::width], sizes[i::width]) for i in positions)
