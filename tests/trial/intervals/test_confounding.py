"""A hidden cause: the intervals that allow for it, and the tipping point."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit

import mtr
from mtr._command.main import main
from tests.trial.design.observational import (
    STUDIES,
    chosen,
    hidden_cause,
    offered,
    shifted,
    worst_binary,
    worst_normal,
)
from tests.trial.intervals.trials import analysis


def observed(columns, k=0, **options):
    return analysis(columns, k, **{"observational": True} | options)


def words(report):
    return " ".join(str(report).split())


@functools.cache
def trial(name):
    rng = np.random.default_rng(0)
    columns = shifted(rng, 1000) if name == "normal" else worst_binary(1500, 1).draw(rng)
    covariates = [one for one in columns if one.startswith("z") and name != "unadjusted"]
    return mtr.Trial(columns, outcome="y", arm="t", covariates=covariates, observational=True)


def program(e, p0, p1, odds, harmed):
    """Bound P(y0 = 0, y1 = 1) in one stratum, over the joint laws in control and in the treated."""
    y0, y1 = np.array(list(itertools.product((0, 1), repeat=2))).T
    nothing, ones, eye = np.zeros(4), np.ones(4), np.eye(4)
    equal = np.block([[ones, nothing], [nothing, ones], [y0, nothing], [nothing, y1]])
    ratios = np.block([[eye, -odds * eye], [-odds * eye, eye]])
    limits = [(0, None if harmed or a <= b else 0) for a, b in zip(y0, y1, strict=True)] * 2
    gain = np.kron([1 - e, e], y0 < y1)
    return [
        sign * linprog(sign * gain, ratios, np.zeros(8), equal, [1, 1, p0, p1], limits).fun
        for sign in (1, -1)
    ]


def discrete(strata, odds, harmed):
    """A huge study of strata, each with e, p0 and p1, and its sharp bounds."""
    rows = [
        (y, t, z, round(10**7 * (e if t else 1 - e) * (p[t] if y else 1 - p[t])))
        for (z, (e, *p)), t, y in itertools.product(enumerate(strata), (0, 1), (0, 1))
    ]
    columns = dict(zip(["y", "t", "strata", "counts"], np.transpose(rows), strict=True))
    sharp = np.mean([program(*stratum, odds, harmed) for stratum in strata], axis=0)
    return observed(columns, confounding=odds, harmed=harmed), sharp


@pytest.mark.parametrize("harmed", [0, 1])
@pytest.mark.parametrize("odds", [1.2, 1.6])
def test_binary_bounds_are_those_of_the_linear_program(odds, harmed):
    report, sharp = discrete([(0.3, 0.1, 0.4), (0.5, 0.2, 0.6), (0.8, 0.55, 0.9)], odds, harmed)
    assert report.estimates[0] == pytest.approx(sharp, abs=0.001)
    assert report.results[0].interval == pytest.approx(sharp, abs=0.002)


@pytest.mark.parametrize("harmed", [0, 1])
def test_where_each_arm_has_a_worst_case_of_its_own_the_bounds_hold_the_programs(harmed):
    report, sharp = discrete([(0.3, 0.05, 0.2), (0.5, 0.25, 0.7), (0.8, 0.8, 0.9)], 2.5, harmed)
    lower, upper = report.results[0].interval
    assert sharp[0] - 0.05 < lower <= sharp[0]
    assert sharp[1] <= upper < sharp[1] + 0.05


@pytest.mark.parametrize("k", [0.3, 2.7])
def test_normal_bounds_are_those_of_the_tilted_laws(k):
    study = worst_normal(6000, 1.5, k)
    report = observed(study.draw(np.random.default_rng(0)), k, **study.options)
    assert report.estimates[0] == pytest.approx(study.truth, abs=0.035)


def test_a_hidden_cause_is_not_taken_for_a_gain_or_for_harm():
    columns = hidden_cause(np.random.default_rng(0))
    plain, allowed = observed(columns), observed(columns, confounding=1.8)
    assert plain.results[0].interval.lower > 0.1
    assert 1.3 < plain.confounding.tipping_points[0] < 1.8
    assert allowed.results[0].interval.lower == 0
    assert allowed.mean_gain.interval.lower < 0 < plain.mean_gain.interval.lower
    with pytest.raises(mtr.StochasticOrderError, match="--confounding"):
        observed(columns, lower_is_better=True)
    assert not observed(columns, lower_is_better=True, confounding=1.8).alarms
    with pytest.raises(mtr.StochasticOrderError, match="the hidden cause that was allowed"):
        observed(columns, lower_is_better=True, confounding=1.05)


@pytest.mark.parametrize(("name", "k"), [("binary", 0), ("normal", 0.5), ("unadjusted", 0)])
def test_the_lower_end_stays_above_0_up_to_the_tipping_point(name, k):
    plain, none = trial(name).analyze(k=[k, 9]), trial(name).analyze(k=[k, 9], confounding=1)
    assert plain == none
    odds, (point, beyond) = plain.confounding
    assert (odds, beyond) == (1, None)
    assert plain.to_dict()["confounding"] == {"odds": 1, "tipping_points": [point, None]}
    assert f"by a factor of at least {point:g} at k = {k}." in words(plain)
    ends = [trial(name).analyze(k=k, confounding=o).results[0].interval for o in (1, 1.2, point)]
    assert ends[0].lower > ends[1].lower > ends[2].lower > 0
    assert ends[0].upper <= ends[1].upper <= ends[2].upper
    if name != "normal":
        assert ends[2].lower < 0.005


def test_a_small_study_pays_the_most_that_a_hidden_cause_can_do():
    columns = {"y": np.r_[0:12, 9:21], "t": np.arange(24) // 12}
    free, allowed = observed(columns, harmed=1), observed(columns, confounding=1.5)
    lower = free.results[0].interval.lower
    assert allowed.results[0].interval.lower == pytest.approx(lower - 0.2)
    assert free.confounding.tipping_points[0] == pytest.approx((1 + lower) / (1 - lower), abs=0.01)
    assert allowed.mean_gain.interval is None
    assert "the sample bounds and the estimate of the mean gain do not" in words(allowed)


def test_the_strongest_covariate_is_worth_its_own_odds():
    rng = np.random.default_rng(0)
    z0, z1 = rng.normal(size=4000), rng.integers(0, 2, 4000)
    t = chosen(rng, 0.2 * z0 + np.log(2) * (2 * z1 - 1))
    columns = {"y": chosen(rng, z0 + t), "t": t, "z0": z0, "z1": z1}
    report = observed(columns | {"propensity": expit(0.2 * z0 + np.log(2) * (2 * z1 - 1))})
    assert "covariate, 'z1', typically changes the odds by a factor of 2.0." in words(report)


@pytest.mark.parametrize(
    "name", [n for n in STUDIES if any(w in n for w in ["40", "weights", "10%", "Log"])]
)
def test_confounding_widens_the_interval_of_every_design(name):
    study = STUDIES[name]
    columns = study.draw(np.random.default_rng(0))
    plain, wider = (observed(columns, study.k, **study.options, confounding=o) for o in (1, 1.2))
    moved = np.subtract(wider.results[0].interval, plain.results[0].interval) * [-1, 1]
    assert 0.02 < moved.max() < 0.12
    assert moved.min() >= 0


def test_tables_quantiles_the_plot_and_a_pickle_follow():
    columns = {"y": np.r_[0:15, 14:29], "t": np.arange(30) // 15}
    asked = {"sensitivity": [0.05], "quantiles": [0.75]}
    plain, report = (observed(columns, **asked, confounding=odds) for odds in (1, 1.5))
    assert report.sensitivity[0].results == observed(columns, harmed=0.05, confounding=1.5).results
    assert report.quantiles[0].interval.lower < plain.quantiles[0].interval.lower
    report = trial("binary").analyze(k=0, confounding=1.5)
    steps = pickle.loads(pickle.dumps(report))._workings.curve.steps(np.zeros(1))
    assert (steps.least[0], steps.most[0]) == pytest.approx(report.results[0].interval)
    assert (steps.lower[0], steps.upper[0]) == pytest.approx(report.estimates[0])
    assert "no unmeasured confounding" not in words(report)


def test_censored_times_pay_the_most_that_a_hidden_cause_can_do():
    rng = np.random.default_rng(0)
    z = rng.normal(size=1000)
    t = chosen(rng, z / 2)
    time, end = rng.exponential(np.exp(z / 2 + 1.5 * t)), rng.exponential(10, 1000)
    columns = {"y": np.minimum(time, end), "t": t, "z": z, "died": time < end}
    free, allowed = (
        observed(columns, 0.5, event="died", horizon=4, harmed=1, confounding=o) for o in (1, 1.5)
    )
    assert allowed.results[0].interval[0] == pytest.approx(free.results[0].interval[0] - 0.2)


def test_compliers_get_no_tipping_point_above_1():
    report = observed(offered(np.random.default_rng(1)), received="took")
    assert report.confounding.tipping_points == (1,)
    assert "we cannot say how strong a hidden cause" in words(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observational": False}, "Pass --observational"),
        ({"confounding": 0.5}, "Pass a factor from 1"),
        ({"confounding": np.inf}, "confounding"),
        ({"dependence": "positive"}, "together with --dependence"),
        ({"ladder": True}, "together with --ladder"),
        ({"correlation": 0}, "together with --correlation"),
        ({"received": "took"}, "together with --received"),
        ({"attrition": "trim"}, "together with --attrition"),
    ],
)
def test_a_pair_with_no_method_is_refused_before_any_fit(options, message, monkeypatch):
    monkeypatch.delattr("mtr._trial.design.observational.fit_chances")
    with pytest.raises(ValueError, match=message):
        observed(offered(np.random.default_rng(0)), **{"confounding": 2} | options)


def test_the_command_and_a_comparison_take_it(tmp_path, capsys):
    path = tmp_path / "study.csv"
    rows = [f"{i % 2},{i // 2 % 2},{i // 4},{n}" for i, n in enumerate([700, 300, 400, 600] * 2)]
    path.write_text("\n".join(["y,t,site,n", *rows]))
    flags = "--outcome y --arm t --counts n -k 0 --observational --confounding 1.5"
    assert main([str(path), *flags.split()]) == 0
    assert "odds of treatment by more than 1.5." in " ".join(capsys.readouterr().out.split())
    options = {"outcome": "y", "arm": "t", "counts": "n", "k": 0, "observational": True}
    sites = mtr.compare(path, by="site", confounding=1.5, **options)
    assert [report.confounding.odds for report in sites.reports.values()] == [1.5, 1.5]
    assert mtr.analyze(path, **options | {"observational": False}).confounding is None
