"""What all workbooks share: the choice of a sheet, its header, and its merged cells."""

import bisect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import attrs

from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading.blocks import Block, Lookup, SourceTable
from mtr._trial.reading.values.names import count_matches, find_columns, find_name


class Merge(NamedTuple):
    """Cells merged downwards, in a column counted from 0, between rows counted from 1."""

    column: int
    top: int
    bottom: int


@attrs.frozen
class Sheet:
    """The chosen sheet. `start` is the number of the header's row."""

    title: str
    start: int
    header: list[str]
    positions: dict[str, int]
    measured: set[int]
    notes: tuple[str, ...]

    def table(self, read: Callable[[Sequence[int]], Iterable[Block]]) -> SourceTable:
        """The sheet as a table, given the way to read its columns."""
        # A number kept as text was typed or pasted in a notation that the workbook does not record.
        return SourceTable(
            header=self.header,
            positions=self.positions,
            read=read,
            location=_place(self.title),
            notes=self.notes,
            mark_is_certain=False,
        )

    def fill(self, block: Block, positions: Sequence[int], merges: Iterable[Merge]) -> None:
        """Give each row the value of its merged cell, unless that is an outcome or a count."""
        columns: dict[int, Any] = dict(zip(positions, block.columns, strict=True))
        for column, top, bottom in merges:
            if column in columns and column not in self.measured and top > self.start:
                first, last = (
                    bisect.bisect_left(block.row_numbers, row) for row in (top, bottom + 1)
                )
                if first < last and block.row_numbers[first] == top:
                    columns[column][first:last] = [columns[column][first]] * (last - first)


def find_sheet(
    titles: list[str], first_rows: Callable[[str], Iterable[Sequence[Any]]], lookup: Lookup
) -> Sheet:
    """The named sheet, or the only one that has the columns, and its header."""
    if lookup.sheet is not None:
        titles = [titles[find_name(lookup.sheet, titles, "sheet")]]
    if not titles:
        raise ValueError("The workbook has no sheet of cells. Save the table as .xlsx or CSV.")
    wanted, notes = lookup.names, []
    headers = {title: _find_header(first_rows(title), wanted) for title in titles}
    matches = {title: count_matches(headers[title][1], wanted) for title in titles}
    most = max(matches.values())
    title, *rivals = (title for title in titles if matches[title] == most)
    if rivals and most == len(wanted):
        raise ValueError(
            f"The sheets {listed([title, *rivals])} all have these columns. "
            "Choose one with sheet= or --sheet."
        )
    if rivals and most == 0:
        raise ValueError(
            f"None of the sheets {listed(titles)} has the columns {listed(wanted)}. "
            "Check the names, or choose a sheet with sheet= or --sheet to see its columns."
        )
    if len(titles) > 1:
        notes.append(f"Read sheet {quoted(title)}, the only one with these columns.")
    start, header, above = headers[title]
    positions = find_columns(wanted, header, f" in {_place(title).format(start)}")
    if above:
        notes.append(f"Skipped {counted(above, 'row')} above the header in row {start}.")
    measured = {positions[name] for name in lookup.measured}
    return Sheet(title, start, header, positions, measured, tuple(notes))


def _place(title: str) -> str:
    return f"row {{}} of sheet {quoted(title).replace('{', '{{').replace('}', '}}')}"


def _find_header(
    first_rows: Iterable[Sequence[Any]], wanted: Sequence[str]
) -> tuple[int, list[str], int]:
    """The header's row number and names, and the number of rows with text above it."""
    rows = [["" if value is None else str(value) for value in row] for row in first_rows] or [[]]
    ranks = [(count_matches(row, wanted), min(sum(map(bool, row)), 2)) for row in rows]
    best = ranks.index(max(ranks))
    return best + 1, rows[best], sum(map(any, rows[:best]))
