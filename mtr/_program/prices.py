"""Costs and dual prices as Python integers, so that no cost is lost beside a larger one."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mtr._runtime.arrays import Floats, Ints

Exact: TypeAlias = NDArray[Any]

# The least cost keeps this many bits, which leaves room to price 2**62 integers of mass.
_BITS = 160
# HiGHS sees no cost above this many times the scale. More would swamp its tolerance.
_CEILING = 2**16


def exact_costs(costs: Floats) -> tuple[Exact, int]:
    """Return finite costs as multiples of one power of two, and about the least that is not 0."""
    fractions, exponents = np.frexp(costs)
    nonzero = costs != 0
    shifts = np.where(nonzero, exponents - exponents[nonzero].min(initial=1024), 0) + (_BITS - 53)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return digits.astype(object) << shifts.astype(object), 2 ** (_BITS - 1)


def in_scale(exact: Exact, scale: int) -> Floats:
    """Return exact costs as floats that HiGHS can take, in units of `scale`."""
    limit = _CEILING * scale
    clipped = [max(-limit, cost) if cost < limit else limit for cost in exact.tolist()]
    return np.array([cost / scale for cost in clipped], dtype=np.float64)


def from_scale(values: Floats, scale: int) -> Exact:
    """Undo `in_scale`."""
    return np.array([int(v * 2.0**64) * scale >> 64 for v in values.tolist()], dtype=object)


def window_sums(first: Ints, last: Ints, prices: Exact, rows: Ints, columns: Ints) -> Exact:
    """Return, for each pair, the sum of the prices of the windows that hold it.

    A window holds the pairs with a row from its `first` up and a column up to its `last`.
    """
    priced = prices != 0
    tops, top = np.unique(first[priced], return_inverse=True)
    ends, end = np.unique(last[priced], return_inverse=True)
    table = np.zeros((len(tops) + 1, len(ends) + 1), dtype=object)
    table[top + 1, end] = prices[priced]
    table = table.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return table[np.searchsorted(tops, rows, "right"), np.searchsorted(ends, columns)]
