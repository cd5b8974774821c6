"""Columns from pandas, polars, Arrow or a dict. None of those libraries is imported."""

import functools
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.phrases import quoted
from mtr._trial.reading.blocks import Block, Cells, Coding, Lookup, SourceTable
from mtr._trial.reading.values.names import find_columns
from mtr._trial.reading.values.packed import WIDEST, Packed

_BLOCK_ROWS = 2**16
_SCALARS = (float, int, bool, np.floating, np.integer, np.bool_)


def read_frame(data: Any, lookup: Lookup) -> SourceTable:
    """The table in a frame, an Arrow table or a dict."""
    keys = _column_keys(data)
    header = [str(key) for key in keys]
    positions = find_columns(lookup.names, header)

    def series(position: int) -> Any:
        if hasattr(type(data), "iloc"):
            return data.iloc[:, position]
        if hasattr(type(data), "to_series"):
            # By name, polars would take "^y$" for a pattern.
            return data.to_series(position)
        return data[keys[position]] if isinstance(data, Mapping) else data.column(position)

    @functools.cache
    def cells(position: int) -> Cells:
        return cells_of(series(position), header[position])

    named = list(positions.values())
    size = len(cells(named[0]))
    for position in named:
        if len(cells(position)) != size:
            raise ValueError(
                f"Columns {quoted(header[named[0]])} and {quoted(header[position])} differ in "
                f"length: {size:,} and {len(cells(position)):,}. Every column needs one cell for "
                "each row."
            )
    indexes = [column.index for column in map(series, named) if hasattr(column, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "The columns are Series with different indexes, so it is unclear which cells share a "
            "row. Put them in one DataFrame to match by index, or pass arrays to match by position."
        )

    def is_readable(position: int) -> bool:
        column = series(position)
        if hasattr(column, "iloc") and indexes and not column.index.equals(indexes[0]):
            return False
        try:
            return len(cells(position)) == size
        except (TypeError, ValueError):
            return False

    return SourceTable(
        header=header,
        positions=positions,
        read=lambda wanted: in_blocks([cells(position) for position in wanted]),
        coding=functools.cache(lambda position: coding_of(series(position))),
        is_readable=is_readable,
        place="position {}",
    )


def in_blocks(columns: Sequence[Cells], first: int = 0) -> Iterator[Block]:
    """Whole columns as blocks of rows, whose places count from `first`."""
    places = range(first, first + len(columns[0]))
    for start in range(0, len(places), _BLOCK_ROWS):
        span = slice(start, start + _BLOCK_ROWS)
        yield Block(places[span], tuple(cells[span] for cells in columns))


def coding_of(column: Any) -> Coding:
    """Whether a column's type says that it holds categories, and their order if it gives one."""
    if _is_arrow(column):
        if not hasattr(column.type, "ordered"):
            return Coding()
        chunks = getattr(column, "chunks", [column]) if column.type.ordered else []
        order = dict.fromkeys(cell for chunk in chunks for cell in chunk.dictionary.to_pylist())
        return Coding(is_categorical=True, order=tuple(order))
    kind = getattr(column, "dtype", None)
    if type(kind).__name__ == "ArrowDtype":
        return coding_of(getattr(column, "array", column).__arrow_array__())
    if type(kind).__name__ not in ("CategoricalDtype", "Categorical", "Enum"):
        return Coding()
    is_ordered = getattr(kind, "ordered", type(kind).__name__ == "Enum")
    return Coding(is_categorical=True, order=tuple(column.dtype.categories) if is_ordered else ())


def _column_keys(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data)
    # Asked of the class, since a pandas frame also offers its columns as attributes.
    kind = type(data)
    if hasattr(kind, "collect"):
        raise TypeError("The frame is lazy. Pass frame.collect() instead.")
    if hasattr(kind, "columns") and (hasattr(kind, "iloc") or hasattr(kind, "get_column")):
        return list(data.columns)
    if hasattr(kind, "column_names") and hasattr(kind, "column"):
        return list(data.column_names)
    raise TypeError(
        f"The data must be a path, a pandas or polars frame, an Arrow table or a dict of "
        f"columns, not {kind.__name__}."
    )


def cells_of(column: Any, name: str) -> Cells:
    """The cells of a column of any library."""
    if type(getattr(column, "dtype", None)).__name__ == "ArrowDtype":
        column = getattr(column, "array", column).__arrow_array__()
    if _is_arrow(column):
        return _from_arrow(column)
    # Missing cells come out first: both libraries turn integers with gaps into rounded floats.
    if hasattr(column, "isna") and getattr(column, "ndim", None) == 1:
        return _with_gaps(np.asarray(column.dropna()), np.asarray(column.isna()))
    if hasattr(column, "drop_nulls") and hasattr(column, "is_null"):
        column = column.alias("cells")
        present = column.drop_nulls()
        if str(column.dtype).startswith(("Float", "Int", "UInt")) and "128" not in str(
            column.dtype
        ):
            return _with_gaps(present.to_numpy(), column.is_null().to_numpy())
        return _from_list(column.to_list())
    if isinstance(column, Sequence) and not isinstance(column, str | bytes):
        return _from_list(list(column))
    if not hasattr(column, "__array__") or isinstance(column, np.generic):
        raise TypeError(
            f"Column {quoted(name)} must be a list, an array or a Series, not "
            f"{type(column).__name__}."
        )
    array = np.asanyarray(column)
    if array.ndim != 1:
        raise ValueError(
            f"Column {quoted(name)} has shape {array.shape}. It must be one-dimensional."
        )
    missing = np.ma.getmaskarray(array)
    return _with_gaps(np.asarray(array)[~missing], missing)


def _is_arrow(column: Any) -> bool:
    return type(column).__module__.startswith("pyarrow") and hasattr(column, "null_count")


def _from_arrow(column: Any) -> Cells:
    if hasattr(column.type, "ordered"):
        # Each chunk has a dictionary of its own, and NumPy is given a label in place of a null.
        parts = [chunk.dictionary_decode() for chunk in getattr(column, "chunks", [column])]
        column = sys.modules["pyarrow"].chunked_array(parts, column.type.value_type)
    kind = str(column.type)
    if kind.startswith(("int", "uint", "float", "double", "halffloat", "bool")):
        return _with_gaps(np.asarray(column.drop_null()), np.asarray(column.is_null()))
    if kind in ("string", "large_string") and len(column):
        text = column.cast("large_string").fill_null("")
        text = text.combine_chunks() if hasattr(text, "chunks") else text
        _, offsets, data = text.buffers()
        edges = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
        sizes, data = np.diff(edges), bytes(memoryview(data or b"")[edges[0] : edges[-1]])
        if sizes.max() <= WIDEST and b"\0" not in data:
            text.validate(full=True)
            return Packed.cut(data + bytes(WIDEST + 8), edges[:-1] - edges[0], sizes)
    return _from_list(column.to_pylist())


def _with_gaps(present: NDArray[Any], missing: NDArray[np.bool_]) -> Cells:
    if present.dtype.kind in "biuf":
        values = np.zeros(len(missing), present.dtype)
        values[~missing] = present
        return np.ma.masked_array(values, missing)
    # `tolist` would turn the finest dates and durations into integers.
    cells = iter(present if present.dtype.kind in "mM" else present.tolist())
    return _from_list([None if gap else next(cells) for gap in missing.tolist()])


def _from_list(cells: list[Any]) -> Cells:
    kinds = set(map(type, cells))
    absent = {kind for kind in kinds if kind.__name__ in ("NAType", "NaTType", "MaskedConstant")}
    if absent:
        cells = [None if type(cell) in absent else cell for cell in cells]
    kinds -= {*absent, type(None)}
    if len(kinds) == 1 and all(issubclass(kind, _SCALARS) for kind in kinds):
        present = np.array([cell for cell in cells if cell is not None])
        # NumPy makes floats of integers that no one integer type holds.
        if present.dtype.kind in "biu" or (present.dtype.kind == "f" and kinds != {int}):
            return _with_gaps(present, np.array([cell is None for cell in cells]))
    return cells
