"""Censoring within strata, among compliers and with fitted chances, against SciPy's curves."""

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.populations.log_rank import LogRank
from mtr._trial.sample.sample import Names, Sample
from tests.trial.intervals.studies import (
    HORIZON,
    by_covariate,
    by_site,
    closed_early,
    lost_alike,
    timed,
    treated_lost,
)
from tests.trial.intervals.trials import analysis

GRID = np.linspace(0, HORIZON - 0.01, 50)


def drawn(trial):
    return trial.draw(np.random.default_rng(0))


def report_of(table, **options):
    return analysis(table, 1, **{"horizon": HORIZON} | options)


def alarmed(table, **options):
    with pytest.warns(mtr.TrialWarning):
        (alarm,) = report_of(table, **options).alarms
    return alarm


def measures_of(table, **options):
    roles = {role: role for role in ("strata", "received", "event") if role in table}
    return mtr.Trial(table, outcome="y", arm="t", horizon=HORIZON, **roles | options).measures


def survival(table, rows, times=GRID):
    data = stats.CensoredData.right_censored(table["y"][rows], table["event"][rows] == 0)
    return stats.ecdf(data).sf.evaluate(times)


def restricted_mean(table, rows):
    times = np.unique([0, *np.minimum(table["y"], HORIZON), HORIZON])
    return survival(table, rows, times[:-1]) @ np.diff(times)


def pooling_notes(report):
    return [note for note in report.notes if "was pooled" in note]


def test_an_arm_s_law_is_the_mixture_of_its_strata_s_curves():
    table = drawn(by_site(800, 2, 1, treated_lost))
    sites = [table["strata"] == site for site in (0, 1)]
    means = []
    for arm, measure in enumerate(measures_of(table)):
        cells = [(site.mean(), site & (table["t"] == arm)) for site in sites]
        assert measure.sf(GRID) == pytest.approx(sum(p * survival(table, i) for p, i in cells))
        means.append(sum(p * restricted_mean(table, i) for p, i in cells))
    report = report_of(table)
    assert report.mean_gain.estimate == pytest.approx(means[1] - means[0])
    assert report.results[0].interval.lower == 0
    assert not pooling_notes(report)
    assert "In each arm and stratum, being censored" in " ".join(str(report).split())


def test_strata_too_small_for_a_curve_share_that_of_their_arm():
    table = drawn(by_site(400, 2, 2, lost_alike))
    table["strata"][np.argsort(table["t"], kind="stable")] = np.arange(400) % 200
    for arm, measure in enumerate(measures_of(table)):
        assert measure.sf(GRID) == pytest.approx(survival(table, table["t"] == arm))
    (note,) = pooling_notes(report_of(table))
    assert "396 more" in note


def test_a_tiny_stratum_leaves_the_curves_of_the_large_ones_apart():
    table = drawn(by_site(4000, 2, 1, treated_lost))
    tiny = {"t": [0, 1], "strata": [2, 2], "y": [23.9, 23.9], "event": [0, 0]}
    report = report_of({name: np.append(table[name], tiny[name]) for name in table})
    assert report.mean_gain.estimate == pytest.approx(report_of(table).mean_gain.estimate, abs=0.02)
    assert "arm '0' of stratum '2' and arm '1' of stratum '2'" in pooling_notes(report)[0]


def test_a_stratum_with_next_to_no_one_left_keeps_its_curve_and_says_so():
    table = drawn(by_site(800, 2, 1, treated_lost))
    cell = np.flatnonzero((table["t"] == 1) & (table["strata"] == 0))
    late = cell[table["y"][cell] > 20]
    table["y"][late], table["event"][late] = np.linspace(21, 20, len(late)), 1
    last = late[0]
    expected = report_of(table, harmed=1).mean_gain
    table["event"][last] = 0
    report = report_of(table, harmed=1)
    assert report.mean_gain.estimate == pytest.approx(expected.estimate)
    assert not pooling_notes(report)
    assert any("counted as an event" in note for note in report.notes)


def test_a_stratum_that_closed_early_raises_an_alarm_with_a_horizon_that_works():
    table = drawn(by_site(800, 2, 1, closed_early))
    alarm = alarmed(table)
    assert alarm.code == "unlike_follow_up"
    advised = float(alarm.text.split()[-3])
    assert 6 < advised < 12
    assert not pooling_notes(report_of(table, horizon=advised))


def test_many_small_strata_that_closed_early_raise_an_alarm():
    assert "merge any strata" in alarmed(drawn(by_site(800, 60, 1, closed_early))).text


