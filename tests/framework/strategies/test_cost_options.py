"""CostStrategy's `submodular` and `monotone`, against the linear program and closed forms."""

import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mtr
from tests import oracle
from tests.cases import briefly, crossing_arms, measures, mirrored, ordered_arms, staged

seeds = st.integers(0, 2**32)


class Function(mtr.CostStrategy):
    def __init__(self, function, **options):
        super().__init__(**options)
        self.function = function

    def cost(self, x, y):
        return self.function(x, y)


@attrs.define
class Power(mtr.CostStrategy):
    submodular = True
    monotone = False
    power: float = 2

    def cost(self, x, y):
        return abs(y - x) ** self.power


def squared(x, y):
    return (y - x) ** 2


def capped(x, y):
    return np.where(y - x > 3, np.inf, squared(x, y))


def table_cost(seed, submodular=True):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 9, (64, 64))
    if submodular:
        table = 40 * (table[0] + table[:, :1]) - (table // 6).cumsum(0).cumsum(1)
    return lambda x, y: table[np.asarray(x, int) + 32, np.asarray(y, int) + 32]


@given(ordered_arms(spare=False) | ordered_arms(), seeds, st.booleans())
def test_a_submodular_cost_equals_the_program_with_doses_and_spare_mass(arms, seed, maximize):
    cost = table_cost(seed)
    strategy, mu, nu = staged(Function(cost, maximize=maximize, submodular=True), arms)
    assert strategy.value(mu, nu) == pytest.approx(oracle.optimum(arms, cost, maximize=maximize))


@briefly
@given(ordered_arms(), seeds, st.booleans())
def test_a_submodular_cost_can_be_mirrored(arms, seed, maximize):
    arms, cost = mirrored(arms), table_cost(seed)
    strategy, mu, nu = staged(Function(cost, maximize=maximize, submodular=True), arms)
    best = oracle.optimum(arms, cost, maximize=maximize, full=-1)
    assert mtr.MirroredStrategy(strategy).value(mu, nu) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("submodular", [False, True])
def test_with_harm_allowed_any_cost_equals_the_program(seed, submodular):
    arms = crossing_arms(np.random.default_rng(seed), spare=seed % 3 == 0)
    cost, maximize = table_cost(seed, submodular), seed % 2 == 0
    strategy = Function(cost, maximize=maximize, submodular=submodular, monotone=False)
    best = oracle.optimum(arms, cost, maximize=maximize, monotone=False)
    assert strategy.value(*measures(arms)) == pytest.approx(best)
    best = oracle.optimum(arms[::-1], cost, maximize=maximize, monotone=False, full=-1)
    assert mtr.MirroredStrategy(strategy).value(*measures(arms[::-1])) == pytest.approx(best)


def test_a_submodular_cost_has_no_limit_of_size():
    x, y = np.sort(np.random.default_rng(0).normal(size=(2, 120_000)))
    assert Power().value(x, y) == pytest.approx(squared(x, y).mean())
    assert Power(maximize=True).value(x, y) == pytest.approx(squared(x, y[::-1]).mean())
    weights = np.random.default_rng(1).random(len(x)) ** 3
    arms = [mtr.DiscreteMeasure.from_sample(x + shift, weights) for shift in (0, 2)]
    assert Power(monotone=True).value(*arms) == pytest.approx(4)


@pytest.mark.parametrize("size", [20, 50_000])
@pytest.mark.parametrize("wrap", [lambda strategy: strategy, mtr.MirroredStrategy])
@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y: np.sqrt(y - x),
        lambda x, y: np.clip(y - x - 0.5, 0, 1),
        lambda x, y: 1e-30 * x * y,
        lambda x, y: squared(x, y) + 0.1 * (y - x > 1.1),
        lambda x, y: np.where(abs(y - x - 1) < 0.3, np.inf, 0),
    ],
)
def test_a_false_claim_is_refused(cost, wrap, size):
    x = np.linspace(1, 4, size)
    with pytest.raises(ValueError, match=r"Function.cost is declared submodular, .* pairs \(\d"):
        wrap(Function(cost, submodular=True)).value(x, x + 1)


def test_the_claim_need_hold_only_where_pairs_are_allowed():
    def root(x, y):
        return -np.sqrt(abs(y - x))

    assert Function(root, submodular=True).value([0, 4], [4, 8]) == -2
    with pytest.raises(ValueError, match="declared submodular"):
        Function(root, submodular=True, monotone=False).value([0, 1, 4], [1, 4, 8])


@pytest.mark.parametrize("offset", [0, 1e9])
def test_rounding_does_not_refute_a_linear_cost(offset):
    x = offset + np.random.default_rng(0).random(500)
    strategy = Function(lambda x, y: 1.1 * y - 1.1 * x, submodular=True)
    assert strategy.value(x, x + 1) == pytest.approx(1.1, rel=1e-6)


def test_a_submodular_cost_may_forbid_pairs():
    x = np.arange(6)
    arms = [oracle.sample_arm(arm.tolist()) for arm in (x, x + 1)]
    best = oracle.optimum(arms, lambda x, y: -1e6 if y - x > 3 else squared(x, y), maximize=True)
    assert Function(capped, submodular=True, maximize=True).value(x, x + 1) == pytest.approx(best)
    assert Function(capped, submodular=True).value(x, x + 1) == pytest.approx(1)
    with pytest.raises(ValueError, match="No coupling avoids"):
        Function(capped, submodular=True).value(np.arange(40_000), np.arange(40_000) + 4)


@pytest.mark.parametrize("options", [{"submodular": True}, {"monotone": False}])
def test_nan_is_refused_with_the_users_outcomes(options):
    strategy = Function(lambda x, y: np.where((x == 10) & (y == 40), np.nan, 0), **options)
    with pytest.raises(ValueError, match=r"Function\.cost is NaN at x = 10, y = 40"):
        strategy.value([0, 10], [20, 40])


def test_what_harm_cannot_go_with_is_refused():
    with pytest.raises(ValueError, match="Dose arms say nothing"):
        mtr.PartialTreatmentStrategy(Power(), [[1]]).value([0], [2])
    with pytest.raises(TypeError, match="monotone=False"):
        mtr.Approximator(Power()).run(stats.norm(), stats.norm(1))
    with pytest.raises(mtr.StochasticOrderError, match="more mass"):
        Power().value(mtr.DiscreteMeasure([0], [2]), [1])
    with pytest.raises(TypeError, match="monotone is 'no'"):
        Power(monotone="no")


def test_the_options_are_class_attributes_or_keywords_and_are_pickled():
    strategy = pickle.loads(pickle.dumps(Power(3, submodular=False)))
    assert (strategy.power, strategy.submodular, strategy.monotone) == (3, False, False)
    assert (Function(squared).submodular, Function(squared).monotone) == (False, True)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_checker_knows_that_harm_is_allowed(maximize):
    mtr.check_strategy(Power(maximize=maximize), cases=20)


def test_a_sweep_that_takes_a_forbidden_pair_says_so():
    class Capped(mtr.DirectionalStrategy):
        cost = staticmethod(capped)
        maximize = True

    with pytest.raises(ValueError, match="Capped couples x = 0 with y = 4, where its cost is inf"):
        Capped().value([0, 2], [2, 4])
    with pytest.raises(mtr.NotOptimalError, match="gets inf"):
        mtr.check_strategy(Capped(), outcomes=range(8), spare=False)
