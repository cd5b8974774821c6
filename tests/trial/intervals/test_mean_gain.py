"""The mean gain, against textbook calculations."""

import numpy as np
import pytest
from scipy import stats

from tests.trial.intervals.studies import normal, offered
from tests.trial.intervals.trials import analysis, arms


def table_of(rows=240, **columns):
    rng = np.random.default_rng(0)
    t = columns.pop("t", arms(rng, rows))
    return {"y": rng.normal(size=rows) * (1 + t) + 2 * t, "t": t, **columns}


def welch(control, treated, confidence=0.95):
    test = stats.ttest_ind(treated, control, equal_var=False)
    return pytest.approx(tuple(test.confidence_interval(confidence)), abs=1e-3)


@pytest.mark.parametrize("rows", [8, 240])
def test_independent_rows_give_welchs_interval(rows):
    table = table_of(rows)
    control, treated = (table["y"][table["t"] == arm] for arm in (0, 1))
    found = analysis(table, 0, confidence=0.9, harmed=1).mean_gain
    assert found.estimate == pytest.approx(treated.mean() - control.mean())
    assert found.interval == welch(control, treated, 0.9)
    turned = analysis(table | {"y": -table["y"]}, 0, confidence=0.9, harmed=1, lower_is_better=True)
    assert turned.mean_gain == found


def test_equal_clusters_give_welchs_interval_of_their_means():
    groups = np.arange(240) // 10
    table = table_of(t=groups % 2, clusters=groups)
    means = table["y"].reshape(24, 10).mean(axis=1)
    assert analysis(table, 0, harmed=1).mean_gain.interval == welch(means[::2], means[1::2])


@pytest.mark.parametrize("weights", [False, True])
def test_strata_give_the_stratified_difference_and_its_variance(weights):
    site = np.arange(1200) // 400
    table = table_of(1200, t=1 * (np.arange(1200) % 4 <= site), strata=site)
    table["y"] += 10 * site
    shares = np.array([1, 2, 3]) / 6 if weights else np.full(3, 1 / 3)
    cells = [[table["y"][(site == s) & (table["t"] == arm)] for arm in (0, 1)] for s in range(3)]
    estimate = shares @ [treated.mean() - control.mean() for control, treated in cells]
    variance = shares**2 @ [sum(arm.var(ddof=1) / len(arm) for arm in cell) for cell in cells]
    found = analysis(table | ({"weights": 1 + site} if weights else {}), 0, harmed=1).mean_gain
    assert found.estimate == pytest.approx(estimate)
    assert np.ptp(found.interval) / 2 == pytest.approx(1.96 * variance**0.5, rel=0.02)


def test_pairs_give_the_paired_interval():
    pair = np.arange(240) // 2
    table = table_of(t=np.arange(240) % 2, strata=pair)
    table["y"] += pair
    expected = stats.ttest_rel(table["y"][1::2], table["y"][::2]).confidence_interval()
    assert analysis(table, 0, harmed=1).mean_gain.interval == pytest.approx(
        tuple(expected), rel=0.005
    )


def test_each_end_for_compliers_is_where_the_test_of_anderson_and_rubin_turns():
    table = offered(300, 0.4, 0.1, normal)(np.random.default_rng(0))
    for end in analysis(table, 0).mean_gain.interval:
        adjusted, t = table["y"] - end * table["received"], table["t"] == 1
        test = stats.ttest_ind(adjusted[t], adjusted[~t], equal_var=False)
        assert test.pvalue == pytest.approx(0.05, rel=0.01)


def test_rare_events_get_more_than_walds_margin():
    table = {"y": [0, 0, 1], "t": [0, 1, 1], "counts": [500, 498, 2]}
    found = analysis(table, 0).mean_gain
    # No event in 500 leaves control's rate as high as 0.7%.
    assert found.interval.lower < 0.004 - 0.007


def test_there_is_no_figure_where_nothing_can_be_said():
    assert analysis({"y": [1, 2, 5], "t": [0, 0, 1]}, 0).mean_gain == (3.5, None)
    assert analysis({"y": [1, 1, 1, 1], "t": [0, 0, 1, 1]}, 0).mean_gain == (0, None)
    table = table_of()
    table["y"][:5] = np.nan
    assert analysis(table, 0, attrition="trim", harmed=1).to_dict()["mean_gain"] is None
