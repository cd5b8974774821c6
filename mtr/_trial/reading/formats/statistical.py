"""The table in a Stata, SPSS or SAS file, through pyreadstat.

pyreadstat gives None for declared missing values. It is asked for text as Latin-1, which turns
each byte into the character of that number, so that the bytes can be decoded here.
"""

import codecs
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import attrs
import numpy as np

from mtr._support.extras import require
from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Cells, Coding, SourceTable, guarded
from mtr._trial.reading.formats import dates
from mtr._trial.reading.formats.cells import cells_of, in_blocks
from mtr._trial.reading.formats.decoding import codec_of, guess_code_page, needless_encoding
from mtr._trial.reading.formats.readstat_gaps import check_stata, check_xport, long_strings
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import find_columns

_AS_BYTES = "ISO-8859-1"
# From format 118, which came with Stata 14, all text is UTF-8.
_UNICODE_STATA = rb"<stata_dta><header><release>(11[89]|1[2-9]\d)"


@attrs.frozen
class Package:
    """A kind of file, the function of pyreadstat that reads it, and how it stores dates."""

    name: str
    function: str
    calendar: dates.Calendar
    # Refuses what pyreadstat would misread, given the stream and the words for a damaged file.
    check: Callable[[IO[bytes], str], None] = lambda stream, damaged: None

    @property
    def damaged(self) -> str:
        """The refusal of a file that cannot be read."""
        return (
            f"The {self.name} file is damaged, cut short or encrypted. Save it again without a "
            "password, or as CSV."
        )

    def __call__(self, stream: IO[bytes], request: Request) -> SourceTable:
        """The table in a file of this kind."""
        file = _StatisticalFile(self, stream)
        # The header must be decoded to find the named columns, whose text then has its say too.
        texts = file.header_texts()
        encoding, _ = file.choose_encoding(texts, request)
        positions = find_columns(request.names, [_decoded(name, encoding) for name in file.names])
        texts += file.cell_texts(list(positions.values()))
        encoding, notes = file.choose_encoding(texts, request)
        if request.encoding not in (None, encoding):
            reason = f"the file states that its text is {encoding}"
            raise needless_encoding(str(request.encoding), reason)
        decode = functools.partial(_decoded, encoding=encoding)

        def read(wanted: Sequence[int]) -> Iterator[Block]:
            columns = file.columns(wanted)
            return in_blocks([file.cells(at, columns[at], decode) for at in wanted], 1)

        def coding(position: int) -> Coding:
            labels = file.meta.variable_value_labels.get(file.names[position], {})
            meanings = {decode(code): decode(label) for code, label in labels.items()}
            return Coding(meanings, is_categorical=bool(meanings))

        labels = enumerate(map(decode, file.meta.column_labels))
        return SourceTable(
            header=[decode(name) for name in file.names],
            positions=positions,
            read=read,
            variable_labels={at: label.strip() for at, label in labels if (label or "").strip()},
            coding=coding,
            location="row {}",
            notes=notes,
            is_editable=False,
        )


