"""How often the test of the order refuses populations that only just satisfy the assumption.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.diagnosis import OrderDiagnosis
from mtr._trial.estimands.order.order_test import REJECT_BELOW, OrderTest

pytestmark = pytest.mark.study
RUNS = 1000
# Rows an arm, and the law of both arms.
EQUAL = {
    "continuous": (100, lambda rng, rows: rng.normal(size=rows)),
    "binary": (500, lambda rng, rows: rng.random(rows) < 0.4),
    "rare": (5000, lambda rng, rows: rng.random(rows) < 0.01),
}


def refuted(arms, harmed=0.0, rates=None):
    places, counts = zip(*(np.unique(arm, return_counts=True) for arm in arms), strict=True)
    measures = list(map(mtr.DiscreteMeasure.from_sample, places, counts))
    observed = ObservedArms(measures, list(map(len, arms)), rates)
    verdict = OrderDiagnosis(
        OrderTest(observed, counts), outcome="y", labels="ab", lower_is_better=False
    )
    return verdict.refutation(harmed) is not None


def require_seldom(label, trial):
    rng = np.random.default_rng(0)
    refusals = sum(trial(rng) for _ in range(RUNS))
    print(f"\n{label}: {refusals / RUNS:.1%} of {RUNS:,} runs refused")
    assert refusals <= stats.binom.ppf(0.99, RUNS, REJECT_BELOW)


@pytest.mark.parametrize("name", EQUAL)
def test_equal_arms_are_seldom_refused(name):
    rows, draw = EQUAL[name]
    require_seldom(name, lambda rng: refuted([draw(rng, rows), draw(rng, rows)]))


@pytest.mark.parametrize("harmed", [0, 0.1])
@pytest.mark.parametrize("rates", [(0.7, 0.7), (0.6, 0.9), (0.9, 0.6)])
def test_trimmed_arms_that_cross_by_the_share_harmed_are_seldom_refused(rates, harmed):
    rows, low = 400, min(rates)

    def trial(rng):
        arms = []
        for rate, shift in zip(rates, (0, -harmed), strict=True):
            # Those seen in one arm alone lie where they do nothing to hide a crossing.
            chances = rng.random(rows)
            spare = 9.0 if rates[0] > rates[1] else -9.0
            arms.append(np.where(chances < low, rng.random(rows) + shift, spare)[chances < rate])
        return refuted(arms, harmed, [Fraction(len(arm), rows) for arm in arms])

    require_seldom(f"rates {rates}, harmed {harmed}", trial)
