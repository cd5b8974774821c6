"""The rows of an .xls workbook, through python-calamine."""

import functools
from collections.abc import Iterator
from typing import IO, Any

from mtr._support.extras import require
from mtr._trial.reading.blocks import Lookup, SourceTable
from mtr._trial.reading.formats.damage import guarded
from mtr._trial.reading.formats.sheets import Merge, SheetRow, read_sheet

_DAMAGED = (
    "The file is a damaged or password-protected workbook, or another kind of Office file. Save "
    "the table again without a password, as .xlsx or CSV."
)


def read_xls(stream: IO[bytes], lookup: Lookup) -> SourceTable:
    """The table in a workbook."""
    calamine = require("python_calamine", "Reading an .xls file")
    with guarded(_DAMAGED):
        book = calamine.CalamineWorkbook.from_filelike(stream)
        kind = calamine.SheetTypeEnum.WorkSheet
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == kind]

    @functools.lru_cache(maxsize=1)
    def load(title: str) -> tuple[list[list[Any]], list[Any]]:
        with guarded(_DAMAGED):
            sheet = book.get_sheet_by_name(title)
            return sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []

    def scan(title: str) -> Iterator[SheetRow | Merge]:
        rows, merged = load(title)
        for number, row in enumerate(rows, 1):
            # Empty cells and errors both come as empty text.
            yield SheetRow(number, {at: cell for at, cell in enumerate(row) if cell != ""})
        for (top, column), (bottom, _) in merged:
            yield Merge(column, top + 1, bottom + 1)

    return read_sheet(titles, scan, lookup)
