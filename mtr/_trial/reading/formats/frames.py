"""The table in a Python object: a frame, an Arrow table, records, a dict, a query or a stream.

A stream can be read only once, and a query that runs again may give its rows in another order. So
each runs once, for the named columns and the few others that the checks of the data look at.
"""

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Ints
from mtr._support.extras import require
from mtr._support.phrases import listed, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Cells, SourceTable
from mtr._trial.reading.checks.column_names import examined_columns
from mtr._trial.reading.formats.cells import cells_of, coding_of, in_blocks, rows_of
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import Role
from mtr._trial.reading.values.names import find_columns, fold


def read_object(data: Any, request: Request) -> SourceTable:
    """The table in any library's object."""
    # Asked of the class, since a pandas frame also offers its columns as attributes.
    kind = type(data)
    if isinstance(data, Mapping):
        keys = list(data)
        return read_frame([str(key) for key in keys], lambda at: data[keys[at]], request)
    if isinstance(data, np.ndarray) and (fields := data.dtype.names):
        return read_frame(fields, lambda at: data[fields[at]], request)
    if hasattr(kind, "columns") and hasattr(kind, "iloc"):
        return _from_pandas(data, request)
    if hasattr(kind, "columns") and hasattr(kind, "to_series"):
        # By name, polars would take "^y$" for a pattern.
        return read_frame(data.columns, data.to_series, request)
    if hasattr(kind, "column_names") and hasattr(kind, "column"):
        return read_frame(data.column_names, data.column, request)
    if hasattr(kind, "collect") and kind.__module__.startswith("polars"):
        schema = data.collect_schema()
        header, needed = schema.names(), _needed(schema.names(), schema.dtypes(), request)
        columns = data.select(sys.modules["polars"].nth(needed)).collect().get_columns()
    elif kind.__name__ == "DuckDBPyRelation":
        return _from_relation(data, request)
    elif hasattr(kind, "__arrow_c_stream__"):
        schema = (batches := _batches(data)).schema
        header, needed = schema.names, _needed(schema.names, schema.types, request)
        columns = _gather(batches, needed)
    else:
        raise TypeError(
            "The data must be a path, a pandas or polars frame, an Arrow table or stream, a record "
            f"array or a dict of columns, not {kind.__name__}."
        )
    return read_frame(header, dict(zip(needed, columns, strict=True)).get, request)


def _from_pandas(data: Any, request: Request) -> SourceTable:
    """The columns, and after them each named level of the index that no column is named like."""
    header = [str(key) for key in data.columns]
    width, taken, names = len(header), set(map(fold, header)), getattr(data.index, "names", ())
    levels = [
        i for i, name in enumerate(names) if name is not None and fold(str(name)) not in taken
    ]

    def column(at: int) -> Any:
        return data.iloc[:, at] if at < width else data.index.get_level_values(levels[at - width])

    return read_frame(header + [str(names[level]) for level in levels], column, request)


def _from_relation(relation: Any, request: Request) -> SourceTable:
    # In DuckDB's SQL, #1 is the first column, so no name of the user's enters the query. On a join,
    # it would count the hidden copy of a key, which the first projection drops. The second renames
    # a repeated y to y_1, as `.df()` does.
    plain = relation.project("*").project("*")
    header, needed = plain.columns, _needed(plain.columns, plain.types, request)
    narrow = plain.project(", ".join(f"#{position + 1}" for position in needed))
    columns = _gather(_batches(narrow), range(len(needed)))
    table = read_frame(header, dict(zip(needed, columns, strict=True)).get, request)
    notes, given = [], [name.lower() for name in relation.columns]
    for position in table.positions.values():
        twins = [new for new, old in zip(header, given, strict=True) if old == given[position]]
        if len(twins) > 1:
            notes.append(
                f"Several columns of the relation share a name, so DuckDB calls them "
                f"{listed(twins)}, from left to right. {quoted(header[position])} was read."
            )
    return attrs.evolve(table, notes=notes)


def read_frame(
    header: Sequence[str], column_at: Callable[[int], Any], request: Request
) -> SourceTable:
    """A table whose columns are converted only when needed. One that is not held is None."""
    positions = find_columns(request.names, header)
    first = next(iter(positions.values()))
    columns = map(column_at, positions.values())
    index = next((column.index for column in columns if hasattr(column, "iloc")), None)

    @functools.cache
    def cells(position: int) -> Cells:
        """A column, whose cells must line up with those of the named columns."""
        found = cells_of(column := column_at(position), header[position])
        if position != first and len(found) != len(cells(first)):
            raise ValueError(
                f"Columns {quoted(header[first])} and {quoted(header[position])} differ in "
                f"length: {len(cells(first)):,} and {len(found):,}. Every column needs one cell "
                "for each row."
            )
        if index is not None and hasattr(column, "iloc") and not column.index.equals(index):
            raise ValueError(
                "The columns are Series with different indexes, so it is unclear which cells "
                "share a row. Put them in one DataFrame to match by index, or pass arrays to "
                "match by position."
            )
        return found

    def is_readable(position: int) -> bool:
        try:
            cells(position)
        except (TypeError, ValueError):
            return False
        return True

    def take(rows: Ints) -> SourceTable:
        return read_frame(header, lambda at: rows_of(column_at(at), rows), request)

    return SourceTable(
        take=take,
        is_in_memory=True,
        header=header,
        positions=positions,
        read=lambda wanted: in_blocks([cells(position) for position in wanted]),
        coding=functools.cache(lambda position: coding_of(column_at(position))),
        is_readable=is_readable,
        location="position {}",
    )


def _batches(data: Any) -> Any:
    arrow = require("pyarrow", "Reading an Arrow stream")
    try:
        return arrow.RecordBatchReader.from_stream(data)
    except arrow.ArrowInvalid as error:
        raise TypeError(
            f"The data must be a table of named columns, which this {type(data).__name__} is not."
        ) from error


def _needed(header: Sequence[str], types: Sequence[object], request: Request) -> list[int]:
    """The positions of the columns to fetch."""
    names = [name for _, name in request.split_for(header).named(Role)]
    named = find_columns([*request.names, *names], header)
    # A row of means or totals is labelled in the first column, or just before the outcome.
    margins = {0, *(max(named[name] - 1, 0) for name in request.measured)}
    words = ("string", "varchar", "categorical", "enum")
    textual = [at for at in margins if any(word in str(types[at]).lower() for word in words)]
    return sorted({*named.values(), *examined_columns(header), *textual})


def _gather(batches: Any, positions: Sequence[int]) -> list[Any]:
    """Some whole columns of a stream of record batches."""
    arrow, parts, row_count = sys.modules["pyarrow"], [], 0
    for batch in batches:
        limits.check_rows(row_count := row_count + batch.num_rows)
        # Without this copy, one column would keep the memory of the whole batch.
        parts.append([arrow.concat_arrays([batch.column(position)]) for position in positions])
    if not row_count:
        raise ValueError(
            "The query or stream gave no rows. If it is a stream that was read before, open it "
            "again."
        )
    return [arrow.chunked_array(chunks) for chunks in zip(*parts, strict=True)]