@pytest.mark.parametrize("prognostic", [True, False])
def test_censoring_by_a_covariate_is_an_alarm_only_if_that_predicts_the_event(prognostic):
    table = drawn(by_covariate(1000, prognostic))
    notes = [alarmed(table).text] if prognostic else report_of(table).notes
    assert any(note.startswith("Censoring depends on 'z', by") for note in notes)


def test_a_covariate_that_only_tells_the_stratum_raises_nothing():
    table = drawn(by_site(800, 2, 2, treated_lost))
    table["z"] = table["strata"] + np.random.default_rng(1).normal(size=800) / 4
    assert not any("Censoring depends" in note for note in report_of(table).notes)


def test_observed_less_expected_is_that_of_scipy_s_log_rank_test():
    rng, group = np.random.default_rng(0), np.arange(60) % 2 == 0
    time, event = np.ceil(rng.exponential(5 + 5 * group)), rng.random(60) < 0.7
    names = Names(outcome="y", arm="t", arms=("0",))
    sample = Sample(names=names, arm=np.zeros(60, np.int8), outcome=time, event=event)
    excess = LogRank(sample, [np.arange(60)], event).residual[group].sum()
    variance = 0
    for t in np.unique(time[event]):
        r, d, p = (time >= t).sum(), (event & (time == t)).sum(), group[time >= t].mean()
        variance += d * p * (1 - p) * (r - d) / max(r - 1, 1)
    both = (stats.CensoredData.right_censored(time[i], ~event[i]) for i in (group, ~group))
    assert excess / variance**0.5 == pytest.approx(stats.logrank(*both).statistic)


def test_compliers_laws_and_mean_gain_come_from_a_curve_for_each_arm_and_treatment():
    table = drawn(timed(4000, False, comply=0.6, always=0.1))
    t, took = table["t"], table["received"]

    def between_arms(figure, taken):
        parts = [
            np.mean(took[t == arm] == taken) * figure(table, (t == arm) & (took == taken))
            for arm in (0, 1)
        ]
        return (parts[1] - parts[0]) / (took[t == 1].mean() - took[t == 0].mean())

    # The package makes each difference monotone.
    for taken, measure in enumerate(measures_of(table)):
        expected = (2 * taken - 1) * between_arms(survival, taken)
        assert measure.sf(GRID) == pytest.approx(expected, abs=0.01)
    gain = between_arms(restricted_mean, 0) + between_arms(restricted_mean, 1)
    assert report_of(table).mean_gain.estimate == pytest.approx(gain)


def test_a_few_who_crossed_over_and_were_lost_join_the_curve_of_their_arm():
    table = drawn(timed(1000, True, comply=0.7))
    crossed = np.flatnonzero((table["t"] == 0) & (table["event"] == 0))[:3]
    table["received"][crossed], table["y"][crossed] = 1, 2
    report = report_of(table)
    assert "the treated in arm '0'" in pooling_notes(report)[0]
    assert report.results[0].interval.lower < 0.3 < report.results[0].interval.upper


def test_compliers_are_refused_where_no_treated_time_is_known():
    table = drawn(timed(200, True, comply=0.7))
    treated = table["received"] == 1
    table["y"][treated], table["event"][treated] = 2, 0
    with pytest.raises(ValueError, match=r"too few times are known.*--horizon"):
        report_of(table)


def test_given_chances_weight_the_curve():
    table = drawn(timed(600, False, chosen=True))
    table["e"] = np.where(table.pop("z") > 0, 2 / 3, 1 / 3)
    weight = np.where(table["t"], 2 / table["e"], 2 / (1 - table["e"])).round().astype(int)
    for arm, measure in enumerate(measures_of(table, propensity="e", observational=True)):
        repeated = np.repeat(np.arange(600), weight * (table["t"] == arm))
        assert measure.sf(GRID) == pytest.approx(survival(table, repeated))


@pytest.mark.parametrize("comply", [1, 0.7])
def test_fitted_chances_remove_the_confounding_of_censored_times(comply):
    trial = timed(6000, True, chosen=True, comply=comply)
    report = report_of(drawn(trial), observational=True)
    assert report.results[0].estimate == pytest.approx(trial.truth, abs=0.05)
    assert report.mean_gain.estimate == pytest.approx(trial.mean_gain, abs=0.7)


def test_a_study_of_compliers_says_that_rows_were_left_out_for_overlap():
    table = drawn(timed(1000, True, comply=0.7))
    table["propensity"] = np.where(np.arange(1000) < 20, 0.001, 0.5)
    report = report_of(table, observational=True)
    assert (report.population, report.populations) == ("compliers", ("overlap", "compliers"))
    assert report.to_dict()["populations"] == ["overlap", "compliers"]
    finding = " ".join(str(report).split()).split("The mean gain")[0]
    assert "chance of treatment is from 2% to 98% and who would take the treatment" in finding
