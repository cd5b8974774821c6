"""`bounds` on finite data: many k, dose arms, and Makarov's bounds without Y ≥ X."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, measures, ordered_arms, ordered_samples, samples


@briefly
@given(ordered_arms(), st.lists(ks, min_size=1, max_size=3), st.booleans())
def test_many_k_in_any_order_each_equal_the_linear_program(arms, gains, inclusive):
    mu, *doses, nu = measures(arms)
    found = mtr.bounds(mu, nu, gains, partials=doses, inclusive=inclusive)
    expected = [oracle.both_bounds(arms, k, inclusive) for k in gains]
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-9)


def test_one_k_gives_floats_and_a_list_gives_arrays():
    one, listed = (mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k) for k in (np.int8(0), [0]))
    assert isinstance(one, mtr.Bounds)
    assert one._asdict() == {"lower": 0.25, "upper": 1}
    assert [type(end) for end in one] == [float, float]
    assert [end.tolist() for end in listed] == [[0.25], [1]]


def test_inclusive_counts_a_gain_of_exactly_k_and_everyone_at_zero():
    x, y = [0, 10], [2, 10]
    assert mtr.bounds(x, y, 2) == (0, 0)
    assert mtr.bounds(x, y, 2, inclusive=True) == (0.5, 0.5)
    assert mtr.bounds(x, y, 0, inclusive=True) == (1, 1)


def test_dose_arms_may_be_any_iterable_of_samples_of_any_length():
    for partials in ([[1, 1, 3, 3]], np.array([[1, 3]]), iter([(1, 3)])):
        assert mtr.bounds([0, 2], [2, 4], 3, partials=partials) == (0, 0)


@pytest.mark.parametrize(("m", "n"), [(3, 7), (49, 10), (997, 1009)])
def test_bounds_of_samples_are_correctly_rounded_fractions(m, n):
    x, y = np.arange(m) < m // 3, np.arange(n) < n - 2
    share = float(Fraction(n - 2, n) - Fraction(m // 3, m))
    assert mtr.bounds(x, y, 0) == (share, share)


@briefly
@given(ordered_arms(), ks, st.randoms(use_true_random=False))
def test_weights_with_no_common_denominator_equal_the_linear_program(arms, k, random):
    # Each unit of mass keeps its weight from arm to arm, so the tails tie up to rounding.
    units = [np.repeat(*arm)[::-1] for arm in arms]
    weights = [random.uniform(0.1, 1) for _ in units[-1]]
    weighted = [(arm.tolist(), weights[: len(arm)]) for arm in units]
    mu, *doses, nu = measures(weighted)
    merged = [(m.locations.tolist(), m.masses.tolist()) for m in (mu, *doses, nu)]
    assert mtr.bounds(mu, nu, k, partials=doses) == pytest.approx(oracle.both_bounds(merged, k))


@briefly
@given(samples, samples, st.integers(-8, 8), st.booleans())
def test_without_the_order_bounds_equal_the_linear_program_for_any_k(x, y, k, inclusive):
    arms = [oracle.sample_arm(x), oracle.sample_arm(y)]
    expected = oracle.both_bounds(arms, k, inclusive, monotone=False)
    assert mtr.bounds(x, y, k, inclusive=inclusive, monotone=False) == pytest.approx(expected)


@briefly
@given(samples, samples)
def test_without_the_order_bounds_are_makarovs_with_ties_on_the_right_side(x, y):
    x, y, gains = np.array(x), np.array(y), np.arange(-11, 12)
    t = np.arange(-20, 20, 0.5)[:, None]
    treated = (y <= (t + gains)[..., None]).mean(axis=-1)
    lower = np.maximum(((x <= t).mean(axis=1)[:, None] - treated).max(axis=0), 0)
    upper = np.minimum(1 + ((x < t).mean(axis=1)[:, None] - treated).min(axis=0), 1)
    np.testing.assert_allclose(mtr.bounds(x, y, gains, monotone=False), [lower, upper], atol=1e-12)


@briefly
@given(ordered_arms(doses=(0, 0)), st.integers(-6, 6))
def test_without_the_order_the_treated_arm_may_have_spare_mass(arms, k):
    found = mtr.bounds(*measures(arms), k, monotone=False)
    assert found == pytest.approx(oracle.both_bounds(arms, k, monotone=False))


@briefly
@given(ordered_samples(), ks)
def test_assuming_the_order_can_only_narrow_the_bounds(arms, k):
    wide, narrow = mtr.bounds(*arms, k, monotone=False), mtr.bounds(*arms, k)
    assert wide.lower <= narrow.lower <= narrow.upper <= wide.upper


def test_dose_arms_without_the_order_are_refused():
    with pytest.raises(ValueError, match="Leave out partials"):
        mtr.bounds([0], [2], 1, partials=[[1]], monotone=False)


@pytest.mark.parametrize("partials", [[1, 3], np.array([1, 3]), None, "13", {"low": [1, 3]}])
def test_a_dose_arm_that_is_not_in_a_sequence_is_refused(partials):
    with pytest.raises(TypeError, match=r"pass \[z\]"):
        mtr.bounds([0, 2], [2, 4], 1, partials=partials)
