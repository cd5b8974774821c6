"""SciPy's slow cdfs, its estimates from samples, and laws whose masses do not add up."""

import cProfile
import sys

import numpy as np
import pytest
from scipy import optimize, stats

import mtr

SAMPLE = np.random.default_rng(0).normal(size=301)


def widest_window(cdf, width, bracket):
    """The inf for a unimodal law whose shift passes k by `width`."""
    best = optimize.minimize_scalar(lambda t: cdf(t - width) - cdf(t), bounds=bracket)
    return -best.fun


@pytest.mark.parametrize(
    ("family", "shapes"),
    [
        (stats.geninvgauss, (2.3, 1.5)),
        (stats.genhyperbolic, (0.5, 1.5, -0.5)),
        (stats.skewnorm, (4,)),
    ],
)
def test_a_cdf_by_quadrature_is_read_at_few_points(family, shapes, monkeypatch):
    expected = widest_window(family(*shapes).cdf, 1.5, (0, 5)), 1
    sizes, cdf = [], type(family)._cdf

    def counted(self, x, *args):
        sizes.append(np.size(x))
        return cdf(self, x, *args)

    monkeypatch.setattr(type(family), "_cdf", counted)
    found = mtr.bounds(family(*shapes), family(*shapes, loc=2), 0.5)
    assert found == pytest.approx(expected, abs=2e-6)
    assert sum(sizes) < 1000


def test_a_profiler_survives_a_conversion_and_does_not_change_it():
    with cProfile.Profile():
        hook, profiled = sys.getprofile(), mtr.as_measure(stats.skewnorm(4))
        assert sys.getprofile() is hook
    np.testing.assert_array_equal(
        profiled.cdf(SAMPLE), mtr.as_measure(stats.skewnorm(4)).cdf(SAMPLE)
    )


def test_a_slow_cdf_is_kept_where_the_density_misses_some_of_it():
    class Spiked(stats.rv_continuous):
        def _cdf(self, x):
            return np.vectorize(lambda t: t / 2 + (t >= 0.3) / 2)(x)

        def _pdf(self, x):
            return np.full_like(x, 0.5)

    assert mtr.as_measure(Spiked(a=0, b=1)).cdf(0.4) == pytest.approx(0.7)


def test_a_family_that_overrides_the_public_cdf_is_read_through_it():
    class Doubled(type(stats.expon)):
        def cdf(self, x, *args, **kwds):
            return super().cdf(np.divide(x, 2), *args, **kwds)

        def sf(self, x, *args, **kwds):
            return 1 - self.cdf(x, *args, **kwds)

    assert mtr.bounds([0], Doubled(a=0), 1) == pytest.approx([np.exp(-0.5)] * 2, abs=2e-6)


def test_a_density_that_does_not_integrate_to_one_is_refused():
    class Light(stats.rv_continuous):
        def _pdf(self, x):
            return 0.9 * np.exp(-x)

    with pytest.raises(ValueError, match=r"control integrates to 0\.9, not 1"):
        mtr.bounds(Light(a=0), stats.expon(1), 0.5)


def test_tails_that_leave_mass_between_them_are_refused():
    class Leaky(type(stats.expon)):
        def _sf(self, x):
            return 0.9 * np.exp(-x)

    with pytest.raises(ValueError, match="do not sum to its mass"):
        mtr.bounds(Leaky(a=0), stats.expon(1), 0.5)


def test_a_kernel_estimate_keeps_its_weights_and_its_outliers():
    values, weights = np.append(SAMPLE, 1e4), np.linspace(1, 2, 302)
    kde = stats.gaussian_kde(values, bw_method=1e-4, weights=weights)
    measure, points = mtr.as_measure(kde), [-1, 0.3, 50, 1e4]
    assert measure.mass == 1
    expected = [kde.integrate_box_1d(-np.inf, point) for point in points]
    assert measure.cdf(points) == pytest.approx(expected, abs=1e-10)


def test_kernel_estimates_have_bounds():
    mu, nu = stats.gaussian_kde(SAMPLE, 1), stats.gaussian_kde(SAMPLE + 1, 1)
    expected = widest_window(lambda t: mu.integrate_box_1d(-np.inf, t), 0.5, (-1, 1)), 1
    assert mtr.bounds(mu, nu, 0.5) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("part", [lambda e: e, lambda e: e.cdf, lambda e: e.sf])
def test_an_ecdf_has_the_bounds_of_its_sample(part):
    treated, ks = np.round(SAMPLE + 1, 1), [0, 0.5, 1.2]
    found = mtr.bounds(part(stats.ecdf(SAMPLE)), part(stats.ecdf(treated)), ks)
    np.testing.assert_allclose(found, mtr.bounds(SAMPLE, treated, ks), atol=1e-12)


def test_a_censored_ecdf_is_taken_if_it_places_all_of_its_mass():
    whole = stats.ecdf(stats.CensoredData(uncensored=[1, 3, 4], right=[2]))
    assert mtr.as_measure(whole).masses == pytest.approx([1 / 4, 3 / 8, 3 / 8])
    with pytest.raises(ValueError, match=r"leaves 0\.333 of its mass beyond its last value, 5,"):
        mtr.as_measure(stats.ecdf(stats.CensoredData(uncensored=[1, 2], right=[5])))


def test_a_kernel_estimate_of_two_variables_is_refused():
    with pytest.raises(ValueError, match="density of 2 variables"):
        mtr.as_measure(stats.gaussian_kde([SAMPLE, SAMPLE**2]))


def test_a_listed_pmf_with_zeros_has_a_mass_of_exactly_one():
    assert mtr.as_measure(stats.nchypergeom_wallenius(140, 80, 60, 0.5)).mass == 1
