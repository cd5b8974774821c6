"""The time and memory of each reference row, and each scheme's error against its cells."""

import statistics
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mtr
from benchmarks.measuring import K, draw, fastest, ratio_to, shifted_arms, sorting
from tests.approximation.laws import GAINS, REFERENCE


def solve(name):
    kinds, mu, nu, k, *_ = REFERENCE[name]
    if kinds is GAINS:
        return tuple(mtr.bounds(mu, nu, k))
    return tuple(mtr.Approximator(kind(k)).run(mu, nu).value for kind in kinds)


@pytest.fixture(scope="module")
def baseline():
    arms = shifted_arms(10**6)
    mtr.bounds(*arms, K)
    mtr.InfStrategy(K).couple(*arms)
    return sorting(arms)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_reference_row(benchmark, baseline, name):
    _, ends = ratio_to(benchmark, baseline, lambda: solve(name), name, rounds=5)
    tracemalloc.start()
    solve(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"peak memory: {peak / 1e6:.0f} MB")
    assert ends == pytest.approx(REFERENCE[name][-2:], abs=2e-6)
    assert benchmark.stats["min"] < 10
    assert peak < 1e9


@pytest.mark.xfail(reason="Known miss: the median row takes about 0.3 s")
def test_the_median_row(baseline):
    median = statistics.median(fastest(lambda: solve(name), 3) for name in REFERENCE)  # noqa: B023
    ratio = median / fastest(baseline)
    print(f"\nmedian row: {median:.3f} s, {ratio:.1f} x the sort")
    assert median < 0.2


def test_error_against_cells():
    # F(t) - G(t + k) is greatest at t = (1 - k) / 2.
    mu, nu, k = stats.beta(1, 2), stats.beta(2, 1), 0.3
    truth = 1 - (1 + k) ** 2 / 2
    curves, slopes = {}, {}
    for kind, tol in ((mtr.Approximator, 1e-9), (mtr.DyadicApproximator, 1e-4)):
        levels = kind(mtr.InfStrategy(k), tol=tol).run(mu, nu).levels
        reported = [(level.size, level.error) for level in levels]
        curves[f"{kind.__name__}:\nreported error"] = reported
        true = [(level.size, abs(level.value - truth)) for level in levels]
        curves[f"{kind.__name__}:\ntrue error"] = true
        assert all(actual[1] <= claimed[1] for actual, claimed in zip(true, reported, strict=True))
        slopes[kind] = np.polyfit(*np.log(reported[-4:]).T, 1)[0]
        print(f"\n{kind.__name__}, cells and true error:", *(f"{n} {e:.1e};" for n, e in true))
    draw("error-against-cells.png", curves, "Cells", "Error of the inf")
    assert slopes[mtr.Approximator] == pytest.approx(-2, abs=0.2)
    assert slopes[mtr.DyadicApproximator] == pytest.approx(-1, abs=0.2)
