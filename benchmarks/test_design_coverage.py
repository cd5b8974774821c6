"""How often 95% intervals hold both true bounds on designed trials, and how narrow they are.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

import functools

import numpy as np
import pytest

from benchmarks.measuring import compile_searches
from tests.trial.intervals.trials import REFERENCE, TRIALS, simulate

pytestmark = pytest.mark.study
RUNS, RUNS_WITH_COVARIATES = 1000, 500
MISSES = {f"{count} clusters an arm, nearly all or none" for count in (5, 8)}


@functools.cache
def runs_of(name):
    columns = TRIALS[name].draw(np.random.default_rng(0))
    return RUNS_WITH_COVARIATES if any(column.startswith("z") for column in columns) else RUNS


@functools.cache
def outcome(name):
    compile_searches()
    return simulate(TRIALS[name], runs_of(name))


@pytest.mark.parametrize("trial", TRIALS)
def test_intervals_cover(trial):
    found, truth = outcome(trial), TRIALS[trial].truth
    print(
        f"\n| {trial} | {runs_of(trial):,} | {truth[0]:.3f}, {truth[1]:.3f} "
        f"| {found.lower:.3f}, {found.upper:.3f} | {100 * found.coverage:.1f} |"
    )
    if trial in MISSES and found.coverage < 0.93:
        pytest.xfail("Known miss: the sample often holds no cluster that gains.")
    assert found.coverage >= 0.93


@pytest.mark.parametrize("trial", REFERENCE)
def test_mean_ends_are_as_tight_as_the_reference(trial):
    found, (lower, upper) = outcome(trial), REFERENCE[trial][1]
    assert found.lower >= lower - 0.02
    assert found.upper <= upper + 0.02


def test_eight_useless_covariates_cost_little():
    assert outcome("eight useless covariates").lower >= outcome("2Z + noise, k = 0.25").lower - 0.02
