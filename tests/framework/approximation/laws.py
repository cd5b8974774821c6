"""Distributions whose bounds are known."""

import math

import numpy as np
from scipy import stats

import mtr

GAINS = mtr.InfStrategy, mtr.SupStrategy
SUMS = mtr.SumInfStrategy, mtr.SumSupStrategy

# Strategies, μ, ν, k, inf, sup. The normal and gamma values with seven places come from a uniform
# grid and the linear program. `test_poisson_reference_is_the_value_of_the_dual` derives its row.
REFERENCE = {
    "uniform, k=1": (GAINS, stats.uniform(0, 2), stats.uniform(0, 4), 1, 0.25, 0.75),
    "uniform, k=3": (GAINS, stats.uniform(0, 2), stats.uniform(0, 4), 3, 0, 0.25),
    "uniform, sum": (SUMS, stats.uniform(0, 2), stats.uniform(0, 4), 3, 0.25, 0.625),
    "poisson": (GAINS, stats.poisson(1), stats.poisson(2), 1, 0.0625751424, 0.4702050237),
    "normal, k=0.5": (GAINS, stats.norm(), stats.norm(1), 0.5, 0.1974126514, 1),
    "normal, k=1.3": (GAINS, stats.norm(), stats.norm(1), 1.3, 0, 0.7692272),
    "no effect": (GAINS, stats.norm(), stats.norm(), 0.2, 0, 0),
    "exponential": (GAINS, stats.expon(), stats.expon(0, 2), 1, 1 / (4 * math.e), math.exp(-0.5)),
    "gamma": (GAINS, stats.gamma(0.5), stats.gamma(2.5), 1.7, 0.2123559, 0.6385699),
    "cauchy": (GAINS, stats.cauchy(), stats.cauchy(2), 1, 2 * math.atan(0.5) / math.pi, 1),
}


class Histogram:
    """A user's own measure. Entry 2i of `masses` is an atom at i * width, and 2i + 1 a cell."""

    def __init__(self, masses, width):
        self.masses = np.asarray(masses, dtype=float)
        self.edges = np.round(np.arange(len(masses) // 2 + 1) * width, 10)
        self.mass = float(self.masses.sum())
        self.support = (0.0, float(self.edges[-1]))

    def cdf(self, t):
        atoms = np.append(0, np.cumsum(self.masses[::2]))[np.searchsorted(self.edges, t, "right")]
        return atoms + np.interp(t, self.edges, np.append(0, np.cumsum(self.masses[1::2])))

    def sf(self, t):
        return self.mass - self.cdf(t)

    def quantile(self, u):
        return np.interp(u, np.append(0, np.cumsum(self.masses)), np.repeat(self.edges, 2))


def ordered_histograms(rng, arms, atoms):
    """Masses for `Histogram`: each arm is the one before, with some of its units moved up."""
    places = rng.integers(0, 12, 12) if atoms else 2 * rng.integers(0, 6, 12) + 1
    result = []
    for _ in range(arms):
        result.append(np.bincount(places, minlength=41) / len(places))
        steps = rng.integers(0, 7, 12) if atoms else 2 * rng.integers(0, 4, 12)
        places = places + steps * (rng.random(12) < 0.75)
    return result


def histogram_bound(arms, kind, steps, inclusive):
    """The exact bound for `Histogram`s at k = steps * width, as a finite problem.

    Each cell is an atom at its midpoint. Two cells that tie can be tilted either way.
    """
    tie_gains = kind in (mtr.SupStrategy, mtr.SumSupStrategy)

    class Tilted(kind):
        def threshold(self, x):
            counts = np.where(x % 2 == 1, tie_gains, inclusive)
            return super().threshold(x) + np.where(counts, -0.5, 0.5)

    mu, *doses, nu = (mtr.DiscreteMeasure(np.arange(len(arm)), arm) for arm in arms)
    return mtr.PartialTreatmentStrategy(Tilted(2 * steps), doses).value(mu, nu)
