import math

import numpy as np
import pytest
from scipy import optimize, stats

import mtr
from tests.framework.approximation.laws import (
    GAINS,
    REFERENCE,
    SUMS,
    Histogram,
    histogram_bound,
    ordered_histograms,
)


def single_interval_inf(mu, nu, k, bracket):
    """The inf where one interval from the far left proves it."""
    gap = optimize.minimize_scalar(
        lambda t: nu.cdf(t + k) - mu.cdf(t), bounds=bracket, options={"xatol": 1e-10}
    )
    return -gap.fun


def single_chain_sup(mu, nu, k, reach):
    """The sup where one chain of intervals of length k, at its best phase, proves it."""

    def free(phase):
        t = phase + k * np.arange(-reach, reach)
        return 1 - np.maximum(mu.sf(t) - nu.sf(t + k), 0).sum()

    start = min(np.linspace(0, k, 33), key=free)
    near = optimize.minimize_scalar(
        free, bounds=(start - k / 32, start + k / 32), options={"xatol": 1e-9}
    )
    return min(near.fun, free(start))


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values_lie_within_the_reported_error(name):
    kinds, mu, nu, k, *truths = REFERENCE[name]
    for kind, truth in zip(kinds, truths, strict=True):
        result = mtr.Approximator(kind(k)).run(mu, nu)
        assert result.error <= 1e-6
        assert abs(result.value - truth) <= result.error + 1e-10
        assert result.coupling.expect(kind(k).cost) == pytest.approx(truth, abs=2e-6)
    if kinds is GAINS:
        assert mtr.bounds(mu, nu, k) == pytest.approx(truths, abs=2e-6)


def test_poisson_reference_is_the_value_of_the_dual():
    mu, nu = stats.poisson(1), stats.poisson(2)
    held = [0.0] * 43
    for a in range(40, -1, -1):
        links = (mu.sf(a - 1) - nu.sf(b) + held[b + 1] for b in (a, a + 1))
        held[a] = max(held[a + 1], *links)
    assert 1 - held[0] == pytest.approx(REFERENCE["poisson"][-1], abs=1e-10)
    assert mtr.bounds(mu, nu, 1).upper == pytest.approx(1 - held[0], abs=1e-12)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (1, -1e9)])
def test_scale_and_shift_cost_no_accuracy(scale, shift):
    normal = mtr.bounds(stats.norm(shift, scale), stats.norm(shift + scale, scale), 1.3 * scale)
    assert normal == pytest.approx((0, 0.7692272), abs=2e-6)
    poles = stats.gamma(0.5, shift, scale), stats.gamma(2.5, shift, scale)
    assert mtr.bounds(*poles, 1.7 * scale) == pytest.approx((0.2123559, 0.6385699), abs=2e-6)


@pytest.mark.parametrize(
    ("mu", "nu", "k", "expected"),
    [
        (stats.norm(), stats.norm(1), 0, (2 * stats.norm.cdf(0.5) - 1, 1)),
        (stats.norm(), stats.norm(), 0, (0, 0)),
        (stats.expon(), stats.expon(0, 2), 0, (0.25, 1)),
        # The laws agree below 1, so half of the subjects cannot move.
        (stats.uniform(0, 2), stats.rv_histogram(([2, 1, 1], [0, 1, 2, 3])), 0, (0.25, 0.5)),
        (stats.norm(), stats.norm(1), 1e-9, (2 * stats.norm.cdf(0.5) - 1, 1)),
        (stats.norm(), stats.norm(1), 1e6, (0, 0)),
        # Links that are short beside the spread reach Markov's bound.
        (stats.norm(), stats.norm(1e-4), 3e-4, (0, 1 / 3)),
    ],
)
def test_zero_tiny_and_huge_k(mu, nu, k, expected):
    assert mtr.bounds(mu, nu, k) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("mu", "nu", "k"),
    [
        (stats.lognorm(1), stats.lognorm(1, scale=2), 1),
        (stats.lognorm(2), stats.lognorm(2, scale=2), 1),
        (stats.pareto(1.5), stats.pareto(1.5, scale=2), 3),
        (stats.pareto(1), stats.pareto(0.5), 1),
    ],
)
def test_heavy_tails_match_their_proofs(mu, nu, k):
    expected = single_interval_inf(mu, nu, k, (1, 30)), single_chain_sup(mu, nu, k, 50)
    assert mtr.bounds(mu, nu, k) == pytest.approx(expected, abs=2e-6)


