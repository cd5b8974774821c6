"""Covariates narrow a small trial, cost nothing when useless, and agree with the mean gain."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.ridge import PENALTIES, left_out_predictions
from tests.trial.intervals.trials import analysis, prognostic


def table(rows, slope, effect=2.5, seed=0):
    rng, t = np.random.default_rng(seed), np.arange(2 * rows) % 2
    z, noise = rng.normal(size=(2, 2 * rows))
    return {"y": slope * z + noise + effect * t, "t": t, "z": z}


def plain(columns):
    return {name: column for name, column in columns.items() if not name.startswith("z")}


def interval(columns, k=0.3, **options):
    return analysis(columns, k, **options).results[0].interval


def test_a_left_out_prediction_is_that_of_a_ridge_fitted_without_the_row():
    rng, t = np.random.default_rng(0), np.arange(14) < 6
    x = rng.normal(size=(14, 2))
    y, mass = 2 * x[:, 0] + rng.normal(size=14) + 3 * t, np.where(t, 1 / 12, 1 / 16)
    columns, centred = np.column_stack([t, ~t, x]), x - mass @ x
    by_penalty = []
    for penalty in PENALTIES:
        errors, predicted = 0, []
        for row in range(14):
            weighted = columns.T * mass * (np.arange(14) != row)
            fit = np.linalg.solve(
                weighted @ columns + np.diag([0, 0, penalty, penalty]), weighted @ y
            )
            errors += mass[row] * (y[row] - columns[row] @ fit) ** 2
            predicted.append(centred[row] @ fit[2:])
        by_penalty.append((errors, predicted))
    found, _ = left_out_predictions(ModelRows(x, y, t, np.ones(14), np.ones(14)))
    assert found == pytest.approx(min(by_penalty)[1])


@pytest.mark.parametrize("rows", [7, 15])
def test_a_small_trial_keeps_its_exact_limits_and_says_that_they_are_measured(rows, tmp_path):
    columns = table(rows, slope=5, effect=4)
    report = analysis(columns, 0.3)
    assert report.results[0].method[0] == "exact"
    assert report.results[0].interval.lower > interval(plain(columns)).lower + 0.2
    report.save(tmp_path / "report.md")
    assert "measured by simulation, and not proved" in (tmp_path / "report.md").read_text()


def test_a_relative_gain_is_adjusted_as_the_difference_of_its_logarithms():
    columns = table(8, slope=5, effect=4)
    grown = columns | {"y": np.exp(columns["y"])}
    assert interval(grown, np.expm1(0.3), relative=True) == interval(columns, 0.3)
    shrunk = columns | {"y": np.exp(-columns["y"])}
    falling = interval(shrunk, -np.expm1(-0.3), relative=True, lower_is_better=True)
    assert falling == interval(columns, 0.3)


def test_a_gain_of_exactly_k_stays_a_tie_when_outcomes_are_adjusted():
    rng = np.random.default_rng(0)
    tenths, shifts = rng.integers(10**4, size=1000), rng.uniform(0, 1000, 1000)
    moved = Difference().less(np.append(tenths, tenths + 3) / 10, np.tile(shifts, 2))
    x, y = moved[:1000], moved[1000:]
    assert (y < Difference().least_gain(x, 0.3)).all()
    assert (y >= Difference(inclusive=True).least_gain(x, 0.3)).all()


def test_zeros_in_both_baseline_and_outcome_show_no_gain():
    def lower(seed):
        rng = np.random.default_rng(seed)
        z = rng.lognormal(size=24) * (rng.random(24) < 0.4)
        columns = {"y": z * rng.lognormal(0, 0.3, 24), "t": np.arange(24) % 2, "z": z}
        return interval(columns, 0, harmed=1, method="exact").lower

    assert np.count_nonzero([lower(seed) for seed in range(60)]) <= 4


@pytest.mark.parametrize("rows", [7, 20, 60, 3000])
@pytest.mark.parametrize("design", [{}, {"strata": "site"}])
def test_useless_covariates_leave_the_interval_as_it_is(rows, design):
    columns = table(rows, slope=0, seed=1) | {"site": np.arange(2 * rows) < rows}
    if design and rows < 60:
        columns["site"] = np.arange(2 * rows) // 2
    report = analysis(columns, 0.3, **design)
    assert report.results == analysis(plain(columns), 0.3, **design).results
    assert any("mean gain still allows for them" in note for note in report.notes)


def test_covariates_never_widen_an_interval_by_over_two_points_an_end():
    for seed in range(3):
        columns = table(150, slope=0.4, effect=1, seed=seed)
        (lower, upper), widest = interval(columns), interval(plain(columns))
        assert widest.lower - 0.020001 <= lower <= upper <= widest.upper + 0.020001


@pytest.mark.parametrize("rows", [12, 300])
def test_the_mean_gain_is_close_to_ancova(rows):
    columns = table(rows, slope=3)
    x = np.column_stack([columns["t"], columns["z"], np.ones(2 * rows)])
    fit, (squares,), *_ = np.linalg.lstsq(x, columns["y"], rcond=None)
    error = np.sqrt(squares / (2 * rows - 3) * np.linalg.inv(x.T @ x)[0, 0])
    estimate, (low, high) = analysis(columns, 0.3).mean_gain
    assert estimate == pytest.approx(fit[0], abs=error / 3)
    assert high - low == pytest.approx(2 * stats.t.isf(0.025, 2 * rows - 3) * error, rel=0.08)


@pytest.mark.parametrize(
    "design",
    [
        {"strata": "site"},
        {"clusters": "home"},
        {"weights": "w"},
        {"propensity": "p"},
        {"received": "took"},
        {"event": "ended", "horizon": 30},
    ],
    ids=lambda design: next(iter(design)),
)
def test_the_mean_gain_uses_the_covariates_under_every_design(design):
    columns, row = table(300, slope=3, effect=1), np.arange(600)
    columns |= {"y": columns["y"] + 15, "site": row // 200, "home": row // 4 * 2 + row % 2}
    columns |= {"w": 1 + row % 3, "p": np.full(600, 0.5)}
    end = np.where(row % 5, np.inf, 5 + row % 17) if "event" in design else np.inf
    columns |= {"y": np.minimum(columns["y"], end), "ended": columns["y"] <= end}
    columns |= {"took": columns["t"] * (row % 7 > 0)}
    adjusted, unadjusted = (
        np.ptp(analysis(one, 0, harmed=1, **design).mean_gain.interval)
        for one in (columns, plain(columns))
    )
    assert adjusted < 0.6 * unadjusted


@pytest.mark.parametrize("design", [{"strata": "site"}, {"received": "took"}])
def test_the_mean_gain_of_a_tiny_designed_trial_uses_the_covariates(design):
    columns = table(8, slope=8, effect=4) | {"site": np.arange(16) // 8}
    columns["took"] = columns["t"] * (np.arange(16) > 1)
    adjusted, unadjusted = (
        analysis(one, 0, harmed=1, **design).mean_gain for one in (columns, plain(columns))
    )
    assert np.ptp(adjusted.interval) < 0.4 * np.ptp(unadjusted.interval)


def test_the_estimates_of_a_small_trial_of_two_values_meet():
    columns = plain(binary(60))
    rates = [columns["y"][columns["t"] == arm].mean() for arm in (0, 1)]
    assert analysis(columns, 0).results[0].estimate == pytest.approx(
        [max(rates[1] - rates[0], 0)] * 2
    )


def binary(rows=1200):
    rng, t = np.random.default_rng(3), np.arange(rows) % 2
    z = rng.normal(size=rows)
    return {"y": 1 * (rng.random(rows) < stats.norm.cdf(z + 0.25 * t)), "t": t, "z": z}


@pytest.mark.parametrize("design", [{}, {"strata": "site"}])
@pytest.mark.parametrize("with_covariate", [False, True])
def test_two_values_give_one_figure_with_the_interval_of_the_mean_gain(design, with_covariate):
    columns = binary() | {"site": np.arange(1200) // 400}
    columns = (columns if with_covariate else plain(columns)) | {"y": 10 + 5 * columns["y"]}
    report = analysis(columns, 2, **design)
    (result,), (mean, ends) = report.results, report.mean_gain
    assert result.estimate == pytest.approx((mean / 5, mean / 5))
    assert result.interval == pytest.approx(np.divide(ends, 5))
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


@pytest.mark.parametrize("design", [{}, {"clusters": "home"}, {"method": "band"}])
@pytest.mark.parametrize("lower_is_better", [False, True])
def test_a_k_that_spans_the_levels_gives_exactly_0(design, lower_is_better):
    levels, row = ["low", "fair", "high"], np.arange(60)
    columns = {"y": np.take(levels, row // 2 % 3), "t": row % 2, "home": row}
    options = design | {"levels": levels, "lower_is_better": lower_is_better}
    assert interval(columns, 2, **options) == (0, 0)
    assert analysis(columns, 2, correlation=0, **options).scenarios[0][2:4] == (0, (0, 0))
    assert interval(columns, 2, inclusive=True, **options).upper > 0


def harmed_in_one_clinic(loss):
    rng, clinic, t = np.random.default_rng(0), np.arange(2000) // 500, np.arange(2000) % 2
    return {"y": rng.normal(size=2000) + t * np.where(clinic, 1.5, -loss), "t": t, "c": clinic}


@pytest.mark.parametrize("role", ["strata", "covariates"])
@pytest.mark.parametrize("two_values", [False, True])
def test_harm_within_a_group_raises_an_alarm_that_the_whole_arms_do_not(role, two_values):
    columns = harmed_in_one_clinic(1.2)
    columns["c"] = np.take(list("abcd"), columns["c"])
    columns["y"] = columns["y"] > 0 if two_values else columns["y"]
    assert not analysis(columns, 0.5).alarms
    with pytest.warns(mtr.TrialWarning, match=r"at least [\d.]+% of all subjects.*--harmed"):
        report = analysis(columns, 0.5, sensitivity=[0.01, 0.25], **{role: "c"})
    assert [row.results is None for row in report.sensitivity] == [True, False]
    assert not analysis(columns, 0.5, harmed=0.25, **{role: "c"}).alarms


def test_a_group_with_no_effect_raises_no_alarm():
    assert not analysis(harmed_in_one_clinic(0), 0.5, strata="c").notes


def test_more_belief_never_costs_width():
    columns = prognostic(400, effect=0.5)(np.random.default_rng(0))
    report = analysis(columns, [0.25, 1, 2], sensitivity=True)
    *stronger, free = np.array([[r.interval for r in row.results] for row in report.sensitivity])
    assert ((stronger - free) * [1, -1] >= 0).all()
    assert (stronger[0] != free).any()


def test_large_unlike_clusters_are_not_charged_for_steps_that_prove_nothing():
    rng, school = np.random.default_rng(0), np.arange(4000) // 100
    standing = rng.normal(size=40)[school] + 2 * rng.normal(size=4000) + 0.5 * (school % 2)
    columns = {"y": np.digitize(standing, [0, 0.4, 0.8, 1.2]), "t": school % 2, "clusters": school}
    # To allow a tenth to be harmed drops the dear steps too, but must pay for that tenth.
    assert interval(columns, 0).upper < interval(columns, 0, harmed=0.1).upper
