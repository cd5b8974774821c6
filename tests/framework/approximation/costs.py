"""Costs on distributions whose expectations are known without the code under test."""

from typing import NamedTuple

import numpy as np
import ot
from scipy import integrate, optimize, sparse, stats

import mtr
from tests.framework.approximation.laws import Histogram, ordered_histograms


def own(cost, base=mtr.CostStrategy, **options):
    return type("Own", (base,), {"cost": lambda _, x, y: cost(x, y)})(**options)


def square(x, y):
    return (y - x) ** 2


def stop_loss(k):
    return lambda x, y: np.maximum(y - x - k, 0)


def layer(k, width):
    return lambda x, y: np.clip(y - x - k, 0, width)


class Case(NamedTuple):
    """A problem whose answer is within `slack` of `truth`."""

    strategy: mtr.CouplingStrategy
    mu: object
    nu: object
    truth: float
    slack: float = 1e-7


def by_rank(cost, mu, nu):
    """The comonotone expectation, as an integral over normal scores."""
    z = np.linspace(0, 12, 60_001)
    tail = stats.norm.sf(z)
    both = cost(mu.ppf(tail), nu.ppf(tail)) * 1.0 + cost(mu.isf(tail), nu.isf(tail))
    return integrate.simpson(both * stats.norm.pdf(z), x=z)


def directional(cost, law, shift):
    """The directional expectation for a symmetric, unimodal law and its shift.

    The common part of the densities stays, and the rest is reflected about where they meet.
    """
    middle = law.median() + shift / 2

    def density(r):
        x, y = middle - r, middle + r
        stays = law.pdf(y) * (cost(x, x) + cost(y, y))
        return stays + (law.pdf(x) - law.pdf(y)) * cost(x, y)

    r = law.std() * np.append(0, np.geomspace(1e-6, 1e4, 200_001))
    return integrate.simpson(density(r), x=r)


def on_atoms(cost, atoms, masses, maximize):
    """The optimum of a linear program with a variable for each rising chain of atoms."""
    chains = np.indices([len(atoms)] * len(masses)).reshape(len(masses), -1)
    chains = chains[:, (np.diff(chains, axis=0) >= 0).all(axis=0)]
    costs = cost(atoms[chains[0]], atoms[chains[-1]]) * 1.0
    chains, costs = chains[:, costs < np.inf], costs[costs < np.inf]
    rows = (chains + len(atoms) * np.arange(len(masses))[:, None]).ravel()
    columns = np.tile(np.arange(len(costs)), len(masses))
    matrix = sparse.coo_array((np.ones(len(rows)), (rows, columns)))
    # The solver forgives an absolute 1e-7, so the masses are scaled up.
    sign, totals = -1 if maximize else 1, 1e3 * np.concatenate(masses)
    return sign * optimize.linprog(sign * costs, A_eq=matrix, b_eq=totals).fun / 1e3


def _spread(rng):
    """A law of any shape and scale, a larger one, and that scale."""
    scale = 10 ** rng.uniform(-2, 3)
    shape = [stats.norm, stats.logistic, stats.laplace, stats.uniform, stats.expon][rng.integers(5)]
    loc, shift = scale * rng.uniform(-5, 5), scale * rng.uniform(0.3, 1.5)
    return shape(loc, scale), shape(loc + shift, scale), scale


def _wrapped(rng, strategy, doses=()):
    if doses:
        strategy = mtr.PartialTreatmentStrategy(strategy, doses)
    return mtr.MirroredStrategy(strategy) if rng.random() < 0.3 else strategy


def least_convex(rng):
    scale, shape = 10 ** rng.uniform(-1, 3), rng.uniform(0.4, 4)
    mu, dose, nu = (
        stats.gamma(shape + more, scale=scale) for more in np.sort(rng.uniform(0, 2, 3))
    )
    cost = [square, stop_loss(nu.mean() - mu.mean())][rng.integers(2)]
    strategy = _wrapped(rng, own(cost), [dose][: rng.integers(2)])
    return Case(strategy, mu, nu, by_rank(cost, mu, nu), 1e-7 * scale)


def greatest_convex(rng):
    scale = 10 ** rng.uniform(-1, 2)
    shape = [stats.norm, stats.logistic, stats.t][choice := rng.integers(3)]
    shift, shapes = scale * rng.uniform(0.1, 2), [5] if choice == 2 else []
    mu, nu = shape(*shapes, 0, scale), shape(*shapes, shift, scale)
    cost = [square, stop_loss(scale * rng.uniform(0, 3))][rng.integers(2)]
    strategy = _wrapped(rng, own(cost, maximize=True))
    return Case(strategy, mu, nu, directional(cost, mu, shift), 1e-7 * scale)


def heavy_tails(rng):
    ratio, power = rng.uniform(1.1, 3), rng.uniform(1, 2.5)
    if rng.random() < 0.5:
        shape = power * rng.uniform(1.3, 3)
        mu, nu = stats.pareto(shape), stats.pareto(shape, scale=ratio)
        moment = shape / (shape - power)
    else:
        shape = rng.uniform(0.3, 1.3)
        mu, nu = stats.lognorm(shape), stats.lognorm(shape, scale=ratio)
        moment = np.exp((power * shape) ** 2 / 2)
    strategy = _wrapped(rng, own(lambda x, y: (y - x) ** power))
    return Case(strategy, mu, nu, (ratio - 1) ** power * moment)


