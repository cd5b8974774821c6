"""The test of the order."""

import math

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.hypergeometric import crossing_chance
from mtr._trial.estimands.order.order_test import OrderTest


def check_order(measures, sizes, harmed=0.0):
    return OrderTest(ObservedArms(measures, sizes)).run(harmed)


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


def test_only_the_crossing_beyond_the_share_harmed_counts():
    arms = [mtr.as_measure(binary(ones)) for ones in (60, 30)]
    assert check_order(arms, [100, 100], 0.1).p_value == pytest.approx(math.exp(-100 * 0.2**2))
    assert check_order(arms, [100, 100], harmed=0.4).p_value == 1


def counted(*counts, **options):
    arms = [mtr.DiscreteMeasure.from_sample(range(len(c)), c) for c in counts]
    kept = [np.array(c)[np.array(c) > 0] for c in counts]
    return OrderTest(ObservedArms(arms, list(map(sum, counts)), **options), kept)


@pytest.mark.parametrize(
    "table",
    [
        [[4850, 150], [4950, 50]],
        [[0, 5], [7, 0]],
        [[1, 9], [5, 6]],
        [[10**6, 12], [3 * 10**6, 0]],
        [[500_000, 503_000], [700_000, 700_000]],
        [[5 * 10**7, 5 * 10**7 + 10**4], [10**8, 10**8]],
    ],
)
def test_for_binary_counts_the_test_is_fishers(table):
    (a, b), (c, d) = table
    fisher = stats.hypergeom.sf(b - 1, a + b + c + d, b + d, a + b)
    assert counted(*table).run().p_value == pytest.approx(fisher, rel=2e-4, abs=0)


@pytest.mark.parametrize("half", [4 * 10**9, 10**15])
def test_huge_counts_reach_the_normal_and_the_binomial_limits(half):
    lead = round(3 * math.sqrt(half))
    common = counted([half - lead, half + lead], [half, half])
    assert common.run().p_value == pytest.approx(stats.norm.sf(3), rel=1e-3)
    arms = [(np.array([0.0, 1.0]), np.array([half, ones])) for ones in (20, 5)]
    assert crossing_chance(arms, 0, 1) == pytest.approx(stats.binom.sf(19, 25, 0.5), rel=1e-6)


@pytest.mark.parametrize(("rare", "slack"), [((30, 8), 1e-9), ((400, 200), 0.05)])
def test_the_sum_has_a_hypergeometric_tail_for_each_cut(rare, slack):
    rng, m, n = np.random.default_rng(0), 5000, 6000
    x, y = (np.append(np.zeros(s - r), rng.random(r)) for s, r in zip((m, n), rare, strict=True))
    cuts = np.unique(np.append(x, y))[:-1, None]
    first, second = (x > cuts).sum(axis=1), (y > cuts).sum(axis=1)
    least = np.ceil(((first * n - second * m).max() + (first + second) * m) / (m + n))
    expected = stats.hypergeom.sf(least - 1, m + n, first + second, m).sum()
    arms, counts = zip(*(np.unique(arm, return_counts=True) for arm in (x, y)), strict=True)
    observed = ObservedArms(list(map(mtr.DiscreteMeasure.from_sample, arms, counts)), (m, n))
    assert -1e-9 < OrderTest(observed, counts).run().p_value / expected - 1 < slack


def test_the_bound_stands_where_it_is_less_than_the_sum():
    x, y = np.arange(300) + 50.5, np.arange(300)
    observed = ObservedArms([mtr.as_measure(x), mtr.as_measure(y)], (300, 300))
    assert OrderTest(observed, [np.ones(300, int)] * 2).run() == check(x, y)


def test_with_rates_the_test_is_that_of_all_rows_with_the_missing_at_one_end():
    for rates, seen, end in ((0.5, 1), (100, 200), -1), ((1, 0.5), (200, 100), 2):
        x, y = binary(0.9 * seen[0], seen[0]), binary(0.2 * seen[1], seen[1])
        found = counted(np.bincount(x).tolist(), np.bincount(y).tolist(), rates=rates).run()
        whole = check(*(np.append(arm, [end] * (200 - len(arm))) for arm in (x, y)))
        assert found.p_value == pytest.approx(whole.p_value, abs=0)
        assert (found.location, found.tails) == (0, pytest.approx(whole.tails))


def test_a_design_effect_divides_its_arms_size_at_the_crossing():
    arms = [mtr.as_measure(binary(ones) + 7) for ones in (60, 30)]
    effects = {(0, 7): 4, (1, 7): 2}
    test = OrderTest(ObservedArms(arms, (100, 100)), design_effect=lambda *at: effects[at]).run()
    assert test.p_value == pytest.approx(check_order(arms, [25, 50]).p_value)
