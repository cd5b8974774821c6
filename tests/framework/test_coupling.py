"""A coupling's views of its points and masses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, ordered_arms, staged

CHAINS = mtr.Coupling([[0, 1, 4], [0, 2, 4], [0, 1, 1], [2, 2, 3]], [0.1, 0.2, 0.3, 0.4])


def test_repeated_rows_merge_and_empty_ones_go():
    coupling = mtr.Coupling([[1, 2], [0, 5], [1, 2], [3, 3]], [0.1, 0.7, 0.2, 0])
    assert oracle.rows(coupling) == {(0, 5): 0.7, (1, 2): 0.3}


def test_couplings_are_equal_when_they_put_the_same_masses_on_the_same_points():
    coupling = mtr.Coupling([[2, 2], [0, 4]], [0.5, 0.5])
    assert coupling == mtr.SupStrategy(3).couple([0, 2], [2, 4])
    others = [mtr.Coupling(coupling.points, [0.4, 0.6]), mtr.Coupling([[0, 4]], [1]), CHAINS, None]
    assert all(coupling != other for other in others)


def test_probability_compares_the_end_arms_for_one_k_or_many():
    assert CHAINS.probability(1) == 0.3
    assert CHAINS.probability(1, inclusive=True) == 1
    assert CHAINS.probability([4, -1, 3.5]).tolist() == [0, 1, 0.3]


def test_expect_weighs_a_function_of_the_end_arms():
    assert CHAINS.expect(lambda x, y: (y - x) ** 2) == pytest.approx(0.3 * 16 + 0.7)
    assert CHAINS.expect(lambda x, y: y > 3) == 0.3
    assert CHAINS.expect(lambda x, y: 2) == pytest.approx(2)
    assert CHAINS.expect(lambda x, y: np.where(x > 0, np.inf, 0)) == np.inf


def test_a_function_may_work_in_place():
    assert CHAINS.expect(lambda x, y: np.subtract(y, x, out=y)) == pytest.approx(1.9)
    assert CHAINS.points[:, -1].tolist() == [1, 4, 4, 3]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, y: np.where(x == 2, np.nan, 1), "NaN at x = 2, y = 3"),
        (lambda x, y: np.where(x == 2, np.inf, -np.inf), "no expectation"),
        (lambda x, y: np.max([y - x - 1, 0 * x]), "one number for all the pairs"),
        (lambda x, y: np.outer(x, y), "one value for each pair"),
    ],
)
def test_a_function_with_no_expectation_is_refused(function, cause):
    with pytest.raises(ValueError, match=cause):
        CHAINS.expect(function)


def test_marginals_sum_over_the_other_arms():
    assert CHAINS.marginal(0) == mtr.DiscreteMeasure([0, 2], [0.6, 0.4])
    assert CHAINS.marginal(np.int8(1)) == mtr.DiscreteMeasure([1, 2], [0.4, 0.6])
    assert CHAINS.marginal(True) == CHAINS.marginal(1)
    assert CHAINS.marginal(-1) == mtr.DiscreteMeasure([1, 3, 4], [0.3, 0.4, 0.3])


@pytest.mark.parametrize("arm", [3, -4, "control", 0.5])
def test_an_unknown_arm_is_refused(arm):
    with pytest.raises(IndexError, match="0 to 2"):
        CHAINS.marginal(arm)


def test_the_cdf_includes_its_corner_and_broadcasts():
    assert CHAINS.cdf(2, 3) == 0.7
    assert CHAINS.cdf([[-1], [0], [np.inf]], [1, 4]).tolist() == [[0, 0], [0.3, 0.6], [0.3, 1]]
    with pytest.raises(ValueError, match="y holds NaN"):
        CHAINS.cdf(0, np.nan)


@briefly
@given(ordered_arms(spare=False), ks, st.floats(0, 1))
def test_mixing_reaches_any_value_between_the_bounds_and_keeps_the_marginals(arms, k, weight):
    (inf, mu, nu), (sup, _, _) = staged(mtr.InfStrategy(k), arms), staged(mtr.SupStrategy(k), arms)
    mixed = inf.couple(mu, nu).mix(sup.couple(mu, nu), weight)
    lower, upper = oracle.both_bounds(arms, k)
    assert mixed.probability(k) == pytest.approx(lower + weight * (upper - lower))
    assert len(np.unique(mixed.points, axis=0)) == len(mixed.points)
    assert (mixed.masses > 0).all()
    for arm, (locations, masses) in enumerate(arms):
        assert mixed.marginal(arm).locations.tolist() == locations
        np.testing.assert_allclose(mixed.marginal(arm).masses, masses)


def test_a_weight_of_zero_or_one_gives_an_end_of_the_mixture():
    other = mtr.Coupling([[0, 0, 0]], [1])
    assert (CHAINS.mix(other, 0), CHAINS.mix(other, 1)) == (CHAINS, other)


@pytest.mark.parametrize(
    ("other", "weight", "cause"),
    [
        (CHAINS, 1.5, "from 0 to 1"),
        (CHAINS, np.nan, "weight is NaN"),
        (mtr.Coupling([[0, 1]], [1]), 0.5, "3 and 2 arms"),
        ([[0, 1, 2]], 0.5, "Pass a Coupling"),
    ],
)
def test_a_mixture_that_makes_no_sense_is_refused(other, weight, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        CHAINS.mix(other, weight)


def test_samples_are_rows_drawn_in_proportion_to_mass_whatever_the_total():
    draws = mtr.Coupling(CHAINS.points, CHAINS.masses * 7).sample(20_000, rng=0)
    points, counts = np.unique(draws, axis=0, return_counts=True)
    np.testing.assert_array_equal(points, CHAINS.points)
    np.testing.assert_allclose(counts / 20_000, CHAINS.masses, atol=0.015)


def test_a_seed_or_a_generator_fixes_the_sample():
    np.testing.assert_array_equal(CHAINS.sample(50, 3), CHAINS.sample(50, np.random.default_rng(3)))
    assert CHAINS.sample(0).shape == (0, 3)
    with pytest.raises(ValueError, match="size is negative"):
        CHAINS.sample(-1)


def test_the_transport_matrix_sums_over_dose_arms():
    np.testing.assert_allclose(CHAINS.to_sparse().toarray(), [[0.3, 0, 0.3], [0, 0.4, 0]])


@pytest.mark.parametrize(
    ("points", "masses", "cause"),
    [
        ([0, 1], [1], "shape"),
        ([[0], [1]], [1, 1], "two or more arms"),
        ([[0, 1], [1]], [1, 1], "unequal length"),
        ([[0, np.nan]], [1], "NaN"),
        ([[0, 1]], [1, 1], "lengths differ"),
        ([[0, 1]], [-1], "negative"),
        ([[0, 1], [0, 2]], [1e308, 1e308], "more than a float can hold"),
    ],
)
def test_bad_points_or_masses_are_refused(points, masses, cause):
    with pytest.raises(ValueError, match=cause):
        mtr.Coupling(points, masses)
