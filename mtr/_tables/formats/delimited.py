"""Rows from a text file with a delimiter."""

import csv
import io
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import attrs

from mtr._runtime.phrases import counted, quoted
from mtr._runtime.progress import Progress
from mtr._tables import limits, notation
from mtr._tables.blocks import Block, Table
from mtr._tables.formats.decoding import detect_encoding, read_text
from mtr._tables.formats.layout import (
    Layout,
    declared_delimiter,
    find_layout,
    is_blank,
    likely_mark,
    records,
    trim_quotes,
)
from mtr._tables.formats.unnamed import has_row_names, refuse_split_numbers
from mtr._tables.names import find_columns, tidy

_BLOCK_CELLS = 2**13


def read_delimited(
    stream: IO[bytes], wanted: Sequence[str], labels: Sequence[str], progress: Progress
) -> Table:
    """The wanted columns of a text file. `labels` help to tell its code page."""
    encoding, notes = detect_encoding(stream, [*wanted, *labels])
    head = _head(_lines(read_text(stream, encoding, progress)))
    layout = find_layout(head, wanted)
    positions = find_columns(wanted, layout.header, f" in line {layout.start + 1}")
    names = tuple(tidy(layout.header[position]) for position in positions)
    titles = [
        line
        for line in head[: layout.start]
        if line.replace(layout.delimiter, "").strip() and not declared_delimiter(line)
    ]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the header in line {layout.start + 1}."
        )
    refuse_split_numbers(layout, positions)
    if has_row_names(layout, head, positions):
        notes.append("The header is one name short, so each row's first cell was read as its name.")
        layout = attrs.evolve(layout, header=["", *layout.header])
        positions = [position + 1 for position in positions]
    delimiter = layout.delimiter
    text = (trim_quotes(piece, delimiter) for piece in read_text(stream, encoding, progress))
    blocks = _blocks(itertools.islice(_lines(text), layout.end, None), layout, positions)
    mark, certain = likely_mark(layout)
    return Table(names, blocks, notes=tuple(notes), mark=mark, mark_is_certain=certain)


def _lines(text: Iterable[str]) -> Iterator[str]:
    # `str.splitlines` would also break at form feeds and Unicode separators inside cells.
    return itertools.chain.from_iterable(map(io.StringIO, text))


def _head(lines: Iterator[str]) -> list[str]:
    head: list[str] = []
    size = 0
    for line in itertools.islice(lines, limits.HEADER_LINES + 30):
        head.append(line)
        size += len(line)
        # Every reading of these lines is tried, which for very wide tables must be few.
        if size > 2**17 and len(head) > 4:
            break
    return head


def _blocks(lines: Iterator[str], layout: Layout, positions: list[int]) -> Iterator[Block]:
    # A delimiter at the end of the header alone, or of every row alone, shifts no cell.
    first = layout.rows[0] if layout.rows else layout.header
    padded = len(first) >= layout.named and is_blank(first[len(layout.header) :])
    width = len(first) if padded else len(layout.header)
    line = layout.end
    while batch := list(itertools.islice(lines, _BLOCK_CELLS // width + 1)):
        cells = _split(batch, layout.delimiter, width) if width <= len(layout.header) else None
        if cells is None:
            # A quoted cell may run on past the end of the batch.
            source, stop = itertools.chain(batch, lines), line + len(batch)
            block, line = _parse(source, line, stop, layout, width, positions)
        else:
            places = range(line + 1, line + len(batch) + 1)
            block = Block(places, tuple(cells[position :: width + 1] for position in positions))
            line += len(batch)
        if block.places:
            yield block


def _split(batch: list[str], delimiter: str, width: int) -> list[str] | None:
    """The cells of full rows without quotes, each row followed by its line end, or else None.

    This is what `_parse` finds in such rows, at half the cost.
    """
    text = "".join(batch)
    if '"' in text or delimiter == " " or max(map(len, batch)) > csv.field_size_limit():
        return None
    cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    cells.pop()
    ends = cells[width :: width + 1]
    return cells if ends.count("\n") == len(ends) == len(batch) else None


def _parse(
    lines: Iterator[str], line: int, stop: int, layout: Layout, width: int, positions: list[int]
) -> tuple[Block, int]:
    """The rows that start after `line` and no later than `stop`, and the last line they take."""
    unnamed = slice(len(layout.header), None) if width > len(layout.header) else None
    pick = operator.itemgetter(*positions)
    reader, offset = records(lines, layout.delimiter), line
    places: list[int] = []
    cells: list[str] = []
    try:
        while line < stop:
            row = next(reader)
            place, line = line + 1, offset + reader.line_num
            if len(row) != width or (unnamed and not is_blank(row[unnamed])):
                if is_blank(row):
                    continue
                raise _ragged(row, place, layout, width)
            if line != place:
                _check_swallowed(row, place, layout.delimiter, positions[0])
            places.append(place)
            cells += pick(row)
    except csv.Error as error:
        raise _unreadable(error, line + 1) from None
    return Block(places, tuple(cells[i :: len(positions)] for i in range(len(positions)))), line


def _check_swallowed(row: list[str], place: int, delimiter: str, outcome: int) -> None:
    """Refuse a cell of several lines that are rows in their own right, as ditto marks make."""
    first, *others = delimiter.join(row).split("\n")
    if first.count(delimiter) + 1 < len(row):
        return
    for line in others:
        cells = line.split(delimiter)
        if len(cells) == len(row) and notation.parse([cells[outcome]])[1][0] >= notation.Kind.PLAIN:
            raise ValueError(
                f"A quote opens in line {place} and takes in {quoted(line)}, which looks like a "
                "row of its own. Remove the stray quote, or the line breaks inside that cell."
            )


def _ragged(row: list[str], place: int, layout: Layout, width: int) -> ValueError:
    expected = len(layout.header) if len(row) == width else width
    remedy = (
        f"Put quotes around any cell that holds a {quoted(layout.delimiter)}."
        if len(row) > expected
        else "Complete the row, or delete it if it is not data."
    )
    return ValueError(
        f"Line {place} has {counted(len(row), 'cell')} where the table has {expected}: "
        f"{quoted(layout.delimiter.join(row))}. {remedy}"
    )


def _unreadable(error: csv.Error, place: int) -> ValueError:
    if "limit" in str(error):
        return ValueError(
            f"Line {place} starts a cell longer than the limit of {csv.field_size_limit():,} "
            "characters. Look there for a quote that is never closed."
        )
    return ValueError(
        f"Line {place} has a quote that is never closed, or text after a closing quote. "
        "Close or remove the quote, and double any quote inside a quoted cell."
    )
