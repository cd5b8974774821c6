"""Censored times, against SciPy's Kaplan–Meier curve and the jackknife."""

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimation.kaplan_meier import KaplanMeier
from mtr._trial.sample.batches import StepFunctions
from tests.oracle import both_bounds
from tests.trial.intervals.studies import HORIZON, STUDIES, censored
from tests.trial.intervals.trials import analysis, simulate


def draw(rows=400, whole=None, follow_up=(0, 40), design=None):
    return censored(rows, (12, 24), follow_up, design, whole)(np.random.default_rng(0))


def trial_of(table, **options):
    return mtr.Trial(
        table, outcome="y", arm="t", **{"event": "event", "horizon": HORIZON} | options
    )


def scipy_curve(table, arm):
    own = table["t"] == arm
    return stats.ecdf(
        stats.CensoredData.right_censored(table["y"][own], table["event"][own] == 0)
    ).sf


def one_arm():
    table = draw(80, whole=2)
    known = (table["event"] == 1) | (table["y"] >= HORIZON)
    return np.minimum(table["y"], HORIZON), known


@pytest.mark.parametrize("whole", [None, 4])
def test_each_arm_s_law_is_kaplan_and_meiers_up_to_the_horizon(whole):
    table, times = draw(whole=whole), np.linspace(0, HORIZON - 0.01, 200)
    for arm, measure in enumerate(trial_of(table).measures):
        assert measure.sf(times) == pytest.approx(scipy_curve(table, arm).evaluate(times))
        assert measure.support[1] == HORIZON


@pytest.mark.parametrize("k", [0, 4, 10])
def test_the_sample_bounds_are_the_linear_program_on_those_curves(k):
    table, times = draw(whole=4), np.arange(4, HORIZON + 1, 4)
    laws = [(times, -np.diff(scipy_curve(table, a).evaluate(times - 1), append=0)) for a in (0, 1)]
    report = analysis(table, k, horizon=HORIZON)
    assert report.results[0][1:3] == pytest.approx(both_bounds(laws, k))
    assert report.mean_gain.estimate == pytest.approx(times @ (laws[1][1] - laws[0][1]))


def test_a_shorter_time_as_the_better_mirrors_the_arms():
    table = draw(4000)
    longer = analysis(table, 1, horizon=HORIZON).results[0]
    shorter = analysis(table | {"t": 1 - table["t"]}, 1, horizon=HORIZON, lower_is_better=True)
    assert shorter.results[0][1:3] == pytest.approx(longer[1:3])
    assert shorter.results[0].interval == pytest.approx(longer.interval, abs=0.02)


@pytest.mark.parametrize("negated", [False, True])
def test_a_pseudo_score_is_the_infinitesimal_jackknife_of_the_mean_score(negated):
    (time, known), sign = one_arm(), -1 if negated else 1
    mass = np.random.default_rng(1).uniform(1, 3, len(time))
    scores = StepFunctions(
        np.sort(sign * np.array([-np.inf, 4, 7, 12, 24])), np.array([[0.0, 1, 3, 2, 0, 5]])
    )
    problems = np.zeros(len(time), np.int64)

    def mean_score(mass):
        weight = mass * KaplanMeier.of(time, known, mass).censoring_weight
        return np.average(scores.at(problems, sign * time), weights=weight)

    slopes = [
        (mean_score(mass + 1e-6 * row) - mean_score(mass)) / 1e-6 for row in np.eye(len(time))
    ]
    found = KaplanMeier.of(time, known, mass).pseudo_scores(scores, problems, negated, time >= 0)
    assert found == pytest.approx(mean_score(mass) + mass.sum() * np.array(slopes), abs=1e-5)


def test_pseudo_values_have_greenwoods_variance():
    time, known = one_arm()
    beyond_ten = StepFunctions(np.array([10.5]), np.array([[0.0, 1.0]]))
    curve = KaplanMeier.of(time, known, np.ones(len(time)))
    pseudo = curve.pseudo_scores(beyond_ten, np.zeros(len(time), np.int64), False, time >= 0)
    sf = stats.ecdf(stats.CensoredData.right_censored(time, ~known)).sf
    with pytest.warns(RuntimeWarning, match="undefined at some"):
        lower = sf.confidence_interval(0.95).low.evaluate(10)
    assert pseudo.mean() - 1.959964 * pseudo.std() / len(time) ** 0.5 == pytest.approx(lower)


def test_no_censoring_gives_the_plain_answer_on_the_cut_times():
    table = draw(follow_up=(30, 40))
    plain = analysis({"t": table["t"], "y": np.minimum(table["y"], HORIZON)}, 1).results[0]
    assert analysis(table, 1, horizon=HORIZON).results[0] == plain
    table["event"][table["y"].argmin()] = 0
    nearly = analysis(table, 1, horizon=HORIZON).results[0]
    assert nearly.interval == pytest.approx(plain.interval, abs=0.03)


def test_counts_give_the_answer_of_their_rows():
    table = draw(whole=4)
    distinct, counts = np.unique(np.column_stack([*table.values()]), axis=0, return_counts=True)
    counted = dict(zip(table, distinct.T, strict=True)) | {"counts": counts}
    assert (
        analysis(counted, 4, horizon=HORIZON).results == analysis(table, 4, horizon=HORIZON).results
    )


def test_the_report_counts_each_arm_s_follow_up():
    table = {
        "t": [0] * 4 + [1] * 4,
        "y": [1, 2, 5, 9, 2, 3, 5, 6],
        "event": [1, 0, 1, 0, 0, 0, 0, 1],
    }
    report = analysis(table, 1, horizon=5)
    assert "'0' 1 1 2 '1' 0 2 2" in " ".join(str(report).split())
    assert any("only 2 subjects still followed" in note for note in report.notes)
    assert (report.to_dict()["horizon"], report.to_dict()["design"]["event"]) == (5, "event")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": None}, "need a horizon"),
        ({"horizon": 0}, "above 0"),
        ({"horizon": float("nan")}, "horizon"),
        ({"event": None}, "--event"),
        ({"horizon": 8}, r"arm '1', whose last time, 6, is censored.* of 6 or less"),
    ],
)
def test_a_missing_or_distant_horizon_is_refused(options, words):
    table = {"t": [0, 0, 1, 1], "y": [1, 7, 2, 6], "event": [1, 0, 1, 0]}
    with pytest.raises(ValueError, match=words):
        trial_of(table, **options)
    assert trial_of(table, horizon=6).measures[1].sf(5) == 0.5


def test_a_small_study_covers():
    assert simulate(STUDIES["times with heavy ties"], 40).coverage >= 0.87


def test_the_horizon_that_a_refusal_advises_is_accepted():
    table = {"t": [0, 0, 1, 1], "y": [1, 7.1234567890123, 2, 2003 / 365.25], "event": [1, 0, 1, 0]}
    with pytest.raises(ValueError, match="past the end") as caught:
        trial_of(table)
    advised = float(str(caught.value).split()[-3])
    assert trial_of(table, horizon=advised).measures[1].support[1] == advised


def test_a_curve_that_rests_on_two_clusters_rules_next_to_nothing_out():
    table = STUDIES["times, with only 2 clusters an arm followed"].draw(np.random.default_rng(0))
    lower, upper = analysis(table, 1, horizon=18).results[0].interval
    assert upper - lower > 0.6
