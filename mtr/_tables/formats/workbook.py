"""Rows from an Excel workbook."""

import contextlib
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

from mtr._runtime.extras import require
from mtr._runtime.phrases import counted, listed, quoted
from mtr._runtime.progress import Progress
from mtr._tables import limits
from mtr._tables.blocks import Block, Table
from mtr._tables.names import count_matches, find_columns, find_name, tidy


def read_workbook(
    stream: IO[bytes], wanted: Sequence[str], sheet: str | None, progress: Progress
) -> Table:
    """The wanted columns of the named sheet, or of the only sheet that has them."""
    has_formulas, is_uncalculated = _inspect(stream)
    with warnings.catch_warnings():
        # openpyxl warns of the styles and extensions that it would not write back.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _load(stream, values=True) as book:
            page, notes = _choose_sheet(book.worksheets, wanted, sheet)
            start, header, titles = _find_header(page, wanted)
            where = f"row {{}} of sheet {quoted(page.title).replace('{', '{{').replace('}', '}}')}"
            positions = find_columns(wanted, header, f" in {where.format(start)}")
            block, unsure = _read_rows(page, start, positions, is_uncalculated, progress)
        if has_formulas and unsure:
            with _load(stream, values=False) as book:
                _refuse_uncalculated(book[page.title], unsure)
    if titles:
        notes.append(f"Skipped {counted(titles, 'row')} above the header in row {start}.")
    names = tuple(tidy(header[position]) for position in positions)
    # A number kept as text was typed or pasted in a notation that the workbook does not record.
    blocks = [block] if block.places else []
    return Table(names, blocks, place=where, notes=tuple(notes), mark_is_certain=False)


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    # A damaged archive can raise nearly anything from zipfile, zlib, the XML parser or openpyxl.
    try:
        yield
    except Exception as error:
        raise ValueError(
            "The file is a damaged workbook, or a zip archive of something else. "
            "Unpack it, or save the table again as .xlsx or CSV."
        ) from error


def _inspect(stream: IO[bytes]) -> tuple[bool, bool]:
    """Whether any sheet has formulas, and whether the writer left them to be calculated."""
    import zipfile

    with _guarded():
        archive = zipfile.ZipFile(stream)
    with archive:
        # zipfile never gives more than the declared size, so that size can be trusted.
        size = sum(member.file_size for member in archive.infolist())
        packed = stream.seek(0, 2)
        if size > min(limits.WORKBOOK_BYTES, max(2**24, limits.WORKBOOK_EXPANSION * packed)):
            raise ValueError(
                f"The workbook unpacks from {packed:,} to {size:,} bytes, beyond the limit of "
                f"{limits.WORKBOOK_BYTES / 2**30:g} GiB or {limits.WORKBOOK_EXPANSION} times its "
                "size. Save the sheet as CSV."
            )
        has_formulas = is_uncalculated = False
        with _guarded():
            for name in archive.namelist():
                with archive.open(name) as member:
                    text = b""
                    while name.endswith(".xml") and (chunk := member.read(2**20)):
                        text = text[-32:] + chunk
                        has_formulas |= bool(re.search(rb"[<:]f[ >/]", text))
                        is_uncalculated |= bool(re.search(rb'fullCalcOnLoad="[1t]', text))
    return has_formulas, is_uncalculated


def _load(stream: IO[bytes], *, values: bool) -> contextlib.closing[Any]:
    openpyxl = require("openpyxl", "Reading an .xlsx file")
    with _guarded():
        book = openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)
    return contextlib.closing(book)


def _rows(page: Any) -> Iterator[tuple[int, Any]]:
    # Some writers declare too small a range, and openpyxl would stop at its edge.
    page.reset_dimensions()
    number = 0
    with _guarded():
        for number, row in enumerate(itertools.islice(page.rows, limits.WORKBOOK_ROWS + 1), 1):
            yield number, row
    if number > limits.WORKBOOK_ROWS:
        raise ValueError(
            f"Sheet {quoted(page.title)} has more than Excel's {limits.WORKBOOK_ROWS:,} rows. "
            "Save it as CSV."
        )


def _choose_sheet(
    pages: list[Any], wanted: Sequence[str], sheet: str | None
) -> tuple[Any, list[str]]:
    titles = [page.title for page in pages]
    if sheet is not None:
        return pages[find_name(sheet, titles, "sheet")], []
    if not pages:
        raise ValueError("The workbook has no sheet of cells. Save the table as .xlsx or CSV.")
    if len(pages) == 1:
        return pages[0], []
    matches = [count_matches(_find_header(page, wanted)[1], wanted) for page in pages]
    best = [page for page, count in zip(pages, matches, strict=True) if count == max(matches)]
    if len(best) > 1 and max(matches) == len(wanted):
        raise ValueError(
            f"The sheets {listed([page.title for page in best])} all have these columns. "
            "Choose one with sheet= or --sheet."
        )
    if max(matches) == 0:
        raise ValueError(
            f"None of the sheets {listed(titles)} has the columns {listed(wanted)}. "
            "Check the names, or choose a sheet with sheet= or --sheet to see its columns."
        )
    return best[0], [f"Read sheet {quoted(best[0].title)}, the only one with these columns."]


def _find_header(page: Any, wanted: Sequence[str]) -> tuple[int, list[str], int]:
    """The header's row number and names, and the number of rows with text above it."""
    rows = [
        ["" if cell.value is None else str(cell.value) for cell in row]
        for _, row in itertools.islice(_rows(page), limits.HEADER_LINES)
    ] or [[]]
    ranks = [(count_matches(row, wanted), min(sum(map(bool, row)), 2)) for row in rows]
    best = ranks.index(max(ranks))
    return best + 1, rows[best], sum(map(any, rows[:best]))


def _read_rows(
    page: Any, start: int, positions: list[int], is_uncalculated: bool, progress: Progress
) -> tuple[Block, dict[int, list[int]]]:
    """The rows under the header, and by row the cells that may be formulas without a result."""
    places: list[int] = []
    columns: tuple[list[Any], ...] = tuple([] for _ in positions)
    unsure: dict[int, list[int]] = {}
    for number, row in itertools.islice(_rows(page), start, None):
        if number % 1000 == 0:
            progress.stage(f"Reading row {number:,} of the workbook")
        values = [row[position].value if position < len(row) else None for position in positions]
        for position, value in zip(positions, values, strict=True):
            # Programs that cannot calculate store nothing as a formula's result, or else zero.
            # A result of empty text has the type "str".
            empty = value is None and position < len(row) and row[position].data_type != "str"
            if empty or (is_uncalculated and value == 0):
                unsure.setdefault(number, []).append(position)
        if any(cell.value is not None for cell in row):
            places.append(number)
            for column, value, position in zip(columns, values, positions, strict=True):
                if value is not None and row[position].data_type == "e" and value != "#N/A":
                    raise ValueError(
                        f"Cell {row[position].coordinate} of sheet {quoted(page.title)} has the "
                        f"error {quoted(value)}. Mend the formula, or empty the cell."
                    )
                column.append(value)
    return Block(places, columns), unsure


def _refuse_uncalculated(page: Any, unsure: dict[int, list[int]]) -> None:
    for number, row in itertools.islice(_rows(page), max(unsure)):
        for position in unsure.get(number, ()):
            if row[position].data_type == "f":
                raise ValueError(
                    f"Cell {row[position].coordinate} of sheet {quoted(page.title)} has a formula "
                    "whose result was never calculated. Open the workbook in a spreadsheet "
                    "program, recalculate it and save it again."
                )
