"""The table in data that are already in memory: a frame, an Arrow table, records or a dict."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.phrases import quoted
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
