"""Sample bounds of arms that may cross, with harm and attrition."""

from fractions import Fraction

import numpy as np
import pytest

import mtr
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.observed import ObservedArms
from tests import oracle
from tests.cases import crossing_arms, measures

RATES = [None, (0.8, 0.8), (Fraction(2, 3), 0.9), (0.95, 0.5**0.5), (1, 0.9), (0.002, 0.9)]
GRID = np.arange(-1, 13)


def nearest(arms, sizes, rates, harmed):
    """The violation, and the arms pooled where they cross, from tails on a grid."""
    masses = np.array([np.bincount(np.add(x, 1), w, len(GRID)) for x, w in arms])
    masses *= np.array(rates, float)[:, None] / float(min(rates))
    # Where control is seen more, its spare mass may lie anywhere above, so lower tails decide.
    way = 1 if rates[0] > rates[1] else -1
    tails = np.cumsum(masses[:, ::way], axis=1)
    gaps = way * (tails[1] - tails[0])
    if gaps.max() > harmed + 1e-12:
        pooled = np.where(gaps > 0, np.average(tails, axis=0, weights=sizes), tails)
        tails = pooled + (tails - pooled) * harmed / gaps.max()
    moved = np.diff(tails, prepend=0)[:, ::way].clip(0)
    return max(gaps.max(), 0), [(GRID.tolist(), row.tolist()) for row in moved]


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("seed", range(12))
def test_bounds_equal_the_linear_program_on_the_nearest_arms(seed, rates):
    rng = np.random.default_rng(seed)
    arms, sizes, k, inclusive = crossing_arms(rng), (30, 70), seed % 3, seed % 2 == 0
    observed, rates = ObservedArms(measures(arms), sizes, rates), rates or (1, 1)
    for harmed in 0.05, 0, 0.3, 1:
        violation, moved = nearest(arms, sizes, rates, harmed)
        full = int(rates[0] > rates[1])
        expected = oracle.both_bounds(moved, k, inclusive, harmed=harmed, full=full)
        assert observed.bounds(Difference(inclusive=inclusive), k, harmed) == pytest.approx(
            expected, abs=1e-7
        )
    assert observed.violation == pytest.approx(violation, abs=1e-12)
    gap = observed.gap(0, 1)
    assert gap.tails[0] - gap.tails[1] == pytest.approx(violation * min(rates), abs=1e-12)
    reverse = nearest(arms[::-1], sizes, rates[::-1], 1)[0]
    assert observed.gap(1, 0).violation == pytest.approx(reverse, abs=1e-12)


@pytest.mark.parametrize("count", [2, 4])
def test_without_harm_or_rates_the_figures_are_those_of_enforce_order(count):
    rng, sizes, ks = np.random.default_rng(count), [40, 25, 60, 33][:count], [0, 0.3, 1]
    arms = [mtr.DiscreteMeasure.from_sample(rng.normal(size=n), rng.random(n)) for n in sizes]
    control, *doses, treated = mtr.enforce_order(*arms, sizes=sizes)
    observed = ObservedArms(arms, sizes)
    assert observed.violation == mtr.order_violation(*arms) > 0
    expected = mtr.bounds(control, treated, ks, partials=doses)
    np.testing.assert_array_equal(observed.bounds(Difference(), ks), expected)


def test_binary_outcomes_get_lees_bounds():
    arms = [mtr.DiscreteMeasure([0, 1], [1 - p, p]) for p in (0.2, 0.6)]
    lee = ((0.6 * 0.9 - 0.1) / 0.8 - 0.2, 0.6 * 0.9 / 0.8 - 0.2)
    assert ObservedArms(arms, (80, 90), (0.8, 0.9)).bounds(Difference(), 0) == pytest.approx(lee)
