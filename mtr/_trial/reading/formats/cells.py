"""A column of pandas, polars, Arrow or NumPy, as cells. None of the first three is imported."""

import contextlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Ints
from mtr._support.phrases import quoted
from mtr._trial.reading.blocks import Block, Cells, Coding, out_of_range
from mtr._trial.reading.values.packed import PADDING, WIDEST, Packed, picked

_BLOCK_ROWS = 2**16
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")
_SCALARS = (float, int, bool, np.floating, np.integer, np.bool_)


def in_blocks(columns: Sequence[Cells], first: int = 0) -> Iterator[Block]:
    """Whole columns as blocks of rows, whose numbers count from `first`."""
    numbers = range(first, first + len(columns[0]))
    for start in range(0, len(numbers), _BLOCK_ROWS):
        span = slice(start, start + _BLOCK_ROWS)
        yield Block(numbers[span], tuple(cells[span] for cells in columns))


def coding_of(column: Any) -> Coding:
    """Whether a column's type says that it holds categories, and their order if it gives one."""
    column = _unwrapped(column)
    if _is_arrow(column):
        if not is_dictionary(column.type):
            return Coding()
        chunks = _chunks(column) if column.type.ordered else []
        order = common_order(chunk.dictionary.to_pylist() for chunk in chunks)
        return Coding(is_categorical=True, order=order)
    kind = getattr(column, "dtype", None)
    if type(kind).__name__ not in ("CategoricalDtype", "Categorical", "Enum"):
        return Coding()
    is_ordered = getattr(kind, "ordered", type(kind).__name__ == "Enum")
    return Coding(is_categorical=True, order=tuple(column.dtype.categories) if is_ordered else ())


def common_order(orders: Iterable[Sequence[Any]]) -> tuple[Any, ...]:
    """The order of categories that each part of a column agrees with, or none if it is unclear.

    One part must list them all: low < high and low < mid do not say where mid belongs.
    """
    distinct = {tuple(order) for order in orders}
    longest = max(distinct, key=len, default=())
    for order in distinct:
        if tuple(filter(set(order).__contains__, longest)) != order:
            return ()
    return longest


def is_dictionary(kind: Any) -> bool:
    """Whether an Arrow type is that of categories."""
    return hasattr(kind, "ordered")


def cells_of(column: Any, name: str) -> Cells:
    """The cells of a column of any library."""
    column = _unwrapped(column)
    if _is_arrow(column):
        return _from_arrow(column)
    # Missing cells come out first: pandas and polars turn integers with gaps into rounded floats.
    if hasattr(column, "isna") and getattr(column, "ndim", None) == 1:
        return _with_gaps(np.asarray(column.dropna()), np.asarray(column.isna()))
    if hasattr(column, "drop_nulls") and hasattr(column, "is_null"):
        # polars would take a name such as "^y$" for a pattern.
        return _from_polars(column.alias("cells"))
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


def rows_of(column: Any, rows: Ints) -> Any:
    """Some rising rows of any library's column, for a glance, or None if it has no such rows."""
    with contextlib.suppress(TypeError, LookupError, NotImplementedError):
        # A slice costs nothing, whereas Arrow joins all its chunks to take rows from them.
        start = getattr(column, "iloc", column)[: rows[-1] + 1]
        kind = str(start.type if _is_arrow(start) else getattr(start, "dtype", ""))
        # Arrow cannot take rows from its "view" types.
        if isinstance(start, Sequence) or "view" in kind:
            return picked(start.to_pylist() if _is_arrow(start) else start, rows)
        part = start.take(rows) if hasattr(start, "take") else start[rows]
        if kind.startswith("timestamp" if _is_arrow(part) else ("datetime64", "Datetime")):
            # NumPy writes moments ten times as fast as their library makes objects of them.
            moments = np.asarray(part, "datetime64[us]")
            return np.where(np.isnat(moments), "", moments.astype(str)).tolist()
        return part
    return None


