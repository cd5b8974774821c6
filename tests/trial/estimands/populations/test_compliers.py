"""The share among compliers, against Wald's ratio and the linear program."""

import pickle
import re

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.method import IntervalQuery
from tests.oracle import both_bounds
from tests.trial.intervals.studies import STUDIES, coin, normal, offered
from tests.trial.intervals.trials import analysis, simulate


def draw(rows, comply, always, outcome, design=None):
    return offered(rows, comply, always, outcome, design)(np.random.default_rng(0))


def arm_difference(table, name):
    weights = table.get("weights", np.ones(len(table["t"])))
    control, treated = (
        np.average(table[name], weights=weights * (table["t"] == a)) for a in (0, 1)
    )
    return treated - control


def population(complier_laws, scale=1):
    """An exact table of counts, in which half comply, 20% always take it, and 30% never do."""
    rows = []
    for t in 0, 1:
        values, masses = complier_laws[t]
        rows += [(t, t, y, 500 * mass) for y, mass in zip(values, masses, strict=True)]
        rows += [(t, 1, 0, 150), (t, 1, 3, 50), (t, 0, 1, 100), (t, 0, 2, 200)]
    t, took, y, n = np.transpose(rows)
    return {"t": t, "received": took, "y": y, "counts": np.rint(n) * scale}


ORDERED = [([0, 1, 2, 3], [0.4, 0.3, 0.2, 0.1]), ([0, 1, 2, 3], [0.1, 0.2, 0.3, 0.4])]
CROSSED = [([0, 1, 2, 3], [0.3, 0.1, 0.5, 0.1]), ([0, 1, 2, 3], [0.1, 0.5, 0.1, 0.3])]


@pytest.mark.parametrize("design", [None, "weights"])
def test_a_binary_outcome_gives_walds_ratio(design):
    table = draw(3000, 0.5, 0.2, coin, design)
    report, compliance = analysis(table, 0), arm_difference(table, "received")
    wald = arm_difference(table, "y") / compliance
    assert (report.population, report.compliance) == ("compliers", pytest.approx(compliance))
    assert report.results[0][1:3] == pytest.approx((wald, wald))
    assert report.mean_gain.estimate == pytest.approx(wald)


@pytest.mark.parametrize(("laws", "harmed"), [(ORDERED, 0), (ORDERED, 0.1), (CROSSED, 0.25)])
@pytest.mark.parametrize("k", [0, 1])
def test_a_whole_population_gives_the_linear_program_on_its_compliers(laws, harmed, k):
    result = analysis(population(laws, 10**6), k, harmed=harmed).results[0]
    truth = both_bounds(laws, k, harmed=harmed)
    assert result[1:3] == pytest.approx(truth, abs=1e-9)
    assert result.interval == pytest.approx(truth, abs=1e-3)


def test_the_share_harmed_that_a_refusal_advises_is_of_compliers():
    table = population(CROSSED, 10**6)
    with pytest.raises(mtr.StochasticOrderError, match=r"--harmed 0\.2 "):
        analysis(table, 0, harmed=0.15)
    assert analysis(table, 0, harmed=0.2).order_violation == pytest.approx(0.2)


def test_the_measures_of_a_trial_are_the_compliers_laws():
    table = population(ORDERED)
    trial = mtr.Trial(table, outcome="y", arm="t", received="received", counts="counts")
    for measure, (values, masses) in zip(trial.measures, ORDERED, strict=True):
        assert measure.cdf(values) == pytest.approx(np.cumsum(masses))


def test_a_large_binary_trial_gives_the_interval_of_anderson_and_rubin():
    table = draw(60_000, 0.2, 0.1, coin)
    t, lower = table["t"] == 1, analysis(table, 0).results[0].interval.lower
    adjusted = table["y"] - lower * table["received"]
    test = stats.ttest_ind(adjusted[t], adjusted[~t], equal_var=False)
    assert test.statistic == pytest.approx(1.96, abs=0.03)


@pytest.mark.parametrize("design", [None, "covariate"])
def test_full_compliance_gives_the_plain_answer(design):
    table = draw(400, 1, 0, normal, design)
    plain = analysis(
        {name: table[name] for name in table.keys() - {"received"}}, 0.5, **ordered(design)
    )
    assert analysis(table, 0.5).results == plain.results
    table["received"][table["t"].argmax()] = 0
    nearly = analysis(table, 0.5).results[0].interval
    assert nearly == pytest.approx(plain.results[0].interval, abs=0.04)


def ordered(design):
    return {"covariates": ["z", "z_noise"] if design else []}


def test_a_weak_offer_rules_nothing_out_and_says_why():
    table = population(ORDERED)
    table["counts"] = np.where(np.arange(16) % 8 < 4, 2, table["counts"])
    report = analysis(table, 0)
    assert report.results[0].interval == (0, 1)
    assert report.mean_gain.interval is None
    assert any("raised take-up by only 1.6" in note for note in report.notes)


def test_an_offer_that_lowers_take_up_is_refused():
    table = population(ORDERED)
    with pytest.raises(ValueError, match=r"does not raise take-up.*30\.0% of arm '1"):
        mtr.Trial(
            table | {"received": 1 - table["received"]},
            outcome="y",
            arm="t",
            received="received",
            counts="counts",
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"attrition": "trim"}, "--attrition trim.*--received"),
        ({"method": "band"}, '"band"'),
        ({"arm": "dose", "arms": [0, 1, 2]}, "two arms"),
    ],
)
def test_options_with_no_method_are_refused_by_name(options, words):
    table = draw(90, 0.6, 0.1, normal) | {"dose": np.arange(90) % 3}
    with pytest.raises(ValueError, match=words):
        mtr.analyze(table, **{"outcome": "y", "arm": "t", "received": "received", "k": 0} | options)


def test_the_order_of_rows_and_a_pickle_change_nothing():
    table = draw(400, 0.6, 0.1, normal, "covariate")
    report = analysis(table, 0.5)
    assert analysis({name: column[::-1] for name, column in table.items()}, 0.5) == report
    kept = pickle.loads(pickle.dumps(report))._workings.curve.method
    assert (
        tuple(
            kept.ends(
                IntervalQuery(Difference(), np.array([0.5]), [LimitedHarm(0)], 0.95)
            ).intervals[0, 0]
        )
        == report.results[0].interval
    )


def test_a_small_study_covers():
    assert simulate(STUDIES["50% comply and 20% always take it, binary"], 60).coverage >= 0.87


def test_an_offer_that_acts_by_itself_raises_an_alarm():
    rng, t = np.random.default_rng(0), np.arange(2000) % 2
    table = {
        "t": t,
        "received": t * (rng.random(2000) < 0.2),
        "y": rng.random(2000) < 0.2 + 0.4 * t,
    }
    with pytest.warns(mtr.TrialWarning):
        report = analysis(table, 0)
    alarms = {alarm.code: alarm.text for alarm in report.alarms}
    # The share who gain comes out at 2, so the two ends cross as well.
    assert alarms.keys() == {"offer_acts_alone", "ends_cross"}
    assert re.search(
        "negative share of compliers.*leave out --received", alarms["offer_acts_alone"]
    )
    assert report.mean_gain.interval.upper > report.mean_gain.estimate > 1


def test_take_up_is_said_to_be_of_those_with_an_outcome(tmp_path):
    table = draw(200, 0.9, 0, normal)
    table["y"][(table["t"] == 1) & (table["received"] == 0)] = np.nan
    analysis(table, 0).save(tmp_path / "report.md")
    text = (tmp_path / "report.md").read_text()
    assert "Every subject with an outcome took" in text
    assert "like the rest in take-up too" in text
