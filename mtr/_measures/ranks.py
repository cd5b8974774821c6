"""Where many values fall in a sorted array."""

from __future__ import annotations

import numpy as np

from mtr._runtime.arrays import Floats, Indices
from mtr._runtime.compiler import IndicesOut, Kernel


def ranks(locations: Floats, values: Floats, *, ties: bool, work: int = 0) -> Indices:
    """Count the locations below each value, and those equal to it if `ties`.

    This is `numpy.searchsorted`. Large sorted inputs are merged instead, in linear time.
    """
    merge = _merge.compiled(max(work, len(locations) + len(values)))
    if merge is None or (values[1:] < values[:-1]).any():
        return np.searchsorted(locations, values, "right" if ties else "left").astype(np.int32)
    first, last = np.searchsorted(locations, values[[0, -1]], "right" if ties else "left")
    result = np.empty(len(values), np.int32)
    merge(np.ascontiguousarray(locations), np.ascontiguousarray(values), ties, first, last, result)
    return result


@Kernel
def _merge(
    locations: Floats, values: Floats, ties: bool, first: int, last: int, out: IndicesOut
) -> None:
    # Which of two random samples comes next cannot be predicted, so the merge has no branch on
    # it. Each step then waits for the last, and a second merge from the top fills the wait.
    i, j = 0, first
    p, q = len(values) - 1, last - 1
    while i < p and j <= q:
        low, high = locations[np.uint64(j)], locations[np.uint64(q)]
        bottom, top = values[np.uint64(i)], values[np.uint64(p)]
        rise = (low <= bottom) if ties else (low < bottom)
        fall = (high <= top) if ties else (high < top)
        out[np.uint64(i)], out[np.uint64(p)] = j, q + 1
        i, j = i + 1 - rise, j + rise
        p, q = p - fall, q - 1 + fall
    for rest in range(i, p + 1):
        while j < last and (locations[j] <= values[rest] if ties else locations[j] < values[rest]):
            j += 1
        out[rest] = j
