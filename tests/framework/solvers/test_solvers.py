"""Which method answers a cost on two arms, and that each is proved rather than trusted."""

import sys

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import mtr
from mtr._framework.solvers import optimum
from tests import oracle
from tests.cases import briefly, measures, ordered_arms
from tests.framework.strategies.test_cost import Function, rising_samples, squared
from tests.process import run_python

CONVEX = {
    "square": squared,
    "hinge": lambda x, y: np.maximum(y - x - 0.3, 0),
    "distance": lambda x, y: abs(y - x - 0.7),
    "line": lambda x, y: 0.1 * (y - x),
    "concave": lambda x, y: np.sqrt(y - x),
    "product": lambda x, y: x * y,
}


def wave(x, y):
    return np.sin(3 * x * y)


def best_assignment(cost, x, y):
    table = np.where(x[:, None] <= y, cost(x[:, None], y), np.inf)
    return table[optimize.linear_sum_assignment(table)].mean()


@pytest.fixture
def _no_solver(monkeypatch):
    monkeypatch.delattr(optimum, "_solved")


@pytest.fixture
def _no_highs(monkeypatch):
    monkeypatch.delattr(optimum, "Transport")


@pytest.mark.usefixtures("_no_solver")
@briefly
@given(ordered_arms(doses=(0, 0), spare=False), st.booleans(), st.integers(0, 4))
def test_a_convex_cost_equals_the_linear_program_with_no_solver(arms, maximize, k):
    for cost in squared, lambda x, y: np.maximum(y - x - k, 0), lambda x, y: -abs(y - x - k):
        best = oracle.optimum(arms, cost, maximize=maximize)
        for strategy in Function(cost, maximize), mtr.MirroredStrategy(Function(cost, maximize)):
            assert strategy.value(*measures(arms)) == pytest.approx(best)


@pytest.mark.usefixtures("_no_solver")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", CONVEX)
def test_rounding_does_not_send_a_convex_cost_to_a_solver(name, weighted):
    weights = np.random.default_rng(1).random(1100) if weighted else None
    mu, nu = (mtr.DiscreteMeasure.from_sample(arm, weights) for arm in rising_samples(1100, 2))
    sweeps = mtr.ComonotoneStrategy(), mtr.DirectionalStrategy()
    ends = sorted(sweep.couple(mu, nu).expect(CONVEX[name]) for sweep in sweeps)
    found = [Function(CONVEX[name], maximize).value(mu, nu) for maximize in (False, True)]
    assert found == pytest.approx(ends, rel=1e-10)


@pytest.mark.usefixtures("_no_solver")
@pytest.mark.parametrize(("spread", "power"), [(0, 1), (0, 2), (1e-3, 4)])
def test_a_convex_cost_that_is_all_but_zero_by_rank_needs_no_solver(spread, power):
    x, y = np.sort(rising_samples(500, 2))
    y = x + 1 + spread * (y - x)
    found = Function(lambda x, y: abs(y - x - 1) ** power).value(x, y)
    assert found == pytest.approx(np.mean(abs(y - x - 1) ** power), rel=1e-12, abs=0)


def test_a_convex_cost_needs_no_scipy_and_a_small_program_does_not_load_pot():
    printed = run_python(
        """
        import sys, numpy as np, mtr
        class Power(mtr.CostStrategy):
            def cost(self, x, y):
                return (y - x) ** 2 % self.modulus
        strategy, x = Power(), np.arange(6000)
        strategy.modulus = np.inf
        print(strategy.value(x, x + 3), "scipy" in sys.modules)
        strategy.modulus = 7
        strategy.value(x[:20], x[:20] + 3)
        print("scipy" in sys.modules, "ot" in sys.modules)
        """
    )
    assert printed.split() == ["9.0", "False", "True", "False"]


def test_one_cheap_pair_in_a_convex_cost_is_found():
    x, y = np.arange(400.0), np.arange(400.0) + 400

    def cost(x, y):
        return (y - x) ** 2 - 1e6 * ((x == 390) & (y == 411))

    assert best_assignment(cost, x, y) < 400**2
    assert Function(cost).value(x, y) == pytest.approx(best_assignment(cost, x, y), rel=1e-13)


