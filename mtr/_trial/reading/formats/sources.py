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
from mtr._trial.reading.blocks import Lookup, SourceTable, guarded
from mtr._trial.reading.formats import statistical
from mtr._trial.reading.formats.decoding import named_codec, needless_encoding
from mtr._trial.reading.formats.delimited import read_delimited
from mtr._trial.reading.formats.frames import as_frame, read_frame, run_query
from mtr._trial.reading.formats.parquet import read_parquet, read_parquet_folder
from mtr._trial.reading.formats.partitions import note_lone_part
from mtr._trial.reading.formats.sheets import read_xls
from mtr._trial.reading.formats.xlsx import read_xlsx
from mtr._trial.reading.values.names import suggestion

_Reader: TypeAlias = Callable[[IO[bytes], Lookup], SourceTable]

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
def open_source(data: Any, lookup: Lookup) -> Iterator[SourceTable]:
    """The table in any kind of data. A file stays open while its columns are read."""
    if lookup.encoding is not None:
        lookup = attrs.evolve(lookup, encoding=named_codec(lookup.encoding))
    if isinstance(data, str | os.PathLike):
        with open_table(os.fsdecode(data), lookup) as table:
            yield table
        return
    if lookup.sheet is not None:
        raise ValueError("Only a workbook has sheets. Leave out sheet= for a frame or a dict.")
    if lookup.encoding is not None:
        raise needless_encoding(lookup.encoding, "the data are not a file")
    frame = as_frame(data) or run_query(data, lookup)
    if frame is None:
        raise TypeError(
            "The data must be a path, a pandas or polars frame, an Arrow table or stream, a record "
            f"array or a dict of columns, not {type(data).__name__}."
        )
    yield read_frame(frame, lookup)


def source_name(data: Any) -> str | None:
    """The name of the file or folder that holds the data, without the folders above it."""
    if not isinstance(data, str | os.PathLike) or (path := os.fsdecode(data)) == "-":
        return None
    return os.path.basename(os.path.abspath(os.path.expanduser(path)))


@contextlib.contextmanager
def open_table(path: str, lookup: Lookup) -> Iterator[SourceTable]:
    """The table in a folder, or in a file, which stays open while its columns are read."""
    if path != "-" and os.path.isdir(folder := os.path.expanduser(path)):
        _check_options(read_parquet, lookup)
        yield _with_note_on_part(read_parquet_folder(folder, lookup), path)
        return
    with contextlib.ExitStack() as stack:
        stream = _standard_input() if path == "-" else stack.enter_context(_open(path))
        status = None if path == "-" else os.fstat(stream.fileno())
        if status is not None and stat.S_ISREG(status.st_mode):
            _check_size(status.st_size)
        else:
            stream = stack.enter_context(_rewindable(stream.read, _check_size))
        if _start(stream).startswith(_GZIP):
            stream = stack.enter_context(_unpacked(stream))
        reader = _reader_of(path, _start(stream))
        _check_options(reader, lookup)
        table = reader(stream, lookup)
        yield _with_note_on_part(table, path) if reader is read_parquet and path != "-" else table


def _with_note_on_part(table: SourceTable, path: str) -> SourceTable:
    return attrs.evolve(table, notes=[*note_lone_part(path), *table.notes])


def _check_options(reader: _Reader, lookup: Lookup) -> None:
    """Refuse a sheet or an encoding for a format that has no use for it."""
    is_workbook = reader in (read_xlsx, read_xls)
    if lookup.sheet is not None and not is_workbook:
        raise ValueError(
            f"Sheet {quoted(lookup.sheet)} was asked for, but the file is not an .xlsx or .xls "
            "workbook. Leave out sheet= or --sheet."
        )
    if lookup.encoding is not None and (is_workbook or reader is read_parquet):
        kind = "a workbook" if is_workbook else "Parquet"
        raise needless_encoding(lookup.encoding, f"{kind} has an encoding of its own")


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


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise ValueError(
            f"The file is larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB. Reduce it to "
            "a table of outcome, arm and count, and name the last with counts= or --counts."
        )
