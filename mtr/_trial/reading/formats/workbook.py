"""The table in an .xlsx workbook."""

import contextlib
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

from mtr._support.extras import require
from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Flaw, Lookup, SourceTable
from mtr._trial.reading.formats.damage import guarded
from mtr._trial.reading.formats.sheets import Merge, Sheet, find_sheet

_DAMAGED = (
    "The file is a damaged workbook, or a zip archive of something else. "
    "Unpack it, or save the table again as .xlsx or CSV."
)
_ERROR = "is a spreadsheet error. Mend the formula, or empty the cell if it is missing."
_UNCALCULATED = (
    "is a formula whose result was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it and save it again."
)
_HIDDEN = (
    "The analysis uses {rows} that the sheet hides or filters out, from {first}. To leave such "
    "rows out, delete them or choose the others with --where."
)
_PERCENT = (
    "The sheet shows the outcome as a percentage in {rows}, but stores 12% as 0.12. k is in the "
    "stored unit, so 2 percentage points are -k 0.02."
)
# 5F is the underscore, which is escaped where text would otherwise look like an escape.
_ESCAPE = r"_x00([01][0-9A-Fa-f]|5[Ff])_"
# These patterns are sought in the archive's XML.
_STRICT = rb"purl\.oclc\.org/ooxml"
_FORMULA = rb"[<:]f[ >/]"
_RECALCULATE = rb'fullCalcOnLoad="[1t]'
_MERGE = rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']"""
_HIDDEN_ROW = rb"""[<:]row(?=[^<>]{0,500}\shidden=["'][1t])[^<>]{0,500}?\sr=["'](\d{1,7})["']"""


def read_workbook(stream: IO[bytes], lookup: Lookup) -> SourceTable:
    """The table on the named sheet, or on the only sheet that has the columns."""
    import zipfile

    with guarded(_DAMAGED):
        archive = zipfile.ZipFile(stream)
    # zipfile never gives more than the declared size, so that size can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(stream.seek(0, 2), size, limits.WORKBOOK_BYTES, "Save the sheet as CSV.")
    if _is_strict(archive):
        raise ValueError(
            "The workbook is in the format Strict Open XML, which is not read. Save it again as "
            "an ordinary Excel Workbook (.xlsx), or as CSV."
        )
    with _load(stream, values=True) as book:

        def first_rows(title: str) -> Iterator[list[Any]]:
            for _, row in itertools.islice(_rows(book[title]), limits.HEADER_LINES):
                yield [_unescaped(cell.value) for cell in row]

        sheet = find_sheet([page.title for page in book.worksheets], first_rows, lookup)
        part = book[sheet.title]._worksheet_path
    # Reading row by row, openpyxl tells nothing of merged cells or hidden rows.
    formulas, merged, hidden = _scan(archive, part, _FORMULA, _MERGE, _HIDDEN_ROW)
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    is_uncalculated = any(_scan(archive, name, _RECALCULATE)[0] for name in books)
    merges = [Merge(_column_number(name), int(top), int(end)) for name, top, end in merged]
    hidden_rows = set(map(int, hidden))

    def read(positions: Sequence[int]) -> Iterator[Block]:
        with _load(stream, values=True) as book:
            block, unsure = _read_rows(book[sheet.title], sheet, positions, is_uncalculated, lookup)
        if formulas and unsure:
            with _load(stream, values=False) as book:
                _flag_uncalculated(book[sheet.title], unsure, block, positions)
        sheet.fill(block, positions, merges)
        remarks = {
            **block.remarks,
            _HIDDEN: [row for row in block.row_numbers if row in hidden_rows],
        }
        yield Block(block.row_numbers, block.columns, remarks)

    return sheet.table(read)


def _is_strict(archive: Any) -> bool:
    return "_rels/.rels" in archive.namelist() and bool(_scan(archive, "_rels/.rels", _STRICT)[0])


def _scan(archive: Any, name: str, *patterns: bytes) -> list[set[Any]]:
    """The distinct matches of each pattern in a part of the archive."""
    found: list[set[Any]] = [set() for _ in patterns]
    with guarded(_DAMAGED), archive.open(name) as member:
        text = b""
        while chunk := member.read(2**20):
            # A match may straddle two chunks.
            text = text[-1024:] + chunk
            for matches, pattern in zip(found, patterns, strict=True):
                matches.update(re.findall(pattern, text))
    return found


