"""Populations with known bounds, and the simulation that measures coverage on them.

A truth is a closed form, or comes from the linear program of `tests.oracle`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from mtr._framework.bounds.result import collect
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.choice import entropy_of, method_for_rows
from mtr._trial.intervals.method import IntervalQuery
from mtr._trial.intervals.nesting import nested_ends
from mtr._trial.sample.sorted_arm import SortedArm
from tests.oracle import both_bounds


def interval(
    control, treated, ks, *, confidence, method="auto", inclusive=False, rng=None, harmed=0.0
):
    """The interval for rows with weights and counts, however far the arms cross."""
    chosen = method_for_rows(control, treated, method, entropy_of(rng))
    query = IntervalQuery(
        Difference(inclusive=inclusive), ks.ravel(), [LimitedHarm(harmed)], confidence
    )
    return collect(nested_ends(chosen, query).intervals, ks.shape)


class Design(NamedTuple):
    control: Callable
    treated: Callable
    k: float
    truth: tuple[float, float]
    inclusive: bool = False


class Outcome(NamedTuple):
    coverage: float
    lower: float
    upper: float
    width_deviation: float

    @property
    def width(self):
        return self.upper - self.lower


def simulate(design, size, runs, method="auto"):
    """Return how often the 95% interval holds both true bounds, and its mean ends."""
    rng = np.random.default_rng(size)
    options = {"confidence": 0.95, "method": method, "inclusive": design.inclusive, "rng": None}
    arms = ((design.control(rng, size), design.treated(rng, size)) for _ in range(runs))
    lower, upper = np.array([interval(x, y, np.array(design.k), **options) for x, y in arms]).T
    covered = (lower <= design.truth[0] + 1e-12) & (upper >= design.truth[1] - 1e-12)
    return Outcome(covered.mean(), lower.mean(), upper.mean(), (upper - lower).std())


def plain(law, *parameters):
    return lambda rng, n: SortedArm.of(getattr(rng, law)(*parameters, size=n))


def binary(p):
    return plain("binomial", 1, p)


def times(factor, arm):
    return lambda rng, n: arm(rng, factor * n)


def zero_inflated(zeros):
    return lambda rng, n: SortedArm.of(rng.exponential(1, n) * (rng.random(n) >= zeros))


def tilted_exponential(mean, drawn):
    """An exponential arm, sampled from one with another mean and weighted back."""

    def arm(rng, n):
        values = rng.exponential(drawn, n)
        return SortedArm.of(values, np.exp(values / drawn - values / mean))

    return arm


def stratified_binary(shares, rates, drawn):
    """A table of weights and counts, from strata sampled out of proportion to their `shares`."""
    weights = np.tile(np.divide(shares, drawn), 2)
    cells = np.concatenate([np.multiply(drawn, np.subtract(1, rates)), np.multiply(drawn, rates)])
    values = np.repeat([0, 1], len(shares))
    return lambda rng, n: SortedArm.of(values, weights, rng.multinomial(n, cells))


def poisson_law(mean):
    # The mass beyond 20 is under 1e-14, and joins the last atom.
    values = np.arange(21)
    return values.tolist(), np.diff(stats.poisson.cdf(values[:-1], mean), prepend=0, append=1)


def poisson_table(mean):
    values, masses = poisson_law(mean)
    return lambda rng, n: SortedArm.of(values, counts=rng.multinomial(n, masses))


_EXPONENTIAL = math.exp(-1) / 4, math.exp(-0.5)
_POISSON = both_bounds([poisson_law(1), poisson_law(2)], 1)
_STRATA = (0.5, 0.5), (0.9, 0.1)
_normal = plain("normal", 0, 1)

DESIGNS = {
    "exponential": Design(plain("exponential", 1), plain("exponential", 2), 1, _EXPONENTIAL),
    "uniform": Design(plain("uniform", 0, 2), plain("uniform", 0, 4), 1, (0.25, 0.75)),
    "Poisson": Design(plain("poisson", 1), plain("poisson", 2), 1, _POISSON),
    "binary": Design(binary(0.3), binary(0.5), 0, (0.2, 0.2)),
    # Markov's bound stands for the sup. It is a hair higher, which only makes covering harder.
    "normal": Design(_normal, plain("normal", 0.37, 1), 1.3, (0, 0.37 / 1.3)),
    "no effect": Design(_normal, _normal, 0.2, (0, 0)),
    "no effect, binary": Design(binary(0.5), binary(0.5), 0, (0, 0)),
    # At k = 0 the inf is the distance in total variation.
    "normal, k = 0": Design(_normal, plain("normal", 1, 1), 0, (math.erf(0.5 / 2**0.5), 1)),
    "zero-inflated": Design(zero_inflated(0.35), zero_inflated(0.25), 0, (0.1, 0.75)),
    "binary near 0": Design(binary(0.002), binary(0.03), 0, (0.028, 0.028)),
    "binary near 1": Design(binary(0.9), binary(0.99), 0, (0.09, 0.09)),
    "unequal arms": Design(
        plain("exponential", 1), times(10, plain("exponential", 2)), 1, _EXPONENTIAL
    ),
    "unequal arms, rare": Design(times(20, binary(0.001)), binary(0.022), 0, (0.021, 0.021)),
    "weighted": Design(tilted_exponential(1, 2), tilted_exponential(2, 4), 1, _EXPONENTIAL),
    "weighted, heavy": Design(
        tilted_exponential(1, 0.7), tilted_exponential(2, 1.4), 1, _EXPONENTIAL
    ),
    "weights and counts": Design(
        stratified_binary(_STRATA[0], (0.1, 0.02), _STRATA[1]),
        stratified_binary(_STRATA[0], (0.1, 0.22), _STRATA[1]),
        0,
        (0.1, 0.1),
    ),
    "counts in billions": Design(
        times(10**9, poisson_table(1)), times(10**9, poisson_table(2)), 2, _POISSON, inclusive=True
    ),
}
