"""The mean of a distribution, from its two tails."""

import math

import numpy as np

from mtr._framework.measures.distributions.functions import Function, as_density
from mtr._framework.measures.protocol import Measure

NO_MEAN = (
    "The distribution has no mean that can be found: a tail is too heavy, or cannot be read far "
    "enough. Use quantile() instead."
)


def mean_of(measure: Measure, pdf: Function | None = None) -> float:
    """Return the median, plus the integral of the sf above it, less that of the cdf below it.

    A table of a cdf ends where no mass is left that matters, and could hide an infinite mean. So
    an endless tail is read from the `pdf`, if there is one.
    """
    median = float(measure.quantile(measure.mass / 2))
    (low, high), excess = measure.support, 0.0
    for sign, tail, end, level in (1, measure.sf, high, 0.999), (-1, measure.cdf, low, 0.001):
        if pdf is not None and math.isinf(end):
            far = float(measure.quantile(level * measure.mass))
            excess += sign * _integral(as_density(pdf), far, end, power=1)
            end = far
        if end != median and tail(np.nextafter(median, end)):
            excess += sign * _integral(tail, median, end, power=0)
    return median + excess / measure.mass


def _integral(function: Function, start: float, end: float, power: int) -> float:
    """Integrate a function, times a power of the distance from `start`, between there and `end`."""
    # Loaded on use, so that samples never wait for its tables.
    from mtr._framework.measures.distributions.integration import Integral

    sign = math.copysign(1, end - start)
    try:
        with np.errstate(all="ignore"):
            table = Integral.of(
                lambda t: t**power * function(start + sign * t), (0.0, abs(end - start))
            )
    except ValueError as error:
        raise ValueError(NO_MEAN) from error
    total, stop = float(table.masses.sum()), table.edges[1:][table.masses > 0].max(initial=0)
    # Cauchy's formula overflows to a density of 0 while the integral is still growing.
    if stop > 1e30 and table.above(np.array([stop / 1e6]))[0] > 1e-6 * total:
        raise ValueError(NO_MEAN)
    return total
