"""Positive dependence, the ladder, scenarios and quantiles of the gain."""

import itertools
import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.linear_model import LinearRegression

import mtr
from mtr._trial.estimands.assumptions.dependence import PositiveDependence
from mtr._trial.estimands.assumptions.dual_search import DualSearch
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.order_test import OrderTest
from mtr._trial.estimation.copula import joint_cdf
from mtr._trial.intervals.scenarios import copula_share
from mtr._trial.sample.sorted_arm import SortedArm
from tests.oracle import both_bounds, sample_arm
from tests.trial.intervals.trials import analysis

POSITIVE = {"dependence": "positive"}
RNG, ROW = np.random.default_rng(0), np.arange(600)
BASELINE, T = RNG.normal(size=600), ROW % 2
Y = 8 + 0.6 * BASELINE + 0.8 * RNG.normal(size=600) + T
TABLE = {"y": Y, "t": T, "base": BASELINE, "site": ROW // 200, "home": ROW // 6 * 2 + T}
TABLE |= {"w": 1 + ROW % 3, "took": T * (ROW % 14 > 1), "ended": (ROW % 11 > 0) | (Y > 10)}
DESIGNS = {
    "plain": {},
    "strata": {"strata": "site"},
    "clusters": {"clusters": "home"},
    "weights": {"weights": "w"},
    "counts": {"counts": "w"},
    "covariates": {"covariates": "base"},
    "observational": {"covariates": "base", "observational": True},
    "received": {"received": "took"},
    "event": {"event": "ended", "horizon": 20},
}


def trial(**design):
    return mtr.Trial(TABLE, outcome="y", arm="t", **design)


def laws_of(x, y):
    return ObservedArms([mtr.DiscreteMeasure.from_sample(arm) for arm in (x, y)], [len(x), len(y)])


def certificate(x, y, k, for_sup, inclusive=False):
    cdfs = [arm.cdfs(arm.counts[np.newaxis]) for arm in map(SortedArm.of, (x, y))]
    search = DualSearch.of(*cdfs, 0.002).for_end(Difference(inclusive=inclusive), k, for_sup, 0)
    return PositiveDependence(1.0).certificate(search)


def proved(scores, x, y):
    return scores.control.at(0, np.asarray(x)).mean() - scores.treated.at(0, np.asarray(y)).mean()


@pytest.mark.parametrize(
    ("k", "inclusive"), [(0, False), (0, True), (1, False), (-1, False), (3, True)]
)
def test_the_tangent_proves_nearly_the_bound_of_its_own_laws_and_no_more(k, inclusive):
    x, y = np.random.default_rng(1).poisson([[3], [4.5]], (2, 400)).astype(float)
    lower, upper = mtr.bounds(x, y, k, inclusive=inclusive, harmed=1, **POSITIVE)
    for for_sup, bound in (False, lower), (True, 1 - upper):
        assert (
            bound - 0.02 <= proved(certificate(x, y, k, for_sup, inclusive), x, y) <= bound + 1e-9
        )


def test_the_tangent_errs_only_to_the_second_order_at_other_laws():
    x, y = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) + np.array([[0], [1]])
    scores = certificate(x, y, 0.3, False)
    for shift in -0.05, 0.05:
        bound = mtr.bounds(x, y + shift, 0.3, harmed=1, **POSITIVE).lower
        assert proved(scores, x, y + shift) == pytest.approx(bound, abs=0.005)


@pytest.mark.parametrize("name", DESIGNS)
def test_each_rung_is_its_own_call_and_a_stronger_one_lies_within_a_weaker(name):
    study, ks = trial(**DESIGNS[name]), [0.3, 2]
    report = study.analyze(k=ks, ladder=True)
    assert [rung[:2] for rung in report.ladder] == [
        (1, None),
        (0, None),
        (1, "positive"),
        (0, "positive"),
    ]
    assert report.results == study.analyze(k=ks).results
    for harmed, dependence, intervals, refused in report.ladder:
        alone = study.analyze(k=ks, harmed=harmed, dependence=dependence)
        assert (intervals, refused) == (tuple(r.interval for r in alone.results), None)
    ends = np.array([rung.intervals for rung in report.ladder])
    for weaker, stronger in (0, 1), (0, 2), (1, 3), (2, 3):
        assert ((ends[stronger] - ends[weaker]) * [1, -1] >= 0).all()
    assert ends[2, 0, 0] > ends[0, 0, 0] + 0.03


