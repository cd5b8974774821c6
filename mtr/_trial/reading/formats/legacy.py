"""The table in an .xls workbook, through python-calamine."""

import functools
from collections.abc import Iterator, Sequence
from typing import IO, Any

from mtr._support.extras import require
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Lookup, SourceTable
from mtr._trial.reading.formats.damage import guarded
from mtr._trial.reading.formats.sheets import Merge, find_sheet

_DAMAGED = (
    "The file is a damaged or password-protected workbook, or another kind of Office file. Save "
    "the table again without a password, as .xlsx or CSV."
)


def read_legacy(stream: IO[bytes], lookup: Lookup) -> SourceTable:
    """The table on the named sheet, or on the only sheet that has the columns."""
    calamine = require("python_calamine", "Reading an .xls file")
    with guarded(_DAMAGED):
        book = calamine.CalamineWorkbook.from_filelike(stream)
        kind = calamine.SheetTypeEnum.WorkSheet
        titles = [page.name for page in book.sheets_metadata if page.typ == kind]

    @functools.lru_cache(maxsize=1)
    def load(title: str) -> tuple[list[list[Any]], list[Merge]]:
        with guarded(_DAMAGED):
            page = book.get_sheet_by_name(title)
            ranges = page.merged_cell_ranges or []
            merges = [Merge(column, top + 1, end + 1) for (top, column), (end, _) in ranges]
            return page.to_python(skip_empty_area=False), merges

    def first_rows(title: str) -> list[list[Any]]:
        return [list(map(_value, row)) for row in load(title)[0][: limits.HEADER_LINES]]

    sheet = find_sheet(titles, first_rows, lookup)

    def read(positions: Sequence[int]) -> Iterator[Block]:
        rows, merges = load(sheet.title)
        numbers = range(sheet.start + 1, len(rows) + 1)
        places = [number for number in numbers if any(cell != "" for cell in rows[number - 1])]
        columns = tuple([_value(rows[number - 1][i]) for number in places] for i in positions)
        block = Block(places, columns)
        sheet.fill(block, positions, merges)
        yield block

    return sheet.table(read)


def _value(cell: Any) -> Any:
    # Empty cells and errors both come as empty text, and most whole numbers as floats.
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.WHOLE_NUMBER:
        return int(cell)
    return None if cell == "" else cell
