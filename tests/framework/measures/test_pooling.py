"""Distributions that cross, put in order on request or without it."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import mtr

CROSSING = {
    "normals": (stats.norm(), stats.norm(0.5, 1.3)),
    "uniforms": (stats.uniform(0, 2), stats.uniform(-0.5, 4)),
    "lattices": (stats.nbinom(2, 0.5), stats.poisson(2.5)),
    "a sample and a law": ([-1, 0, 0.5, 4], stats.norm(1)),
    "a lattice and a density": (stats.poisson(2), stats.gamma(3)),
}
T = np.arange(-48, 73) / 8


@pytest.mark.parametrize("name", CROSSING)
def test_laws_take_the_weighted_mean_of_their_cdfs_where_they_cross(name):
    first, second = (mtr.as_measure(arm).cdf(T) for arm in CROSSING[name])
    mean = (first + 3 * second) / 4
    ordered = mtr.enforce_order(*CROSSING[name], sizes=[1, 3])
    control, treated = pickle.loads(pickle.dumps(ordered))
    assert control.cdf(T) == pytest.approx(np.maximum(first, mean), rel=1e-12, abs=0)
    assert treated.cdf(T) == pytest.approx(np.minimum(second, mean), rel=1e-12, abs=0)
    assert treated.sf(T) == pytest.approx(1 - treated.cdf(T), abs=1e-14)
    assert mtr.order_violation(control, treated) == 0
    levels = np.array([0.01, 0.4, 0.99])
    quantiles = control.quantile(levels)
    assert (control.cdf(quantiles - 1e-9) < levels).all()
    assert (control.cdf(quantiles) >= levels).all()


@pytest.mark.parametrize("name", CROSSING)
def test_the_bounds_of_ordered_laws_are_those_of_their_ordered_quantiles(name):
    levels = (np.arange(40_000) + 0.5) / 40_000
    samples = [mtr.as_measure(arm).quantile(levels) for arm in CROSSING[name]]
    expected = mtr.bounds(*mtr.enforce_order(*samples), 0.7)
    found = mtr.bounds(*mtr.enforce_order(*CROSSING[name]), 0.7)
    assert found == pytest.approx(expected, abs=3e-4)


def test_pooled_densities_integrate_to_their_cdfs_and_suit_the_papers_scheme():
    ordered = mtr.enforce_order(*CROSSING["uniforms"])
    assert [arm.support for arm in ordered] == [(-0.5, 2), (-0.5, 3.5)]
    for arm in ordered:
        area = integrate.quad(arm.pdf, -0.5, 1, points=[0, 0.5])[0]
        assert area == pytest.approx(arm.cdf(1))
    result = mtr.DyadicApproximator(mtr.InfStrategy(1)).run(*ordered)
    assert abs(result.value - 0.125) <= result.error


def test_a_law_that_crosses_no_other_is_unchanged():
    far = mtr.as_measure(stats.uniform(10))
    assert mtr.enforce_order(*CROSSING["uniforms"], far)[-1] is far
    assert mtr.enforce_order([0, 1], far)[-1] is far


def test_a_heavier_control_is_pooled_in_its_total_too():
    heavy = mtr.DensityMeasure(np.ones_like, (0, 2))
    control, treated = mtr.enforce_order(heavy, stats.uniform(1))
    assert (control.mass, treated.mass, treated.cdf(0.5)) == pytest.approx((1.5, 1.5, 0.25))


def test_the_error_says_how_much_mass_a_crossing_holds():
    # The cdfs meet at 0.5, and below it each arm has 0.25.
    with pytest.raises(mtr.StochasticOrderError, match=r"holds a mass of 0\.25\b") as caught:
        mtr.bounds(*CROSSING["uniforms"], 1)
    assert pickle.loads(pickle.dumps(caught.value)).mass == pytest.approx(0.25)


def test_a_faint_gap_that_holds_much_mass_is_not_light():
    mu, nu = stats.norm(), stats.norm(0, 1 + 1e-7)
    assert mtr.order_violation(mu, nu) < 1e-7
    with pytest.raises(mtr.StochasticOrderError, match=r"holds a mass of 0\.4[89]|0\.5"):
        mtr.bounds(mu, nu, 0)


@pytest.mark.parametrize("wrap", [lambda strategy: strategy, mtr.MirroredStrategy])
def test_a_light_crossing_is_undone_and_counted_in_the_error(wrap):
    # These cross below -10/3. The inf is the greatest of F(t) - G(t + k).
    mu, nu, held = stats.norm(), stats.norm(1, 1.3), stats.norm.cdf(-10 / 3)
    t = np.linspace(-2, 3, 10**5)
    result = mtr.Approximator(wrap(mtr.InfStrategy(0.5)), tol=2e-3).run(mu, nu)
    assert abs(result.value - (mu.cdf(t) - nu.cdf(t + 0.5)).max()) <= result.error
    assert result.error > held
    with pytest.raises(mtr.StochasticOrderError):
        mtr.Approximator(wrap(mtr.InfStrategy(0.5)), tol=1.5 * held).run(mu, nu)


def test_every_bound_takes_laws_that_cross_in_a_far_tail():
    mu, nu = stats.norm(), stats.norm(1, 1.05)
    assert mtr.markov_bound(mu, nu, 2) == pytest.approx(0.5)
    assert mtr.joint_cdf_bounds(mu, nu, 0, 1).upper == pytest.approx(0.5)
    lower = mtr.bounds(stats.norm(), stats.norm(-1, 1.05), 0.5, lower_is_better=True)
    assert lower == pytest.approx(mtr.bounds(mu, nu, 0.5), abs=2e-6)
    assert mtr.bounds(stats.poisson(1), stats.binom(20, 0.5), 0).upper == pytest.approx(1, abs=2e-6)


def test_distributions_print_their_quantiles():
    assert str(mtr.as_measure(stats.norm())).splitlines()[::4] == [
        "A distribution with a density, of mass 1, from -inf to inf",
        "  50%         0",
    ]
    assert "<td>95%</td><td>5</td>" in mtr.as_measure(stats.poisson(2))._repr_html_()
    assert "put in order" in str(mtr.enforce_order(*CROSSING["lattices"])[0])
