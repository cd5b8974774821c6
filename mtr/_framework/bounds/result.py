"""A pair of ends."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.protocol import plain
from mtr._support.naming import public


@public
class Bounds(NamedTuple):
    """A lower and an upper end: floats for a single argument, and arrays for an array.

    Attributes
    ----------
    lower : float or ndarray
        The least value.
    upper : float or ndarray
        The greatest value.
    """

    lower: Any
    upper: Any


def collect(pairs: ArrayLike, shape: tuple[int, ...]) -> Bounds:
    """Arrange (lower, upper) pairs in the shape of the argument that they answer."""
    lower, upper = np.array(pairs, dtype=np.float64).reshape(-1, 2).T.copy()
    return Bounds(plain(lower.reshape(shape)), plain(upper.reshape(shape)))
