"""The time and memory of each reference row, and each scheme's error against its cells."""

import statistics
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mtr
from benchmarks.measuring import K, draw, fastest, ratio_to, shifted_arms, sorting
from tests.framework.approximation import costs
from tests.framework.approximation.laws import GAINS, REFERENCE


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


def test_the_median_row(baseline):
    ratios = []
    for name in REFERENCE:
        work = partial(solve, name)
        seconds, sort = np.min([(fastest(work, 1), fastest(baseline, 1)) for _ in range(5)], axis=0)
        ratios.append(seconds / sort)
        print(f"\n{name}: {seconds:.3f} s, {ratios[-1]:.2f} x the sort. Answer: {work()}", end="")
    print(f"\nmedian row: {statistics.median(ratios):.2f} x the sort")
    assert statistics.median(ratios) <= 1.5


@pytest.mark.parametrize(
    ("name", "q"),
    [
        ("normal, k=0.5", 0.5),
        ("normal, k=0.5", 0.8),
        ("uniform, k=1", 0.7),
        ("exponential", 0.9),
        ("poisson", 0.7),
        pytest.param("gamma", 0.5, marks=pytest.mark.xfail(reason="Known miss: a dear cdf")),
        pytest.param("cauchy", 0.7, marks=pytest.mark.xfail(reason="Known miss: heavy tails")),
    ],
)
def test_quantile_bounds(benchmark, baseline, name, q):
    arms = REFERENCE[name][1:3]
    label = f"{name.split(',')[0]}, q={q}"
    ratio, ends = ratio_to(benchmark, baseline, lambda: mtr.quantile_bounds(*arms, q), label, 3)
    for side, k in enumerate(ends):
        assert mtr.bounds(*arms, k)[side] <= 1 - q + 3e-6
        assert k == 0 or mtr.bounds(*arms, k * (1 - 1e-6))[side] >= 1 - q - 3e-6
    assert ratio <= 10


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


@pytest.mark.parametrize(
    ("name", "strategy", "tol", "seconds"),
    [
        ("least square", costs.own(costs.square), 1e-4, 1),
        ("greatest square", costs.own(costs.square, maximize=True), 1e-4, 1),
        ("least stop-loss", costs.own(costs.stop_loss(1)), 1e-4, 1),
        ("least layer", costs.own(costs.layer(0.5, 1)), 1e-2, 5),
        ("greatest layer", costs.own(costs.layer(0.5, 1), maximize=True), 1e-2, 5),
    ],
)
def test_a_cost_on_two_normals(benchmark, baseline, name, strategy, tol, seconds):
    work = partial(mtr.Approximator(strategy, tol=tol).run, stats.norm(), stats.norm(1))
    ratio_to(benchmark, baseline, lambda: work().levels[-1], name, rounds=3)
    assert benchmark.stats["min"] < seconds


@pytest.mark.parametrize("kind", costs.KINDS)
def test_the_error_of_a_cost_holds_at_every_level(kind):
    ratios = [costs.worst_ratio(kind(np.random.default_rng(seed))) for seed in range(30)]
    print(f"\n{kind.__name__}: the true error is at most {max(ratios):.4f} of the reported one")
    assert max(ratios) <= 1