def test_a_chain_may_run_through_a_heavy_tail():
    mu, nu = stats.t(3), stats.t(3, 1)
    assert mtr.bounds(mu, nu, 2).upper == pytest.approx(single_chain_sup(mu, nu, 2, 2000), abs=2e-6)


@pytest.mark.parametrize("seed", range(18))
def test_true_error_never_passes_the_reported_one_at_any_level(seed):
    rng = np.random.default_rng(seed)
    scale, place = 10.0 ** rng.uniform(-5, 5), rng.normal() * 10.0 ** rng.uniform(-1, 3)
    k, more = rng.uniform(0, 2) * (seed % 5 > 0), rng.uniform(0.05, 3)
    if seed % 6 < 5:
        family = (stats.norm, stats.cauchy, stats.laplace, stats.logistic, stats.cosine)[seed % 6]
        mu, nu = family(place * scale, scale), family((place + k + more) * scale, scale)
        truths = 2 * family.cdf(more / 2) - 1, 1
    else:
        mean = 2 + more
        mu, nu = stats.expon(place * scale, scale), stats.expon(place * scale, mean * scale)
        t = (k + mean * math.log(mean)) / (mean - 1)
        truths = (mean - 1) * math.exp(-t), math.exp(-k / mean)
    for kind, truth in zip(GAINS, truths, strict=True):
        for level in mtr.Approximator(kind(k * scale)).refine(mu, nu):
            assert abs(level.value - truth) <= level.error
        assert level.error <= 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_users_measures_with_atoms_densities_and_doses_match_the_exact_bound(seed):
    rng = np.random.default_rng(seed)
    arms = ordered_histograms(rng, 2 + seed % 3, atoms=seed % 4 > 0)
    width, inclusive = rng.choice([0.1, 0.3, 0.7, 1]), bool(seed % 2)
    mu, *doses, nu = (Histogram(arm, width) for arm in arms)
    kinds, steps = (GAINS, rng.integers(1, 4)) if seed < 9 else (SUMS, 2 * rng.integers(2, 5))
    for kind in kinds:
        strategy = mtr.PartialTreatmentStrategy(kind(round(steps * width, 9), inclusive), doses)
        result = mtr.Approximator(strategy, tol=1e-4).run(mu, nu)
        assert abs(result.value - histogram_bound(arms, kind, steps, inclusive)) <= result.error
        assert (np.diff(result.coupling.points, axis=1) >= 0).all()


def test_a_sample_can_face_a_distribution():
    assert mtr.bounds([0, 0, 0], stats.expon(), 1) == pytest.approx([math.exp(-1)] * 2, abs=2e-6)
    assert mtr.bounds(stats.uniform(), [1, 1.5], 1) == pytest.approx((0, 0.5), abs=2e-6)


def test_inclusive_counts_atoms_exactly_k_apart():
    arms = stats.poisson(1), stats.poisson(2)
    assert mtr.bounds(*arms, 2, inclusive=True) == pytest.approx(REFERENCE["poisson"][-2:])


def test_any_mass_and_spare_mass():
    short, long = mtr.DensityMeasure(lambda x: 3, (0, 1)), mtr.DensityMeasure(lambda x: 3, (0, 2))
    assert mtr.bounds(short, long, 1.5) == pytest.approx((0, 1.5), abs=6e-6)
    heavier, lighter = (mtr.DensityMeasure(lambda x: 1, (low, 0)) for low in (-2, -1))
    result = mtr.Approximator(mtr.MirroredStrategy(mtr.SupStrategy(1.5))).run(heavier, lighter)
    assert result.value == pytest.approx(0.5, abs=2e-6)
    assert result.coupling.probability(1.5) == pytest.approx(0.5, abs=2e-6)


