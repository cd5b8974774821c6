"""The time and memory of each kind of study, and what happens where censoring cannot be estimated.

`test_design_coverage.py` has the coverage of the sound studies.
"""

import tracemalloc

import numpy as np
import pytest

import mtr
from benchmarks.measuring import ratio_to
from mtr._trial.design.balance import balance_alarms
from tests.trial.intervals.studies import by_covariate, by_site, closed_early, treated_lost
from tests.trial.intervals.trials import analysis, clustered_covariates, prognostic, simulate

KINDS = {
    "compliers": {"received": "took"},
    "censoring": {"outcome": "time", "event": "ended", "horizon": 24},
    "a relative gain": {"relative": True},
}


def work_on(rows, **options):
    rng, t = np.random.default_rng(0), np.arange(rows) % 2
    took, end = t * (rng.random(rows) < 0.7), rng.uniform(6, 48, rows)
    y = rng.exponential(12 * (1 + took))
    table = {"y": y, "t": t}
    if "received" in options:
        table["took"] = took
    if "event" in options:
        table = {"time": np.minimum(y, end), "t": t, "ended": 1 * (y <= end)}
    return lambda: (
        mtr.analyze(table, **{"outcome": "y", "arm": "t", "k": 1} | options).results[0].interval
    )


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("rows", [1000, 10**5, 10**6])
@pytest.mark.parametrize("kind", KINDS)
def test_a_new_kind_of_study_takes_three_plain_ones(benchmark, kind, rows):
    work = work_on(rows, **KINDS[kind])
    assert ratio_to(benchmark, work_on(rows), work, f"{kind}, {rows:,} rows", rounds=3)[0] <= 3


@pytest.mark.parametrize("kind", KINDS)
def test_ten_times_the_rows_take_about_ten_times_the_time_and_memory(benchmark, kind):
    small, large = (work_on(rows, **KINDS[kind]) for rows in (10**5, 10**6))
    time = ratio_to(benchmark, small, large, f"{kind}, ten times the rows", rounds=2)[0]
    memory = peak_memory(large) / peak_memory(small)
    print(f"Memory: {memory:.1f} times")
    assert max(time, memory) < 15


@pytest.mark.parametrize(
    "draw",
    [prognostic(1000, useless=11), prognostic(10**5, useless=19), clustered_covariates],
    ids=["1,000 x 12", "100,000 x 20", "30 clusters"],
)
def test_the_test_of_balance_adds_at_most_a_tenth(benchmark, draw):
    table = draw(np.random.default_rng(0))
    covariates = [name for name in table if name.startswith("z")]
    clusters = "clusters" if "clusters" in table else None
    checked = mtr.Trial(
        table, outcome="y", arm="t", covariates=covariates, clusters=clusters
    )._checked

    def check():
        return balance_alarms(checked.sample, checked.weighting)

    assert ratio_to(benchmark, lambda: analysis(table, 1), check, "balance", rounds=3)[0] < 1 / 11


UNSOUND = {
    "one of 2 strata closed before the horizon": by_site(800, 2, 1, closed_early),
    "half of 60 small strata lose their treated": by_site(800, 60, 1, treated_lost),
    "a covariate sets both censoring and the event": by_covariate(1000, prognostic=True),
}


@pytest.mark.study
@pytest.mark.parametrize("name", UNSOUND)
def test_censoring_that_biases_the_figures_raises_an_alarm(name):
    found = simulate(UNSOUND[name], 200)
    print(f"\n{name}: {found}")
    assert found.alarms >= 0.93


@pytest.mark.study
def test_censoring_by_a_covariate_that_predicts_nothing_is_harmless():
    found = simulate(by_covariate(1000, prognostic=False), 500)
    print(f"\n{found}")
    assert found.alarms <= 0.005
    assert min(found.coverage, found.mean_gain) >= 0.93


@pytest.mark.study
def test_follow_up_that_differs_by_stratum_in_a_small_trial():
    found = simulate(by_site(100, 2, 1, treated_lost), 500)
    print(f"\n{found}")
    assert found.coverage >= 0.93
    assert found.mean_gain >= 0.8
    if found.mean_gain < 0.93:
        pytest.xfail("Known miss: the curve of one cell rests on about seven subjects.")
