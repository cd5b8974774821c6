"""Cutting regular lines into cells with array operations.

With `Packed`, this reads a million rows three to five times as fast as Python's CSV reader, which
makes an object of every cell. NumPy's `loadtxt` loses the line numbers, and lets an open quote
swallow rows.
"""

import csv
from collections.abc import Sequence

import numpy as np

from mtr._trial.reading.values.packed import PADDING, WIDEST, Packed

_LINE_END, _QUOTE = b'\n"'


def split(
    text: str, size: int, delimiter: str, width: int, positions: Sequence[int]
) -> tuple[Packed, ...] | None:
    """Some columns of `size` full rows, as a CSV reader finds them but for leading spaces.

    The result is None where that takes a CSV reader: for other rows, long cells, and quotes that
    do more than surround a cell.
    """
    if delimiter == " " or not delimiter.isascii() or not text.endswith("\n"):
        return None
    data = text.encode() + PADDING
    codes = np.frombuffer(data, np.uint8)
    # `starts`, `ends` and `sizes` have an entry for each cell, row by row, and count in bytes.
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == _LINE_END))
    if len(ends) != size * width or (codes[ends[width - 1 :: width]] != _LINE_END).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    sizes = ends - starts
    if '"' in text:
        is_quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE) & (sizes > 1)
        # Every quote must be one of the two around a cell.
        if 2 * np.count_nonzero(is_quoted) != np.count_nonzero(codes == _QUOTE):
            return None
        starts, sizes = starts + is_quoted, sizes - 2 * is_quoted
    if sizes.max() > csv.field_size_limit() or any(
        sizes[i::width].max() > WIDEST for i in positions
    ):
        return None
    return tuple(Packed.cut(data, starts[i::width], sizes[i::width]) for i in positions)