def _column_number(letters: bytes) -> int:
    """The position from 0 of a column such as AB."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


@contextlib.contextmanager
def _load(stream: IO[bytes], *, values: bool) -> Iterator[Any]:
    openpyxl = require("openpyxl", "Reading an .xlsx file")
    with warnings.catch_warnings():
        # openpyxl warns of the styles and extensions that it would not write back.
        warnings.filterwarnings("ignore", module="openpyxl")
        with guarded(_DAMAGED):
            book = openpyxl.load_workbook(
                stream, read_only=True, data_only=values, keep_links=False
            )
        with contextlib.closing(book):
            yield book


def _rows(page: Any) -> Iterator[tuple[int, Any]]:
    # Some writers declare too small a range, and openpyxl would stop at its edge.
    page.reset_dimensions()
    number = 0
    with guarded(_DAMAGED):
        for number, row in enumerate(itertools.islice(page.rows, limits.WORKBOOK_ROWS + 1), 1):
            yield number, row
    if number > limits.WORKBOOK_ROWS:
        raise ValueError(
            f"Sheet {quoted(page.title)} has more than Excel's {limits.WORKBOOK_ROWS:,} rows. "
            "Save it as CSV."
        )


def _read_rows(
    page: Any, sheet: Sheet, positions: Sequence[int], is_uncalculated: bool, lookup: Lookup
) -> tuple[Block, dict[int, list[int]]]:
    """The rows under the header, and by row the cells that may be formulas without a result."""
    places: list[int] = []
    percentages: list[int] = []
    columns: tuple[list[Any], ...] = tuple([] for _ in positions)
    unsure: dict[int, list[int]] = {}
    named = set(sheet.positions.values())
    for number, row in itertools.islice(_rows(page), sheet.start, None):
        if number % 1000 == 0:
            lookup.progress.stage(f"Reading row {number:,} of the workbook")
        cells = [row[position] if position < len(row) else None for position in positions]
        for position, cell in zip(positions, cells, strict=True):
            if cell is not None and position in named and _may_lack_result(cell, is_uncalculated):
                unsure.setdefault(number, []).append(position)
        if any(cell.value is not None for cell in row):
            places.append(number)
            for column, cell in zip(columns, cells, strict=True):
                column.append(_value(cell))
            if any(_is_percentage(row[i]) for i in sheet.measured if i < len(row)):
                percentages.append(number)
    return Block(places, columns, {_PERCENT: percentages}), unsure


def _may_lack_result(cell: Any, is_uncalculated: bool) -> bool:
    """Programs that cannot calculate store nothing as a formula's result, or else zero."""
    # A result of empty text has the type "str".
    is_empty = cell.value is None and cell.data_type != "str"
    return is_empty or (is_uncalculated and cell.value == 0)


def _value(cell: Any) -> Any:
    if cell is None or cell.value is None:
        return None
    is_error = cell.data_type == "e" and cell.value not in ("#N/A", "#NULL!")
    return Flaw(cell.value, _ERROR) if is_error else _unescaped(cell.value)


def _unescaped(value: Any) -> Any:
    """A value with its control characters, which a workbook writes as in ``_x000D_``."""
    if not isinstance(value, str) or "_x00" not in value:
        return value
    return re.sub(_ESCAPE, lambda match: chr(int(match[1], 16)), value)


def _is_percentage(cell: Any) -> bool:
    if not isinstance(cell.value, int | float):
        return False
    try:
        style = cell.number_format
    except IndexError:  # Some writers refer to a style that they never define.
        return False
    # A percent sign in quotes, or after a backslash, is only printed and does not scale.
    return "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style)


def _flag_uncalculated(
    page: Any, unsure: dict[int, list[int]], block: Block, positions: Sequence[int]
) -> None:
    """Put a flaw in the block for each unsure cell that `page` shows to be a formula."""
    indexes = {number: index for index, number in enumerate(block.row_numbers)}
    for number, row in itertools.islice(_rows(page), max(unsure)):
        for position in unsure.get(number, ()):
            if row[position].data_type != "f":
                continue
            if number not in indexes:
                raise ValueError(
                    f"Cell {row[position].coordinate} of sheet {quoted(page.title)} {_UNCALCULATED}"
                )
            flaw = Flaw(str(row[position].value), _UNCALCULATED)
            cells: Any = block.columns[positions.index(position)]
            cells[indexes[number]] = flaw
