"""The level, the width and the speed of the exact limits, and of the default that uses them.

Run with ``-s`` to see the figures.
"""

import itertools
import time

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mtr
from benchmarks.measuring import compile_searches
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.band import Band
from mtr._trial.intervals.choice import CROSSFIT_FROM, entropy_of, method_for_rows
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.exact.buehler import buehler_limit
from mtr._trial.intervals.exact.lattice_paths import smirnov_limit
from mtr._trial.intervals.method import IntervalQuery
from mtr._trial.sample.sorted_arm import SortedArm

ALPHA, ROUNDING = 0.025, 1e-9
ENTROPY, BINARY = entropy_of(None), (0.0, 1.0)


def query_of(ks, harms):
    assumptions = [LimitedHarm(harmed) for harmed in harms]
    return IntervalQuery(Difference(), np.array(ks, float), assumptions, 1 - 2 * ALPHA)


def ends_of(method, k, harms):
    """The 95% intervals by share harmed and end."""
    return method.ends(query_of([k], harms)).intervals[:, 0]


def chosen(control, treated, name, declared=()):
    return method_for_rows(control, treated, name, ENTROPY, declared)


@pytest.mark.study
@pytest.mark.parametrize(
    ("m", "n"), [(3, 3), (5, 5), (10, 10), (20, 20), (40, 40), (60, 60), (3, 60), (60, 10), (9, 25)]
)
def test_each_end_holds_for_shifted_uniforms(m, n):
    rng, runs, misses = np.random.default_rng([m, n]), 4000, []
    for shift in 0.1, 0.4, 0.8:
        # Makarov's lower bound is `shift` at k = 0, and his upper is 1 − `shift` at twice that.
        ks, missed = np.array([0, 2 * shift]), np.zeros(2)
        for _ in range(runs):
            method = chosen(
                SortedArm.of(rng.random(m)), SortedArm.of(shift + rng.random(n)), "exact"
            )
            (lower, _), (_, upper) = method.ends(query_of(ks, [1])).intervals[0]
            missed += lower > shift, upper < 1 - shift
        misses.append(missed / runs)
    lower, upper = 100 * np.max(misses, axis=0)
    print(f"\n| {m} and {n} | {lower:.1f} | {upper:.1f} |")
    assert np.max(misses) <= ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / runs)


def every_table(size, values):
    """Each way to share an arm's rows among 0, 1 and so on, as counts."""
    ways = itertools.combinations_with_replacement(range(values), size)
    return np.array([np.bincount(rows, minlength=values) for rows in ways])


def ends_of_every_table(m, n, values, name, harms, declared=()):
    """The intervals at k = 0, by control's table, the treated's, share harmed and end."""
    control, treated = (
        [SortedArm.of(range(values), counts=table) for table in every_table(size, values)]
        for size in (m, n)
    )
    return np.array(
        [[ends_of(chosen(x, y, name, declared), 0, harms) for y in treated] for x in control]
    )


@pytest.mark.study
@pytest.mark.parametrize("name", ["exact", "auto"])
@pytest.mark.parametrize(("m", "n"), [(3, 3), (8, 8), (5, 20), (25, 10), (20, 20), (30, 30)])
def test_a_binary_outcome_is_covered_at_every_pair_of_rates(m, n, name):
    compile_searches()
    harms, rates = [0, 0.1, 1], np.linspace(0, 1, 101)
    ends = ends_of_every_table(m, n, 2, name, harms, BINARY)
    control, treated = (stats.binom.pmf(range(size + 1), size, rates[:, None]) for size in (m, n))
    # By share harmed: the greatest chance that the lower end misses, the upper, and either.
    worst = np.zeros((len(harms), 3))
    for (i, p0), (j, p1), (h, harm) in itertools.product(*map(enumerate, (rates, rates, harms))):
        if p0 - p1 <= harm + ROUNDING:
            low = ends[:, :, h, 0] > max(p1 - p0, 0) + ROUNDING
            high = ends[:, :, h, 1] < min(p1 - p0 + harm, p1, 1 - p0) - ROUNDING
            worst[h] = np.maximum(worst[h], control[i] @ [low, high, low | high] @ treated[j])
    print(f"\n{m} and {n}, {name}: misses in % by share harmed", (100 * worst).round(2).tolist())
    assert worst[:, 0].max() <= ALPHA
    assert worst[0, 1] <= ALPHA
    if name == "exact":
        assert worst[:, 1].max() <= ALPHA
    # A cross-fitted upper end has no proof, and is held to the coverage asked of it elsewhere.
    assert worst[:, 2].max() <= 0.07


