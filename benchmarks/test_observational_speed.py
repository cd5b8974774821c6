"""The time and memory of an observational study, against a trial with the same covariates."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.measuring import ratio_to
from tests.trial.design.observational import binary, chosen, covariates, small_strata, square
from tests.trial.intervals.trials import analysis


def timed(benchmark, rows, width, rounds):
    columns = binary(rows, square, useless=width - 4).draw(np.random.default_rng(0))
    assigned = columns | {"t": np.arange(rows) % 2}

    def work():
        return analysis(columns, 0, observational=True).results[0].interval

    def baseline():
        return analysis(assigned, 0, harmed=0.1)

    _, ends = ratio_to(benchmark, baseline, work, f"observational, {rows:,} x {width}", rounds)
    assert ends[0] < 0.2 < ends[1]
    return work


def test_1_600_rows_with_nine_covariates_take_two_seconds(benchmark):
    timed(benchmark, 1600, 9, rounds=3)
    assert benchmark.stats["min"] < 2


def test_100_000_rows_take_a_minute_with_the_larger_trees(benchmark):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(20, 10**5))
    confounder = np.sin(2 * z[0]) * z[1]
    columns = {"y": confounder + z[3], "t": chosen(rng, confounder)} | covariates(z)
    benchmark.pedantic(analysis, (columns, 0), {"observational": True, "harmed": 1}, rounds=1)
    print(f"\nobservational, 100,000 x 20 with no noise: {benchmark.stats['min']:.1f} s")
    assert benchmark.stats["min"] < 60


def test_100_000_rows_with_twenty_covariates_take_a_minute_and_1_gb(benchmark):
    work = timed(benchmark, 10**5, 20, rounds=1)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"Peak memory: {peak / 1e6:.0f} MB")
    assert benchmark.stats["min"] < 60
    assert peak < 1e9


@pytest.mark.parametrize("rows", [2000, 10**4, 10**5])
def test_strata_of_20_rows_take_at_most_three_times_as_long(benchmark, rows):
    columns = small_strata(np.random.default_rng(0), rows // 20, 20)

    def work(strata="strata"):
        return analysis(columns, 0, observational=True, strata=strata).results[0].interval

    assert ratio_to(benchmark, lambda: work(None), work, f"strata, {rows:,} rows", 1)[0] <= 3