def test_a_threshold_of_ones_own_works_on_distributions():
    class Ratio(mtr.InfStrategy):
        def threshold(self, x):
            return x * math.exp(self.k)

    result = mtr.Approximator(Ratio(0.5)).run(stats.lognorm(1), stats.lognorm(1, scale=math.e))
    assert result.value == pytest.approx(2 * stats.norm.cdf(0.25) - 1, abs=2e-6)


@pytest.mark.parametrize("k", [-1, 0.5, 2])
def test_without_monotone_response_the_bounds_are_makarovs(k):
    edge = 2 * stats.norm.cdf((1 - k) / 2)
    expected = max(edge - 1, 0), min(edge, 1)
    found = mtr.bounds(stats.norm(), stats.norm(1), k, monotone=False)
    assert found == pytest.approx(expected, abs=2e-6)


def test_quantile_bounds_invert_the_share_bounds():
    # The inf at k is (2 - k) / 4, and the sup from k = 2 up is (4 - k) / 4.
    found = mtr.quantile_bounds(stats.uniform(0, 2), stats.uniform(0, 4), 0.7)
    assert found == pytest.approx((0.8, 2.8), abs=2e-5)


@pytest.mark.parametrize("q", [1e-4, 0.3, 0.8, 0.995])
def test_quantile_bounds_of_exponentials_match_their_closed_forms(q):
    # The inf at k is exp(-k) / 4, and the sup exp(-k / 2).
    lower, upper = mtr.quantile_bounds(stats.expon(), stats.expon(0, 2), q)
    assert math.exp(-lower) / 4 == pytest.approx(min(1 - q, 0.25), abs=2e-6)
    assert math.exp(-upper / 2) == pytest.approx(1 - q, abs=2e-6)


def test_a_quantile_is_the_least_k_of_a_flat_stretch():
    # The gain is the treated outcome, which has no mass from 1 to 1.01.
    gapped = stats.rv_histogram(([1, 0, 1], [0, 1, 1.01, 2.01]), density=False)
    assert mtr.quantile_bounds([0], gapped, 0.5) == pytest.approx((1, 1), abs=4e-6)


def test_quantile_bounds_of_lattice_laws_are_those_of_their_listed_atoms():
    laws, atoms = (stats.poisson(1), stats.poisson(2, loc=0.37)), np.arange(30)
    listed = (
        mtr.DiscreteMeasure(atoms + 0.37 * (m - 1), stats.poisson(m).pmf(atoms)) for m in (1, 2)
    )
    expected = mtr.quantile_bounds(*listed, [0.2, 0.9])
    np.testing.assert_allclose(mtr.quantile_bounds(*laws, [0.2, 0.9]), expected, rtol=1e-12)


def test_markov_bound_is_the_mean_gain_over_k():
    assert mtr.markov_bound(stats.norm(), stats.norm(1), 4) == pytest.approx(0.25, abs=1e-8)
    heavy = stats.pareto(1.5), stats.pareto(1.5, scale=2)
    assert mtr.markov_bound(*heavy, 6) == pytest.approx(0.5, abs=1e-6)
    assert mtr.markov_bound([0], stats.norm(1000, 3), 1) == pytest.approx(1000)
    wild = stats.lognorm(8), stats.lognorm(8, scale=2)
    assert mtr.markov_bound(*wild, 1) == pytest.approx(math.exp(32), rel=1e-6)
    assert mtr.markov_bound([0], mtr.DiscreteMeasure([0, 1e30], [1, 1e-30]), 1) == pytest.approx(1)
    assert mtr.markov_bound(stats.pareto(2), stats.pareto(0.9), 1) == math.inf


def test_joint_cdf_bounds_of_distributions():
    # The gap between the cdfs is least at the ends of [x, y].
    cdf = stats.norm.cdf
    found = mtr.joint_cdf_bounds(stats.norm(), stats.norm(1), 0, 2)
    assert found == pytest.approx((0.5 - (cdf(2) - cdf(1)), 0.5), abs=1e-8)
