"""How often 95% intervals hold both true bounds on designed trials, and how narrow they are.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

import functools

import numpy as np
import pytest

from benchmarks.measuring import at_least, capped, compile_searches
from tests.trial.intervals import studies
from tests.trial.intervals.trials import REFERENCE, TRIALS, simulate

pytestmark = pytest.mark.study
RUNS, RUNS_WITH_COVARIATES = capped(1000), capped(500)
EVERY_TRIAL, EVERY_REFERENCE = TRIALS | studies.STUDIES, REFERENCE | studies.REFERENCE
# Known misses, each with a floor three standard errors under its measured coverage.
MISSES = {
    "5 clusters an arm, nearly all or none": 0.645,
    "8 clusters an arm, nearly all or none": 0.83,
}
NO_GAINING_CLUSTER = "the sample often holds no cluster that gains."


@functools.cache
def runs_of(name):
    columns = EVERY_TRIAL[name].draw(np.random.default_rng(0))
    return RUNS_WITH_COVARIATES if any(column.startswith("z") for column in columns) else RUNS


@functools.cache
def outcome(name):
    compile_searches()
    return simulate(EVERY_TRIAL[name], runs_of(name))


@pytest.mark.parametrize("trial", EVERY_TRIAL)
def test_intervals_cover(trial):
    found, truth = outcome(trial), EVERY_TRIAL[trial].truth
    mean_gain = "" if found.mean_gain is None else f"{100 * found.mean_gain:.1f}"
    print(
        f"\n| {trial} | {runs_of(trial):,} | {truth[0]:.3f}, {truth[1]:.3f} "
        f"| {found.lower:.3f}, {found.upper:.3f} | {100 * found.coverage:.1f} | {mean_gain} "
        f"| {100 * found.alarms:.1f} |"
    )
    at_least(found.coverage, 0.93, MISSES.get(trial), NO_GAINING_CLUSTER)


@pytest.mark.parametrize("trial", EVERY_TRIAL)
def test_a_sound_trial_seldom_raises_an_alarm(trial):
    assert outcome(trial).alarms <= 0.005


@pytest.mark.parametrize(
    "trial",
    [
        name
        for name, trial in EVERY_TRIAL.items()
        if trial.true_mean_gain is not None and "attrition" not in (trial.options or {})
    ],
)
def test_the_interval_of_the_mean_gain_covers(trial):
    at_least(outcome(trial).mean_gain, 0.93, MISSES.get(trial), NO_GAINING_CLUSTER)


@pytest.mark.parametrize("trial", EVERY_REFERENCE)
def test_mean_ends_are_as_tight_as_the_reference(trial):
    found, (lower, upper) = outcome(trial), EVERY_REFERENCE[trial][1]
    assert found.lower >= lower - 0.02
    floor = 1 - 0.35 if trial == "times, no effect" else None
    why = "the margin allows for an unseen row at the very horizon."
    at_least(1 - found.upper, 1 - upper - 0.02, floor, why)


def test_eight_useless_covariates_cost_little():
    assert (
        outcome("eight useless covariates").lower
        >= outcome("a strong covariate, small k").lower - 0.02
    )
