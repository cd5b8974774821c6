"""Distributions that the oldest SciPy lacks, most of them of its newer family."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import mtr
from tests.process import run_python


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (stats.Binomial(n=9, p=0.3), stats.binom(9, 0.3)),
        (stats.make_distribution(stats.gamma)(a=2), stats.gamma(2)),
        (stats.make_distribution(stats.poisson)(mu=2), stats.poisson(2)),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]), stats.uniform(0, 2)),
        (2 * stats.Normal() + 1, stats.norm(1, 2)),
    ],
)
def test_a_newer_distribution_is_the_measure_of_its_twin(law, twin):
    ours, theirs, points = mtr.as_measure(law), mtr.as_measure(twin), np.arange(-3, 8, 0.25)
    assert (type(ours), ours.support) == (type(theirs), twin.support())
    assert ours.cdf(points) == pytest.approx(twin.cdf(points), abs=1e-12)
    assert ours.sf(points) == pytest.approx(twin.sf(points), abs=1e-12)
    assert ours.quantile([0.2, 0.6]) == pytest.approx(twin.ppf([0.2, 0.6]), abs=1e-9)


def test_the_two_families_can_meet():
    assert mtr.bounds(stats.Normal(), stats.norm(1), 1.3) == pytest.approx((0, 0.7692272), abs=2e-6)


@pytest.mark.parametrize("ends", [(-3, 3), (0, np.inf)])
def test_truncated_laws_give_the_bounds_of_their_frozen_twins(ends):
    law = stats.truncate(stats.Normal(), *ends)
    expected = mtr.bounds(stats.truncnorm(*ends), stats.truncnorm(*ends, loc=1), 0.5, tol=1e-4)
    assert mtr.bounds(law, law + 1, 0.5, tol=1e-4) == pytest.approx(expected, abs=2e-4)


def test_bad_parameters_are_refused():
    with pytest.raises(ValueError, match="invalid parameters"):
        mtr.as_measure(stats.Normal(sigma=-1))
    with pytest.raises(ValueError, match="array parameters"):
        mtr.as_measure(stats.Normal(mu=[0, 1]))


def far_mixture(shift):
    bulk = stats.truncate(stats.Normal(mu=5000, sigma=500), lb=0)
    few = stats.Uniform(a=100_000, b=100_010)
    return stats.Mixture([bulk + shift, few + shift], weights=[0.9, 0.1])


def test_a_mixture_keeps_a_narrow_part_that_is_far_from_the_rest():
    expected = 0.9 * (2 * stats.norm.cdf(0.5) - 1) + 0.1, 1
    assert mtr.bounds(far_mixture(0), far_mixture(1000), 500) == pytest.approx(expected, abs=2e-6)
    opened = pickle.loads(pickle.dumps(mtr.as_measure(far_mixture(0))))
    assert (opened.mass, opened.sf(100_005)) == pytest.approx((1, 0.05), abs=1e-12)


def test_a_truncated_law_is_found_far_from_zero():
    law = mtr.as_measure(stats.truncate(stats.Normal(mu=1e6), lb=0))
    assert law.cdf(1e6 + 1) == pytest.approx(stats.norm.cdf(1), abs=1e-8)


def test_a_law_whose_cdf_is_noisy_in_a_far_tail_is_in_order_with_its_shift():
    arms = stats.jf_skew_t(8, 4), stats.jf_skew_t(8, 4, loc=1.6)
    assert mtr.bounds(*arms, 0.5) == pytest.approx((0.366214, 1), abs=2e-6)


def test_a_spline_that_scipy_builds_for_each_point_is_integrated():
    # The sum of three uniforms has the density 3/4 - t**2 within 1/2 of its middle.
    found = mtr.bounds(stats.irwinhall(3), stats.irwinhall(3, loc=1.5), 0.5)
    assert found == pytest.approx((2 / 3, 1), abs=2e-6)


NORMAL = stats.Normal(mu=3, sigma=2)
HOLD_A_NORMAL = [
    NORMAL,
    2 * NORMAL + 1,
    stats.truncate(NORMAL, lb=0),
    stats.Mixture([stats.Normal(), NORMAL]),
]


@pytest.mark.parametrize("law", HOLD_A_NORMAL)
def test_a_pickled_or_copied_measure_keeps_the_parameters_of_a_normal(law):
    measure, points = mtr.as_measure(law), np.arange(1.0, 9)
    for opened in pickle.loads(pickle.dumps(measure)), copy.deepcopy(measure):
        assert opened.cdf(points) == pytest.approx(law.cdf(points), abs=1e-9)
        assert opened.pdf(points) == pytest.approx(law.pdf(points), abs=1e-12)


@pytest.mark.parametrize("law", HOLD_A_NORMAL)
def test_a_normal_that_scipy_has_copied_wrongly_is_refused(law):
    opened = copy.deepcopy(law)
    if repr(opened) == repr(law):
        assert mtr.as_measure(opened).cdf(4) == pytest.approx(law.cdf(4))
    else:
        with pytest.raises(ValueError, match="pickled or copied"):
            mtr.as_measure(opened)


def test_a_stored_mixture_gets_back_the_mass_that_a_scan_lost(tmp_path):
    # This is how 0.1.0 made the measure of such a law.
    arms = [mtr.DensityMeasure(law.pdf, law.support()) for law in map(far_mixture, (0, 1000))]
    assert arms[0].mass == pytest.approx(0.9)
    (path := tmp_path / "arms.pickle").write_bytes(pickle.dumps(arms))
    printed = run_python(
        f"""
        import pickle, mtr
        with open({str(path)!r}, "rb") as file:
            print(*mtr.bounds(*pickle.load(file), 500))
        """
    )
    expected = 0.9 * (2 * stats.norm.cdf(0.5) - 1) + 0.1, 1
    assert tuple(map(float, printed.split())) == pytest.approx(expected, abs=2e-6)


def test_a_stored_part_of_a_law_keeps_its_smaller_mass():
    half = mtr.DensityMeasure(NORMAL.pdf, (3, np.inf))
    assert pickle.loads(pickle.dumps(half)).mass == pytest.approx(0.5)
