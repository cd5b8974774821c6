"""CostStrategy against the program over all chains, closed forms and the sweeps."""

import itertools
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import mtr
from mtr._framework.solvers import optimum
from tests import oracle
from tests.cases import measures, mirrored, ordered_arms, staged

seeds = st.integers(0, 2**32)
some = settings(max_examples=25)


class Function(mtr.CostStrategy):
    def __init__(self, function, maximize=False):
        super().__init__(maximize)
        self.function = function

    def cost(self, x, y):
        return self.function(x, y)


@pytest.fixture(autouse=True, params=["without POT", "POT at any size"])
def _solver(request, monkeypatch):
    if request.param == "without POT":
        monkeypatch.setitem(sys.modules, "ot", None)
    else:
        monkeypatch.setattr(optimum, "_FEW_PAIRS", 0)
        monkeypatch.setattr(optimum, "proved_extreme", lambda *_: None)


def squared(x, y):
    return (y - x) ** 2


def random_cost(seed, forbidden=0.0, price=np.inf):
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((64, 64)) < forbidden, price, rng.integers(-9, 10, (64, 64)))
    return lambda x, y: table[np.asarray(x, int), np.asarray(y, int)]


def rising_samples(size, arms, seed=0):
    rng = np.random.default_rng(seed)
    return np.cumsum([rng.normal(size=size), *rng.random((arms - 1, size)) / (arms - 1)], axis=0)


@given(ordered_arms(doses=(0, 3)), seeds, st.booleans())
def test_any_cost_equals_the_program_over_all_chains(arms, seed, maximize):
    cost = random_cost(seed)
    strategy, mu, nu = staged(Function(cost, maximize), arms)
    coupling = strategy.couple(mu, nu)
    assert coupling.expect(cost) == pytest.approx(oracle.optimum(arms, cost, maximize=maximize))
    assert (np.diff(coupling.points) >= 0).all()
    assert len(np.unique(coupling.points, axis=0)) == len(coupling.points)
    assert coupling.marginal(0).masses == pytest.approx(mu.masses)
    for column, (locations, masses) in zip(coupling.points.T, arms, strict=True):
        assert (coupling.masses @ (column[:, None] == locations) <= np.add(masses, 1e-9)).all()


@some
@given(ordered_arms(), seeds, st.booleans())
def test_the_mirror_couples_the_last_arm_in_full(arms, seed, maximize):
    arms, cost = mirrored(arms), random_cost(seed)
    best = oracle.optimum(arms, cost, maximize=maximize, full=-1)
    inner, mu, nu = staged(Function(cost, maximize), arms)
    inside = staged(mtr.MirroredStrategy(Function(cost, maximize)), arms)[0]
    assert mtr.MirroredStrategy(inner).value(mu, nu) == pytest.approx(best)
    assert inside.couple(mu, nu).expect(cost) == pytest.approx(best)


@settings(max_examples=50)
@given(ordered_arms(), seeds, st.booleans())
def test_an_infinite_cost_forbids_a_pair_either_way(arms, seed, maximize):
    cost = random_cost(seed, forbidden=0.15)
    strategy, mu, nu = staged(Function(cost, maximize), arms)
    stranded = oracle.optimum(arms, lambda x, y: np.isinf(cost(x, y)))
    if stranded > 1e-9:
        with pytest.raises(ValueError, match=f"No coupling avoids.*at least {stranded:.3g} must"):
            strategy.value(mu, nu)
    else:
        priced = random_cost(seed, forbidden=0.15, price=-1e5 if maximize else 1e5)
        best = oracle.optimum(arms, priced, maximize=maximize)
        assert strategy.value(mu, nu) == pytest.approx(best, abs=1e-6)


@some
@given(ordered_arms(), seeds, st.sampled_from([1e-250, 1e-12, 1e15, 1e250]), st.floats(1e-30, 1e30))
def test_costs_and_masses_of_any_scale_give_the_scaled_optimum(arms, seed, scale, weight):
    cost = random_cost(seed)
    scaled = [(locations, np.array(masses) * weight) for locations, masses in arms]
    strategy, mu, nu = staged(Function(lambda x, y: cost(x, y) * scale), scaled)
    found = strategy.value(mu, nu) / scale / weight
    assert found == pytest.approx(oracle.optimum(arms, cost), abs=1e-9)


def test_small_costs_are_not_lost_beside_huge_ones():
    rng = np.random.default_rng(0)
    table = np.where(rng.random((6, 6)) < 0.3, 1e30, rng.random((6, 6)) * 1e-20)
    best = min(table[range(6), order].sum() for order in itertools.permutations(range(6)))
    strategy = Function(lambda x, y: table[x.astype(int), y.astype(int) - 6])
    assert best < 1e-19
    assert strategy.value(range(6), range(6, 12)) == pytest.approx(best / 6, rel=1e-12, abs=0)


@pytest.mark.parametrize("doses", [0, 2])
def test_one_unit_of_mass_is_not_lost_beside_a_quadrillion(doses):
    arms = [([0, 1, 5], [1, 1, 10**15]), *[([2, 3, 5], [1, 1, 10**15])] * (doses + 1)]
    for maximize, best in (False, 4 + 4), (True, 9 + 1):
        strategy, mu, nu = staged(Function(squared, maximize), arms)
        assert strategy.value(mu, nu) == best


def test_long_tails_of_tiny_masses_give_the_comonotone_optimum_of_a_convex_cost():
    mu, nu = stats.binom(120, 0.3), stats.binom(120, 0.35)
    best = mtr.ComonotoneStrategy().couple(mu, nu).expect(squared)
    assert Function(squared).value(mu, nu) == pytest.approx(best, rel=1e-9)


