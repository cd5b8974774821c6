"""How far finite arms are from stochastic order, and the error when they are not in it."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests.cases import briefly, measures, ordered_arms, samples


def gaps(arms, t):
    tails = [Fraction(sum(value > t for value in arm), len(arm)) for arm in arms]
    return [float(early - late) for early, late in itertools.combinations(tails, 2)]


@briefly
@given(st.lists(samples, min_size=2, max_size=4))
def test_the_violation_is_the_worst_gap_of_any_two_arms_and_the_error_says_where(arms):
    worst = max(gap for t in range(-5, 7) for gap in gaps(arms, t))
    assert mtr.order_violation(*arms) == worst
    if worst:
        with pytest.raises(mtr.StochasticOrderError) as caught:
            mtr.bounds(arms[0], arms[-1], 1, partials=arms[1:-1])
        assert caught.value.violation == worst == max(gaps(arms, caught.value.location))


@briefly
@given(ordered_arms(), st.floats(1e-3, 1e3))
def test_rounding_of_masses_is_no_violation(arms, scale):
    assert mtr.order_violation(*measures([(x, np.array(m) * scale) for x, m in arms])) == 0


def test_a_crossing_just_past_rounding_is_one():
    mu = mtr.DiscreteMeasure([0, 1], [0.5 - 1e-11, 0.5 + 1e-11])
    assert mtr.order_violation(mu, [0, 1]) == pytest.approx(1e-11, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda *arms: mtr.bounds(*arms, 1),
        lambda *arms: mtr.quantile_bounds(*arms, 0.5),
        lambda *arms: mtr.markov_bound(*arms, 1),
        lambda *arms: mtr.joint_cdf_bounds(*arms, 1, 1),
        lambda *arms: mtr.certify(mtr.SupStrategy(1), *arms),
        mtr.Certificate([], 1, True).bound,
        mtr.lowest_target,
        mtr.InfStrategy(1).value,
        mtr.SumSupStrategy(1).couple,
        mtr.MirroredStrategy(mtr.SupStrategy(1)).couple,
    ],
)
def test_crossing_arms_are_refused_with_the_place_and_the_remedy(call):
    with pytest.raises(mtr.StochasticOrderError, match="enforce_order") as caught:
        call([0, 3], [1, 2])
    assert caught.value.violation == 0.5
    assert 2 <= caught.value.location < 3


def test_a_heavier_control_arm_is_a_violation_that_points_to_the_mirror():
    heavy = mtr.DiscreteMeasure([0], [3])
    assert mtr.order_violation(heavy, [1]) == 2
    with pytest.raises(mtr.StochasticOrderError, match="MirroredStrategy") as caught:
        mtr.bounds(heavy, [1], 0)
    assert (caught.value.violation, caught.value.location) == (2, -np.inf)


def test_the_error_is_a_value_error_that_crosses_processes_whole():
    with pytest.raises(ValueError, match="stochastic order") as caught:
        mtr.bounds([1], [0], 0)
    caught.value.add_note("A remedy.")
    twin = pickle.loads(pickle.dumps(caught.value))
    assert (str(twin), twin.violation, twin.location) == (str(caught.value), 1, 0)
    assert twin.__notes__ == ["A remedy."]


def test_one_arm_has_no_order():
    with pytest.raises(TypeError, match="two or more arms"):
        mtr.order_violation([[0], [1]])
