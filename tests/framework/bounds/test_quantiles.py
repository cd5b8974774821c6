"""`quantile_bounds` on finite data."""

import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mtr
from tests import oracle
from tests.cases import briefly, crossing_arms, measures, ordered_arms, ordered_samples

LEVELS = [0.1, 0.25, 1 / 3, 0.5, 0.7, 0.9, 1]


@briefly
@given(ordered_arms(doses=(0, 1)))
def test_each_end_is_the_least_k_at_which_the_linear_program_leaves_q_behind(arms):
    mu, *doses, nu = measures(arms)
    found = mtr.quantile_bounds(mu, nu, LEVELS, partials=doses)

    @functools.cache
    def share(k, maximize):
        return oracle.optimum(arms, oracle.gain(k), maximize=maximize) / mu.mass

    for maximize, ends in enumerate(found):
        for q, k in zip(LEVELS, ends, strict=True):
            assert k == int(k)
            assert share(k, maximize) <= 1 - q + 1e-9 < share(k - 1, maximize)


@briefly
@given(ordered_samples(doses=(0, 1)), st.integers(1, 6), st.sampled_from([0, 37, -(10**10)]))
def test_on_decimals_each_end_is_the_decimal_difference(arms, places, offset):
    x, *doses, y = arms
    whole = mtr.quantile_bounds(x, y, LEVELS, partials=doses)
    x, *doses, y = ((np.array(arm) + offset) / 10**places for arm in arms)
    found = mtr.quantile_bounds(x, y, LEVELS, partials=doses)
    np.testing.assert_array_equal(found, np.array(whole) / 10**places)


@pytest.mark.parametrize("seed", range(30))
def test_with_harm_each_end_is_the_least_k_at_which_a_bound_leaves_q_behind(seed):
    rng = np.random.default_rng(seed)
    mu, nu = measures(crossing_arms(rng))
    options = [
        {"monotone": False},
        {"harmed": min(mtr.order_violation(mu, nu) + 0.1, 1)},
        {"harmed": 1, "dependence": "positive"},
    ][seed % 3]
    ks = np.arange(-12, 13)
    found = mtr.quantile_bounds(mu, nu, LEVELS, **options)
    for ends, shares in zip(found, mtr.bounds(mu, nu, ks, **options), strict=True):
        assert ends.tolist() == [ks[np.argmax(shares <= 1 - q + 1e-9)] for q in LEVELS]


@pytest.mark.parametrize("shift", [1, 0, -3])
@pytest.mark.parametrize("q", [0.1, 0.5, 0.8])
def test_with_nothing_assumed_normal_laws_give_makarovs_quantiles(q, shift):
    found = mtr.quantile_bounds(stats.norm(), stats.norm(shift), q, monotone=False)
    expected = shift + 2 * stats.norm.ppf([q / 2, (1 + q) / 2])
    assert found == pytest.approx(expected, abs=3e-5)


def test_with_nothing_assumed_a_jump_at_or_below_zero_is_found():
    arms = stats.poisson(3), stats.poisson(2)
    listed = [mtr.DiscreteMeasure.from_sample(range(40), arm.pmf(range(40))) for arm in arms]
    found = mtr.quantile_bounds(*arms, [0.2, 0.3, 0.8], harmed=1)
    np.testing.assert_array_equal(found, mtr.quantile_bounds(*listed, [0.2, 0.3, 0.8], harmed=1))
    assert found.upper.tolist() == [-1, 0, 2]


def test_a_midpoint_that_ties_with_a_difference_does_not_end_the_search():
    x, y = [-0.7, 1.9, 0.4, 1.7], [-0.7, 2.5, 1.6, 2.8]
    assert mtr.quantile_bounds(x, y, 0.5) == (0.6, 0.8)


def test_on_continuous_samples_each_end_is_the_difference_at_which_a_bound_drops():
    rng = np.random.default_rng(1)
    x = rng.normal(size=40)
    y = x + rng.exponential(size=40)
    gains = np.unique((y[:, None] - x).clip(0))
    for ends, shares in zip(
        mtr.quantile_bounds(x, y, LEVELS), mtr.bounds(x, y, gains), strict=True
    ):
        assert ends.tolist() == [gains[np.argmax(shares <= 1 - q + 1e-9)] for q in LEVELS]


def test_a_level_that_ties_with_a_share_takes_the_lower_gain():
    gains = np.arange(1, 11)
    levels = [float(Fraction(i, 10)) for i in range(1, 11)]
    np.testing.assert_array_equal(mtr.quantile_bounds([0], gains, levels), [gains, gains])


def test_the_least_level_gives_the_least_gain():
    assert mtr.quantile_bounds([0], [1, 2], 1e-300) == (1, 1)


def test_equal_arms_have_no_gain_at_any_level():
    assert mtr.quantile_bounds([1, 5], [1, 5], 1) == mtr.quantile_bounds([3], [3], 0.5) == (0, 0)


@pytest.mark.parametrize("q", [0, -0.5, 50, [0.5, 1.5]])
def test_a_level_that_is_no_share_is_refused(q):
    with pytest.raises(ValueError, match="above 0 and up to 1"):
        mtr.quantile_bounds([0], [1], q)


def test_the_greatest_gain_is_refused_where_atoms_below_rounding_decide_it():
    treated = mtr.DiscreteMeasure([0, 1, 50], [0.6, 0.4, 1e-20])
    with pytest.raises(ValueError, match="rounding of the masses"):
        mtr.quantile_bounds([0], treated, 1)
    assert mtr.quantile_bounds([0], treated, 1 - 1e-9) == (1, 1)
