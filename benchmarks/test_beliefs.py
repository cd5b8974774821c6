"""How often positive dependence, scenarios and quantiles miss, and what a ladder costs.

Run with ``-s`` to see the figures.
"""

import functools
import math
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, ndtr
from sklearn.linear_model import LogisticRegression

import mtr
from benchmarks.measuring import compile_searches, ratio_to
from tests.trial.intervals.trials import analysis, prognostic

study = pytest.mark.study
POSITIVE = {"dependence": "positive", "harmed": 1}
CORRELATIONS = [0, 0.5, 0.8]
NORMAL, ORDINAL = stats.norm(), stats.binom(4, 0.4)
# Each arm's law, their sizes, k and the runs.
SAMPLES = {
    "null, 12 an arm": (NORMAL, NORMAL, (12, 12), 0, 600),
    "everyone gains exactly k, 25 an arm": (NORMAL, stats.norm(1), (25, 25), 1, 1000),
    "everyone gains exactly k, 60 an arm": (NORMAL, stats.norm(1), (60, 60), 1, 600),
    "everyone gains exactly k, 600 an arm": (NORMAL, stats.norm(1), (600, 600), 1, 600),
    "null, 12 against 100": (NORMAL, NORMAL, (12, 100), 0, 600),
    "null, 150 against 20": (NORMAL, NORMAL, (150, 20), 0, 600),
    "binary, 30 an arm": (stats.bernoulli(0.3), stats.bernoulli(0.6), (30, 30), 0, 600),
    "rare, 600 an arm": (stats.bernoulli(0.005), stats.bernoulli(0.02), (600, 600), 0, 1000),
    "rare, 60 against 1,000": (stats.bernoulli(0.06), stats.bernoulli(0.1), (60, 1000), 0, 1000),
    "ordinal, null, 40 an arm": (ORDINAL, ORDINAL, (40, 40), 0, 600),
    "ordinal, 40 an arm": (ORDINAL, stats.binom(4, 0.7), (40, 40), 0, 600),
    "skewed, 40 an arm": (stats.lognorm(1), stats.lognorm(1, scale=2), (40, 40), 0.5, 600),
}


def bounds_under_dependence(control, treated, k):
    """The framework's bounds, which the tests hold to the linear program, on a fine grid."""
    levels = (np.arange(100_000) + 0.5) / 100_000
    return mtr.bounds(control.ppf(levels), treated.ppf(levels), k, **POSITIVE)


@study
@pytest.mark.parametrize("name", SAMPLES)
def test_each_end_under_dependence_seldom_misses(name):
    compile_searches()
    *laws, sizes, k, runs = SAMPLES[name]
    rng, truth = np.random.default_rng(0), bounds_under_dependence(*laws, k)
    draws = (
        [law.rvs(size=n, random_state=rng) for law, n in zip(laws, sizes, strict=True)]
        for _ in range(runs)
    )
    lower, upper = np.transpose([mtr.confidence_interval(*arms, k, **POSITIVE) for arms in draws])
    misses = np.mean(lower > truth.lower + 1e-9), np.mean(upper < truth.upper - 1e-9)
    print(f"\n| {name} | {runs} | {misses[0]:.1%} | {misses[1]:.1%} |")
    assert max(misses) <= 0.045


@study
@pytest.mark.parametrize(("rows", "target"), [(100, 0.25), (25, 0.09)])
def test_the_mean_lower_end_under_dependence(rows, target):
    compile_searches()
    draws = np.random.default_rng(0).normal([[0], [1]], size=(300, 2, rows))
    lower = np.mean([mtr.confidence_interval(*arms, 0.3, **POSITIVE).lower for arms in draws])
    print(f"\n| {rows} rows an arm | mean lower end {lower:.3f} |")
    assert lower >= target


def independent(rng, rows):
    t = np.arange(2 * rows) % 2
    return {"y": rng.normal(size=2 * rows) + t, "t": t}


def strata(rng):
    z = rng.normal(size=400)
    t = 1 * (rng.random(400) < np.where(z > 0, 0.7, 0.3))
    return {"y": 0.8 * z + 0.6 * rng.normal(size=400) + t, "t": t, "strata": z > 0}


def clusters(rng):
    cluster = np.repeat(np.arange(30), rng.integers(5, 30, 30))
    noise = 0.4 * rng.normal(size=30)[cluster] + 0.84**0.5 * rng.normal(size=len(cluster))
    return {"y": noise + cluster % 2, "t": cluster % 2, "clusters": cluster}


def weights(rng):
    return independent(rng, 300) | {"weights": rng.lognormal(0, 0.7, 600)}


def two_slopes(rng):
    t, z = np.arange(400) % 2, rng.normal(size=400)
    slope = np.where(t, 0.3, 0.9)
    return {"y": slope * z + np.sqrt(1 - slope**2) * rng.normal(size=400) + t, "t": t, "z": z}


def weak_covariate(rng):
    """Each end then has the most chances to miss."""
    t, z = np.arange(1200) % 2, rng.normal(size=1200)
    return {"y": 0.3 * z + 0.91**0.5 * rng.normal(size=1200) + t, "t": t, "z": z}


def chosen(rng):
    z = rng.normal(size=800)
    t = 1 * (rng.random(800) < expit(0.7 * z))
    return {"y": 0.6 * z + 0.8 * rng.normal(size=800) + t, "t": t, "z": z}


