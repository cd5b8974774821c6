"""`quantile_bounds` on finite data."""

import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, measures, ordered_arms, ordered_samples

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
