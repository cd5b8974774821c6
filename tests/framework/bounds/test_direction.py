"""With lower_is_better, the answer is that for negated outcomes. Errors keep their own sign."""

import numpy as np
import pytest
from scipy import stats

import mtr

LOWER = {"lower_is_better": True}


def arms(seed, count, spare=False):
    """Locations and masses of arms that fall from control on. The last may be the heavier."""
    rng = np.random.default_rng(seed)
    places = np.round(5 - np.cumsum(rng.integers(0, 8, (count, 7)), axis=0) / 10, 1)
    masses = rng.integers(1, 4, 7) / 8
    return [(row, masses) for row in places[:-1]] + [(places[-1], masses * (1 + spare))]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("spare", [False, True])
@pytest.mark.parametrize(
    ("count", "options"),
    [(2, {}), (2, {"inclusive": True}), (2, {"harmed": 0.2}), (2, {"monotone": False}), (4, {})],
)
def test_finite_arms_give_the_bounds_of_their_negatives(seed, spare, count, options):
    def answers(sign, **direction):
        first, *doses, last = (
            mtr.DiscreteMeasure(sign * x, m) for x, m in arms(seed, count, spare)
        )
        shares = mtr.bounds(first, last, [0, 0.1, 0.3, 0.7], partials=doses, **options, **direction)
        return [*shares, *mtr.quantile_bounds(first, last, [0.2, 0.9], partials=doses, **direction)]

    np.testing.assert_equal(answers(1, **LOWER), answers(-1))


def test_samples_give_the_papers_example_upside_down():
    assert mtr.bounds([2, 3, 4, 5], [1, 2, 3, 4], 0, **LOWER) == (0.25, 1)
    assert mtr.quantile_bounds([2, 3, 4, 5], [1, 2, 3, 4], 0.5, **LOWER) == (0, 1)


def test_control_is_still_the_arm_that_is_coupled_in_full():
    control, treated = mtr.AtomicMeasure([5], size=1), mtr.AtomicMeasure([1, 4, 9], size=1)
    assert mtr.bounds(control, treated, 2, **LOWER) == (0, 1)
    with pytest.raises(mtr.StochasticOrderError, match=r"control has more mass .*\(3 against 1\)"):
        mtr.bounds(treated, control, 2, **LOWER)


@pytest.mark.parametrize(
    ("low", "middle", "high"),
    [
        (stats.expon(), stats.expon(0, 1.5), stats.expon(0, 2)),
        (stats.poisson(1), stats.poisson(1.5), stats.poisson(2)),
        (stats.uniform(), [1, 1.5], [1, 2, 2, 3]),
    ],
)
def test_laws_of_one_mass_give_the_bounds_of_the_arms_in_reverse(low, middle, high):
    for options in {}, {"inclusive": True}, {"monotone": False}, {"partials": [middle]}:
        expected = mtr.bounds(low, high, 1, **options)
        assert mtr.bounds(high, low, 1, **options, **LOWER) == pytest.approx(expected, abs=2e-6)
    expected = mtr.quantile_bounds(low, high, 0.6)
    assert mtr.quantile_bounds(high, low, 0.6, **LOWER) == pytest.approx(expected, abs=1e-4)


def test_a_distribution_may_have_mass_to_spare():
    # Control is uniform on (2, 3). Treated has twice its mass, at the same density on (1, 3).
    treated = mtr.DensityMeasure(np.ones_like, (1, 3))
    assert mtr.bounds(stats.uniform(2), treated, 1.5, **LOWER) == pytest.approx((0, 0.5), abs=2e-6)


def test_a_crossing_is_told_in_the_users_sign_and_its_remedies_work():
    control, treated = [10, 30, 40, 50], [20, 20, 30, 40]
    with pytest.raises(mtr.StochasticOrderError) as caught:
        mtr.bounds(control, treated, 0, **LOWER)
    error = caught.value
    assert "control has 0.25 more mass below 20 than treated" in str(error)
    assert "mtr.enforce_order(treated, control)" in str(error)
    assert str(error).endswith("harmed=0.25.")
    assert error.violation == 0.25
    assert 10 <= error.location < 20
    mtr.bounds(control, treated, 0, harmed=0.25, **LOWER)
    mtr.bounds(*mtr.enforce_order(treated, control)[::-1], 0, **LOWER)


def test_a_crossing_names_the_dose_arm_and_offers_no_option_that_the_call_lacks():
    with pytest.raises(mtr.StochasticOrderError, match=r"partials\[0\] has 1 more") as caught:
        mtr.bounds([5], [4], 0, partials=[[3]], **LOWER)
    assert "mass below 4 " in str(caught.value)
    assert "harm" not in str(caught.value)


def test_distributions_cross_where_the_user_sees_them_cross():
    with pytest.raises(mtr.StochasticOrderError, match="monotone=False") as caught:
        mtr.bounds(stats.norm(10), stats.norm(11), 0, **LOWER)
    assert caught.value.location == pytest.approx(10.5, abs=1e-3)


def test_the_best_result_of_a_failure_has_the_users_outcomes():
    control, treated = stats.uniform(1e12 + 1), stats.uniform(1e12, 2)
    with pytest.raises(mtr.ConvergenceError) as caught:
        mtr.bounds(control, treated, 0.5, tol=1e-9, **LOWER)
    assert caught.value.approximation.coupling.points == pytest.approx(1e12)


@pytest.mark.parametrize("options", [{}, {"harmed": 0.1}])
def test_a_negative_k_is_pointed_to_the_option(options):
    with pytest.raises(ValueError, match="lower_is_better=True"):
        mtr.bounds([2], [1], -1, **options)


@pytest.mark.parametrize("function", [mtr.bounds, mtr.quantile_bounds])
def test_text_is_no_flag(function):
    with pytest.raises(TypeError, match="lower_is_better"):
        function([2], [1], 0.5, lower_is_better="false")
