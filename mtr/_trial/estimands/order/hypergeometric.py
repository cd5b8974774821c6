"""The chance that two arms of independent rows cross so far, summed over the cuts where they could.

Rows above a cut, and the arms, make a two-by-two table. With equal populations and the pooled
outcomes fixed, its count is hypergeometric. For binary outcomes there is one cut: Fisher's test.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints

# The tails of this many cuts, the likeliest to cross, are summed. The others' are bounded above.
_SUMMED = 256
_TERMS = 512
_BLOCK = 2**14
# Moving a row of the first arm above the cut moves one of the second below it.
_SIGNS = np.array([[1.0], [-1.0], [-1.0], [1.0]])
_SMALL_RESTS = np.array([math.lgamma(n + 1) - n * math.log(n or 1) + n for n in range(32)])


def crossing_chance(arms: Sequence[tuple[Floats, Ints]], location: float, most: float) -> float:
    """Bound the chance of a crossing as large as that above `location`, or return `most` if less.

    Each of the two arms is its sorted locations and the number of rows at each.
    """
    # A few of the cuts often pass `most` already, and spare a pass over them all.
    few = arms[0][0][: -1 : 1 + len(arms[0][0]) // _SUMMED]
    if len(arms[0][0]) > _BLOCK and _over_cuts(arms, np.append(few, location), most) >= most:
        return most
    return _over_cuts(arms, np.append(np.union1d(arms[0][0], arms[1][0])[:-1], location), most)


def _over_cuts(arms: Sequence[tuple[Floats, Ints]], cuts: Floats, most: float) -> float:
    """Sum over the cuts but the last, which is where they cross."""
    m, n = (int(counts.sum()) for _, counts in arms)
    # Products of counts must be exact, and Python's integers hold those that 64 bits do not.
    kind = np.int64 if m + n < 2**31 else object
    first, second = (
        np.append(np.cumsum(counts[::-1])[::-1], 0)[np.searchsorted(locations, cuts, "right")]
        for locations, counts in arms
    )
    crossing = int(first[-1]) * n - int(second[-1]) * m
    if crossing <= 0:
        return most
    shares = (first[:-1] + second[:-1].astype(np.float64)) / (m + n)
    central = np.argsort(np.abs(shares - 0.5), kind="stable")
    chance = 0.0
    # The first few cuts often pass `most` by themselves, so the blocks start small.
    starts = [0, 4, 16, 64, *range(_SUMMED, max(len(central), _SUMMED + 1), _BLOCK)]
    for start, block in zip(starts, np.split(central, starts[1:]), strict=True):
        if not len(block):
            break
        above = first[block].astype(kind) + second[block].astype(kind)
        least = -((-crossing - above * m) // (m + n))
        table = np.array([least, m - least, above - least, n - above + least])
        possible = (table >= 0).all(axis=0)
        surplus = (least * (m + n) - above * m) / (m + n)
        tails = _summed_tails if start < _SUMMED else _bounded_tails
        chance += tails(table[:, possible].astype(float), surplus[possible].astype(float))
        if chance >= most:
            return most
    return chance


def _summed_tails(table: Floats, surplus: Floats) -> float:
    """Add up the chances of these tables and of all that are more extreme."""
    deviation = (1 / _expected(table)).sum(axis=0) ** -0.5
    length = np.minimum(25 / _decay(table), 8 * deviation + 25)
    # In a long tail the terms change slowly, so the middle one of each stretch stands for it.
    stride = 2 * np.ceil((length / _TERMS - 1) / 2) + 1
    steps = np.arange(_TERMS)[:, None] * stride + (stride - 1) / 2
    terms, cuts = np.nonzero(steps <= np.minimum(table[1], table[2]))
    moved = steps[terms, cuts]
    return float(
        (_chances(table[:, cuts] + _SIGNS * moved, surplus[cuts] + moved) * stride[cuts]).sum()
    )


def _bounded_tails(table: Floats, surplus: Floats) -> float:
    """Bound that sum by geometric series, since each term falls by more than the last."""
    return float((_chances(table, surplus) / _decay(table)).sum())


def _decay(table: Floats) -> Floats:
    """Return the share by which the chance falls from each table to the next."""
    decay: Floats = 1 - table[1] * table[2] / ((table[0] + 1) * (table[3] + 1))
    return np.maximum(decay, np.finfo(np.float64).eps)


def _expected(table: Floats) -> Floats:
    arms, sides = table[::2] + table[1::2], table[:2] + table[2:]
    expected: Floats = (arms[:, None] * sides).reshape(table.shape) / table.sum(axis=0)
    return expected


def _chances(table: Floats, surplus: Floats) -> Floats:
    """Return the chance of each table, whose first cell is `surplus` above its mean.

    Logarithms of factorials would cancel to noise at large counts. Their leading terms are
    gathered into each cell's distance from its mean, which is small.
    """
    shifts = _SIGNS * surplus
    logs = np.log1p(np.maximum(shifts / _expected(table), np.finfo(np.float64).eps - 1))
    margins = np.concatenate([table[::2] + table[1::2], table[:2] + table[2:]])
    terms = _rest(margins) - _rest(table) - (table * logs - shifts)
    with np.errstate(under="ignore"):
        chances: Floats = np.exp(terms.sum(axis=0) - _rest(table.sum(axis=0)))
    return chances


def _rest(counts: NDArray[Any]) -> Floats:
    """Return log n! − (n log n − n), by Stirling's series unless n is small."""
    large = np.maximum(counts, len(_SMALL_RESTS))
    rests: Floats = np.log(2 * math.pi * large) / 2 + (1 - 1 / (30 * large**2)) / (12 * large)
    small = counts < len(_SMALL_RESTS)
    rests[small] = _SMALL_RESTS[counts[small].astype(np.intp)]
    return rests