def laws_on_three_values(rng, count):
    """Pairs of laws. In half of them one value has a chance of at most 0.15 in each arm."""
    laws = rng.dirichlet([0.7] * 3, (count, 2))
    for pair in laws[::2]:
        rare, chances = rng.integers(3), rng.uniform(0, 0.15, 2) * rng.integers(2, size=2)
        pair[:, rare] = 0
        pair *= ((1 - chances) / pair.sum(axis=1))[:, None]
        pair[:, rare] = chances
    return laws


@pytest.mark.study
@pytest.mark.parametrize(("m", "n"), [(3, 3), (5, 5), (8, 8), (4, 12), (14, 14)])
def test_counts_with_a_rare_third_value_are_covered(m, n):
    lower, upper = np.moveaxis(ends_of_every_table(m, n, 3, "exact", [1])[:, :, 0], -1, 0)
    laws = laws_on_three_values(np.random.default_rng(0), 20_000)
    control, treated = (
        stats.multinomial.pmf(every_table(size, 3), size, laws[:, arm, None])
        for arm, size in enumerate((m, n))
    )
    misses = []
    for (f, g), x, y in zip(laws.cumsum(axis=-1), control, treated, strict=True):
        # Makarov's bounds at k = 0, from the distribution functions.
        least, most = (f - g).max(), 1 - (g - np.append(0, f[:-1])).max()
        low, high = lower > least + ROUNDING, upper < most - ROUNDING
        misses.append([x @ missed @ y for missed in (low, high, low | high)])
    worst = np.max(misses, axis=0)
    print(f"\n{m} and {n}: the lower end, the upper and either miss", (100 * worst).round(2))
    assert worst[:2].max() <= ALPHA


def law(name, *parameters):
    return lambda rng, size: getattr(rng, name)(*parameters, size=size)


def ordinal(*chances):
    return lambda rng, size: rng.choice(len(chances), size, p=chances)


def zero_heavy(zeros, log_mean):
    return lambda rng, size: rng.lognormal(log_mean, 1, size) * (rng.random(size) > zeros)


# Control, treated and k.
OUTCOMES = {
    "normal, small effect": (law("normal", 0, 1), law("normal", 0.5, 1), 1.3),
    "normal, large effect": (law("normal", 0, 1), law("normal", 2, 1), 0.1),
    "normal, some harmed": (law("normal", 0, 1), law("normal", 1.5, 3), 0.5),
    "exponential": (law("exponential", 1), law("exponential", 4), 1),
    "uniform": (law("uniform", 0, 2), law("uniform", 0, 4), 1),
    "counts, low": (law("poisson", 0.3), law("poisson", 2), 0),
    "counts, small effect": (law("poisson", 1), law("poisson", 2), 1),
    "counts, middling": (law("poisson", 2), law("poisson", 6), 0),
    "counts, high": (law("poisson", 10), law("poisson", 18), 1),
    "ordinal, three levels": (ordinal(0.7, 0.2, 0.1), ordinal(0.2, 0.3, 0.5), 0),
    "ordinal, five levels": (ordinal(0.3, 0.3, 0.2, 0.1, 0.1), ordinal(0.1, 0.1, 0.2, 0.3, 0.3), 0),
    "zeros, 35% and 25%": (zero_heavy(0.35, 0), zero_heavy(0.25, 0.2), 0),
    "zeros, 45% and 10%": (zero_heavy(0.45, 0), zero_heavy(0.1, 0), 0),
    "zeros, 70% and 20%": (zero_heavy(0.7, 0), zero_heavy(0.2, 1), 0.2),
    "zeros, 90% and 40%": (zero_heavy(0.9, 0), zero_heavy(0.4, 0), 0),
    "binary, no effect": (law("binomial", 1, 0.5), law("binomial", 1, 0.5), 0),
    "binary, 30% and 50%": (law("binomial", 1, 0.3), law("binomial", 1, 0.5), 0),
    "binary, 20% and 80%": (law("binomial", 1, 0.2), law("binomial", 1, 0.8), 0),
    "binary, 2% and 30%": (law("binomial", 1, 0.02), law("binomial", 1, 0.3), 0),
}
# Exact limits compare worst just before a switch, so most sizes stand there.
SIZES = (3, 3), (9, 9), (10, 10), (12, 12), (10, 18), (27, 27), (20, 46)
BINARY_SIZES = (9, 9), (10, 10), (29, 29), (49, 49), (30, 145)


