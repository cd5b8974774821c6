"""Harm, attrition and the table of sensitivity, through `analyze`."""

import pickle

import numpy as np
import pytest

import mtr
from tests.oracle import both_bounds, sample_arm
from tests.trial.intervals.trials import TRIALS, analysis

SHARES = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 1]


def counted(*arms):
    """A table from each arm's counts of 0, 1, 2 and so on, and last of missing outcomes."""
    values = np.append(np.arange(len(arms[0]) - 1), np.nan)
    t = np.repeat(np.arange(len(arms)), len(values))
    return {"y": np.tile(values, len(arms)), "t": t, "counts": np.ravel(arms)}


def noted(report, words):
    return any(words in note for note in report.notes)


CROSSED = np.array([[30, 15, 45, 10, 0], [10, 45, 15, 30, 0]])


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("harmed", [0.1, 0.25, 1])
def test_huge_trials_give_the_linear_program_with_harm(harmed, inclusive):
    report = analysis(counted(*CROSSED * 10**8), [0, 1, 2], harmed=harmed, inclusive=inclusive)
    arms = [(range(4), arm[:4] / 100) for arm in CROSSED]
    for result in report.results:
        truth = both_bounds(arms, result.k, inclusive, harmed=harmed)
        assert result[1:3] == pytest.approx(truth)
        assert result.interval == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize("fuller", [0, 1])
@pytest.mark.parametrize("harmed", [0, 0.1])
def test_huge_trials_give_the_linear_program_with_spare_mass(fuller, k, harmed):
    seen = np.array([[35, 20, 10, 5], [10, 20, 15, 25]])
    seen[fuller] += [2, 3, 1, 4]
    table = counted(*np.column_stack([seen, 100 - seen.sum(axis=1)]) * 10**8)
    result = analysis(table, k, attrition="trim", harmed=harmed).results[0]
    arms = [(range(4), arm / 70) for arm in seen]
    truth = both_bounds(arms, k, full=1 - fuller, harmed=harmed)
    assert result[1:3] == pytest.approx(truth)
    assert result.interval == pytest.approx(truth, abs=1e-4)


def test_the_interval_with_harm_is_that_of_confidence_interval():
    x, y = (np.repeat(range(4), 5 * arm[:4]) for arm in CROSSED)
    report = analysis(counted(*5 * CROSSED), 0, harmed=0.1)
    assert report.results[0].interval == mtr.confidence_interval(x, y, 0, harmed=0.1)
    with pytest.raises(mtr.StochasticOrderError, match=r"harmed=0\.1 "):
        mtr.confidence_interval(np.tile(x, 20), np.tile(y, 20), 0)


def test_the_band_pays_for_harm():
    x, y = (np.repeat(range(4), 10**4 * arm[:4]) for arm in CROSSED)
    lower, upper = mtr.confidence_interval(x, y, 0, harmed=0.15, method="band")
    least, most = both_bounds([sample_arm(x[::1000]), sample_arm(y[::1000])], 0, harmed=0.15)
    assert least - 0.02 < lower < least < most < upper < most + 0.02


def test_trimming_changes_nothing_where_no_outcome_is_missing():
    table = counted([30, 20, 0], [10, 40, 0])
    assert analysis(table, 0, attrition="trim").results == analysis(table, 0).results


def test_few_rows_under_trimming_give_no_interval():
    report = analysis(counted([4, 2, 2], [1, 7, 0]), 0, attrition="trim")
    assert report.results[0][1:3] == pytest.approx((0.5, 4 / 6))
    assert report.results[0].interval == (0, 1)
    assert noted(report, "cannot be judged under trimming")


def test_only_a_clear_difference_in_missing_rates_is_noted():
    table = counted([100, 60, 40], [50, 140, 10])
    assert "missing for 20.0% of arm '0' and 5.0% of arm '1'" in analysis(table, 0).notes[0]
    assert not noted(analysis(table, 0, attrition="trim"), "missing")
    assert not noted(analysis(counted([100, 60, 40], [50, 120, 30]), 0), "--attrition")