@pytest.mark.parametrize("name", DESIGNS)
def test_scenarios_and_quantiles_hold_the_truth_under_each_design(name):
    report = trial(**DESIGNS[name]).analyze(
        k=0.3, correlation=[0, 0.8], quantiles=0.75, confidence=0.99
    )
    effect = 7 / 6 if name == "received" else 1
    for correlation, k, share, (lower, upper), harmed in report.scenarios:
        sd = math.sqrt(2 - 4 * math.sin(math.pi * correlation / 6))
        assert lower < min(share, truth := stats.norm.cdf((effect - k) / sd))
        assert max(share, truth) < upper < lower + 0.4
        assert harmed == pytest.approx(stats.norm.cdf(-effect / sd), abs=0.06)
    ((q, (lower, upper)),) = report.quantiles
    assert (q, 0 <= lower < 1 < upper < 6) == (0.75, True)


def test_the_two_samples_get_the_interval_of_their_table():
    expected = trial().analyze(k=0.3, **POSITIVE).results[0].interval
    assert mtr.confidence_interval(Y[T == 0], Y[T == 1], 0.3, **POSITIVE) == expected


def test_a_lower_outcome_and_a_relative_gain_are_the_same_question_on_another_scale():
    asked = {"ladder": True, "quantiles": [0.75]}
    plain = analysis({"y": Y, "t": T}, 0.3, **asked)
    negated = analysis({"y": -Y, "t": T}, 0.3, lower_is_better=True, **asked)
    assert (negated.ladder, negated.scenarios, negated.quantiles) == (
        plain.ladder,
        plain.scenarios,
        plain.quantiles,
    )
    grown = analysis({"y": np.exp(Y), "t": T}, math.expm1(0.3), relative=True, **asked)
    for one, other in zip(grown.ladder, plain.ladder, strict=True):
        assert one.intervals[0] == pytest.approx(other.intervals[0])
    assert [s.share for s in grown.scenarios] == pytest.approx([s.share for s in plain.scenarios])
    assert np.log1p(grown.quantiles[0].interval) == pytest.approx(
        plain.quantiles[0].interval, abs=0.2
    )


def test_a_ladder_marks_a_refuted_rung_and_gives_the_others():
    columns = {"y": (Y - 8 - T) * (1 + 2 * T), "t": T}
    with pytest.raises(mtr.StochasticOrderError):
        analysis(columns, 1)
    report = analysis(columns, 1, ladder=True)
    assert [rung.intervals is None for rung in report.ladder] == [False, True, False, True]
    assert "too large a gap for chance" in report.ladder[1].refused
    assert (report.harmed, report.dependence) == (1, None)
    assert report.results == analysis(columns, 1, harmed=1).results
    assert analysis(columns, 1, ladder=True, **POSITIVE).dependence == "positive"


def test_dependence_can_refute_a_share_harmed_that_the_order_allows():
    rng, t = np.random.default_rng(0), np.arange(20_000) % 2
    # The arms cross by 0.2, and under positive dependence at least 0.38 are harmed.
    columns = {"y": rng.normal(size=20_000) - 0.5 * t, "t": t}
    report = analysis(columns, 0, harmed=0.25, ladder=True)
    assert [rung.intervals is None for rung in report.ladder] == [False, False, False, True]
    with pytest.warns(mtr.TrialWarning, match=r"at least 3\d% of all subjects are harmed"):
        analysis(columns, 0, harmed=0.25, **POSITIVE)


def test_sample_bounds_that_cannot_use_both_beliefs_use_the_limit_on_harm_and_say_so():
    # A shift of −0.1 makes the arms cross by 0.04, and positive dependence then harms over 0.1.
    x = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    columns = {"y": np.append(x, x - 0.1), "t": np.repeat([0, 1], 100)}
    both, alone = (analysis(columns, [0, 2], harmed=0.06, **more) for more in (POSITIVE, {}))
    assert both.results[0][:3] == alone.results[0][:3]
    (note,) = [note for note in both.notes if "cannot satisfy both" in note]
    assert note.startswith("At k = 0 the samples")
    loose = analysis(columns, [0, 2], harmed=0.6, **POSITIVE)
    assert not any("cannot satisfy both" in note for note in (*alone.notes, *loose.notes))


