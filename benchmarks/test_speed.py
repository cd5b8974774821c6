"""Finite data, as multiples of `numpy.sort` on the same arms."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mtr
from benchmarks.measuring import AT_THE_LIMIT, K, ratio_to, shifted_arms, sorting

MILLION = 10**6
# For the shifted law, the inf at K is 0, and the sup is within 0.001 of Markov's 0.3 / K.
ENDS = pytest.approx((0, 0.6), abs=0.01)


@pytest.mark.parametrize(
    ("rows", "threads", "limit"),
    [
        pytest.param(MILLION, 2, 1.2, marks=AT_THE_LIMIT),
        (MILLION, 1, 4),
        (10 * MILLION, 2, 2.5),
        (10 * MILLION, 1, 4),
    ],
)
def test_both_bounds(benchmark, rows, threads, limit):
    arms = shifted_arms(rows)
    label = f"both bounds, {rows:,} rows, {threads} threads"
    with mtr.limit_threads(threads):
        ratio, ends = ratio_to(benchmark, sorting(arms), lambda: mtr.bounds(*arms, K), label)
    assert ends == ENDS
    assert ratio <= limit


def test_both_bounds_when_lower_is_better(benchmark):
    arms = [-arm for arm in shifted_arms(MILLION)]
    ratio, ends = ratio_to(
        benchmark,
        sorting(arms),
        lambda: mtr.bounds(*arms, K, lower_is_better=True),
        "lower is better",
    )
    assert ends == ENDS
    assert ratio <= 4


@pytest.mark.xfail(reason="Known miss: the sup's proof needs 39,000 cells.")
def test_both_bounds_on_two_logistic_laws(benchmark):
    arms, laws = shifted_arms(MILLION), (stats.logistic(), stats.logistic(1))
    # A large job compiles the sweeps, which then serve the grid too.
    mtr.bounds(*arms, K)
    ratio, _ = ratio_to(benchmark, sorting(arms), lambda: mtr.bounds(*laws, 1.4), "logistic")
    assert ratio <= 1.5


@pytest.mark.parametrize("harmed", [0.05, 0.1**0.5])
def test_both_bounds_with_a_share_harmed(benchmark, harmed):
    arms = shifted_arms(MILLION)
    ratio, ends = ratio_to(
        benchmark,
        sorting(arms),
        lambda: mtr.bounds(*arms, K, harmed=harmed),
        f"harmed {harmed:.3g}",
    )
    assert ends.lower == 0
    assert mtr.bounds(*arms, K).upper < ends.upper <= mtr.bounds(*arms, K, monotone=False).upper
    assert ratio <= 5


@pytest.mark.parametrize("harmed", [0, 0.4, 1])
def test_both_bounds_with_positive_dependence(benchmark, harmed):
    arms = shifted_arms(MILLION)

    def bounds(dependence=None):
        return mtr.bounds(*arms, 0.1, harmed=harmed, dependence=dependence)

    ratio, ends = ratio_to(benchmark, bounds, lambda: bounds("positive"), f"positive, {harmed}")
    assert bounds().lower <= ends.lower < ends.upper <= bounds().upper
    assert ratio <= 2


@pytest.mark.parametrize("kind", [mtr.InfStrategy, mtr.SupStrategy])
def test_a_full_coupling(benchmark, kind):
    arms = shifted_arms(MILLION)
    ratio, rows = ratio_to(
        benchmark, sorting(arms), lambda: len(kind(K).couple(*arms).masses), kind.__name__
    )
    assert MILLION <= rows <= sum(map(len, arms))
    assert ratio <= 8


def test_both_bounds_with_four_arms(benchmark):
    x, *doses, y = arms = shifted_arms(MILLION, 4)
    ratio, ends = ratio_to(
        benchmark, sorting(arms), lambda: mtr.bounds(x, y, 1.3, partials=doses), "four arms"
    )
    assert ends == pytest.approx((0, 0.9 / 1.3), abs=0.02)
    assert ratio <= 15


@AT_THE_LIMIT
def test_both_bounds_at_a_hundred_k(benchmark):
    arms, ks = shifted_arms(MILLION), np.linspace(K, 3, 100)
    with mtr.limit_threads(2):
        ratio, ends = ratio_to(
            benchmark, sorting(arms), lambda: mtr.bounds(*arms, ks).upper[0], "100 k", rounds=3
        )
    assert ends == pytest.approx(0.6, abs=0.01)
    assert ratio <= 25


def test_peak_extra_memory():
    arms = shifted_arms(10 * MILLION)
    mtr.bounds(*arms, K)
    # The compiled loops allocate nothing, so NumPy's own tracing sees it all.
    tracemalloc.start()
    mtr.bounds(*arms, K)
    ratio = tracemalloc.get_traced_memory()[1] / sum(arm.nbytes for arm in arms)
    tracemalloc.stop()
    print(f"\npeak extra memory at ten million rows: {ratio:.2f} x the input")
    assert ratio <= 3


STEPS = np.random.default_rng(0).permutation(MILLION).astype(float)
SHAPES = {
    "heavy ties": lambda: [np.round(arm, 1) for arm in shifted_arms(MILLION)],
    "sorted": lambda: [np.sort(arm) for arm in shifted_arms(MILLION)],
    "domino, blocked": lambda: [STEPS, STEPS],
    "domino, falling": lambda: [STEPS, STEPS + 1],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("work", "limit"), [("bounds", 2.5), ("coupling", 8)])
def test_no_shape_of_data_is_a_slow_case(benchmark, shape, work, limit):
    # Sorting ties is very quick, so the baseline stays that of continuous samples.
    arms, baseline = SHAPES[shape](), sorting(shifted_arms(MILLION))
    jobs = {
        "bounds": lambda: mtr.bounds(*arms, K),
        "coupling": lambda: len(mtr.SupStrategy(K).couple(*arms).masses),
    }
    assert ratio_to(benchmark, baseline, jobs[work], f"{shape}, {work}")[0] <= limit
