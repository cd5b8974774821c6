"""The rows of an .xlsx workbook, in one pass over a sheet's XML (ECMA-376, part 1, section 18).

No library's reader tells all that matters here. calamine gives an error, and a formula that was
never calculated, as an empty cell, and knows nothing of hidden rows or percentages. openpyxl's
stream lacks merged cells and hidden rows, gives a formula or its result but not both, and warns
of harmless features. So openpyxl only interprets references, number formats and dates.
"""

import posixpath
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from mtr._support.extras import require
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Flaw, SourceTable, guarded, out_of_range
from mtr._trial.reading.formats.sheets import Merge, SheetRow, read_sheet
from mtr._trial.reading.request import Request

_DAMAGED = (
    "The file is a damaged workbook, or a zip archive of something else. "
    "Unpack it, or save the table again as .xlsx or CSV."
)
_ERROR = "is a spreadsheet error. Mend the formula, or empty the cell if it is missing."
_UNCALCULATED = (
    "is a formula whose result was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it and save it again."
)
_TRUE = ("1", "true")
# A control character is written as in _x000D_, and so is an underscore that would start that.
_ESCAPE = re.compile(r"_x00([01][0-9A-Fa-f]|5[Ff])_")


def read_xlsx(stream: IO[bytes], request: Request) -> SourceTable:
    """The table in a workbook."""
    import zipfile

    with guarded(_DAMAGED):
        archive = zipfile.ZipFile(stream)
    # zipfile never gives more than the declared size, so that size can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(stream.seek(0, 2), size, limits.WORKBOOK_BYTES, "Save the sheet as CSV.")
    openpyxl = require("openpyxl", "Reading an .xlsx file")
    with guarded(_DAMAGED):
        book = _Workbook(archive, openpyxl)
    return read_sheet(list(book.sheets), book.scan, request)


class _Workbook:
    """An archive, and what its cells refer to. `sheets` has the path of each sheet by its title."""

    def __init__(self, archive: Any, openpyxl: Any) -> None:
        self._archive, self._utils = archive, openpyxl.utils
        (path,) = self._linked("", "officeDocument").values()
        book = fromstring(archive.read(path))
        # The namespace of every tag, which differs between ordinary and Strict workbooks.
        ns = self._ns = book.tag.removesuffix("workbook")
        paths = self._linked(path, "worksheet")
        self.sheets = {
            sheet.attrib["name"]: paths[link]
            for sheet in book.iter(f"{ns}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in paths
        }
        flags = {key for setting in book for key, value in setting.items() if value in _TRUE}
        self._awaits_calculation = "fullCalcOnLoad" in flags
        calendar = self._utils.datetime
        self._epoch = calendar.MAC_EPOCH if "date1904" in flags else calendar.WINDOWS_EPOCH
        self._strings = [
            self._text(item)
            for part in self._linked(path, "sharedStrings").values()
            for item in self._elements(part, "si")
        ]
        # Each style's number format, by the number with which a cell refers to the style.
        numbers, styles = openpyxl.styles.numbers, {}
        for part in self._linked(path, "styles").values():
            root = fromstring(archive.read(part))
            codes = {str(key): code for key, code in numbers.BUILTIN_FORMATS.items()}
            for own in root.iterfind("{*}numFmts/{*}numFmt"):
                codes[own.attrib["numFmtId"]] = own.get("formatCode")
            for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
                styles[str(index)] = codes.get(style.get("numFmtId", "0")) or "General"
        self._dates = {key for key in styles if numbers.is_date_format(styles[key])}
        self._durations = {key for key in styles if numbers.is_timedelta_format(styles[key])}
        # A percent sign in quotes, or after a backslash, is only printed and does not scale.
        self._percents = {k for k in styles if "%" in re.sub(r'"[^"]*"|[\\_*].', "", styles[k])}

    def scan(self, title: str) -> Iterator[SheetRow | Merge]:
        """A sheet's rows, and then its merged cells."""
        number = 0
        with guarded(_DAMAGED):
            for element in self._elements(self.sheets[title], "row", "mergeCell"):
                if element.tag.endswith("mergeCell"):
                    left, top, _, bottom = self._utils.range_boundaries(element.get("ref"))
                    yield Merge(left - 1, top or 0, bottom or 0)
                    continue
                previous, number = number, int(float(element.get("r", number + 1)))
                if number <= previous:
                    raise ValueError(f"Row {number} follows row {previous}.")
                yield self._row(element, number)

    def _row(self, row: Element, number: int) -> SheetRow:
        cells, uncalculated, percentages, column = {}, {}, [], -1
        for cell in row.findall(f"{self._ns}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = self._utils.column_index_from_string(letters) - 1 if letters else column + 1
            value, formula = self._value(cell), cell.findtext(f"{self._ns}f")
            # Programs that cannot calculate store no result, or else zero. "str" is empty text.
            lacks_result = value is None and cell.get("t") != "str"
            if formula is not None and (lacks_result or (self._awaits_calculation and value == 0)):
                uncalculated[column] = Flaw(f"={formula}", _UNCALCULATED)
            elif value is not None:
                cells[column] = value
                if cell.get("s", "0") in self._percents and isinstance(value, int | float):
                    percentages.append(column)
        return SheetRow(number, cells, uncalculated, percentages, row.get("hidden") in _TRUE)

    def _value(self, cell: Element) -> Any:
        """What a cell stores, by its type `t` and, for a number, its style `s`."""
        kind, text, style = cell.get("t", "n"), cell.findtext(f"{self._ns}v"), cell.get("s", "0")
        if kind == "inlineStr":
            return None if (item := cell.find(f"{self._ns}is")) is None else self._text(item)
        if not text:
            return None
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return text in _TRUE
        if kind == "d":
            return self._utils.datetime.from_ISO8601(text)
        if kind == "e" and text not in ("#N/A", "#NULL!"):
            return Flaw(text, _ERROR)
        if kind != "n":
            return _unescaped(text)
        value = int(text) if text.lstrip("-").isdigit() else float(text)
        if style not in self._dates:
            return value
        try:
            return self._utils.datetime.from_excel(value, self._epoch, style in self._durations)
        except (OverflowError, ValueError):
            return out_of_range(value)

    def _text(self, item: Element) -> str:
        """A string, which may come in runs `r` of several fonts. Its phonetic guide is left out."""
        runs = [item, *item.findall(f"{self._ns}r")]
        return _unescaped("".join(run.findtext(f"{self._ns}t", "") for run in runs))

    def _elements(self, path: str, *names: str) -> Iterator[Element]:
        """The elements of some names in a part of the archive, of which one at a time is held."""
        tags = {self._ns + name for name in names}
        with self._archive.open(path) as part:
            for _, element in iterparse(part):
                if element.tag in tags:
                    yield element
                    element.clear()

    def _linked(self, path: str, kind: str) -> dict[str, str]:
        """The paths of the parts of one kind that a part links to, by the id of each link."""
        folder, name = posixpath.split(path)
        links = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        of_kind = [link.attrib for link in links if link.get("Type", "").endswith(f"/{kind}")]
        targets = {link["Id"]: posixpath.join("/", folder, link["Target"]) for link in of_kind}
        paths = {key: posixpath.normpath(target)[1:] for key, target in targets.items()}
        return {key: path for key, path in paths.items() if path in self._archive.namelist()}


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
