"""The time and memory of an analysis with covariates, of its plot and of its sensitivity table."""

import tracemalloc

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from benchmarks.measuring import ratio_to
from tests.process import run_python
from tests.trial.intervals.trials import (
    analysis,
    clustered,
    normal_outcome,
    prognostic,
    shift,
)

KS = [0.25, 1, 2]


def table(rows, covariates):
    return prognostic(rows, useless=covariates - 1)(np.random.default_rng(0))


def least_squares(columns):
    """The least that any adjustment does: one regression on all the columns."""
    x = np.column_stack([column for name, column in columns.items() if name != "y"])
    return lambda: np.linalg.lstsq(x, columns["y"], rcond=None)


def first_interval(columns, ks, **options):
    return lambda: analysis(columns, ks, **options).results[0].interval


def test_a_thousand_rows_take_half_a_second(benchmark):
    columns = table(1000, 12)
    ratio_to(benchmark, least_squares(columns), first_interval(columns, 1), "1,000 x 12")
    assert benchmark.stats["min"] < 0.5


def test_a_first_call_with_numpy_alone_takes_half_a_second():
    seconds = run_python(
        """
        import sys, time
        sys.modules["numba"] = sys.modules["scipy"] = None
        import numpy as np, mtr
        rng = np.random.default_rng(0)
        z, t = rng.normal(size=(12, 1000)), np.arange(1000) % 2
        columns = {"y": 2 * z[0] + rng.normal(size=1000) + 1.5 * t, "t": t}
        start = time.perf_counter()
        mtr.analyze(columns | dict(enumerate(z)), outcome="y", arm="t", k=1, covariates=range(12))
        print(time.perf_counter() - start)
        """
    )
    print(f"\n1,000 x 12, a first call with NumPy alone: {float(seconds):.2f} s")
    assert float(seconds) < 0.5


def test_100_000_rows_take_30_seconds_and_1_gb(benchmark):
    columns = table(10**5, 20)
    work = first_interval(columns, KS)
    _, ends = ratio_to(benchmark, least_squares(columns), work, "100,000 x 20, 3 k", rounds=2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"Peak memory: {peak / 1e6:.0f} MB")
    assert ends == pytest.approx(shift(1.5, KS[0]), abs=0.02)
    assert benchmark.stats["min"] < 30
    assert peak < 1e9


def test_ten_times_the_rows_take_about_ten_times_as_long(benchmark):
    small, large = (first_interval(table(rows, 20), KS) for rows in (10**4, 10**5))
    assert ratio_to(benchmark, small, large, "100,000 rows against 10,000", rounds=3)[0] < 12


TRIALS = {
    "independent rows": prognostic(1000, 0.5, slope=0),
    "clusters": clustered(20, normal_outcome, 25),
    "1,000 x 12": prognostic(1000, useless=11),
    "20,000 x 12": prognostic(20_000, useless=11),
}


@pytest.mark.parametrize("name", TRIALS)
def test_the_table_of_sensitivity_takes_three_reports(benchmark, name):
    columns = TRIALS[name](np.random.default_rng(0))
    plain, work = (first_interval(columns, KS, sensitivity=flag) for flag in (False, True))
    assert ratio_to(benchmark, plain, work, f"sensitivity, {name}", rounds=15)[0] <= 3


@pytest.mark.parametrize("name", ["1,000 x 12", "20,000 x 12"])
def test_the_plot_takes_a_few_reports(benchmark, name):
    columns = TRIALS[name](np.random.default_rng(0))
    report = analysis(columns, KS)

    def draw():
        report.plot(FigureCanvasAgg(Figure()).figure.subplots())

    assert ratio_to(benchmark, first_interval(columns, KS), draw, f"plot, {name}", rounds=5)[0] < 5