def test_a_mass_too_light_to_resolve_is_refused_where_its_cost_matters():
    mu, nu = measures([([0, 5], [1e-30, 1]), ([1, 5], [1e-30, 1])])
    assert Function(lambda x, y: 1 + y - x).value(mu, nu) == 1
    with pytest.raises(ValueError, match="too light"):
        Function(lambda x, y: 1 + 1e40 * (y - x)).value(mu, nu)


def test_a_program_too_large_to_pass_whole_equals_the_best_assignment():
    x, y = rising_samples(110, 2)

    def cost(x, y):
        return np.where((y < x) | (y > x + 1.5), np.inf, np.sin(3 * x * y))

    table = cost(x[:, None], y)
    best = table[optimize.linear_sum_assignment(table)].mean()
    assert Function(cost).value(x, y) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("sweep", [mtr.InfStrategy(0.5), mtr.SupStrategy(0.7)], ids=repr)
def test_six_dose_arms_with_float_weights_equal_the_sweep(sweep):
    weights = np.random.default_rng(1).random(60)
    mu, *doses, nu = [mtr.DiscreteMeasure.from_sample(a, weights) for a in rising_samples(60, 8)]
    found, best = (
        mtr.PartialTreatmentStrategy(strategy, doses).value(mu, nu)
        for strategy in (Function(sweep.cost, sweep.maximize), sweep)
    )
    assert found == pytest.approx(best, rel=1e-9)


def test_binding_dose_arms_equal_the_program_over_all_chains():
    x = np.arange(32)
    arms = [oracle.sample_arm(a.tolist()) for a in (x, x + 1, x + 12)]
    for cost in squared, random_cost(3):
        strategy, mu, nu = staged(Function(cost, maximize=True), arms)
        assert strategy.value(mu, nu) == pytest.approx(oracle.optimum(arms, cost, maximize=True))


@pytest.mark.parametrize("wrap", [lambda strategy: strategy, mtr.MirroredStrategy])
@pytest.mark.parametrize(("bad", "word"), [(np.nan, "NaN"), (-np.inf, "-inf")])
def test_an_undefined_cost_names_the_class_and_the_pair(wrap, bad, word):
    strategy = wrap(Function(lambda x, y: np.where((x == 1) & (y == 4), bad, 0)))
    with pytest.raises(ValueError, match=f"Function.cost is {word} at x = 1, y = 4"):
        strategy.value([0, 1], [2, 4])


def test_the_cost_sees_only_pairs_in_order_and_may_work_in_place():
    def root(x, y):
        y -= x
        return np.sqrt(y)

    assert Function(root).value([0, 3], [1, 7]) == 1.5


def test_a_cost_written_for_scalars_or_of_the_wrong_shape_is_explained():
    with pytest.raises(ValueError, match="called on arrays"):
        Function(lambda x, y: 1 if y > x else 0).value([0, 1], [2, 4])
    with pytest.raises(ValueError, match=r"Function\.cost returned shape"):
        Function(np.subtract.outer).value([0, 1], [2, 4])
    assert Function(lambda x, y: 7).value([0, 1], [2, 4]) == 7


@pytest.mark.parametrize("sizes", [(1, 25_001), (1, 1, 5001), (1, 1000, 1001)])
def test_arms_past_the_stated_size_are_refused_before_the_cost_is_called(sizes):
    mu, *doses, nu = map(np.arange, sizes)
    with pytest.raises(ValueError, match="distinct values"):
        mtr.PartialTreatmentStrategy(Function(None), doses).value(mu, nu)


def test_the_size_counts_distinct_values_and_not_rows():
    assert Function(squared).value(np.repeat([0, 2], 10**4), np.repeat([2, 4], 10**4)) == 4


def test_crossing_arms_and_densities_are_refused():
    with pytest.raises(mtr.StochasticOrderError):
        Function(squared).value([0, 5], [1, 4])
    with pytest.raises(TypeError, match="finitely many atoms"):
        Function(squared).value(stats.norm(), stats.norm(1))


def test_close_binomials_give_the_closed_form_of_a_convex_cost():
    mu, nu = stats.binom(200, 0.3), stats.binom(200, 0.31)
    # By rank, P(X <= i, Y > j) is the positive part of F(i) - G(j).
    i, j = np.triu_indices(201)
    best = np.maximum(mu.cdf(i) - nu.cdf(j), 0) @ np.where(i == j, 1, 2)
    for strategy in Function(squared), mtr.MirroredStrategy(Function(squared)):
        assert strategy.value(mu, nu) == pytest.approx(best, rel=1e-9)


def test_tails_that_round_to_equal_are_refused_where_their_difference_matters():
    mu, nu = measures([([0, 5], [2e-14, 1 - 2e-14]), ([1, 5], [1e-14, 1 - 1e-14])])
    # The mass that must go from 0 to 5 adds 1e-6 to the value.
    with pytest.raises(ValueError, match="too light"):
        Function(lambda x, y: 1 + 1e8 * (y - x > 4)).value(mu, nu)


def test_the_remedy_for_an_infinite_law_works():
    laws = stats.poisson(1), stats.poisson(2)
    dosed = mtr.PartialTreatmentStrategy(Function(squared), laws[:1])
    for strategy, arms in (mtr.ComonotoneStrategy(), laws), (dosed, ([0], [9])):
        with pytest.raises(TypeError, match="Approximator") as caught:
            strategy.value(*arms)
        remedy = re.search(r"mtr\.DiscreteMeasure.*\)", str(caught.value))[0]
    mu, nu = (eval(remedy, globals(), {"law": law, "t": np.arange(30)}) for law in laws)
    assert Function(lambda x, y: y - x).value(mu, nu) == pytest.approx(2 - 1)
