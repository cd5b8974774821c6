"""The table in a Python object: a frame, an Arrow table, records, a dict, a query or a stream.

A stream can be read only once, and a query that runs again may give its rows in another order. So
each runs once, for the named columns and the few others that the checks of the data look at.
"""

import contextlib
import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.extras import require
from mtr._support.phrases import listed, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Cells, Lookup, SourceTable
from mtr._trial.reading.formats.cells import cells_of, coding_of, in_blocks
from mtr._trial.reading.values.names import find_columns, fold


@attrs.frozen
class Frame:
    """The names of some columns, and the column at each position, or None if it is not held."""

    header: Sequence[str]
    column: Callable[[int], Any]
    notes: Sequence[str] = ()


def as_frame(data: Any) -> Frame | None:
    """The columns of any library's table, or None if the data are no table in memory."""
    # Asked of the class, since a pandas frame also offers its columns as attributes.
    kind = type(data)
    if isinstance(data, Mapping):
        keys = list(data)
        return Frame([str(key) for key in keys], lambda position: data[keys[position]])
    if isinstance(data, np.ndarray) and (fields := data.dtype.names):
        return Frame(fields, lambda position: data[fields[position]])
    if hasattr(kind, "columns") and hasattr(kind, "iloc"):
        return _from_pandas(data)
    if hasattr(kind, "columns") and hasattr(kind, "to_series"):
        # By name, polars would take "^y$" for a pattern.
        return Frame(data.columns, data.to_series)
    if hasattr(kind, "column_names") and hasattr(kind, "column"):
        return Frame(data.column_names, data.column)
    return None


def _from_pandas(data: Any) -> Frame:
    """The columns, and after them each named level of the index that no column is named like."""
    header = [str(key) for key in data.columns]
    width, taken = len(header), set(map(fold, header))
    levels = []
    for level, name in enumerate(getattr(data.index, "names", ())):
        if name is not None and fold(str(name)) not in taken:
            header.append(str(name))
            levels.append(level)

    def column(position: int) -> Any:
        if position < width:
            return data.iloc[:, position]
        return data.index.get_level_values(levels[position - width])

    return Frame(header, column)


def _first(column: Any, size: int) -> Any:
    with contextlib.suppress(TypeError, LookupError):
        return getattr(column, "iloc", column)[:size]
    return column


def read_frame(frame: Frame, lookup: Lookup) -> SourceTable:
    """The table in a frame. A column is converted only when it is needed."""
    header = frame.header
    positions = find_columns(lookup.names, header)

    first = next(iter(positions.values()))
    columns = map(frame.column, positions.values())
    index = next((column.index for column in columns if hasattr(column, "iloc")), None)

    @functools.cache
    def cells(position: int) -> Cells:
        """A column, whose cells must line up with those of the named columns."""
        found = cells_of(column := frame.column(position), header[position])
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

    def head(size: int) -> SourceTable:
        return read_frame(Frame(header, lambda p: _first(frame.column(p), size)), lookup)

    return SourceTable(
        head=head,
        header=header,
        positions=positions,
        read=lambda wanted: in_blocks([cells(position) for position in wanted]),
        coding=functools.cache(lambda position: coding_of(frame.column(position))),
        is_readable=is_readable,
        location="position {}",
        notes=frame.notes,
    )


def run_query(data: Any, lookup: Lookup) -> Frame | None:
    """The needed columns of the result, or None if the data are no query or stream."""
    kind = type(data)
    if hasattr(kind, "collect") and kind.__module__.startswith("polars"):
        return _from_lazy_frame(data, lookup)
    if kind.__name__ == "DuckDBPyRelation":
        return _from_relation(data, lookup)
    if hasattr(kind, "__arrow_c_stream__"):
        return _from_stream(data, lookup)
    return None


def _needed(header: Sequence[str], types: Sequence[object], lookup: Lookup) -> list[int]:
    """The positions of the columns to fetch."""
    named = find_columns(lookup.names, header)
    # A row of means or totals is labelled in the first column, or just before the outcome.
    margins = {0, *(max(named[name] - 1, 0) for name in lookup.measured)}
    words = ("string", "varchar", "categorical", "enum")
    textual = [at for at in margins if any(word in str(types[at]).lower() for word in words)]
    return sorted({*named.values(), *lookup.examined(header), *textual})


def _from_lazy_frame(query: Any, lookup: Lookup) -> Frame:
    schema = query.collect_schema()
    positions = _needed(schema.names(), schema.dtypes(), lookup)
    result = query.select(sys.modules["polars"].nth(positions)).collect()
    return Frame(schema.names(), dict(zip(positions, result.get_columns(), strict=True)).get)


def _from_relation(relation: Any, lookup: Lookup) -> Frame:
    # In DuckDB's SQL, #1 is the first column, so no name of the user's enters the query. On a join,
    # it would count the hidden copy of a key, which the first projection drops. The second renames
    # a repeated y to y_1, as `.df()` does.
    plain = relation.project("*").project("*")
    header, positions = plain.columns, _needed(plain.columns, plain.types, lookup)
    narrow = plain.project(", ".join(f"#{position + 1}" for position in positions))
    columns = _gather(_batches(narrow), range(len(positions))).values()
    notes, given = [], [name.lower() for name in relation.columns]
    for position in find_columns(lookup.names, header).values():
        twins = [new for new, old in zip(header, given, strict=True) if old == given[position]]
        if len(twins) > 1:
            notes.append(
                f"Several columns of the relation share a name, so DuckDB calls them "
                f"{listed(twins)}, from left to right. {quoted(header[position])} was read."
            )
    return Frame(header, dict(zip(positions, columns, strict=True)).get, notes)


def _from_stream(data: Any, lookup: Lookup) -> Frame:
    batches = _batches(data)
    positions = _needed(batches.schema.names, batches.schema.types, lookup)
    return Frame(batches.schema.names, _gather(batches, positions).get)


def _batches(data: Any) -> Any:
    arrow = require("pyarrow", "Reading an Arrow stream")
    try:
        return arrow.RecordBatchReader.from_stream(data)
    except arrow.ArrowInvalid as error:
        raise TypeError(
            f"The data must be a table of named columns, which this {type(data).__name__} is not."
        ) from error


def _gather(batches: Any, positions: Sequence[int]) -> dict[int, Any]:
    """Some whole columns of a stream of record batches, by position."""
    arrow = require("pyarrow", "Reading an Arrow stream")
    chunks: dict[int, list[Any]] = {position: [] for position in positions}
    row_count = 0
    for batch in batches:
        row_count += batch.num_rows
        limits.check_rows(row_count)
        for position in positions:
            # Without this copy, one column would keep the memory of the whole batch.
            chunks[position].append(arrow.concat_arrays([batch.column(position)]))
    if not row_count:
        raise ValueError(
            "The query or stream gave no rows. If it is a stream that was read before, open it "
            "again."
        )
    return {position: arrow.chunked_array(chunks[position]) for position in positions}
