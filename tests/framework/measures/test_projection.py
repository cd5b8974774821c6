"""`enforce_order`, against pooling adjacent violators in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, measures, ordered_arms, samples

ARMS = st.lists(samples, min_size=2, max_size=4)
PLACES = range(-5, 7)


def pooled(values, weights):
    blocks = []
    for value, weight in zip(values, weights, strict=True):
        block = (value, weight, 1)
        while blocks and blocks[-1][0] > block[0]:
            (a, u, m), (b, v, n) = blocks.pop(), block
            block = ((a * u + b * v) / (u + v), u + v, m + n)
        blocks.append(block)
    return [value for value, _, count in blocks for _ in range(count)]


def fitted_tails(arms, sizes):
    tails = ([Fraction(sum(v > t for v in arm), len(arm)) for arm in arms] for t in PLACES)
    return np.array([pooled(tail, sizes) for tail in tails]).T


@briefly
@given(ARMS, st.none() | st.lists(st.integers(1, 1000), min_size=4, max_size=4))
def test_the_projection_is_the_isotonic_fit_weighted_by_size(arms, sizes):
    sizes = sizes and sizes[: len(arms)]
    projected = mtr.enforce_order(*arms, sizes=sizes)
    expected = fitted_tails(arms, sizes or [len(arm) for arm in arms])
    for measure, tails in zip(projected, expected, strict=True):
        np.testing.assert_allclose(measure.sf(PLACES), tails.astype(float), atol=1e-14)
        assert measure.mass == 1
        assert np.unique(measure.locations).tolist() == [*np.array(PLACES[1:])[np.diff(tails) < 0]]
    assert mtr.order_violation(*projected) == 0
    assert mtr.enforce_order(*projected) == projected


@briefly
@given(ARMS, ks)
def test_bounds_on_projected_arms_equal_the_linear_program_on_the_exact_fit(arms, k):
    masses = -np.diff(fitted_tails(arms, [len(arm) for arm in arms]))
    exact = [(np.array(PLACES[1:])[m > 0], m[m > 0]) for m in masses]
    mu, *doses, nu = mtr.enforce_order(*arms)
    assert mtr.bounds(mu, nu, k, partials=doses) == pytest.approx(oracle.both_bounds(exact, k))


@briefly
@given(ordered_arms())
def test_ordered_arms_come_back_unchanged(arms):
    given = measures(arms)
    assert all(a is b for a, b in zip(mtr.enforce_order(*given), given, strict=True))


def test_an_arm_that_crosses_no_other_is_unchanged():
    assert mtr.enforce_order([0, 3], [1, 2], [7, 8])[-1] == mtr.AtomicMeasure([7, 8])


def test_measures_that_are_not_samples_weigh_alike():
    control, treated = mtr.enforce_order(mtr.DiscreteMeasure([1], [1]), [0, 0, 0])
    assert control == treated == mtr.DiscreteMeasure([0, 1], [0.5, 0.5])


def test_only_the_ratio_of_sizes_matters():
    arms = [0, 3], [1, 2]
    assert mtr.enforce_order(*arms, sizes=[1e308, 1e308]) == mtr.enforce_order(*arms)


def test_a_dose_arm_that_crosses_can_move_the_bounds_outside_the_two_arm_ones():
    x, z, y = [0], [2], [1]
    mu, dose, nu = mtr.enforce_order(x, z, y)
    assert mtr.bounds(x, y, 1) == (0, 0)
    assert mtr.bounds(mu, nu, 1, partials=[dose]) == (0.5, 0.5)


@pytest.mark.parametrize("sizes", [[1], [1, 0], [1, -1], [1, np.nan], [1, 2, 3]])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(ValueError, match="sizes"):
        mtr.enforce_order([0, 3], [1, 2], sizes=sizes)