def rules(rng):
    shift, k, pace = rng.uniform(0.2, 2), rng.uniform(0.1, 2), rng.uniform(0.5, 6)
    costs = layer(k, 1), lambda x, y: np.sin(pace * x) * y, lambda x, y: 1.0 * (x + y > k)
    cost, mu = costs[choice := rng.integers(3)], stats.norm()
    slack = 1e-4 if choice == 2 else 1e-7
    if rng.random() < 0.5:
        strategy = own(cost, mtr.DirectionalStrategy)
        return Case(strategy, mu, stats.norm(shift), directional(cost, mu, shift), slack)
    mu, nu = stats.expon(), stats.gamma(1 + shift)
    return Case(own(cost, mtr.ComonotoneStrategy), mu, nu, by_rank(cost, mu, nu), slack)


def steps(rng):
    """The sweeps' own bounds share nothing with a cost's but the reading of the laws."""
    mu, nu, scale = _spread(rng)
    k, maximize = (nu.mean() - mu.mean()) * rng.uniform(0.3, 2.5), bool(rng.integers(2))
    doses = [mu.dist((mu.args[0] + nu.args[0]) / 2, scale)] if rng.random() < 0.3 else []
    truth = mtr.bounds(mu, nu, k, partials=doses, tol=1e-5)[maximize]
    strategy = _wrapped(rng, own(lambda x, y: y - x > k, maximize=maximize), doses)
    return Case(strategy, mu, nu, truth, 1e-5)


def touching(rng):
    """Atoms amid densities, with cdfs that meet here and there, against the sweeps' bounds."""
    width, arms = (
        rng.uniform(0.1, 3),
        ordered_histograms(rng, rng.integers(2, 5), rng.random() < 0.5),
    )
    mu, *doses, nu = (Histogram(masses, width) for masses in arms)
    k, maximize = width * rng.uniform(0.2, 4), bool(rng.integers(2))
    truth = mtr.bounds(mu, nu, k, partials=doses)[maximize]
    strategy = _wrapped(rng, own(lambda x, y: y - x > k, maximize=maximize), doses)
    return Case(strategy, mu, nu, truth, 1e-6)


def layers(rng):
    """POT solves an even grid, on which each outcome moves by at most half a step."""
    shift, k, width = rng.uniform(0.3, 1.5), rng.uniform(0, 1.5), rng.uniform(0.3, 2)
    mu, nu = stats.beta(2, 3, scale=3), stats.beta(2, 3, scale=3 + 2 * shift)
    edges, step = np.linspace(0, 3 + 2 * shift, 901, retstep=True)
    cost, sign = layer(k, width), rng.choice([-1, 1])
    x, y = edges[:-1, None], edges[:-1]
    costs = np.where(y >= x, sign * cost(x, y) + width, 1e4)
    best = ot.emd2(np.diff(mu.cdf(edges)), np.diff(nu.cdf(edges)), costs, numItermax=10**7)
    strategy = _wrapped(rng, own(cost, maximize=bool(sign < 0)))
    return Case(strategy, mu, nu, sign * (best - width), step / 2)


def forbidden_band(rng):
    """Gains are at most b, so their mean square is at most b times their mean.

    On an interval whose length is a multiple of b, chains of steps of b attain that.
    """
    most, links = rng.uniform(0.5, 3), rng.integers(1, 4)
    shift = most * rng.uniform(0.2, 0.8)
    strategy = own(lambda x, y: np.where(y - x > most, np.inf, (y - x) ** 2), maximize=True)
    mu, nu = stats.uniform(0, links * most), stats.uniform(shift, links * most)
    return Case(_wrapped(rng, strategy), mu, nu, most * shift)


def lattices(rng):
    means = np.sort(rng.uniform(0.3, 3, rng.integers(2, 4)))
    mu, *doses, nu = laws = [stats.poisson(mean) for mean in means]
    costs = square, layer(0.5, 2), lambda x, y: np.cos(x * y), lambda x, y: (y - x) % 2
    cost, maximize, atoms = costs[rng.integers(4)], bool(rng.integers(2)), np.arange(22.0)
    masses = [np.diff(law.cdf(atoms[:-1]), prepend=0, append=1) for law in laws]
    strategy = _wrapped(rng, own(cost, maximize=maximize), doses)
    return Case(strategy, mu, nu, on_atoms(cost, atoms, masses, maximize))


def sample_against_a_law(rng):
    """Each atom of the law's fine, lowered copy is within a step of the mass that it stands for."""
    sample, step = np.round(rng.uniform(0, 1, rng.choice([3, 30, 300])) ** 2, 3), 1e-3
    top = np.round(1.05 * (np.sort(sample) - np.arange(len(sample)) / len(sample)).max() + 0.01, 3)
    cost = [layer(0.3, 0.3), lambda x, y: np.sin(5 * (y - x)) / 5][rng.integers(2)]
    strategy = own(cost, maximize=bool(rng.integers(2)))
    truth = strategy.value(sample, top + step * (np.arange(1000) + 0.5))
    return Case(_wrapped(rng, strategy), sample, stats.uniform(top), truth, step / 2)


KINDS = [
    least_convex,
    greatest_convex,
    heavy_tails,
    rules,
    steps,
    touching,
    layers,
    forbidden_band,
    lattices,
    sample_against_a_law,
]


def worst_ratio(case, **options):
    """The greatest true error of any level, as a share of the error that it reports."""
    levels = list(mtr.Approximator(case.strategy, **options).refine(case.mu, case.nu))
    return max((abs(level.value - case.truth) - case.slack) / level.error for level in levels)
