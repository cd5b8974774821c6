"""The test of the order."""

import math

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._inference.ordering import check_order


def check(*samples, sizes=None):
    return check_order([mtr.as_measure(s) for s in samples], sizes or list(map(len, samples)))


def binary(ones, rows=100):
    return np.arange(rows) < ones


def test_ordered_samples_give_no_evidence():
    test = check([1, 2, 3], [1, 2, 3, 3], [2, 5])
    assert (test.p_value, test.rejected) == (1, False)


@pytest.mark.parametrize("seed", range(5))
def test_the_p_value_is_smirnovs_limit(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=80).round(1), rng.normal(size=50).round(1)
    violation = stats.ks_2samp(x, y, alternative="less", method="asymp").statistic
    test = check(x, y)
    assert test.p_value == pytest.approx(math.exp(-2 * violation**2 * 80 * 50 / 130))
    assert test.tails == pytest.approx(((x > test.location).mean(), (y > test.location).mean()))
    assert test.tails[0] - test.tails[1] == pytest.approx(violation)


def test_all_pairs_count_though_no_neighbours_cross_far():
    test = check(binary(60), binary(45), binary(30))
    assert (test.pair, test.location, test.rejected) == ((0, 2), 0, True)
    assert test.p_value == pytest.approx(3 * math.exp(-100 * 0.3**2))


def test_the_worst_pair_is_found_when_p_values_underflow():
    test = check(binary(50), binary(40), binary(90), binary(10), sizes=[1e12] * 4)
    assert (test.p_value, test.pair) == (0, (2, 3))


def test_rounding_of_weights_is_no_crossing_at_any_size():
    weights = np.random.default_rng(0).random(50)
    arms = [mtr.DiscreteMeasure.from_sample(range(50), scale * weights) for scale in (1, 0.3)]
    assert check_order(arms, [1e18, 1e18]).p_value == pytest.approx(1)


def test_equal_populations_are_seldom_rejected():
    rng, runs = np.random.default_rng(0), 500
    rejections = sum(check(*rng.normal(size=(3, 60))).rejected for _ in range(runs))
    assert rejections <= stats.binom.ppf(0.99, runs, 0.01)


@pytest.mark.parametrize(("arms", "sizes"), [(1, [5]), (2, [5]), (2, [5, 0]), (2, [5, np.nan])])
def test_each_of_two_or_more_arms_needs_a_size(arms, sizes):
    with pytest.raises(ValueError, match="a positive size for each"):
        check(*[[1, 2]] * arms, sizes=sizes)
