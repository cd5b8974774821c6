"""How dose arms and the mirror compose, and which combinations are refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, measures, mirrored, ordered_arms, staged

GAINS = st.sampled_from([mtr.InfStrategy, mtr.SupStrategy])


@briefly
@given(ordered_arms(spare=False), GAINS, ks, st.booleans())
def test_with_equal_masses_the_mirror_keeps_the_value_and_every_marginal(arms, kind, k, inclusive):
    strategy, mu, nu = staged(kind(k, inclusive), arms)
    mirror = mtr.MirroredStrategy(strategy)
    assert mirror.value(mu, nu) == strategy.value(mu, nu)
    assert [mirror.couple(mu, nu).marginal(arm) for arm in range(len(arms))] == measures(arms)


@briefly
@given(ordered_arms(), GAINS, ks)
def test_the_mirror_keeps_the_order_and_stays_within_heavier_early_arms(arms, kind, k):
    strategy, mu, nu = staged(kind(k), arms := mirrored(arms))
    coupling = mtr.MirroredStrategy(strategy).couple(mu, nu)
    assert (np.diff(coupling.points, axis=1) >= 0).all()
    for column, arm in zip(coupling.points.T, arms, strict=True):
        used = [coupling.masses[column == location].sum() for location in arm[0]]
        assert (np.array(used) <= arm[1]).all()
        assert sum(used) == nu.mass


@briefly
@given(ordered_arms(), GAINS, ks)
def test_two_mirrors_cancel(arms, kind, k):
    strategy, mu, nu = staged(kind(k), arms)
    twice = mtr.MirroredStrategy(mtr.MirroredStrategy(strategy))
    assert twice.couple(mu, nu) == strategy.couple(mu, nu)


@briefly
@given(ordered_arms(doses=(0, 0), spare=False), GAINS, ks)
def test_no_dose_arms_or_copies_of_the_end_arms_change_nothing(arms, kind, k):
    mu, nu = measures(arms)
    assert mtr.PartialTreatmentStrategy(kind(k), []).couple(mu, nu) == kind(k).couple(mu, nu)
    assert mtr.PartialTreatmentStrategy(kind(k), [mu, nu]).value(mu, nu) == kind(k).value(mu, nu)


def test_dose_arms_go_around_any_rule():
    class Nearest(mtr.GreedyStrategy):
        def select(self, x, pool):
            return pool.smallest()

    for strategy in Nearest(0), mtr.DirectionalStrategy():
        coupling = mtr.PartialTreatmentStrategy(strategy, [[1, 3]]).couple([0, 2], [2, 4])
        assert oracle.rows(coupling) == {(0, 1, 2): 0.5, (2, 3, 4): 0.5}


def test_wrappers_keep_the_cost_and_the_claim():
    for inner in mtr.InfStrategy(1), mtr.SupStrategy(1):
        outer = mtr.MirroredStrategy(mtr.PartialTreatmentStrategy(inner, [[1]]))
        assert outer.maximize is inner.maximize
        assert outer.cost(np.zeros(2), np.array([1, 2])).tolist() == [0, 1]


class Relative(mtr.SupStrategy):
    def threshold(self, x):
        return x * (1 + self.k)


@pytest.mark.parametrize("inner", [mtr.SumInfStrategy(1), mtr.SumSupStrategy(1), Relative(1)])
def test_the_mirror_refuses_sums_and_thresholds_however_they_are_wrapped(inner):
    for strategy in inner, mtr.PartialTreatmentStrategy(inner, [[1]]):
        with pytest.raises(ValueError, match=rf"{type(inner).__name__}.*CostStrategy"):
            mtr.MirroredStrategy(strategy)


def test_dose_arms_in_two_wrappers_are_refused():
    dosed = mtr.PartialTreatmentStrategy(mtr.InfStrategy(1), [[1]])
    for inner in dosed, mtr.MirroredStrategy(dosed):
        with pytest.raises(ValueError, match="dose arms already"):
            mtr.PartialTreatmentStrategy(inner, [[2]])


@pytest.mark.parametrize("inner", [mtr.InfStrategy, None, 1])
def test_only_a_strategy_can_be_wrapped(inner):
    with pytest.raises(TypeError, match="wraps a strategy"):
        mtr.MirroredStrategy(inner)


def test_doses_out_of_order_are_refused():
    strategy = mtr.PartialTreatmentStrategy(mtr.InfStrategy(1), [[2], [1]])
    with pytest.raises(mtr.StochasticOrderError, match=r"arm 1 has .* than arm 2"):
        strategy.couple([0], [3])


def test_the_mirror_refuses_a_lighter_control_arm():
    with pytest.raises(mtr.StochasticOrderError, match="not the lighter") as caught:
        mtr.MirroredStrategy(mtr.InfStrategy(1)).value([0], mtr.DiscreteMeasure([1], [3]))
    assert caught.value.violation == 2


def test_a_wrappers_own_cost_is_reported_through_any_other_wrapper():
    def mean_gain(kind):
        return type("MeanGain", (kind,), {"cost": lambda self, x, y: y - x})

    x, y, inf = [0, 1, 2], [1, 3, 8], mtr.InfStrategy(1)
    dosed = mean_gain(mtr.PartialTreatmentStrategy)(inf, [x])
    mirror = mean_gain(mtr.MirroredStrategy)(inf)
    for strategy in (
        dosed,
        mtr.MirroredStrategy(dosed),
        mtr.MirroredStrategy(mirror),
        mtr.MirroredStrategy(mtr.PartialTreatmentStrategy(mirror, [x])),
    ):
        assert strategy.value(x, y) == pytest.approx(np.mean(y) - np.mean(x))


@pytest.mark.parametrize("method", ["couple", "value"])
def test_an_override_that_a_wrapper_would_skip_is_refused(method):
    inner = type("Own", (mtr.InfStrategy,), {method: lambda self, mu, nu: None})(1)
    with pytest.raises(TypeError, match=f"cannot wrap Own, whose own {method}"):
        mtr.MirroredStrategy(inner)
    with pytest.raises(TypeError, match=f"cannot wrap Own, whose own {method}"):
        mtr.PartialTreatmentStrategy(inner, [[1]])
