"""The one way in: a path, a frame or a query becomes a table of cells."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import attrs

from mtr._trial.reading.blocks import Lookup, SourceTable
from mtr._trial.reading.formats.encodings import named_codec, needless_encoding
from mtr._trial.reading.formats.files import open_table
from mtr._trial.reading.formats.frames import as_frame, read_frame
from mtr._trial.reading.formats.queries import run_query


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
