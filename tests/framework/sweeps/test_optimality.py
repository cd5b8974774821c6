"""The sweeps against the linear program, and the engines against each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import ks, measures, mirrored, ordered_arms, staged

GAINS = st.sampled_from([mtr.InfStrategy, mtr.SupStrategy])
SUMS = st.sampled_from([mtr.SumInfStrategy, mtr.SumSupStrategy])
RULES = GAINS | SUMS | st.sampled_from([mtr.ComonotoneStrategy, mtr.DirectionalStrategy])


@given(ordered_arms(), ks, st.booleans())
def test_bounds_equal_the_linear_program(arms, k, inclusive):
    mu, *doses, nu = measures(arms)
    found = mtr.bounds(mu, nu, k, partials=doses, inclusive=inclusive)
    assert found == pytest.approx(oracle.both_bounds(arms, k, inclusive))


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("inclusive", [False, True])
def test_many_copies_of_a_small_problem_have_its_bounds(width, inclusive):
    # Copies far apart cannot trade partners. This many are compiled, in blocks and on threads.
    small = [[0, 1, 1, 3, 4, 7], [1, 3, 4, 4, 5, 9], [2, 3, 5, 6, 8, 9]][-width:]
    rng = np.random.default_rng(0)
    arms = [rng.permutation(np.add.outer(20 * np.arange(25_000), a).ravel()) / 10 for a in small]
    counted = [np.unique(arm, return_counts=True) for arm in small]
    expected = pytest.approx(np.divide(oracle.both_bounds(counted, 2, inclusive), 6))
    mu, *doses, nu = arms
    with mtr.limit_threads(4):
        assert mtr.bounds(mu, nu, 0.2, partials=doses, inclusive=inclusive) == expected
        strategies = mtr.InfStrategy(0.2, inclusive), mtr.SupStrategy(0.2, inclusive)
        couplings = [mtr.PartialTreatmentStrategy(s, doses).couple(mu, nu) for s in strategies]
    assert [coupling.probability(0.2, inclusive) for coupling in couplings] == expected


@given(ordered_arms(), SUMS, st.integers(-8, 16), st.booleans())
def test_sums_equal_the_linear_program(arms, kind, k, inclusive):
    strategy, mu, nu = staged(kind(k, inclusive), arms)
    best = oracle.optimum(arms, lambda x, y: x + y + inclusive > k, maximize=strategy.maximize)
    assert strategy.value(mu, nu) == pytest.approx(best)


@given(ordered_arms(), GAINS, ks, st.booleans())
def test_the_mirror_is_optimal_with_the_last_arm_in_full(arms, kind, k, inclusive):
    arms = mirrored(arms)
    inner, mu, nu = staged(kind(k, inclusive), arms)
    best = oracle.optimum(arms, oracle.gain(k, inclusive), maximize=inner.maximize, full=-1)
    outside = mtr.MirroredStrategy(inner)
    inside = staged(mtr.MirroredStrategy(kind(k, inclusive)), arms)[0]
    coupling = outside.couple(mu, nu)
    assert outside.value(mu, nu) == coupling.probability(k, inclusive) == pytest.approx(best)
    assert coupling.marginal(-1) == nu
    assert inside.couple(mu, nu) == coupling


@given(
    ordered_arms(), GAINS, st.lists(st.integers(-5, 14), min_size=11, max_size=11), st.booleans()
)
def test_any_threshold_is_optimal_for_two_arms_and_a_monotone_one_with_doses(arms, kind, g, falls):
    table = np.array(g if len(arms) == 2 else sorted(g, reverse=falls))

    class Tabulated(kind):
        def threshold(self, x):
            return table[x.astype(int) + 4]

    strategy, mu, nu = staged(Tabulated(0), arms)
    best = oracle.optimum(arms, lambda x, y: y > table[x + 4], maximize=strategy.maximize)
    assert strategy.value(mu, nu) == pytest.approx(best)


@given(ordered_arms(), RULES, ks, st.booleans())
def test_the_engines_give_identical_couplings_with_the_value_as_their_cost(
    arms, kind, k, inclusive
):
    by_sets, mu, nu = staged(kind(k, inclusive, engine="multiset"), arms)
    by_arrays = staged(kind(k, inclusive, engine="sweep"), arms)[0]
    first, second = by_sets.couple(mu, nu), by_arrays.couple(mu, nu)
    np.testing.assert_array_equal(first.points, second.points)
    np.testing.assert_array_equal(first.masses, second.masses)
    assert by_arrays.value(mu, nu) == by_sets.value(mu, nu) == second.expect(by_arrays.cost)


@given(ordered_arms(), RULES, ks)
def test_couplings_keep_the_marginals_and_the_order(arms, kind, k):
    strategy, mu, nu = staged(kind(k, engine="sweep"), arms)
    coupling = strategy.couple(mu, nu)
    assert (np.diff(coupling.points, axis=1) >= 0).all()
    assert (coupling.masses > 0).all()
    assert len(np.unique(coupling.points, axis=0)) == len(coupling.points)
    assert coupling.marginal(0) == mu
    for column, (locations, masses) in zip(coupling.points.T, arms, strict=True):
        used = [coupling.masses[column == location].sum() for location in locations]
        assert (np.array(used) <= masses).all()
        assert sum(used) == mu.mass


@given(ordered_arms(), ks, st.floats(1e-30, 1e30))
def test_float_masses_of_any_scale_give_the_same_shares(arms, k, scale):
    mu, *doses, nu = [mtr.DiscreteMeasure(x, np.array(m) * scale) for x, m in arms]
    found = np.array(mtr.bounds(mu, nu, k, partials=doses)) / scale
    assert found == pytest.approx(oracle.both_bounds(arms, k), abs=1e-9)


@given(ordered_arms(doses=(0, 0)), GAINS, ks, st.booleans())
def test_each_certificate_proves_the_value_of_its_sweep(arms, kind, k, inclusive):
    (mu, nu), strategy = measures(arms), kind(k, inclusive)
    proof = mtr.certify(strategy, mu, nu)
    control, treated = (list(zip(*arm, strict=True)) for arm in arms)
    excess = 0
    for a, b in proof.intervals:
        if strategy.maximize:
            assert b - a + inclusive <= k
            excess += sum(m for x, m in control if x >= a) - sum(m for y, m in treated if y > b)
        else:
            excess += sum(m for x, m in control if a <= x <= b)
            excess -= sum(m for y, m in treated if a <= y <= b + k - inclusive)
    counted = mu.mass - excess if strategy.maximize else excess
    assert counted == proof.bound(mu, nu) == strategy.value(mu, nu)


@pytest.mark.parametrize("k", [0, 3, 20])
def test_long_arms_with_short_windows_have_the_value_of_their_coupling(k):
    # The sup's table is a ring, which these arms go round many times.
    rng = np.random.default_rng(k)
    x = rng.integers(0, 3000, 2000)
    y = x + rng.geometric(0.2, 2000) - 1
    assert mtr.bounds(x, y, k).upper == pytest.approx(
        mtr.SupStrategy(k).couple(x, y).probability(k)
    )
