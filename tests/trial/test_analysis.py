import copy
import json
import pickle

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest

import mtr
from mtr._command.arguments import EXAMPLE

TWO, FOUR = [95, 0], [95, 50, 25, 0]
# Computed in exact fractions: outcome, arms, k, inclusive, violation, lower and upper.
RAND = [
    ("mdvis", TWO, 0, False, 0.002223966510, 0.223116169545, 0.774736176522),
    ("mdvis", TWO, 1, False, 0.002223966510, 0.100340136054, 0.544174079888),
    ("mdvis", TWO, 3, False, 0.002223966510, 0.001308215594, 0.236459968603),
    ("mdvis", FOUR, 0, False, 0.021010451463, 0.236226148320, 0.778926420442),
    ("mdvis", FOUR, 1, False, 0.021010451463, 0.098928292912, 0.552519144722),
    ("mdvis", FOUR, 3, False, 0.021010451463, 0.002624223252, 0.243521927878),
    ("mdvis", TWO, 1, True, 0.002223966510, 0.223116169545, 0.774736176522),
    ("mdvis", TWO, 2, True, 0.002223966510, 0.100340136054, 0.544174079888),
    ("meddol", TWO, 100, False, 0, 0.033675649747, 0.325854700855),
    ("meddol", FOUR, 100, False, 0.008314689512, 0.043906572498, 0.325854700855),
]


def table(*arms):
    return {"y": np.concatenate(arms), "t": np.repeat(range(len(arms)), list(map(len, arms)))}


def analysis(*arms, k=1, **options):
    options.setdefault("arms", range(len(arms)))
    return mtr.analyze(table(*arms), outcome="y", arm="t", k=k, **options)


def poisson(*means, rows=300):
    rng = np.random.default_rng(1)
    return [rng.poisson(mean, rows) for mean in means]


def noted(report, words):
    return any(words in note for note in report.notes)


@pytest.mark.parametrize(("outcome", "arms", "k", "inclusive", "violation", "low", "high"), RAND)
def test_rand_bounds_are_the_exact_ones(outcome, arms, k, inclusive, violation, low, high):
    report = mtr.analyze(EXAMPLE, outcome=outcome, arm="coins", arms=arms, k=k, inclusive=inclusive)
    found = report.order_violation, report.results[0].lower, report.results[0].upper
    assert found == pytest.approx((violation, low, high), abs=1e-11)
    sizes = {95: 784, 50: 374, 25: 1119, 0: 1872}
    assert report.arms == tuple((str(arm), sizes[arm]) for arm in arms)
    # Each crossing here is slight, and well within chance.
    assert not noted(report, "nearest ordered")
    assert noted(report, "uses only '95' and '0'") == (arms == FOUR)


def test_the_interval_is_that_of_the_raw_end_arms():
    arms = poisson(2, 2, 2.1)
    report = analysis(*arms, k=[0, 2], confidence=0.9, rng=7)
    assert report.order_violation > 0
    expected = mtr.confidence_interval(arms[0], arms[-1], [0, 2], confidence=0.9, rng=7)
    assert [result.interval for result in report.results] == list(zip(*expected, strict=True))


def test_row_order_and_kind_of_table_change_nothing():
    columns = table(*poisson(1, 2))
    order = np.random.default_rng(0).permutation(600)
    shuffled = {name: column[order] for name, column in columns.items()}
    tables = [columns, shuffled, pd.DataFrame(shuffled), pl.DataFrame(shuffled)]
    first, *others = (mtr.analyze(one, outcome="y", arm="t", k=[0, 1]) for one in tables)
    assert others == [first] * 3


def test_lower_is_better_is_the_negated_outcome():
    x, y = poisson(3, 1)
    assert analysis(x, y, lower_is_better=True).results == analysis(-x, -y).results


def test_counts_are_repeated_rows():
    columns = table(*poisson(2, 2.1))
    counted = pd.DataFrame(columns).value_counts().reset_index()
    assert mtr.analyze(counted, outcome="y", arm="t", counts="count", k=1) == mtr.analyze(
        columns, outcome="y", arm="t", k=1
    )


def test_counts_in_the_billions_give_a_narrow_interval():
    columns = {"y": [0, 1, 0, 1], "t": [0, 0, 1, 1], "n": np.array([7, 3, 5, 5]) * 10**9}
    report = mtr.analyze(columns, outcome="y", arm="t", counts="n", k=0)
    assert report.arms[0].size == 10**10
    assert report.results[0].interval == pytest.approx((0.2, 0.2), abs=1e-4)


@pytest.mark.parametrize("scale", [1, 1e-30, 1e200])
def test_weights_set_the_shares_but_not_the_sizes(scale):
    columns = {"y": [0, 1, 0, 1], "t": [0, 0, 1, 1], "w": np.array([7.0, 3, 5, 5]) * scale}
    report = mtr.analyze(columns, outcome="y", arm="t", weights="w", k=0)
    assert report.results[0][1:3] == pytest.approx((0.2, 0.2))
    assert [arm.size for arm in report.arms] == [2, 2]
    assert noted(report, "as precise as 1.7 and 2.0 unweighted rows")


