"""The one way in: a path, a frame or a query is recognised, and opened as a table of cells."""

import contextlib
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias

import attrs

from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import SourceTable, guarded
from mtr._trial.reading.formats import statistical
from mtr._trial.reading.formats.decoding import named_codec, needless_encoding
from mtr._trial.reading.formats.delimited import read_delimited
from mtr._trial.reading.formats.frames import read_object
from mtr._trial.reading.formats.parquet import note_lone_part, read_parquet, read_parquet_folder
from mtr._trial.reading.formats.sheets import read_xls
from mtr._trial.reading.formats.xlsx import read_xlsx
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import suggestion

_Reader: TypeAlias = Callable[[IO[bytes], Request], SourceTable]

_GZIP = b"\x1f\x8b"
# Each format is known by its first bytes, so that its name does not matter.
_READERS: dict[bytes, _Reader] = {
    rb"PK\x03\x04": read_xlsx,
    rb"\xd0\xcf\x11\xe0": read_xls,
    rb"PAR[1E](\x15|.{0,60}[\0-\x08])": read_parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": statistical.STATA,
    rb"\$FL[23]|\x1c\0{7}ENCRYPTEDSAV": statistical.SPSS,
    rb"\0{12}\xc2\xea\x81\x60": statistical.SAS,
    rb"HEADER RECORD\*{7}LIB": statistical.SAS_TRANSPORT,
}
_SUFFIXES = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet")
# The name of each other format, its first bytes, its suffixes, and the call that reads it.
_FOREIGN = (
    ("a Feather file", (b"ARROW1\0",), (".feather",), "read_feather"),
    ("an OpenDocument file", (), (".ods",), "read_excel"),
    (
        "a compressed file other than gzip",
        (_GZIP, b"\xfd7zXZ", b"(\xb5/\xfd"),
        (".bz2",),
        "read_csv",
    ),
    ("a JSON file", (b'[{"', b'{"'), (".json", ".jsonl"), "read_json"),
)


@contextlib.contextmanager
def open_source(data: Any, request: Request) -> Iterator[SourceTable]:
    """The table in any kind of data. A file stays open while its columns are read."""
    if request.encoding is not None:
        request = attrs.evolve(request, encoding=named_codec(request.encoding))
    if isinstance(data, str | os.PathLike):
        with open_table(os.fsdecode(data), request) as table:
            yield table
        return
    if request.sheet is not None:
        raise ValueError("Only a workbook has sheets. Leave out sheet= for a frame or a dict.")
    if request.encoding is not None:
        raise needless_encoding(request.encoding, "the data are not a file")
    yield read_object(data, request)


def source_name(data: Any) -> str | None:
    """The name of the file or folder that holds the data, without the folders above it."""
    if not isinstance(data, str | os.PathLike) or (path := os.fsdecode(data)) == "-":
        return None
    return os.path.basename(os.path.abspath(os.path.expanduser(path)))


@contextlib.contextmanager
def open_table(path: str, request: Request) -> Iterator[SourceTable]:
    """The table in a folder, or in a file, which stays open while its columns are read."""
    if path != "-" and os.path.isdir(folder := os.path.expanduser(path)):
        _check_options(read_parquet, request)
        yield read_parquet_folder(folder, request)
        return
    with contextlib.ExitStack() as stack:
        stream = _standard_input() if path == "-" else stack.enter_context(_open(path))
        status = None if path == "-" else os.fstat(stream.fileno())
        if status is not None and stat.S_ISREG(status.st_mode):
            limits.check_size(status.st_size)
        else:
            stream = stack.enter_context(_rewindable(stream.read, limits.check_size))
        if _start(stream).startswith(_GZIP):
            stream = stack.enter_context(_unpacked(stream))
        reader = _reader_of(path, _start(stream))
        _check_options(reader, request)
        table = reader(stream, request)
        if reader is read_parquet and path != "-":
            table = attrs.evolve(table, notes=note_lone_part(path))
        yield table


def _check_options(reader: _Reader, request: Request) -> None:
    """Refuse a sheet or an encoding for a format that has no use for it."""
    is_workbook = reader in (read_xlsx, read_xls)
    if request.sheet is not None and not is_workbook:
        raise ValueError(
            f"Sheet {quoted(request.sheet)} was asked for, but the file is not an .xlsx or .xls "
            "workbook. Leave out sheet= or --sheet."
        )
    if request.encoding is not None and (is_workbook or reader is read_parquet):
        kind = "a workbook" if is_workbook else "Parquet"
        raise needless_encoding(request.encoding, f"{kind} has an encoding of its own")


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(64)
    stream.seek(0)
    return start


def _reader_of(path: str, start: bytes) -> _Reader:
    for name, signatures, suffixes, call in _FOREIGN:
        if start.startswith(signatures) or path.lower().endswith(suffixes):
            shown = "path" if path == "-" else quoted(path.replace(os.sep, "/"), 200)
            raise ValueError(
                f"This is {name}, which is not read directly. Save it as CSV, or pass it as a "
                f"frame in Python: mtr.analyze(pandas.{call}({shown}), ...)."
            )
    for signature, reader in _READERS.items():
        if re.match(signature, start, re.DOTALL):
            return reader
    if path.lower().endswith(_SUFFIXES):
        raise ValueError(
            f"The file is named like a {os.path.splitext(path)[1]} file but does not start like "
            "one, so it is damaged, encrypted or of another kind. Save it again, or if it is "
            "text, rename it to .csv."
        )
    return read_delimited


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise OSError("There is no standard input to read. Give the path of a file.")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer
    return io.BytesIO(sys.stdin.read().encode())


def _open(path: str) -> IO[bytes]:
    shown = quoted(path, 200)
    try:
        return open(os.path.expanduser(path), "rb")
    except FileNotFoundError:
        raise FileNotFoundError(f"There is no file {shown}.{_nearby(path)}") from None
    except OSError as error:
        raise type(error)(f"The file {shown} cannot be opened: {error.strerror}.") from None


def _nearby(path: str) -> str:
    if "://" in path:
        return " Download the table first, and give its path."
    folder, name = os.path.split(path)
    try:
        return suggestion(name, os.listdir(folder or ".")[:2000]) or " Check the path."
    except OSError:
        return " Check the name of its folder."


@contextlib.contextmanager
def _rewindable(read: Callable[[int], bytes], check: Callable[[int], None]) -> Iterator[IO[bytes]]:
    """A copy of a stream, since the encoding is known only once all the bytes have been seen."""
    import tempfile

    with tempfile.SpooledTemporaryFile(2**25) as copy:
        while chunk := read(2**20):
            copy.write(chunk)
            check(copy.tell())
        copy.seek(0)
        yield copy


def _unpacked(stream: IO[bytes]) -> contextlib.AbstractContextManager[IO[bytes]]:
    import gzip

    packed = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    archive = gzip.GzipFile(fileobj=stream, mode="rb")

    def read(size: int) -> bytes:
        with guarded("The gzip file is damaged or cut short. Copy or pack it again."):
            return archive.read(size)

    remedy = "If it is a table, unpack it first."
    return _rewindable(read, lambda n: limits.check_unpacked(packed, n, limits.FILE_BYTES, remedy))