def _unwrapped(column: Any) -> Any:
    """The Arrow array inside a pandas column, or any other column as it is."""
    if type(getattr(column, "dtype", None)).__name__ == "ArrowDtype":
        return getattr(column, "array", column).__arrow_array__()
    return column


def _is_arrow(column: Any) -> bool:
    return type(column).__module__.startswith("pyarrow") and hasattr(column, "null_count")


def _chunks(column: Any) -> list[Any]:
    return list(getattr(column, "chunks", [column]))


def _from_polars(column: Any) -> Cells:
    kind = str(column.dtype)
    # NumPy has no integers of 128 bits.
    if kind.startswith(("Float", "Int", "UInt")) and "128" not in kind:
        return _with_gaps(column.drop_nulls().to_numpy(), column.is_null().to_numpy())
    if not kind.startswith("Date"):
        return _from_list(column.to_list())
    # polars panics on a date that Python cannot hold.
    days = column.to_numpy().astype("datetime64[D]")
    far = np.flatnonzero((days < _FIRST_DAY) | (days > _LAST_DAY))
    cells: list[Any] = (column.clone().scatter(far, None) if len(far) else column).to_list()
    for row in far:
        cells[row] = out_of_range(days[row])
    return cells


def _from_arrow(column: Any) -> Cells:
    if is_dictionary(column.type):
        column = _decoded(column)
    kind = str(column.type)
    if kind.startswith(("int", "uint", "float", "double", "halffloat", "bool")):
        return _with_gaps(np.asarray(column.drop_null()), np.asarray(column.is_null()))
    if kind in ("string", "large_string") and (packed := _packed(column)) is not None:
        return packed
    with contextlib.suppress(OverflowError):
        return _from_list(column.to_pylist())
    return [_date_or_flaw(scalar) for scalar in column]


def _decoded(column: Any) -> Any:
    """A column of categories as their values. NumPy would be given a label in place of a null."""
    arrow, kind = sys.modules["pyarrow"], column.type.value_type
    # Arrow cannot take rows from its "view" types, and in early releases cannot cast them.
    views = {"string_view": arrow.large_string(), "binary_view": arrow.large_binary()}
    plain = views.get(str(kind))
    parts = []
    # Each chunk has a dictionary of its own.
    for chunk in _chunks(column):
        values = arrow.array(chunk.dictionary.to_pylist(), plain) if plain else chunk.dictionary
        parts.append(values.take(chunk.indices))
    return arrow.chunked_array(parts, plain or kind)


def _packed(column: Any) -> Packed | None:
    """Arrow's text without an object for each cell, if every cell is short: twice as fast.

    Arrow keeps the cells' UTF-8 end to end in one buffer, and their edges in another.
    """
    if not len(column):
        return None
    text = column.cast("large_string").fill_null("")
    text = text.combine_chunks() if hasattr(text, "chunks") else text
    _, offsets, letters = text.buffers()
    edges = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    sizes, data = np.diff(edges), bytes(memoryview(letters or b"")[edges[0] : edges[-1]])
    if sizes.max() > WIDEST or b"\0" in data:
        return None
    text.validate(full=True)
    return Packed.cut(data + PADDING, edges[:-1] - edges[0], sizes)


def _date_or_flaw(scalar: Any) -> object:
    try:
        return scalar.as_py()
    except OverflowError:
        return out_of_range(getattr(scalar, "value", "a date"))


def _with_gaps(present: NDArray[Any], missing: NDArray[np.bool_]) -> Cells:
    """A column from its cells that are present, and a flag for each row that lacks one."""
    if present.dtype.kind in "biuf":
        values = np.zeros(len(missing), present.dtype)
        values[~missing] = present
        return np.ma.masked_array(values, missing)
    # `tolist` would turn the finest dates and durations into integers.
    cells = iter(present if present.dtype.kind in "mM" else present.tolist())
    return _from_list([None if gap else next(cells) for gap in missing.tolist()])


def _from_list(cells: list[Any]) -> Cells:
    """An array if the cells are numbers of one type, and otherwise a list with None for gaps."""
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
