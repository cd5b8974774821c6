"""`joint_cdf_bounds`, `lowest_target` and `markov_bound` on finite data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, measures, ordered_arms

HALVES = st.integers(-10, 22).map(lambda i: i / 2)


@briefly
@given(ordered_arms(doses=(0, 0), spare=False), HALVES, HALVES)
def test_joint_cdf_bounds_equal_the_linear_program(arms, a, b):
    ends = [oracle.optimum(arms, lambda x, y: x <= a and y <= b, maximize=m) for m in (0, 1)]
    assert mtr.joint_cdf_bounds(*measures(arms), a, b) == pytest.approx(ends)


def test_joint_cdf_bounds_broadcast_and_reach_the_marginals_at_infinity():
    lower, upper = mtr.joint_cdf_bounds([0, 2], [2, 4], [-np.inf, 0, np.inf], [[2], [np.inf]])
    assert lower.tolist() == [[0, 0, 0.5], [0, 0.5, 1]]
    assert upper.tolist() == [[0, 0.5, 0.5], [0, 0.5, 1]]


def test_joint_cdf_bounds_take_float32_totals_as_equal_and_refuse_unequal_ones():
    mu = mtr.DiscreteMeasure([0, 1, 2], np.float32([1, 1, 1]) / 3)
    nu = mtr.DiscreteMeasure([0, 1, 2], np.float32([1, 2, 4]) / 7)
    assert mtr.joint_cdf_bounds(mu, nu, 0, 1) == pytest.approx((1 / 7, 1 / 3))
    with pytest.raises(ValueError, match="equal masses"):
        mtr.joint_cdf_bounds([0], mtr.DiscreteMeasure([1], [2]), 0, 1)


def test_the_lowest_target_of_equal_masses_is_the_treated_arm():
    assert mtr.lowest_target([0, 1], [4, 1, 4]) == mtr.DiscreteMeasure.from_sample([1, 4, 4])


def test_the_lowest_target_skips_atoms_out_of_reach_and_splits_the_last():
    nu = mtr.DiscreteMeasure([-1, 1, 3, 9], [5, 0.25, 2, 1])
    assert mtr.lowest_target([0], nu) == mtr.DiscreteMeasure([1, 3], [0.25, 0.75])


@briefly
@given(ordered_arms(doses=(0, 0)))
def test_the_markov_bound_is_the_greatest_mean_gain_over_k(arms):
    mean = oracle.optimum(arms, lambda x, y: y - x, maximize=True)
    assert mtr.markov_bound(*measures(arms), [0.5, 4]) == pytest.approx([mean * 2, mean / 4])


@pytest.mark.parametrize("k", [0, -1, [1, 0]])
def test_the_markov_bound_needs_a_positive_k(k):
    with pytest.raises(ValueError, match="positive k"):
        mtr.markov_bound([0], [1], k)
