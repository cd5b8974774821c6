"""The table in a Parquet file, or in a folder of them as Spark, Hive, Arrow and DuckDB write it."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any
from urllib.parse import unquote

import attrs
import numpy as np

from mtr._support.arrays import Ints
from mtr._support.extras import require
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Cells, Coding, SourceTable, guarded
from mtr._trial.reading.formats.cells import cells_of, common_order, is_dictionary, rows_of
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import find_columns, fold

_NARROW_FLOATS = {"float", "halffloat"}
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_MOST_FILES = 100_000
# These formats keep the files of earlier versions, and a log that says which files are current.
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", ".metadata.json": "Iceberg"}


class _Part:
    """One Parquet file, which `opened()` gives as a stream to use in a `with` statement.

    Two kinds of column are not stored. `partition` has those that the names of its folders give,
    and `ranges` a pandas RangeIndex, of which the file keeps only the start, stop and step.
    """

    def __init__(self, opened: Callable[[], Any], name: str | None) -> None:
        self._parquet = require("pyarrow.parquet", "Reading a Parquet file")
        self._opened, self.name = opened, name
        self._damaged = (
            f"The Parquet file{f' {quoted(name, 200)}' if name else ''} is damaged, cut short or "
            "encrypted. Save it again without encryption, or as CSV."
        )
        with self._file() as file:
            schema = file.schema_arrow
            groups = self._groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
            self.types = dict(zip(schema.names, schema.types, strict=True))
            partition = partition_of(name or "")
            self.partition = {key: text for key, text in partition.items() if key not in self.types}
            self.ranges = _range_index(schema, [*self.types, *self.partition])
            self.header: list[str] = [*schema.names, *self.partition, *self.ranges]
            self.row_count: int = sum(group.num_rows for group in groups)
            self.unpacked: int = sum(group.total_byte_size for group in groups)
        with opened() as stream:
            self.size = stream.seek(0, 2)

    def is_readable(self, name: str) -> bool:
        """Whether the file has one column of this name, with one value in each cell."""
        is_nested = name in self.types and self.types[name].num_fields
        return self.header.count(name) == 1 and not is_nested and not self.has_lost(name)

    def has_lost(self, name: str) -> bool:
        """Whether a name is that of the RangeIndex of a larger frame, as in a partition."""
        return name in self.ranges and len(self.ranges[name]) != self.row_count

    def batches(self, names: Sequence[str], rows: Ints | None) -> Iterator[tuple[Cells, ...]]:
        """Some columns, a batch at a time, whole or in some `rows`. No other is unpacked."""
        arrow, stored, stop = sys.modules["pyarrow"], [n for n in names if n in self.types], 0
        with self._file() as file:
            for batch in file.iter_batches(columns=stored, use_threads=False):
                start, stop = stop, stop + batch.num_rows
                found = {name: batch.column(name) for name in stored}
                for name in set(names).difference(stored):
                    if name in self.partition:
                        found[name] = arrow.repeat(self.partition[name], stop - start)
                    else:
                        span = self.ranges[name][start:stop]
                        found[name] = np.arange(span.start, span.stop, span.step)
                if rows is None:
                    yield tuple(cells_of(found[name], name) for name in names)
                elif len(own := rows[(start <= rows) & (rows < stop)] - start):
                    yield tuple(cells_of(rows_of(found[name], own), name) for name in names)
        if stop != self.row_count:
            raise ValueError(self._damaged)

    def order(self, name: str) -> tuple[Any, ...]:
        """The order of a column's categories, if the file kept it.

        Each row group has one dictionary page, which comes with its first row. Values that were
        saved without it, as happens when the dictionary changes within a group, are added by
        pyarrow in order of appearance, and it still calls them ordered.
        """
        if not getattr(self.types.get(name), "ordered", False):
            return ()
        pages, categories = [], set()
        with self._file() as file:
            # Rust's writer makes every dictionary anew, in order of appearance.
            if (file.metadata.created_by or "").startswith("parquet-rs"):
                return ()
            for index, group in enumerate(self._groups):
                chunks = map(group.column, range(group.num_columns))
                has_page = any(c.has_dictionary_page for c in chunks if c.path_in_schema == name)
                if group.num_rows and has_page:
                    first = next(file.iter_batches(1, [index], [name], use_threads=False))
                    pages.append(first.column(0).dictionary.to_pylist())
                for chunk in file.read_row_group(index, [name], use_threads=False).column(0).chunks:
                    categories.update(chunk.dictionary.to_pylist())
        order = common_order(pages)
        return order if categories.issubset(order) else ()

    @contextlib.contextmanager
    def _file(self) -> Iterator[Any]:
        with self._opened() as stream, guarded(self._damaged):
            yield self._parquet.ParquetFile(stream, page_checksum_verification=True)


def read_parquet(stream: IO[bytes], request: Request) -> SourceTable:
    """The table in one file."""
    part = _Part(lambda: contextlib.nullcontext(stream), None)
    return _table([part], request, "position {}", [])


def read_parquet_folder(folder: str, request: Request) -> SourceTable:
    """The table whose rows are those of every Parquet file under a folder."""
    found = dict(sorted(_files(folder).items()))
    if not (paths := {name: path for name, path in found.items() if is_part(path)}):
        raise IsADirectoryError(
            f"{quoted(folder, 200)} is a folder with no Parquet files. Give the path of a file "
            "that holds the whole table."
        )
    parts = [_Part(functools.partial(open, path, "rb"), name) for name, path in paths.items()]
    files = f"{counted(len(paths), 'Parquet file')} in the folder"
    notes = [*note_lone_part(folder), f"Read {files} as one table: {listed(list(paths), 3)}."]
    if others := [name for name in found if name not in paths]:
        notes.append(f"Skipped {counted(len(others), 'other file')} there: {listed(others, 3)}.")
    return _table(parts, request, "position {} of the files in order of name", notes)


def _table(parts: list[_Part], request: Request, location: str, notes: list[str]) -> SourceTable:
    row_count = sum(part.row_count for part in parts)
    packed, unpacked = sum(part.size for part in parts), sum(part.unpacked for part in parts)
    limits.check_unpacked(packed, unpacked, 4 * limits.FILE_BYTES, "Save it as CSV.")
    limits.check_rows(row_count)
    # Spark writes a file for a task that had no rows.
    parts = [part for part in parts if part.row_count] or parts
    header = list(parts[0].header)
    known = set(header)
    header += dict.fromkeys(name for part in parts for name in part.header if name not in known)
    positions = find_columns(request.names, header)
    for position in positions.values():
        _check_alike(parts, header[position])

    def read(wanted: Sequence[int], rows: Ints | None = None) -> Iterator[Block]:
        start = 0
        for part in parts:
            for columns in part.batches([header[position] for position in wanted], rows):
                yield Block(range(start, start := start + len(columns[0])), columns)
                request.progress.update(start / max(row_count, 1))
            rows = None if rows is None else rows - part.row_count

    @functools.cache
    def coding(position: int) -> Coding:
        name = header[position]
        if not any(is_dictionary(part.types.get(name)) for part in parts):
            return Coding()
        orders = [part.order(name) for part in parts]
        return Coding(is_categorical=True, order=common_order(orders) if all(orders) else ())

    table: SourceTable = SourceTable(
        header=header,
        positions=positions,
        read=read,
        take=lambda rows: attrs.evolve(table, read=functools.partial(read, rows=rows)),
        coding=coding,
        is_readable=lambda position: all(part.is_readable(header[position]) for part in parts),
        location=location,
        notes=notes,
        is_editable=False,
    )
    return table


def _check_alike(parts: list[_Part], name: str) -> None:
    """Refuse a column that some files lack, or that only some keep in single precision."""
    for part in parts:
        if name not in part.header:
            raise ValueError(
                f"The file {quoted(part.name, 200)} has no column {quoted(name)}, which other "
                "files in the folder have. Move out any file that is not part of the table."
            )
        if part.has_lost(name):
            raise ValueError(
                f"{quoted(name)} was the index of a pandas frame, but the Parquet file has only "
                "some of its rows and did not keep their numbers. Save it with index=True."
            )
    kinds = {str(part.types.get(name, "string")) for part in parts}
    # 0.1 in single precision and 0.1 in double precision would be two outcomes.
    if len(kinds) > 1 and kinds & _NARROW_FLOATS:
        raise ValueError(
            f"Column {quoted(name)} has the types {listed(sorted(kinds))} in different files of "
            "the folder. Save it with one type."
        )


def _range_index(schema: Any, header: Sequence[str]) -> dict[str, range]:
    """The RangeIndex in pandas' metadata by its name, unless a column is named like it."""
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        # An index that is stored as a column is listed by its name alone.
        is_named = isinstance(index, dict) and index.get("name") is not None
        if is_named and fold(name := str(index["name"])) not in map(fold, header):
            return {name: range(index["start"], index["stop"], index["step"])}
    return {}


