"""The best sets of intervals for the two-arm certificates, by dynamic programming.

The arguments are those of `sweeps.values`, with distinct control atoms. The arms need not be
in order. Each interval costs `penalty`, which the confidence intervals use against overfitting.

A cut below its floor is raised to it, so a negative k is solved as an inclusive k of 0. The inf's
treated intervals must then be read as [a, b), for with [a, b + k] a subject could count many times.
"""

from __future__ import annotations

import numpy as np

from mtr._support.arrays import Indices, Ints
from mtr._support.compiler import IndicesOut, IntsOut, Kernel, StridedInts


def inf_intervals(
    masses: Ints,
    reach: Ints,
    above: Ints,
    *,
    penalty: int = 0,
    open_penalty: int | None = None,
    work: int = 0,
) -> tuple[int, Indices, Indices]:
    """Maximize the sum of μ[a, b] − ν[a, b + k], less penalties.

    Returns that sum, and the control atoms at each a and at each b, in rising order. With an
    `open_penalty`, the first interval may start at −∞, which is atom −1, for that price and as
    if it reached treated mass equal to the control arm's.
    """
    tops, firsts, lasts = np.empty((3, len(masses) + 1), np.int32)
    value, count = _inf.sized(max(work, 2 * len(masses)))(
        masses,
        reach,
        above,
        penalty,
        -1 if open_penalty is None else open_penalty,
        tops,
        firsts,
        lasts,
    )
    return value, firsts[:count].copy(), lasts[:count].copy()


def sup_intervals(
    masses: Ints, reach: Ints, above: Ints, *, penalty: int = 0, work: int = 0
) -> tuple[int, Indices]:
    """Maximize the sum of μ[a, ∞) − ν(b, ∞), less penalties, where b − a ≤ k.

    Returns that sum, and the control atoms at each a, in rising order. Each b is as large as it
    can be: a + k, or just short of the next a.
    """
    queue, parents, firsts = np.empty((3, len(masses)), np.int32)
    totals = np.empty(len(masses), np.int64)
    value, count = _sup.sized(max(work, 2 * len(masses)))(
        masses, reach, above, penalty, queue, totals, parents, firsts
    )
    return value, firsts[:count].copy()


@Kernel
def _inf(
    masses: StridedInts,
    reach: Ints,
    above: Ints,
    penalty: int,
    open_penalty: int,
    tops: IndicesOut,
    firsts: IndicesOut,
    lasts: IndicesOut,
) -> tuple[int, int]:
    # `best` is the best sum of closed intervals from atom i up, and `pending` the best with one
    # more that is still open at the bottom. tops[i + 1] is the top of an interval that closes
    # at i and sets a record, or -1.
    size = len(masses)
    best = seen = 0
    pending, top = -1, size - 1
    for i in range(size - 1, -1, -1):
        opened = best - seen + min(above[i], reach[i])
        top = i if opened >= pending else top
        pending = max(pending, opened)
        seen += masses[i]
        closed = pending + seen - reach[i] - penalty
        tops[i + 1] = top if closed > best else -1
        best = max(best, closed)
    tops[0] = -1
    if open_penalty >= 0 and pending - open_penalty > best:
        best, tops[0] = pending - open_penalty, top
    count, i = 0, -1
    while i < size:
        if tops[i + 1] >= 0:
            firsts[count], lasts[count] = i, tops[i + 1]
            i = tops[i + 1]
            count += 1
        i += 1
    return best, count


@Kernel
def _sup(
    masses: StridedInts,
    reach: Ints,
    above: Ints,
    penalty: int,
    queue: IndicesOut,
    totals: IntsOut,
    parents: IndicesOut,
    firsts: IndicesOut,
) -> tuple[int, int]:
    # totals[i] is the best sum whose lowest interval starts at atom i, kept only for records.
    # The interval before is either clear of i's window, or cuts it short. The queue holds the
    # candidates for the second case, as a sliding-window maximum.
    best = seen = head = tail = clear_total = 0
    clear = last = -1
    for i in range(len(masses) - 1, -1, -1):
        seen += masses[i]
        cut = min(above[i], reach[i])
        while head < tail and reach[queue[head]] <= cut:
            clear = queue[head]
            clear_total = totals[clear]
            head += 1
        parent, rest = clear, clear_total - cut
        if head < tail and totals[queue[head]] - reach[queue[head]] > rest:
            parent = queue[head]
            rest = totals[parent] - reach[parent]
        if seen + rest - penalty > best:
            best, last = seen + rest - penalty, i
            totals[i], parents[i] = best, parent
            while (
                head < tail and totals[queue[tail - 1]] - reach[queue[tail - 1]] <= best - reach[i]
            ):
                tail -= 1
            queue[tail] = i
            tail += 1
    count = 0
    while last >= 0:
        firsts[count] = last
        last = parents[last]
        count += 1
    return best, count
