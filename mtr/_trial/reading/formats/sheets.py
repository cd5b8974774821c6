"""The table in a workbook's rows: the choice of a sheet, its header, and its merged cells."""

import bisect
import functools
import itertools
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple, TypeAlias

import attrs

from mtr._support.arrays import Ints
from mtr._support.extras import require
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Flaw, SourceTable, guarded
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import count_matches, find_columns, find_name
from mtr._trial.reading.values.packed import picked

_HIDDEN = (
    "The analysis uses {rows} that the sheet hides or filters out, from {first}. To leave such "
    "rows out, delete them or choose the others with --where."
)
_PERCENT = (
    "The sheet shows the outcome as a percentage in {rows}, but stores 12% as 0.12. k is in the "
    "stored unit, so 2 percentage points are -k 0.02."
)
_DAMAGED = (
    "The file is a damaged or password-protected workbook, or another kind of Office file. Save "
    "the table again without a password, as .xlsx or CSV."
)


class SheetRow(NamedTuple):
    """A row, numbered from 1. `cells` has the values that it stores, by column from 0."""

    number: int
    cells: Mapping[int, Any]
    uncalculated: Mapping[int, Flaw] = {}
    percentages: Collection[int] = ()
    is_hidden: bool = False


class Merge(NamedTuple):
    """Cells of one column that are merged, from row number `top` to row number `bottom`."""

    column: int
    top: int
    bottom: int


# From a sheet's title, its rows in order, and then its merged cells.
SheetScan: TypeAlias = Callable[[str], Iterable[SheetRow | Merge]]


def read_sheet(titles: list[str], scan: SheetScan, request: Request) -> SourceTable:
    """The table on the named sheet, or on the only sheet that has the columns."""
    if request.sheet is not None:
        titles = [titles[find_name(request.sheet, titles, "sheet")]]
    headers = {title: _find_header(scan(title), request.names) for title in titles}
    title = _choose({title: found[1] for title, found in headers.items()}, request.names)
    start, header, above = headers[title]
    location = f"row {{}} of sheet {quoted(title).replace('{', '{{').replace('}', '}}')}"
    positions = find_columns(request.names, header, f" in {location.format(start)}")
    named, measured = set(positions.values()), {positions[name] for name in request.measured}
    notes = [f"Read sheet {quoted(title)}, the only one with these columns."] * (len(titles) > 1)
    if above:
        notes.append(f"Skipped {counted(above, 'row')} above the header in row {start}.")

    def read(wanted: Sequence[int], most: int = sys.maxsize) -> Iterator[Block]:
        numbers: list[int] = []
        columns: dict[int, list[Any]] = {position: [] for position in wanted}
        remarks: dict[str, list[int]] = {_PERCENT: [], _HIDDEN: []}
        for item in scan(title):
            if isinstance(item, Merge):
                # A merged label is that of each row, but an outcome or a count is one subject's.
                if item.column in columns and item.column not in measured:
                    _fill(columns[item.column], numbers, item)
                continue
            if len(numbers) == most:
                continue
            cells = item.cells
            if item.uncalculated:
                # A formula without a result is an empty cell, unless its column was named.
                cells = {**cells, **{at: f for at, f in item.uncalculated.items() if at in named}}
            if item.number > start and cells:
                numbers.append(item.number)
                for position, column in columns.items():
                    column.append(_shown(cells.get(position)))
                if measured.intersection(item.percentages):
                    remarks[_PERCENT].append(item.number)
                if item.is_hidden:
                    remarks[_HIDDEN].append(item.number)
                if len(numbers) % 1000 == 0:
                    request.progress.stage(f"Reading row {item.number:,} of the workbook")
        yield Block(numbers, tuple(columns[position] for position in wanted), remarks)

    def take(rows: Ints) -> SourceTable:
        def read_some(wanted: Sequence[int]) -> Iterator[Block]:
            (block,) = read(wanted, int(rows[-1]) + 1)
            yield Block(range(len(rows)), tuple(picked(list(c), rows) for c in block.columns))

        return attrs.evolve(table, read=read_some)

    table: SourceTable = SourceTable(
        take=take,
        header=header,
        positions=positions,
        read=read,
        location=location,
        notes=notes,
        # A number kept as text was typed or pasted in a notation that the workbook does not record.
        mark_is_certain=False,
    )
    return table


def _find_header(
    items: Iterable[SheetRow | Merge], names: Sequence[str]
) -> tuple[int, list[str], int]:
    """The header's row number and names, and the number of rows with text above it."""
    rows = (item for item in items if isinstance(item, SheetRow))
    first = itertools.takewhile(lambda row: row.number <= limits.HEADER_LINES, rows)
    texts = {
        row.number: [str(_shown(row.cells.get(at, ""))) for at in range(max(row.cells) + 1)]
        for row in first
        if row.cells
    } or {1: []}
    # A title has one cell, so between rows with as many of the names, one of several cells wins.
    best = max(texts, key=lambda n: (count_matches(texts[n], names), sum(map(bool, texts[n])) > 1))
    return best, texts[best], sum(any(texts[number]) for number in texts if number < best)


def _choose(headers: Mapping[str, list[str]], names: Sequence[str]) -> str:
    """The title of the sheet whose header has the most of the names."""
    if not headers:
        raise ValueError("The workbook has no sheet of cells. Save the table as .xlsx or CSV.")
    matches = {title: count_matches(header, names) for title, header in headers.items()}
    most = max(matches.values())
    best = [title for title in headers if matches[title] == most]
    if len(best) > 1 and most == len(names):
        raise ValueError(
            f"The sheets {listed(best)} all have these columns. Choose one with sheet= or --sheet."
        )
    if len(best) > 1 and most == 0:
        raise ValueError(
            f"None of the sheets {listed(best)} has the columns {listed(names)}. "
            "Check the names, or choose a sheet with sheet= or --sheet to see its columns."
        )
    return best[0]


def _shown(cell: Any) -> Any:
    """A cell, with a whole number as the integer that the sheet shows."""
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.WHOLE_NUMBER
    return int(cell) if is_whole else cell


def _fill(column: list[Any], numbers: list[int], merge: Merge) -> None:
    """Copy a merged cell's value, which only its top row stores, to the rows below."""
    first, stop = bisect.bisect_left(numbers, merge.top), bisect.bisect(numbers, merge.bottom)
    if first < stop and numbers[first] == merge.top:
        column[first:stop] = [column[first]] * (stop - first)


def read_xls(stream: IO[bytes], request: Request) -> SourceTable:
    """The table in an .xls workbook, whose rows python-calamine gives."""
    calamine = require("python_calamine", "Reading an .xls file")
    with guarded(_DAMAGED):
        book = calamine.CalamineWorkbook.from_filelike(stream)
        kind = calamine.SheetTypeEnum.WorkSheet
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == kind]

    @functools.lru_cache(maxsize=1)
    def scan(title: str) -> list[SheetRow | Merge]:
        with guarded(_DAMAGED):
            sheet = book.get_sheet_by_name(title)
            rows, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []
        # Empty cells and errors both come as empty text.
        filled = ({at: cell for at, cell in enumerate(row) if cell != ""} for row in rows)
        merges = (Merge(column, top + 1, bottom + 1) for (top, column), (bottom, _) in merged)
        return [*map(SheetRow, itertools.count(1), filled), *merges]

    return read_sheet(titles, scan, request)
