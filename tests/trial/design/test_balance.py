"""The test of balance, on studies that are described wrongly and rightly."""

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.design.balance import imbalances
from tests.trial.intervals.trials import TRIALS, analysis, stepped_wedge


def confounded():
    rng = np.random.default_rng(1)
    severity, block = rng.normal(size=800), rng.integers(2, size=800)
    chance = 0.2 + 0.6 * block
    chose, drawn = 1 * (severity + rng.normal(size=800) > 0), 1 * (rng.random(800) < chance)
    own = np.where(drawn, chance, 1 - chance)
    return {
        "y": severity + 2 * block + rng.normal(size=800),
        "severity": severity,
        "chose": chose,
        "drawn": drawn,
        "block": block,
        "chance": chance,
        "own": own,
        "ipw": 1 / own,
        "after": rng.normal(size=800) + drawn,
        "colour": np.where(rng.random(800) < 0.2 + 0.3 * drawn, "red", "blue"),
    }


def report_of(**options):
    return mtr.analyze(
        confounded(), **{"outcome": "y", "arm": "drawn", "k": 0, "harmed": 1} | options
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arm": "chose", "covariates": "severity"}, "'severity' by 1.*--observational"),
        ({"strata": "block", "covariates": ["severity", "after"]}, "'after' was measured after"),
        ({"strata": "block", "covariates": "colour"}, "differ in 'colour'"),
        ({"covariates": "block"}, "'block'.*--strata"),
        ({"propensity": "own"}, "'own' holds the chance of the arm that each subject got"),
        ({"propensity": "chance", "weights": "ipw"}, "leave out --weights"),
        ({"strata": "block", "weights": "ipw"}, "leave out --weights"),
    ],
)
def test_a_study_that_is_described_wrongly_raises_an_alarm(options, words):
    with pytest.warns(mtr.TrialWarning, match=words) as caught:
        report = report_of(**options)
    (alarm,) = report.alarms
    assert (alarm.code, alarm.text, caught[0].filename) == ("imbalance", report.notes[0], __file__)
    assert report.to_dict()["alarms"] == [{"code": "imbalance", "text": alarm.text}]


@pytest.mark.parametrize("design", [{"strata": "block"}, {"propensity": "chance"}])
def test_the_same_study_described_rightly_raises_none_and_finds_no_effect(design):
    report = report_of(**design, covariates=["severity", "block"])
    assert (report.alarms, report.results[0].interval.lower) == ((), 0)


def test_a_trend_in_a_stepped_wedge_raises_an_alarm_whose_remedy_works():
    table = stepped_wedge(24, 0)(np.random.default_rng(0))
    with pytest.warns(mtr.TrialWarning, match="--strata"):
        assert analysis(table, 0, strata=None, covariates="strata").results[0].interval.lower > 0
    assert analysis(table, 0).results[0].interval.lower == 0


def test_dropout_is_not_blamed():
    rng = np.random.default_rng(0)
    t, z = np.arange(1000) % 2, rng.normal(size=1000)
    y = np.where((t == 1) & (z < 0), np.nan, z + rng.normal(size=1000))
    assert analysis({"y": y, "t": t, "z": z}, 0).alarms == ()


def test_a_small_difference_in_a_huge_trial_raises_none():
    table = {"t": [0, 0, 1, 1] * 2, "z": [0, 1] * 4, "y": [0] * 4 + [1] * 4}
    assert analysis(table | {"counts": np.array([50, 50, 48, 52] * 2) * 10**6}, 0).alarms == ()


def test_the_statistic_is_that_of_the_textbook_for_equal_arms():
    table = TRIALS["a strong covariate, small k"].draw(np.random.default_rng(3))
    checked = mtr.Trial(table, outcome="y", arm="t", covariates="z")._checked
    (found,) = imbalances(checked.sample, checked.weighting)
    control, treated = (table["z"][table["t"] == arm] for arm in (0, 1))
    pooled = np.sqrt((control.var() + treated.var()) / 2)
    assert found.standardised_difference == pytest.approx(
        (treated.mean() - control.mean()) / pooled
    )
    assert found.p_value == pytest.approx(stats.ttest_ind(control, treated).pvalue, rel=0.02)
