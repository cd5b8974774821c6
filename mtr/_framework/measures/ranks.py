"""Where many values fall in a sorted array: the passes over whole arms that precede a sweep."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mtr._support import ties as tie_rule
from mtr._support.arrays import Floats, Indices, Ints
from mtr._support.compiler import FloatsOut, IndicesOut, Kernel, StridedInts, Unsigned, UnsignedOut

_LANES = 4
# A temporary array of this many flags is small enough to need no fresh pages of memory.
_FLAGS = 2**17


def is_sorted(values: NDArray[Any]) -> bool:
    """Tell whether no value is NaN or below the one before."""
    parts = (values[start : start + _FLAGS + 1] for start in range(0, len(values), _FLAGS))
    return all((part[1:] >= part[:-1]).all() for part in parts)


def ranks(
    locations: Floats, values: Floats, *, ties: bool, work: int = 0, out: Indices | None = None
) -> Indices:
    """Count the locations below each value, and those equal to it if `ties`.

    This is `numpy.searchsorted`. Large sorted inputs are merged instead, in linear time.
    """
    side: Literal["left", "right"] = "right" if ties else "left"
    merge = _merge.compiled(max(work, len(locations) + len(values)))
    result = np.empty(len(values), np.int32) if out is None else out
    if merge is None or not is_sorted(values):
        result[:] = np.searchsorted(locations, values, side)
        return result
    # The merge has no test for the end of the locations, so it gets no value that passes them all.
    inside = int(values.searchsorted(locations[-1], "left" if ties else "right"))
    result[inside:] = len(locations)
    if inside:
        marks = np.arange(_LANES + 1) * inside // _LANES
        firsts = locations.searchsorted(values[marks[:-1]], side)
        at, stops, found = np.array([marks[:-1], marks[1:], firsts], np.uint32)
        locations, values = np.ascontiguousarray(locations), np.ascontiguousarray(values)
        merge(locations, values, ties, at, stops, found, result)
    return result


def gain_edges(x: Floats, k: float, inclusive: bool, work: int = 0) -> Floats:
    """Return the tie rule's edge for x + k, where x is sorted. Large jobs take one pass."""
    shift = _shift.compiled(max(work, len(x)))
    if shift is None or max(-float(x[0]), float(x[-1])) + abs(k) >= tie_rule._INTEGERS_FROM:
        return tie_rule.edge(x, x + k, inclusive)
    edges, rate = np.empty(len(x)), -tie_rule._MARGIN if inclusive else tie_rule._MARGIN
    shift(np.ascontiguousarray(x), k, rate, edges)
    return edges


def greatest_excess(masses: Ints, floors: Indices, tails: Ints, work: int = 0) -> tuple[int, int]:
    """Return the most that the mass from an atom up passes its floor's tail, and where first."""
    if scan := _excess.compiled(work):
        return scan(masses, floors.view(np.uint32), tails)
    excess = np.cumsum(masses[::-1])[::-1] - tails[floors]
    return int(excess.max()), int(excess.argmax())


@Kernel
def _excess(masses: StridedInts, floors: Unsigned, tails: Ints) -> tuple[int, int]:
    most, at, seen, i = -tails[0], 0, 0, len(masses)
    while i > 0:
        i -= 1
        seen += masses[i]
        if seen - tails[floors[i]] >= most:
            most, at = seen - tails[floors[i]], i
    return most, at


@Kernel
def _shift(x: Floats, k: float, rate: float, out: FloatsOut) -> None:
    # Below the range of exact integers, the margin is in proportion to its scale.
    for i in range(len(x)):
        out[i] = (x[i] + k) + rate * max(abs(x[i]), abs(x[i] + k))


@Kernel
def _merge(
    locations: Floats,
    values: Floats,
    ties: bool,
    at: UnsignedOut,
    stops: UnsignedOut,
    found: UnsignedOut,
    out: IndicesOut,
) -> None:
    # Which of two random samples comes next cannot be predicted, so the merge has no branch on
    # it. Each step then waits for the last, and merges of other stretches fill the wait.
    lanes = len(at)
    while lanes:
        steps = len(values)
        for lane in range(lanes):
            steps = min(steps, int(np.int64(stops[lane] - at[lane])))
        for _ in range(steps):
            for lane in range(lanes):
                i, j = at[lane], found[lane]
                rise = (locations[j] <= values[i]) if ties else (locations[j] < values[i])
                out[i] = j
                at[lane], found[lane] = i + 1 - rise, j + rise
        for lane in range(lanes - 1, -1, -1):
            if at[lane] == stops[lane]:
                lanes -= 1
                at[lane], stops[lane], found[lane] = at[lanes], stops[lanes], found[lanes]