def is_part(path: str) -> bool:
    """Whether a file in a folder would be read as part of its table."""
    with open(path, "rb") as file:
        # One that is only named so is a damaged part, which must be refused and not skipped.
        return file.read(4) in (b"PAR1", b"PARE") or path.lower().endswith(".parquet")


def partition_of(name: str) -> dict[str, str]:
    """The columns that a name such as ``site=north/part-0.parquet`` gives to all its rows."""
    # A name that is not UTF-8 keeps its bytes as escapes, which Arrow can hold.
    folders = os.fsencode(name).decode(errors="backslashreplace").split("/")[:-1]
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {unquote(key): "" if text == _HIVE_NULL else unquote(text) for key, text in pairs}


def note_lone_part(path: str) -> list[str]:
    """Say so if a file or folder lies in, or is, a folder named like ``site=north``."""
    folder = os.path.abspath(os.path.expanduser(path))
    name = os.path.basename(folder if os.path.isdir(folder) else os.path.dirname(folder))
    if "=" not in name:
        return []
    return [
        f"Only rows in the folder {quoted(name)} were read, which is named like one partition of "
        "a table. To read the whole table, give the folder that holds all the partitions."
    ]


def _files(folder: str) -> dict[str, str]:
    """The path of each file by its name under the folder. Links are followed."""
    files: dict[str, str] = {}
    seen: set[str] = set()
    waiting = [("", folder)]
    while waiting:
        prefix, path = waiting.pop()
        if (real := os.path.realpath(path)) in seen:
            raise ValueError(f"{quoted(path, 200)} is reached twice, through a link. Remove that.")
        seen.add(real)
        with os.scandir(path) as found:
            entries = list(found)
        for entry in entries:
            if logs := [kind for ending, kind in _LOGS.items() if entry.name.endswith(ending)]:
                raise ValueError(
                    f"{quoted(folder, 200)} is a table of {logs[0]}, whose files may hold rows "
                    "that were since changed or deleted. Open it with polars or DuckDB, and pass "
                    "the query to mtr.analyze."
                )
            # Writers mark their own files in this way: _SUCCESS, _metadata, .part-0.crc.
            if entry.name.startswith(("_", ".")) and "=" not in entry.name:
                continue
            if entry.is_dir():
                waiting.append((f"{prefix}{entry.name}/", entry.path))
            # A link to nothing is kept, so that opening it fails. A pipe would never open.
            elif entry.is_file() or not os.path.exists(entry.path):
                files[prefix + entry.name] = entry.path
        if len(files) + len(seen) > _MOST_FILES:
            raise ValueError(
                f"{quoted(folder, 200)} is a folder of more than {_MOST_FILES:,} files. Give the "
                "path of a file, or pass a DuckDB relation that reads the folder."
            )
    return files