def test_float32_decimals_tie_with_the_threshold():
    x, y = np.float32([0.1, 1.1]), np.float32([1.8, 2.8])
    assert analysis(x, y, k=1.7).results[0].lower == 0
    assert analysis(x, y, k=1.7, inclusive=True).results[0].upper == 1


@pytest.mark.parametrize(
    ("means", "options", "hint"),
    [
        ((3, 1), {}, "pass --lower-is-better"),
        ((1, 3), {"lower_is_better": True}, "leave out --lower-is-better"),
        ((1, 5, 3), {}, "The order '0', '2' and '1' fits"),
        ((5, 1, 3), {"lower_is_better": True}, "The order '0', '2' and '1' fits"),
    ],
)
def test_a_large_crossing_is_refused_with_the_remedy_that_fits(means, options, hint):
    with pytest.raises(mtr.StochasticOrderError, match=hint):
        analysis(*poisson(*means), **options)


def test_arms_that_cross_both_ways_get_no_false_remedy():
    narrow, wide = np.linspace(-1, 1, 200), np.linspace(-9, 9, 200)
    with pytest.raises(mtr.StochasticOrderError, match="does not fit either"):
        analysis(narrow, wide)
    with pytest.raises(mtr.StochasticOrderError, match="end arms alone fit"):
        analysis(narrow, wide, narrow + 1)


def test_a_refusal_is_in_the_users_own_units():
    with pytest.raises(mtr.StochasticOrderError, match="is below 7 in 0% of '1'") as caught:
        analysis([5] * 50, [7] * 50, lower_is_better=True)
    assert (caught.value.violation, caught.value.location) == (1, 7)


def test_tiny_arms_in_reverse_are_pointed_out():
    report = analysis([5, 6], [1, 2])
    assert noted(report, "reverse order fits these samples better")
    assert noted(report, "fewer than 10 rows")
    assert noted(report, "rules nothing out")


def test_a_lower_bound_made_by_distinct_values_is_warned_of():
    x = np.random.default_rng(0).normal(size=400)
    assert noted(analysis(x, x + 0.01, k=[0, 2]), "At k = 0 the lower bound misleads")
    assert not noted(analysis(*poisson(1, 2), k=0), "misleads")


def test_a_k_below_the_gaps_between_outcomes_is_warned_of_in_small_arms():
    x = np.arange(12.0)
    assert noted(analysis(x, x + 0.5, k=[0.1, 3]), "At k = 0.1 the lower bound misleads")


def test_bounds_outside_the_interval_are_explained():
    control, dose = [0] * 100 + [1] * 100, [0] * 5800 + [1] * 4200
    report = analysis(control, dose, [0] * 100 + [1] * 100, k=0, confidence=0.5)
    assert report.results[0].upper > report.results[0].interval.upper
    assert noted(report, "reach outside the confidence interval")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": -1}, ValueError, "lower_is_better"),
        ({"k": []}, ValueError, "k is empty"),
        ({"k": np.nan}, ValueError, "NaN"),
        ({"k": 1e305}, ValueError, "over the limit"),
        ({"k": range(1001)}, ValueError, "limit of 1,000"),
        ({"confidence": 95}, ValueError, "0.95"),
        ({"inclusive": "no"}, TypeError, "inclusive"),
        ({"lower_is_better": "no"}, TypeError, "lower_is_better"),
        ({"rng": -1}, ValueError, "seed is negative"),
        ({"rng": 0.5}, TypeError, "rng"),
    ],
)
def test_bad_options_are_refused_before_the_file_is_read(options, error, words):
    with pytest.raises(error, match=words):
        mtr.analyze("absent.csv", outcome="y", arm="t", **{"k": 1, **options})


def test_a_report_is_frozen_and_survives_a_pickle():
    report = analysis(*poisson(1, 2))
    assert pickle.loads(pickle.dumps(report)) == copy.deepcopy(report) == report
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        report.confidence = 0.5


def test_the_dict_has_the_promised_keys_and_plain_values():
    found = analysis(*poisson(1, 2), inclusive=np.True_, k=np.int8(1)).to_dict()
    assert json.loads(json.dumps(found)) == found
    keys = "outcome inclusive lower_is_better confidence arms order_violation results notes"
    keys += " alarms relative population horizon compliance mean_gain"
    keys += " dependence unit ladder scenarios quantiles confounding bounds_shown populations"
    assert set(found) == {
        *keys.split(),
        "version",
        "source",
        "harmed",
        "attrition",
        "design",
        "sensitivity",
    }
    assert list(found["arms"][0]) == ["label", "size", "missing", "mean", "sd", "median"]
    assert list(found["results"][0]) == ["k", "lower", "upper", "interval", "estimate", "method"]