@pytest.mark.parametrize("options", [{"harmed": 0.05}, {"attrition": "trim"}])
def test_dose_arms_give_way_with_a_note(options):
    table = counted([30, 20, 5], [20, 30, 1], [10, 40, 2])
    report = analysis(table, 0, arms=[0, 1, 2], **options)
    assert noted(report, "Left out 1 dose arm, '1'")
    assert report.results == analysis(table, 0, arms=[0, 2], **options).results


@pytest.mark.parametrize(
    "name", ["clusters with covariates", "trimmed, a covariate", "a normal outcome with no effect"]
)
def test_each_row_of_the_table_is_its_own_analysis_and_lies_within_the_last(name):
    table, options = TRIALS[name].draw(np.random.default_rng(0)), TRIALS[name].options or {}
    report = analysis(table, 0.5, sensitivity=True, **options)
    assert [row.harmed for row in report.sensitivity] == SHARES
    assert report.results == analysis(table, 0.5, **options).results
    least, most = report.sensitivity[-1].results[0].interval
    for row in report.sensitivity:
        (alone,) = analysis(table, 0.5, harmed=row.harmed, **options).results
        assert row.results == (alone,)
        assert least <= alone.interval.lower <= alone.interval.upper <= most


def test_refuted_shares_are_marked_and_the_least_allowed_leads():
    table = counted(*1000 * CROSSED)
    report = analysis(table, 0, sensitivity=True)
    assert [row.results is None for row in report.sensitivity] == [True] * 4 + [False] * 3
    assert (report.harmed, report.results) == (0.1, analysis(table, 0, harmed=0.1).results)
    assert "refute" in report.notes[0]
    with pytest.raises(mtr.StochasticOrderError, match="--harmed"):
        analysis(table, 0, sensitivity=[0.01, 0.05])


def test_advice_on_the_direction_follows_a_refutation_at_once():
    report = analysis(counted([10, 40, 0], [40, 10, 0]), 5, sensitivity=True)
    assert "--lower-is-better" in report.notes[1]


def test_a_k_above_every_gain_is_noted_first():
    table = counted([30, 20, 3], [10, 40, 3])
    assert "At k = 2, k is above every possible gain" in analysis(table, [0, 2]).notes[0]
    assert "pass --inclusive" in analysis(table, 1).notes[0]
    assert not noted(analysis(table, 1, inclusive=True), "every possible gain")


@pytest.mark.parametrize("sign", [1, -1])
def test_arms_are_described_as_numpy_describes_them(sign):
    y = sign * (np.random.default_rng(0).poisson(3, 41) + np.repeat([0.0, 4], [20, 21]))
    y[[0, 1]] = np.nan
    report = analysis({"y": y, "t": np.arange(41) >= 20}, 0, lower_is_better=sign < 0)
    for found, arm in zip(report.descriptions, (y[2:20], y[20:]), strict=True):
        assert found[3:] == pytest.approx((arm.mean(), arm.std(ddof=1), np.median(arm)))
    assert [found[1:3] for found in report.descriptions] == [(18, 2), (21, 0)]


@pytest.mark.parametrize("name", ["clusters within strata", "trimmed, a covariate"])
def test_a_pickled_report_draws_the_same_curve_through_its_own_results(name):
    report = analysis(TRIALS[name].draw(np.random.default_rng(0)), 0, **TRIALS[name].options or {})
    curve = pickle.loads(pickle.dumps(report))._workings.curve.steps(np.zeros(1))
    assert [end[0] for end in curve[1:]] == pytest.approx(
        [*report.estimates[0], *report.results[0].interval], abs=0.01
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"harmed": 5}, "0.05"),
        ({"attrition": "lee"}, '"ignore" or "trim"'),
        ({"sensitivity": [5, 10]}, "0.05 for 5%"),
        ({"sensitivity": []}, "sensitivity is empty"),
    ],
)
def test_bad_assumptions_are_refused_before_the_file_is_read(options, words):
    with pytest.raises(ValueError, match=words):
        mtr.analyze("absent.csv", outcome="y", arm="t", k=1, **options)