class _StatisticalFile:
    """An open file. Its `names`, its `meta` and its columns hold text that is not yet decoded."""

    def __init__(self, package: Package, stream: IO[bytes]) -> None:
        library = require("pyreadstat", f"Reading a {package.name} file")
        self._reader = getattr(library, package.function)
        self._package, self._stream = package, stream
        package.check(stream, package.damaged)
        _, self.meta = self._load(metadataonly=True, encoding=_AS_BYTES)
        self.names: list[str] = list(self.meta.column_names)
        # Room is set aside for the declared rows before any is read.
        self._row_count = self.meta.number_rows or 0
        is_overstated = self._row_count > stream.seek(0, 2) * limits.EXPANSION
        if is_overstated or not all(isinstance(name, str) for name in self.names):
            raise ValueError(package.damaged)
        limits.check_rows(self._row_count)
        self._stated = self._stated_encoding()
        self._read_ahead: dict[int, Any] = {}

    def columns(self, positions: Sequence[int]) -> dict[int, Any]:
        """Some columns as they are stored. Those not read ahead take a pass over the file."""
        columns, self._read_ahead = self._read_ahead, {}
        unread = {self.names[at]: at for at in positions if at not in columns}
        for name in list(unread) if self._package is STATA else ():
            # Long strings are Stata's only type without a width.
            if not self.meta.variable_storage_width[name]:
                position = unread.pop(name)
                columns[position] = self._long_strings(position)
        if unread:
            options = {"encoding": _AS_BYTES, "disable_datetime_conversion": True}
            found = self._load(usecols=list(unread), **options)[0]
            # A name that a damaged file has twice brings a second column.
            if found.keys() != unread.keys():
                raise ValueError(self._package.damaged)
            columns |= {position: found[name] for name, position in unread.items()}
        if any(len(column) < self._row_count for column in columns.values()):
            raise ValueError(self._package.damaged)
        return columns

    def cells(self, position: int, column: list[Any], decode: Callable[[Any], Any]) -> Cells:
        """A stored column as text, dates or numbers."""
        name, kind = self.names[position], self._kind(position)
        if kind == "string":
            decoded = {text: decode(text) for text in set(column)}
            return [decoded[text] for text in column]
        shown_as = self.meta.original_variable_types.get(name) or ""
        if (moments := self._package.calendar.convert(column, shown_as)) is not None:
            return moments
        cells = cells_of(column, name)
        if not isinstance(cells, np.ndarray) or cells.dtype.kind != "f":
            return cells
        if kind == "float":
            return cells.astype(np.float32)
        # SPSS and SAS keep codes as floats, and show them without a point.
        values = np.ma.getdata(cells)
        is_whole = (np.abs(values) < limits.WHOLE_NUMBER) & (values == np.rint(values))
        return cells.astype(np.int64) if is_whole.all() else cells

    def header_texts(self) -> list[bytes]:
        """The names and labels that are not ASCII."""
        texts = [*self.names, *self.meta.column_labels]
        for labels in self.meta.variable_value_labels.values():
            texts += [*labels, *labels.values()]
        return _beyond_ascii(texts)

    def cell_texts(self, positions: Sequence[int]) -> list[bytes]:
        """The cells of some columns that are not ASCII. The columns wait for the next reading."""
        textual = [at for at in dict.fromkeys(positions) if self._kind(at) == "string"]
        self._read_ahead = self.columns(textual)
        return [text for at in textual for text in _beyond_ascii(self._read_ahead[at])]

    def choose_encoding(self, texts: list[bytes], request: Request) -> tuple[str, list[str]]:
        """The first that fits of the file's encoding, the user's, UTF-8 and a code page."""
        stated, asked = self._stated, request.encoding
        if stated is not None and _fits(stated, texts):
            return stated, []
        if asked is not None:
            if "a".encode(asked) != b"a" or not _fits(asked, texts):
                raise ValueError(
                    f"The text of the {self._package.name} file is not valid {quoted(asked)}. "
                    "Give another encoding, or leave out encoding= or --encoding."
                )
            return asked, []
        if _fits("utf-8", texts):
            wrong = f"The file's text is not {stated} as it states, and was read as UTF-8."
            return "utf-8", [] if stated is None else [wrong]
        page = guess_code_page(b"\n".join(texts), request.spellings)
        return page, [
            f"The file states no encoding that fits its text, which was read in the code page "
            f"{page}. If that is wrong, name another with --encoding."
        ]

    def _kind(self, position: int) -> str:
        return str(self.meta.readstat_variable_types[self.names[position]])

    def _long_strings(self, position: int) -> list[bytes] | list[str]:
        """Bytes if they are UTF-8, which pandas writes here even in a file with a code page."""
        with guarded(self._package.damaged):
            cells = long_strings(self._stream, position, len(self.names))
        try:
            b"\n".join(set(cells)).decode()
        except UnicodeDecodeError:
            return [cell.decode(_AS_BYTES) for cell in cells]
        return cells

    def _stated_encoding(self) -> str | None:
        self._stream.seek(0)
        if re.match(_UNICODE_STATA, self._stream.read(64)):
            return "utf-8"
        try:
            stated = self._load(metadataonly=True)[1].file_encoding or ""
        except ValueError:
            # The header was read as bytes, so all that can fail now is its stated encoding.
            return None
        # ReadStat has the names of iconv, a few of which Python spells otherwise.
        return codec_of(stated.replace("WINDOWS-", "CP").replace("BIG-5", "BIG5"))

    def _load(self, **options: Any) -> Any:
        with guarded(self._package.damaged):
            self._stream.seek(0)
            return self._reader(self._stream, output_format="dict", **options)


def _beyond_ascii(cells: Sequence[object]) -> list[bytes]:
    texts = (cell for cell in dict.fromkeys(cells) if isinstance(cell, str))
    return [text.encode(_AS_BYTES, "backslashreplace") for text in texts if not text.isascii()]


def _fits(encoding: str, texts: list[bytes]) -> bool:
    """Whether texts that are not ASCII are valid in an encoding.

    A field of fixed width may cut its last character short, so that is forgiven if any character
    beyond ASCII is whole.
    """
    try:
        decoded = [codecs.getincrementaldecoder(encoding)().decode(text) for text in texts]
    except UnicodeError:
        return False
    return not texts or not "".join(decoded).isascii()


def _decoded(value: Any, encoding: str) -> Any:
    """The file's text or its bytes of UTF-8 decoded, or any other value as it is."""
    if not isinstance(value, str):
        return value.decode() if isinstance(value, bytes) else value
    # Escapes keep distinct the labels that the encoding cannot spell.
    return value.encode(_AS_BYTES, "backslashreplace").decode(encoding, "backslashreplace")


STATA = Package("Stata", "read_dta", dates.STATA, check_stata)
SPSS = Package("SPSS", "read_sav", dates.SPSS)
SAS = Package("SAS", "read_sas7bdat", dates.SAS)
SAS_TRANSPORT = Package("SAS transport", "read_xport", dates.SAS, check_xport)
