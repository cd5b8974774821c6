"""Columns from a pandas frame, a polars frame or a dict, none of which is imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._runtime.phrases import quoted
from mtr._tables.blocks import Block, Cells, Table
from mtr._tables.names import find_columns, tidy

_BLOCK_ROWS = 2**16
_SCALARS = (float, int, bool, np.floating, np.integer, np.bool_)


def read_frame(data: Any, wanted: Sequence[str]) -> Table:
    """The wanted columns of a frame or a dict."""
    keys = _column_keys(data)
    positions = find_columns(wanted, [str(key) for key in keys])
    names = tuple(tidy(str(keys[position])) for position in positions)
    series = [data[keys[position]] for position in positions]
    columns = [_cells(column, name) for column, name in zip(series, names, strict=True)]
    size = len(columns[0])
    for name, cells in zip(names, columns, strict=True):
        if len(cells) != size:
            raise ValueError(
                f"Columns {quoted(names[0])} and {quoted(name)} differ in length: {size:,} and "
                f"{len(cells):,}. Every column needs one cell for each row."
            )
    indexes = [column.index for column in series if hasattr(column, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "The columns are Series with different indexes, so it is unclear which cells share a "
            "row. Put them in one DataFrame to match by index, or pass arrays to match by position."
        )
    spans = (slice(start, start + _BLOCK_ROWS) for start in range(0, size, _BLOCK_ROWS))
    blocks = (Block(range(size)[span], tuple(cells[span] for cells in columns)) for span in spans)
    return Table(names, blocks, place="position {}")


def _column_keys(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data)
    # Asked of the class, since a pandas frame also offers its columns as attributes.
    kind = type(data)
    if hasattr(kind, "collect"):
        raise TypeError("The frame is lazy. Pass frame.collect() instead.")
    if hasattr(kind, "columns") and (hasattr(kind, "iloc") or hasattr(kind, "get_column")):
        return list(data.columns)
    raise TypeError(
        f"The data must be a path, a pandas or polars frame, or a dict of columns, not "
        f"{kind.__name__}."
    )


def _cells(column: Any, name: str) -> Cells:
    # Missing cells come out first: both libraries turn integers with gaps into rounded floats.
    if hasattr(column, "isna") and getattr(column, "ndim", None) == 1:
        return _with_gaps(np.asarray(column.dropna()), np.asarray(column.isna()))
    if hasattr(column, "drop_nulls") and hasattr(column, "is_null"):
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