def without_exact_limits(control, treated):
    """Cross-fitting alone, or the band where the arms are too small for it."""
    if min(control.size, treated.size) < CROSSFIT_FROM:
        return Band(control, treated)
    return IidCrossFit(control, treated, ENTROPY, splits=10)


@pytest.mark.study
@pytest.mark.parametrize("name", OUTCOMES)
def test_the_default_is_no_wider_than_without_exact_limits(name):
    compile_searches()
    (control, treated, k), harms, changes = OUTCOMES[name], [0, 0.1, 1], []
    is_binary = name.startswith("binary")
    for m, n in BINARY_SIZES if is_binary else SIZES:
        rng, runs = np.random.default_rng([m, n]), []
        for _ in range(150):
            x, y = SortedArm.of(control(rng, m)), SortedArm.of(treated(rng, n))
            before = np.diff(ends_of(without_exact_limits(x, y), k, harms))
            methods = [chosen(x, y, "auto", values) for values in [(), BINARY][: 1 + is_binary]]
            runs.append([np.diff(ends_of(method, k, harms)) - before for method in methods])
        # The worst of the shares harmed, whether or not a binary outcome is declared.
        changes.append(np.mean(runs, axis=0).max())
    print(f"\n| {name} |", *(f"{change:+.3f} |" for change in changes))
    assert max(changes) <= 0.01


def seconds_for(work):
    """The least processor time of a call that finds no limit in the cache."""
    times = []
    for _ in range(5):
        smirnov_limit.cache_clear()
        buehler_limit.cache_clear()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@pytest.mark.parametrize("binary", [False, True], ids=["continuous", "binary"])
@pytest.mark.parametrize(("size", "limit"), [(30, 0.02), (100, 0.2)])
def test_an_exact_interval_is_quick(size, limit, binary):
    x, y = np.random.default_rng(0).normal(1, [[1], [4]], (2, size)) + np.array([[0], [2]])
    arms, k, harmed = ((x > 1.5, y > 1.5), 0, 0) if binary else ((x, y), 2, 1)
    seconds = seconds_for(lambda: mtr.confidence_interval(*arms, k, method="exact", harmed=harmed))
    print(f"\n{size} rows an arm: {1000 * seconds:.1f} ms")
    assert seconds < limit


@pytest.mark.parametrize(
    ("m", "n", "method"),
    [(27, 27, "auto"), (50, 50, "exact"), (316, 316, "exact"), (5, 20_000, "auto")],
)
def test_a_report_with_its_plot_takes_a_few_seconds_at_most(m, n, method):
    rng = np.random.default_rng(0)
    table = {"y": np.append(rng.normal(0, 1, m), rng.normal(2, 1, n)), "arm": [0] * m + [1] * n}
    start = time.process_time()
    report = mtr.analyze(table, outcome="y", arm="arm", k=1, method=method, sensitivity=True)
    report.plot(Figure().subplots())
    seconds = time.process_time() - start
    print(f"\n{m} and {n} rows, {method}: {seconds:.2f} s")
    assert seconds < 3
