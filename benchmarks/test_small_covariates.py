"""What covariates buy in a small trial, and how often its ends and its mean gain then miss.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

import warnings

import numpy as np
import pytest
from scipy import stats

import mtr
from benchmarks.measuring import compile_searches
from tests.trial.intervals.trials import analysis

pytestmark = pytest.mark.study
JUST = 1e-6


def table(y, t, z):
    return {"y": y, "t": t} | {f"z{index}": column for index, column in enumerate(z)}


def linear(rng, t, slope=3.0, columns=3, effect=1.0):
    z = rng.normal(size=(columns, len(t)))
    return table(slope * z[0] + rng.normal(size=len(t)) + effect * t, t, z)


def skewed(rng, t):
    z = rng.normal(size=(3, len(t)))
    return table(3 * z[0] + rng.lognormal(size=len(t)) + t, t, z)


def outlier(rng, t):
    """The first baseline is recorded ten times too large for one subject."""
    columns = linear(rng, t)
    columns["z0"][rng.integers(len(t))] = 10 * (1 + rng.random())
    return columns


def zeros(rng, t, useless=0):
    """Half have 0 both before and after, and the treatment does nothing."""
    before = rng.lognormal(size=len(t)) * (rng.random(len(t)) < 0.5)
    if np.count_nonzero(before) < 3:
        # So few would make the baseline a copy of the outcome, which is refused.
        return zeros(rng, t, useless)
    z = [before, *rng.normal(size=(useless, len(t)))]
    return table(before * rng.lognormal(0, 0.3, len(t)), t, z)


def two_slopes(rng, t):
    """The gain is 1 + z, so that half gain more than 1."""
    z = rng.normal(size=(3, len(t)))
    return table(2 * z[0] + 0.3 * rng.normal(size=len(t)) + t * (1 + z[0]), t, z)


# A draw, its mean gain, and the true shares just under and at that k. Where everyone gains exactly
# k they are 1 and 0, which leaves neither end any slack.
CASES = {
    "normal, 3 covariates": (linear, 1, (1, 0)),
    "normal, 8 covariates": (lambda rng, t: linear(rng, t, columns=8), 1, (1, 0)),
    "normal, a weak covariate": (lambda rng, t: linear(rng, t, slope=0.8), 1, (1, 0)),
    "skewed noise": (skewed, 1, (1, 0)),
    "an outlier in the baseline": (outlier, 1, (1, 0)),
    "many zeros": (zeros, 0, (1, 0)),
    "many zeros, 3 covariates": (lambda rng, t: zeros(rng, t, 2), 0, (1, 0)),
    "slopes that differ": (two_slopes, 1, (0.5, 0.5)),
}


def reports(draw, rows, runs, ks, **options):
    compile_searches()
    rng, t = np.random.default_rng(rows), np.arange(2 * rows) % 2
    with warnings.catch_warnings(action="ignore", category=mtr.TrialWarning):
        for _ in range(runs):
            columns = draw(rng, t)
            yield columns, analysis(columns, ks, **options)


def misses(name, rows, method, runs):
    """Return how often the lower end misses, and the upper, and how often the mean gain covers."""
    draw, k, (upper_truth, lower_truth) = CASES[name]
    found = []
    for _, report in reports(draw, rows, runs, [k - JUST, k], method=method, harmed=1):
        under, at = (result.interval for result in report.results)
        low, high = report.mean_gain.interval or (-np.inf, np.inf)
        found.append([at.lower > lower_truth, under.upper < upper_truth, low <= k <= high])
    return np.mean(found, axis=0)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("rows", [6, 25, 12])
def test_each_exact_end_seldom_misses_and_the_mean_gain_covers(name, rows):
    lower, upper, mean = misses(name, rows, "exact", 1000)
    print(f"\n| {name} | {rows} | {lower:.1%} | {upper:.1%} | {mean:.1%} |")
    assert max(lower, upper) <= 0.035
    assert mean >= 0.93


@pytest.mark.parametrize("name", CASES)
def test_the_cross_fitted_upper_end_seldom_misses(name):
    """From 10 to 27 rows an arm, the default differs from the exact limits in this end alone."""
    _, upper, _ = misses(name, 15, "auto", 200)
    print(f"\n| {name} | 15, cross-fitted | {upper:.1%} |")
    assert upper <= 0.035


@pytest.mark.parametrize(("slope", "target"), [(3, 0.3), (0, 0.34)])
def test_the_mean_lower_end_with_15_rows_an_arm(slope, target):
    found = reports(lambda rng, t: linear(rng, t, slope, effect=2.5), 15, 300, 0.3)
    lower, alarms = np.mean([(r.results[0].interval.lower, bool(r.alarms)) for _, r in found], 0)
    print(f"\n| slope {slope} | mean lower end {lower:.3f} | alarms {alarms:.1%} |")
    assert lower >= target
    assert alarms <= 0.005


def ancova_width(columns):
    x = np.column_stack([columns[name] for name in columns if name != "y"] + [1 + 0 * columns["t"]])
    freedom, squares = len(x) - x.shape[1], np.linalg.lstsq(x, columns["y"], rcond=None)[1][0]
    error = np.sqrt(squares / freedom * np.linalg.inv(x.T @ x)[0, 0])
    return 2 * stats.t.isf(0.025, freedom) * error


@pytest.mark.parametrize(("rows", "runs"), [(8, 300), (15, 100), (30, 40), (200, 100)])
def test_the_mean_gain_is_about_as_precise_as_ancova(rows, runs):
    found = reports(lambda rng, t: linear(rng, t, 1.5), rows, runs, 1, harmed=1)
    own, ancova = np.mean([(np.ptp(r.mean_gain.interval), ancova_width(c)) for c, r in found], 0)
    print(f"\n| {rows} rows an arm | width over ANCOVA's {own / ancova:.3f} |")
    assert own <= 1.05 * ancova


@pytest.mark.parametrize("draw", [linear, zeros])
def test_a_sound_trial_in_which_no_one_gains_seldom_shows_harm(draw):
    """Arms that are alike in every group lie on the edge of the assumption."""

    def no_effect(rng, t):
        columns = draw(rng, t)
        return columns | {"y": columns["y"] - t * (draw is linear)}

    found = reports(no_effect, 200, 300, 0, sensitivity=[1])
    shown = np.mean([any("do worse with treatment" in n for n in r.notes) for _, r in found])
    print(f"\n| {draw.__name__} | a note or an alarm of harm {shown:.1%} |")
    assert shown <= 0.005
