"""How often 95% intervals hold both true bounds in observational studies, and how narrow they are.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

import functools

import numpy as np
import pytest

from benchmarks.measuring import at_least, capped, compile_searches
from tests.trial.design.observational import (
    HARD_STUDIES,
    HIDDEN_CAUSES,
    ONE_MODEL_RIGHT,
    STUDIES,
    Run,
    run,
)

pytestmark = pytest.mark.study
RUNS = capped(500)
# The mean ends of an earlier fit, with one regression and two sets of trees, on like studies.
REFERENCE = {
    "Binary, linear confounding, 1,000 rows": (0.113, 0.293),
    "Binary, a square in both models, 2,000 rows": (0.144, 0.272),
    "Binary, a product in both models, 2,000 rows": (0.132, 0.284),
    "Binary, a step in both models, 2,000 rows": (0.152, 0.277),
    "Binary, poor overlap, 1,000 rows": (0.030, 0.378),
}
# The runs of each hard study, and the floor under which it fails even as a known miss. That is two
# standard errors under its measured coverage, or for the wave the least that is ever accepted.
HARD = {
    "A three-way interaction, 2,000 rows": (100, 0.93),
    "A large step, 2,000 rows": (100, 0.93),
    "A large step, 20,000 rows": (100, 0.9),
    "Kang and Schafer's, continuous, 5,000 rows": (60, 0.89),
    "Kang and Schafer's, binary, 20,000 rows": (30, 0.84),
    "A band along a diagonal, 2,000 rows": (200, 0.88),
    "A wave with little noise, 3,000 rows": (60, 0.68),
}


@functools.cache
def means(name, runs=RUNS):
    compile_searches()
    study = (STUDIES | HARD_STUDIES | ONE_MODEL_RIGHT | HIDDEN_CAUSES)[name]
    found = Run(*np.nanmean([run(study, seed) for seed in range(runs)], axis=0))
    print(
        f"\n| {name} | {runs} | {study.truth[0]:.3f}, {study.truth[1]:.3f} "
        f"| {found.lower:.3f}, {found.upper:.3f} | {100 * found.covered:.1f} "
        f"| {100 * found.imbalance_alarm:.1f} | {100 * found.overlap_alarm:.1f} "
        f"| {100 * found.crossing_alarm:.1f} |"
    )
    return found


@pytest.mark.parametrize("name", STUDIES | HIDDEN_CAUSES)
def test_intervals_cover(name):
    assert means(name).covered >= 0.93


@pytest.mark.parametrize("name", ONE_MODEL_RIGHT)
def test_one_right_model_is_enough(name):
    assert means(name).covered >= 0.9
    assert means(name).crossing_alarm <= 0.005


@pytest.mark.parametrize("name", STUDIES)
def test_a_sound_study_seldom_raises_an_alarm(name):
    found = means(name)
    assert found.overlap_alarm <= 0.005 or "poor overlap" in name
    assert found.crossing_alarm <= 0.005
    floor = 0.985 if "choose as one" in name else None
    at_least(1 - found.imbalance_alarm, 0.995, floor, "the chances rest on 80 clusters.")


@pytest.mark.parametrize("name", REFERENCE)
def test_mean_ends_are_as_tight_as_the_reference(name):
    lower, upper = REFERENCE[name]
    assert means(name).lower >= lower - 0.02
    floor = 1 - 0.47 if "poor overlap" in name else None
    why = "the margin allows for the fitted models' own error, which heavy rows make large."
    at_least(1 - means(name).upper, 1 - upper - 0.02, floor, why)


@pytest.mark.parametrize("name", HARD_STUDIES)
def test_hard_studies_cover(name):
    runs, floor = HARD[name]
    at_least(means(name, runs).covered, 0.93, floor, "the margin omits the models' bias.")