def test_a_ladder_tests_the_order_once_for_each_share_harmed(monkeypatch):
    shares, run = [], OrderTest.run
    monkeypatch.setattr(
        OrderTest, "run", lambda test, harmed: shares.append(harmed) or run(test, harmed)
    )
    analysis({"y": Y, "t": 1 - T}, 0, ladder=True, sensitivity=[0, 0.1, 1])
    assert sorted(shares) == [0, 0.1]


def test_a_ladder_fits_no_model_twice():
    fits = []

    class Counted(LinearRegression):
        def fit(self, *arguments, **options):
            fits[-1] += 1
            return super().fit(*arguments, **options)

    for options in {}, {"ladder": True}:
        fits.append(0)
        trial(covariates="base").analyze(k=1, model=Counted(), **options)
    assert fits[0] == fits[1] > 0


@pytest.mark.parametrize("rho", [-0.9, 0, 0.5, 0.91])
def test_the_joint_normal_cdf_is_scipy_s(rho):
    a, b = np.array(list(itertools.product([-8, -1.3, 0, 0.4, 2.5, 8], repeat=2))).T
    law = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]])
    assert joint_cdf(a, b, rho) == pytest.approx(law.cdf(np.column_stack([a, b])), abs=2e-5)


def test_a_scenario_without_correlation_is_mann_and_whitney_s_chance_of_a_win():
    x, y = np.random.default_rng(0).poisson([[2], [3]], (2, 50))
    (scenario,) = analysis({"y": [*x, *y], "t": np.arange(100) // 50}, 0, correlation=0).scenarios
    assert scenario.share == pytest.approx((y[:, None] > x).mean())
    assert scenario.harmed == pytest.approx((y[:, None] < x).mean())


@pytest.mark.parametrize("size", [900, 50_000])
def test_a_scenario_of_normal_arms_has_the_closed_form_and_its_tangent(size):
    x = stats.norm.ppf((np.arange(size) + 0.5) / size)
    found = copula_share(laws_of(x, x + 1), Difference(), 0.3, 0.6)
    sd = math.sqrt(2 - 4 * math.sin(math.pi / 10))
    assert found.share == pytest.approx(stats.norm.cdf(0.7 / sd), abs=1e-3)
    assert proved(found, x, x + 1) == pytest.approx(found.share)
    for moved in (x - 0.04, x + 1), (x, x + 1.04):
        assert proved(found, *moved) == pytest.approx(stats.norm.cdf(0.74 / sd), abs=2e-3)


def test_limits_for_a_quantile_lie_just_outside_its_bounds_in_a_huge_trial():
    counts = np.array([[4, 3, 2, 1, 0, 0], [0, 1, 1, 2, 3, 3]]) * 10**6
    columns = {"y": np.tile(np.arange(6), 2), "t": np.arange(12) // 6, "counts": counts.ravel()}
    arms = [mtr.DiscreteMeasure.from_sample(np.arange(6), arm) for arm in counts]
    for q, (lower, upper) in analysis(columns, 0, quantiles=[0.25, 0.55, 0.85]).quantiles:
        least, most = mtr.quantile_bounds(*arms, q)
        # The quantile is shown to be above the lower limit, which on a lattice is a step below.
        assert (least - 1 if least > 1 else least / 2, most) == (lower, upper)


def test_quantiles_go_below_0_where_someone_may_be_harmed_and_ignore_inclusive():
    report = trial().analyze(k=0, harmed=1, quantiles=[0.25])
    assert -5 < report.quantiles[0].interval.lower < 0
    assert (
        trial().analyze(k=0, harmed=1, quantiles=0.25, inclusive=True).quantiles == report.quantiles
    )


@pytest.mark.parametrize("harmed", [0.15, 1])
@pytest.mark.parametrize("design", [{}, {"covariates": "z"}, {"method": "band"}])
def test_a_negative_k_gets_an_interval_around_the_linear_program(harmed, design):
    x, y = [0, 1, 2, 3, 4, 4, 5, 8, 8, 9], [0, 0, 3, 3, 4, 5, 6, 6, 9, 9]
    columns = {"y": (x + y) * 2, "t": np.arange(40) // 10 % 2, "z": np.arange(40) // 20}
    columns = (columns if "covariates" in design else columns | {"z": [0] * 40}) | {
        "n": [10**5] * 40
    }
    report = mtr.analyze(columns, outcome="y", arm="t", counts="n", k=-1.5, harmed=harmed, **design)
    (_, *bounds, (lower, upper)), truth = (
        report.results[0],
        both_bounds([sample_arm(x), sample_arm(y)], -1.5, harmed=harmed),
    )
    assert bounds == pytest.approx(truth)
    assert truth[0] - 0.01 < lower <= truth[0] + 1e-9 and truth[1] <= upper + 1e-9  # noqa: PT018
    assert report.plot(Figure().subplots()).get_xlim()[0] < -1.5


@pytest.mark.parametrize("lower_is_better", [False, True])
def test_staying_at_0_is_no_loss_in_percent(lower_is_better):
    columns = {"y": np.repeat([0, 0, 0, 1, 2] * 40, 2), "t": np.arange(400) % 2}
    asked = {"relative": True, "lower_is_better": lower_is_better}
    (result,) = analysis(columns, -0.2, harmed=0.05, **asked).results
    assert (result.lower, result.upper, *result.interval) == pytest.approx((0.95, 1, 0.95, 1))
    ((_, (lower, upper)),) = analysis(columns, 0, harmed=1, quantiles=0.5, **asked).quantiles
    assert lower <= 0 <= upper


def test_those_who_gain_and_those_harmed_make_up_everyone_in_an_adjusted_scenario():
    columns = {"y": (Y + 3 * BASELINE)[:40], "t": T[:40], "z": BASELINE[:40]}
    for scenario in analysis(columns, 0, harmed=1, correlation=[0, 0.8]).scenarios:
        assert scenario.share + scenario.harmed == pytest.approx(1)


def test_a_report_with_dependence_pickles_and_plots():
    report = trial(covariates="base").analyze(k=0.3, ladder=True, **POSITIVE)
    opened = pickle.loads(pickle.dumps(report))
    assert opened.to_dict() == report.to_dict()
    assert opened.plot(Figure().subplots()).has_data()


def test_each_group_of_a_comparison_gets_its_own_ladder():
    asked = {"outcome": "y", "arm": "t", "k": 0.3, "ladder": True, **POSITIVE}
    one = mtr.compare(TABLE, by="site", **asked).reports["1"]
    alone = mtr.analyze(TABLE, where={"site": 1}, **asked)
    assert (one.ladder, one.scenarios) == (alone.ladder, alone.scenarios)


def test_a_tiny_trial_says_that_further_beliefs_add_nothing():
    report = analysis({"y": Y[:14], "t": T[:14]}, 0, ladder=True)
    assert len({rung.intervals for rung in report.ladder}) == 1
    assert {scenario.interval for scenario in report.scenarios} == {(0, 1)}
    assert any("too small for positive dependence" in note for note in report.notes)


def test_an_answer_that_rules_out_little_points_to_the_ladder_and_not_to_a_larger_k():
    notes = " ".join(analysis({"y": Y[:60], "t": T[:60]}, 0.9).notes)
    assert ("--ladder" in notes, "--quantiles" in notes, "larger k" in notes) == (True, True, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": -1}, "k is negative"),
        ({"k": -1, "harmed": 1, "relative": True}, "more than 100%"),
        ({"dependence": "negative"}, '"positive"'),
        ({"correlation": 0.95}, "up to 0.9"),
        ({"correlation": [0, -1]}, "above -1"),
        ({"quantiles": [50]}, "between 0 and 1"),
        ({"attrition": "trim", **POSITIVE}, "--dependence.*trim"),
        ({"attrition": "trim", "correlation": 0}, "--correlation.*trim"),
        ({"method": "exact", "ladder": True}, '"exact".*--ladder'),
    ],
)
def test_what_has_no_method_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        trial().analyze(**{"k": 0} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact"}, "exact.*--covariates"),
        ({"attrition": "trim"} | DESIGNS["received"], "trim.*--received"),
        ({"attrition": "trim"} | DESIGNS["event"], "trim.*--event"),
    ],
)
def test_a_pair_is_refused_before_any_chance_is_fitted(options, message):
    class Untouchable:
        def fit(self, *_):
            pytest.fail("The chances were fitted.")

        predict_proba = fit

    design = DESIGNS["observational"] | {"propensity_model": Untouchable()}
    with pytest.raises(ValueError, match=message):
        mtr.analyze(TABLE, outcome="y", arm="t", k=0, **options, **design)