def compliers(rng):
    """60% comply. The rest always or never take the treatment, and have other outcomes."""
    t, kind = np.arange(1500) % 2, rng.choice([-1, 0, 1], 1500, p=[0.25, 0.6, 0.15])
    took = np.where(kind, kind > 0, t)
    return {"y": rng.normal(size=1500) + took + kind, "t": t, "received": took}


def censored(rng):
    """About a third are censored, though none after the last events."""
    columns = independent(rng, 300)
    time, end = columns["y"] + 6, np.where(rng.random(600) < 0.5, rng.uniform(3, 7, 600), 99)
    return columns | {"y": np.minimum(time, end), "event": time <= end}


# In each, the population's arms are N(0, 1) and N(1, 1), up to a shift of both.
DESIGNS = {
    "15 rows an arm": (lambda rng: independent(rng, 15), {}),
    "300 rows an arm": (lambda rng: independent(rng, 300), {}),
    "strata": (strata, {}),
    "30 unequal clusters": (clusters, {}),
    "weights": (weights, {}),
    "a covariate whose slope differs by arm": (two_slopes, {}),
    "no harm too, and a weak covariate": (weak_covariate, {"harmed": 0, "sensitivity": [1]}),
    "fitted chances": (chosen, {"observational": True, "propensity_model": LogisticRegression()}),
    "compliers": (compliers, {}),
    "censored times": (censored, {"horizon": 20}),
}
KS = [1, 0.3]
# More runs where the rate of misses is near its limit.
RUNS = dict.fromkeys(DESIGNS, 300) | {"fitted chances": 800, "compliers": 1000}


@functools.cache
def reports_of(name):
    compile_searches()
    (draw, options), rng = DESIGNS[name], np.random.default_rng(0)
    options = POSITIVE | options | {"correlation": CORRELATIONS}
    with warnings.catch_warnings(action="ignore", category=mtr.TrialWarning):
        reports = (analysis(draw(rng), KS, **options) for _ in range(RUNS[name]))
        return [(report.results, report.scenarios) for report in reports]


@study
@pytest.mark.parametrize("name", DESIGNS)
def test_dependence_seldom_misses_under_a_design(name):
    truth = np.transpose(bounds_under_dependence(NORMAL, stats.norm(1), KS))
    if DESIGNS[name][0] is two_slopes:
        # The covariate narrows the bounds themselves, to the mean of Makarov's given its value.
        z = NORMAL.ppf((np.arange(400) + 0.5) / 400)[:, np.newaxis, np.newaxis]
        t = np.linspace(-8, 8, 1601)[:, np.newaxis]
        gap = ndtr((t - 0.9 * z) / 0.19**0.5) - ndtr((t + KS - 1 - 0.3 * z) / 0.91**0.5)
        truth[:, 0] = np.maximum(truth[:, 0], gap.max(axis=1).mean(axis=0))
        truth[:, 1] = np.minimum(truth[:, 1], 1 + gap.min(axis=1).mean(axis=0))
    # By run, k and end.
    ends = np.array([[result.interval for result in results] for results, _ in reports_of(name)])
    lower, upper = ((ends - truth) * [1, -1] > 1e-4).mean(axis=0).max(axis=0)
    print(f"\n| {name} | {RUNS[name]} | {lower:.1%} | {upper:.1%} | {ends[:, 1, 0].mean():.3f} |")
    assert max(lower, upper) <= 0.045


@study
@pytest.mark.parametrize("name", DESIGNS)
def test_scenarios_cover_under_their_own_copula(name):
    def covers(one):
        rho = 2 * math.sin(math.pi * one.correlation / 6)
        return one.interval.lower <= ndtr((1 - one.k) / (2 - 2 * rho) ** 0.5) <= one.interval.upper

    covered = np.mean([list(map(covers, scenarios)) for _, scenarios in reports_of(name)], axis=0)
    by_correlation = covered.reshape(len(CORRELATIONS), len(KS)).min(axis=1)
    print(f"\n| {name} | {RUNS[name]} |", *(f"{share:.1%} |" for share in by_correlation))
    assert by_correlation.min() >= 0.92


@study
@pytest.mark.parametrize(
    ("name", "options", "runs"),
    [("8 rows an arm", {}, 500), ("600 rows an arm", {}, 200), ("600 rows an arm", POSITIVE, 200)],
)
def test_limits_for_quantiles_cover_where_everyone_gains_alike(name, options, runs):
    compile_searches()
    rng, rows = np.random.default_rng(0), int(name.split()[0])
    options = {"quantiles": [0.1, 0.5, 0.9], "sensitivity": [1]} | options
    reports = (analysis(independent(rng, rows), 1, **options) for _ in range(runs))
    covered = [[low <= 1 <= high for _, (low, high) in report.quantiles] for report in reports]
    least = np.mean(covered, axis=0).min()
    print(f"\n| {name} | {options.get('dependence')} | {runs} | {least:.1%} |")
    assert least >= 0.95


@pytest.mark.parametrize(("rows", "slope"), [(200, 0), (10**6, 0), (1000, 2), (10**5, 2)])
def test_a_ladder_takes_five_times_the_plain_analysis_or_a_second(benchmark, rows, slope):
    columns = prognostic(rows, slope=slope)(np.random.default_rng(0))
    ratio, _ = ratio_to(
        benchmark,
        lambda: analysis(columns, 1),
        lambda: analysis(columns, 1, ladder=True).ladder[-1].intervals,
        f"a ladder on {rows:,} rows{' with a covariate' * bool(slope)}",
        rounds=3,
    )
    assert ratio <= 5 or benchmark.stats["min"] <= 1
