"""The rows of an .xls workbook, through python-calamine."""

from collections.abc import Iterator
from typing import IO, Any

from mtr._support.extras import require
from mtr._trial.reading import limits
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

    def scan(title: str) -> Iterator[SheetRow | Merge]:
        with guarded(_DAMAGED):
            sheet = book.get_sheet_by_name(title)
            for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1):
                # Empty cells and errors both come as empty text.
                yield SheetRow(number, {at: _value(v) for at, v in enumerate(row) if v != ""})
            for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
                yield Merge(column, top + 1, bottom + 1)

    return read_sheet(titles, scan, lookup)


def _value(cell: Any) -> Any:
    """A cell, with a whole number as the integer that the sheet shows."""
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.WHOLE_NUMBER
    return int(cell) if is_whole else cell
