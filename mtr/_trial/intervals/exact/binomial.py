"""The binomial law, from NumPy alone."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from mtr._support.arrays import Floats


def binomial_chances(size: int, rates: ArrayLike) -> Floats:
    """Return the chance of 0 to `size` successes at each rate, on a new last axis."""
    rate, successes = np.asarray(rates, np.float64)[..., np.newaxis], np.arange(size + 1)
    # A finite floor keeps 0 · log 0 at 0, and still gives an impossible count no chance.
    with np.errstate(divide="ignore"):
        log_rate, log_rest = np.maximum(np.log(rate), -1e6), np.maximum(np.log1p(-rate), -1e6)
    with np.errstate(under="ignore"):
        logs = _log_choices(size) + successes * log_rate + (size - successes) * log_rest
        chances: Floats = np.exp(logs)
    return chances


@functools.lru_cache(maxsize=8)
def _log_choices(size: int) -> Floats:
    log_factorials = np.array([math.lgamma(count + 1) for count in range(size + 1)])
    choices: Floats = log_factorials[-1] - log_factorials - log_factorials[::-1]
    return choices
