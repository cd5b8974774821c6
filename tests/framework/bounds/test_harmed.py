"""`bounds` where a share may be harmed."""

import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mtr
from tests import oracle
from tests.cases import crossing_arms, measures


def advised(*arms, **options):
    with pytest.raises(mtr.StochasticOrderError) as caught:
        mtr.bounds(*arms, 0, **options)
    message = str(caught.value)
    assert message.index("control comes first") < message.index("harmed=")
    return float(re.search(r"harmed=([\d.e-]*\d)", message)[1])


@pytest.mark.parametrize("seed", range(120))
def test_bounds_equal_the_linear_program_with_one_more_row(seed):
    rng = np.random.default_rng(seed)
    arms = crossing_arms(rng, spare=seed % 3 == 0)
    mu, nu = measures(arms)
    least = min(mtr.order_violation(mu, nu) / mu.mass, 1)
    harmed = least + (1 - least) * rng.choice([0, 0.02, 0.1, rng.random()])
    ks, inclusive = [0, int(rng.integers(1, 5)), *[-1, -2, -4][: 3 * (harmed > 0)]], seed % 2 == 0
    expected = [oracle.both_bounds(arms, k, inclusive, harmed=harmed) for k in ks]
    found = mtr.bounds(mu, nu, ks, inclusive=inclusive, harmed=harmed)
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-8)
    assert 0 <= np.min(found) <= np.max(found) <= mu.mass


@pytest.mark.parametrize("seed", range(20))
def test_samples_with_repeats_equal_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 12, 40).tolist(), rng.integers(1, 13, 31).tolist()
    harmed, k = mtr.order_violation(x, y) + 0.01 * (seed % 4), seed % 3
    expected = oracle.both_bounds([oracle.sample_arm(x), oracle.sample_arm(y)], k, harmed=harmed)
    assert mtr.bounds(x, y, k, harmed=harmed) == pytest.approx(expected)


@pytest.mark.parametrize("harmed", [0.1, 0.15, 0.23, 0.4, 0.7])
@pytest.mark.parametrize("k", [-1, -2, -3, -7])
def test_many_small_falls_can_stand_in_for_one_large_fall(k, harmed):
    x, y = list(range(2, 22)), list(range(20))
    expected = oracle.both_bounds(list(map(oracle.sample_arm, (x, y))), k, harmed=harmed)
    assert mtr.bounds(x, y, k, harmed=harmed) == pytest.approx(expected)


def test_the_ends_of_the_dial_are_the_order_and_no_assumption():
    x, y, ks = [0, 1, 2, 5], [1, 2, 4, 5, 7], [0, 1, 2, 3]
    np.testing.assert_allclose(mtr.bounds(x, y, ks, harmed=1e-300), mtr.bounds(x, y, ks))
    free = mtr.bounds(y, x, [-2, *ks], monotone=False)
    np.testing.assert_array_equal(mtr.bounds(y, x, [-2, *ks], harmed=1), free)
    np.testing.assert_allclose(mtr.bounds(y, x, ks, harmed=1 - 1e-12), np.array(free)[:, 1:])


def test_a_decimal_share_gives_correctly_rounded_bounds():
    assert mtr.bounds([0, 1, 2], [0, 1, 2], 0, inclusive=True, harmed=0.07) == (0.93, 1)
    assert mtr.bounds([0, 1, 2], [0, 1, 2], 0, harmed=0.07) == (0, 0.14)


@pytest.mark.parametrize("harmed", [0.1, 0.3 - 0.2, 1 - 0.9, Fraction(1, 10), np.float32(0.1)])
def test_a_share_that_equals_the_violation_up_to_rounding_is_allowed(harmed):
    assert mtr.bounds([0] * 9 + [1], [0], 0, inclusive=True, harmed=harmed) == (0.9, 0.9)


@pytest.mark.parametrize(("rows", "least"), [(10, 0.1), (3, 0.334), (7, 0.143), (30001, 3.34e-5)])
def test_a_refusal_gives_the_least_share_rounded_up(rows, least):
    arms = np.arange(rows) == 0, [0]
    assert advised(*arms) == advised(*arms, harmed=0.99 / rows) == least
    assert mtr.bounds(*arms, 0, harmed=least) == (0, 0)


def test_the_share_is_of_the_control_arms_mass():
    assert advised(mtr.DiscreteMeasure([0, 2], [3, 1]), mtr.DiscreteMeasure([1], [9])) == 0.25


@pytest.mark.parametrize("harmed", [0, 0.5, 1])
def test_no_share_is_advised_where_the_control_arm_is_too_heavy(harmed):
    with pytest.raises(mtr.StochasticOrderError, match="more mass") as caught:
        mtr.bounds(mtr.DiscreteMeasure([0, 2], [1, 1]), [1], 0, harmed=harmed)
    assert "harmed" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"harmed": 0.1, "monotone": False}, "harmed is 0.1, but monotone=False"),
        ({"harmed": 1, "partials": [[1]]}, "Leave out partials, or harmed"),
        ({"harmed": 0, "k": [1, -1]}, "k is negative .* allow some harm"),
        ({"harmed": 5}, "0.05 for 5%"),
        ({"harmed": -0.1}, "from 0 to 1"),
        ({"harmed": np.nan}, "harmed is NaN"),
    ],
)
def test_what_has_no_method_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        mtr.bounds([0], [2], **{"k": 1, **options})


def test_distributions_take_only_the_ends_of_the_dial():
    arms = stats.norm(), stats.norm(1)
    makarov = 2 * stats.norm.cdf(0.25) - 1
    assert mtr.bounds(*arms, 0.5, harmed=1, tol=1e-3) == pytest.approx((makarov, 1), abs=1e-3)
    with pytest.raises(ValueError, match=r"harmed is 0\.1, .* finite measures"):
        mtr.bounds(*arms, 0.5, harmed=0.1)


@pytest.mark.parametrize("k", [-2, 0, 2, 5])
def test_arms_large_enough_to_compile_equal_the_linear_program(k):
    small = [0, 1, 1, 3, 4, 9], [1, 2, 4, 4, 7, 8]
    expected = oracle.both_bounds(list(map(oracle.sample_arm, small)), k, harmed=0.2)
    assert mtr.bounds(*(np.repeat(arm, 20_000) for arm in small), k, harmed=0.2) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("harmed", [0, 0.15])
def test_a_few_controls_against_many_treated_equal_the_linear_program(harmed):
    x, y = [0, 7, 30], list(range(5, 95))
    for k in 0, 20, 60, -10 * (harmed > 0):
        expected = oracle.both_bounds(list(map(oracle.sample_arm, (x, y))), k, harmed=harmed)
        assert mtr.bounds(x, y, k, harmed=harmed) == pytest.approx(expected)


def test_harm_counts_where_the_tie_rules_margin_ends():
    # The lower x ties with the last y. The higher has no margin, so its cut is the lower.
    x, y = [1e14 - 1 / 64, 1e14], [0, 1e14 + 1 / 32]
    assert mtr.bounds(x, y, 0, harmed=0.5).lower == 0
