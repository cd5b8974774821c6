"""Opening a path or standard input, and telling what kind of file it is."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from typing import IO

from mtr._runtime.phrases import quoted
from mtr._tables import limits
from mtr._tables.blocks import Search, Table
from mtr._tables.formats.delimited import read_delimited
from mtr._tables.formats.workbook import read_workbook
from mtr._tables.names import suggestion

# The name of each format, its first bytes, its suffixes, and the call that reads it.
_FOREIGN = (
    ("a Stata file", (b"<stata_dta>",), (".dta",), "read_stata"),
    ("an SPSS file", (b"$FL2", b"$FL3"), (".sav", ".zsav"), "read_spss"),
    ("a Parquet file", (b"PAR1\x15",), (".parquet",), "read_parquet"),
    ("a Feather file", (b"ARROW1\0",), (".feather",), "read_feather"),
    ("a SAS file", (b"HEADER RECORD*",), (".sas7bdat", ".xpt"), "read_sas"),
    ("an old or password-protected Excel file", (b"\xd0\xcf\x11\xe0",), (), "read_excel"),
    ("an OpenDocument file", (), (".ods",), "read_excel"),
    ("a compressed file", (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), (".bz2",), "read_csv"),
    ("a JSON file", (b'[{"', b'{"'), (".json", ".jsonl"), "read_json"),
)


@contextlib.contextmanager
def open_table(path: str, search: Search) -> Iterator[Table]:
    """The wanted columns of a file, which stays open while its blocks are read."""
    with contextlib.ExitStack() as stack:
        stream = _standard_input() if path == "-" else stack.enter_context(_open(path))
        status = None if path == "-" else os.fstat(stream.fileno())
        if status is not None and stat.S_ISREG(status.st_mode):
            _check_size(status.st_size)
        else:
            stream = stack.enter_context(_rewindable(stream))
        start = stream.read(32)
        stream.seek(0)
        _refuse_foreign(path, start)
        if start.startswith(b"PK\x03\x04"):
            yield read_workbook(stream, search)
        elif search.sheet is not None:
            raise ValueError(
                f"Sheet {quoted(search.sheet)} was asked for, but the file is not an .xlsx or .xls "
                "workbook. "
                "Leave out sheet= or --sheet."
            )
        else:
            yield read_delimited(stream, search)


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise OSError("There is no standard input to read. Give the path of a file.")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer
    return io.BytesIO(sys.stdin.read().encode())


def _open(path: str) -> IO[bytes]:
    shown = quoted(path, 200)
    if os.path.isdir(path):
        raise IsADirectoryError(f"{shown} is a folder. Give the path of a file in it.")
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
def _rewindable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A copy of a pipe, since the encoding is known only once all the bytes have been seen."""
    import tempfile

    with tempfile.SpooledTemporaryFile(2**25) as copy:
        while chunk := stream.read(2**20):
            copy.write(chunk)
            _check_size(copy.tell())
        copy.seek(0)
        yield copy


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise ValueError(
            f"The file is larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB. Reduce it to "
            "a table of outcome, arm and count, and name the last with counts= or --counts."
        )


def _refuse_foreign(path: str, start: bytes) -> None:
    for name, signatures, suffixes, call in _FOREIGN:
        if start.startswith(signatures) or path.lower().endswith(suffixes):
            shown = "path" if path == "-" else quoted(path.replace(os.sep, "/"), 200)
            raise ValueError(
                f"This is {name}, which is not read directly. Save it as CSV, or pass it as a "
                f"frame in Python: mtr.analyze(pandas.{call}({shown}), ...)."
            )