def test_mixed_differences_that_each_look_like_rounding_do_not_add_up_unseen():
    x, y = np.arange(600.0), np.arange(600.0) + 600

    def cost(x, y):
        return 1 + 2.0**-52 * abs(x - 300) * (y - 600)

    assert Function(cost).value(x, y) == pytest.approx(best_assignment(cost, x, y), rel=1e-13)


@pytest.mark.parametrize("dear", [np.inf, 1e30, 1e300])
def test_a_convex_cost_keeps_off_the_pairs_that_it_bars(dear):
    x, y = rising_samples(120, 2)

    def cost(x, y, dear=np.inf):
        return np.where(abs(y - x - 0.5) < 0.1, dear, (y - x) ** 2)

    found = Function(lambda x, y: cost(x, y, dear)).value(x, y)
    assert found == pytest.approx(best_assignment(cost, x, y), rel=1e-13)


@pytest.mark.usefixtures("_no_highs")
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize("spare", [0, 30])
def test_pot_equals_the_best_assignment_at_any_scale_and_with_spare_mass(scale, spare):
    x, y = rising_samples(150 + spare, 2)

    def cost(x, y):
        return np.where(np.cos(40 * x * y) > 0.9, np.inf, wave(x, y) + 1e-11 * np.cos(x - y))

    arms = (mtr.AtomicMeasure(arm, size=1 / 150) for arm in (x[spare:], y + 1))
    found = Function(lambda x, y: scale * cost(x, y)).value(*arms)
    assert found / scale == pytest.approx(best_assignment(cost, x[spare:], y + 1), rel=1e-13)


def test_pot_and_highs_agree_on_masses_too_fine_for_a_float(monkeypatch):
    weights = np.exp(np.random.default_rng(0).uniform(-25, 0, 110))
    mu, nu = (mtr.DiscreteMeasure.from_sample(arm, weights) for arm in rising_samples(110, 2))
    found = Function(wave).value(mu, nu)
    monkeypatch.setitem(sys.modules, "ot", None)
    assert found == pytest.approx(Function(wave).value(mu, nu), rel=1e-13)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("stops", "POT says"), ("hides it", "marginals"), ("other costs", "do not prove")],
)
@pytest.mark.filterwarnings("ignore:numItermax reached")
def test_a_wrong_answer_from_pot_is_refused(monkeypatch, fault, words):
    def emd(a, b, costs, solve=ot.emd, **options):
        if fault == "other costs":
            costs.data = costs.data // 2**20 * 2**20
            return solve(a, b, costs, **options)
        plan, log = solve(a, b, costs, **options | {"numItermax": 20})
        return plan, log if fault == "stops" else log | {"result_code": 1}

    monkeypatch.setattr(ot, "emd", emd)
    with pytest.raises(RuntimeError, match=words):
        Function(wave).value(*rising_samples(110, 2))


@pytest.mark.parametrize("pot", ["missing", "too old"])
def test_a_program_that_only_pot_could_take_names_the_extra(monkeypatch, pot):
    if pot == "missing":
        monkeypatch.setitem(sys.modules, "ot", None)
    else:
        monkeypatch.setattr(ot, "__version__", "0.9.6.post1")
    with pytest.raises(ValueError, match=r"1,001 and 1,001 distinct values.*\[transport\]"):
        Function(wave).value(*rising_samples(1001, 2))


def test_a_cost_that_no_sweep_solves_is_refused_past_pots_size():
    with pytest.raises(ValueError, match="5,001 and 5,001 distinct values"):
        Function(wave).value(*rising_samples(5001, 2))


@pytest.mark.parametrize("wrap", [lambda strategy: strategy, mtr.MirroredStrategy])
def test_the_check_finds_a_fault_in_the_quick_methods(monkeypatch, wrap):
    proved = optimum.proved_extreme
    monkeypatch.setattr(optimum, "proved_extreme", lambda arms, *_: proved(arms, squared, 1e-9))
    with pytest.raises(mtr.NotOptimalError):
        mtr.check_strategy(wrap(Function(squared, maximize=True)))
