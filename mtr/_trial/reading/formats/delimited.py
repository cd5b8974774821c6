"""The table in a text file with a delimiter."""

import io
import itertools
from collections.abc import Iterable, Iterator
from typing import IO

import attrs

from mtr._support.phrases import counted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Lookup, SourceTable
from mtr._trial.reading.formats.decoding import detect_encoding, read_text
from mtr._trial.reading.formats.layout import (
    declared_delimiter,
    find_layout,
    likely_mark,
)
from mtr._trial.reading.formats.records import Records
from mtr._trial.reading.formats.unnamed import has_row_names, refuse_split_numbers
from mtr._trial.reading.values.names import find_columns


def read_delimited(stream: IO[bytes], lookup: Lookup) -> SourceTable:
    """The table in a text file."""
    encoding, notes = detect_encoding(stream, lookup)

    def text() -> Iterator[str]:
        return read_text(stream, encoding, lookup)

    head = _head(text())
    layout = find_layout(head, lookup.names)
    positions = find_columns(lookup.names, layout.header, f" in line {layout.start + 1}")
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
    body = Records.of(layout, head, positions[lookup.names[0]])
    mark, certain = likely_mark(layout)
    return SourceTable(
        header=layout.header,
        positions=positions,
        read=lambda wanted: body.blocks(text(), wanted),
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
