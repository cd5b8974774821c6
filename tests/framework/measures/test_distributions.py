import math
import pickle

import numpy as np
import pytest
from scipy import stats

import mtr

LINE = (-math.inf, math.inf)


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(),
        stats.norm(1e6),
        stats.norm(0, 1e-6),
        stats.cauchy(),
        stats.expon(1e7),
        stats.gamma(0.5, 1e3),
        stats.gamma(0.5),
        stats.beta(0.5, 0.5),
        stats.lognorm(2),
        stats.pareto(1.5),
        stats.triang(0.3),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_a_bare_density_integrates_to_its_cdf(law):
    measure = mtr.DensityMeasure(law.pdf, law.support())
    levels = np.linspace(0.001, 0.999, 50)
    points = law.ppf(levels)
    assert measure.mass == pytest.approx(1, abs=1e-8)
    assert measure.cdf(points) == pytest.approx(levels, abs=1e-8)
    assert measure.sf(points) == pytest.approx(1 - levels, abs=1e-8)
    assert law.cdf(measure.quantile(levels)) == pytest.approx(levels, abs=1e-8)


def test_densities_of_single_numbers_and_of_any_mass():
    step = mtr.DensityMeasure(lambda x: 1 if x < 0.3 else 2, (0, 1))
    assert (step.mass, step.cdf(0.5), step.sf(-1)) == pytest.approx((1.7, 0.7, 1.7), abs=1e-12)
    given = mtr.DensityMeasure(lambda x: 2 * math.exp(-x), (0, math.inf), lambda x: -2 / math.e**x)
    assert (given.mass, given.quantile(1)) == pytest.approx((2, math.log(2)), abs=1e-12)


def test_a_density_that_reduces_its_argument_is_not_taken_for_a_constant():
    kernels = mtr.DensityMeasure(lambda x: np.sum([x, x * x]), (0, 1))
    assert (kernels.mass, kernels.cdf(0.5)) == pytest.approx((5 / 6, 1 / 8 + 1 / 24), abs=1e-12)


def test_the_papers_discretization_refuses_even_a_weak_pole():
    with pytest.raises(ValueError, match="unbounded or NaN near 1,"):
        mtr.as_measure(stats.beta(1, 0.8)).discretize(4, "up")


@pytest.mark.parametrize("loc", [0.14, 0.57, -3.86, 1 / 3])
@pytest.mark.parametrize(
    "family",
    [
        lambda loc: stats.poisson(1, loc=loc),
        lambda loc: stats.binom(6, 0.3, loc=loc),
        lambda loc: stats.rv_discrete(values=([0, 1, 2], [0.3, 0.3, 0.4]))(loc=loc),
    ],
)
def test_a_shift_of_both_discrete_laws_changes_no_bound(family, loc):
    # Each subject who gains 2 leaves room for one who gains nothing.
    expected = mtr.bounds(family(0), family(1), 1)
    assert expected.upper > 0.25
    assert mtr.bounds(family(loc), family(loc + 1), 1) == pytest.approx(expected, abs=1e-12)


def test_listed_decimal_atoms_shift_as_decimals():
    law = stats.rv_discrete(values=([0.1, 0.7], [0.5, 0.5]))(loc=0.2)
    assert mtr.as_measure(law).locations.tolist() == [0.3, 0.9]


def test_bare_densities_give_the_bounds_of_their_laws():
    mu, nu = (mtr.DensityMeasure(stats.gamma(a).pdf, (0, math.inf)) for a in (0.5, 2.5))
    assert mtr.bounds(mu, nu, 1.7) == pytest.approx((0.2123559, 0.6385699), abs=2e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((lambda x: x - 0.5, (0, 1)), "negative"),
        ((lambda x: np.sqrt(x - 0.5), (0, 1)), "NaN"),
        ((lambda x: np.nan, (0, 1)), "NaN"),
        ((lambda x: np.nan, (0, 1), lambda x: x), "NaN"),
        ((lambda x: -1, (0, 1), lambda x: x), "negative"),
        ((lambda x: 1, (1, 0)), "reversed"),
        ((lambda x: 1, (0, np.nan)), "NaN"),
        ((lambda x: 1, (1, 1)), "one point"),
        ((lambda x: 0, (0, 1)), "zero wherever"),
        ((lambda x: 1, LINE), "infinite"),
        ((lambda x: 1 / x, (0, 1)), "infinite"),
        ((lambda x: 1 / abs(x), (-1, 1)), "strong pole"),
        ((stats.gamma(0.2, 1e6).pdf, (1e6, math.inf)), "strong pole"),
        ((stats.weibull_min(0.3, 1).pdf, (1, math.inf)), "strong pole"),
        ((lambda x: 1, (0, 1), lambda x: 2 * x), "not the integral"),
    ],
)
def test_a_bad_density_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mtr.DensityMeasure(*arguments)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (stats.norm, stats.norm()),
        (stats.rv_discrete(values=([0, 1], [0.7, 0.3])), stats.bernoulli(0.3)),
        (stats.rv_discrete(values=([0, 1], [0.7, 0.3]))(loc=2), stats.bernoulli(0.3, loc=2)),
        (stats.rv_histogram(([1, 1], [0, 1, 2])), stats.uniform(0, 2)),
        (stats.poisson(2, loc=0.5), stats.poisson(2, loc=0.5)),
        (stats.skellam(1, 2), stats.skellam(1, 2)),
        (stats.logser(0.5), stats.logser(0.5)),
    ],
)
def test_scipy_distributions_become_measures(law, twin):
    measure, points = mtr.as_measure(law), np.arange(-3, 8, 0.25)
    assert isinstance(measure, mtr.Measure)
    assert (measure.mass, measure.support) == (1, twin.support())
    assert measure.cdf(points) == pytest.approx(twin.cdf(points), abs=1e-12)
    assert measure.sf(points) == pytest.approx(1 - twin.cdf(points), abs=1e-12)
    assert measure.quantile([0.2, 0.6]) == pytest.approx(twin.ppf([0.2, 0.6]), abs=1e-9)


@pytest.mark.parametrize("law", [stats.norm(1), stats.poisson(2), stats.binom(4, 0.5)])
def test_converted_distributions_pickle(law):
    assert pickle.loads(pickle.dumps(mtr.as_measure(law))).cdf(1) == pytest.approx(law.cdf(1))


@pytest.mark.parametrize(
    ("law", "error", "cause"),
    [
        (stats.norm(0, -1), ValueError, "invalid parameters"),
        (stats.norm(0, math.inf), ValueError, "invalid parameters"),
        (stats.poisson(-1), ValueError, "invalid parameters"),
        (stats.norm([0, 1]), ValueError, "array parameters"),
        (stats.gamma, TypeError, "no parameters"),
        (stats.multivariate_normal([0, 0]), TypeError, "not a distribution of one variable"),
    ],
)
def test_a_bad_distribution_is_refused_with_its_cause(law, error, cause):
    with pytest.raises(error, match=cause):
        mtr.as_measure(law)


def test_a_users_class_whose_tails_disagree_is_refused():
    class Broken:
        mass, support = 1, (0, 1)
        cdf = sf = quantile = staticmethod(np.asarray)

    with pytest.raises(ValueError, match="do not sum to its mass"):
        mtr.bounds(Broken(), [2], 1)
