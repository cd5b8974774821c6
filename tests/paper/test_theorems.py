"""The theorems and propositions of Côté and Wang, as properties of random finite measures.

The optimality of the sweeps (Theorems 1 and 6, Proposition S.2) is in tests/sweeps.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, measures, ordered_arms, ordered_samples, unit_atoms

GAINS = st.sampled_from([mtr.InfStrategy, mtr.SupStrategy])
PAIRS = ordered_arms(doses=(0, 0))
BALANCED = ordered_arms(doses=(0, 0), spare=False)
PLACES = np.arange(-5, 12)


def thinned(arm, data):
    """The arm with some of its mass taken away, and some of its first atom kept."""
    locations, masses = arm
    return locations, [data.draw(st.integers(int(i == 0), m)) for i, m in enumerate(masses)]


def thickened(arm, data):
    extra = data.draw(st.lists(st.integers(-4, 12), max_size=3))
    return [*arm[0], *extra], [*arm[1], *[1] * len(extra)]


@briefly
@given(ordered_samples(doses=(0, 2)), ks)
def test_theorems_1_and_6_the_bounds_of_a_sample_count_whole_atoms(arms, k):
    x, *doses, y = arms
    assert set(mtr.bounds(x, y, k, partials=doses)) <= {i / len(x) for i in range(len(x) + 1)}


@briefly
@given(ordered_samples(spare=True), GAINS, ks)
def test_proposition_1_the_gains_and_the_rest_each_couple_as_before(arms, kind, k):
    pairs = oracle.multiset(kind(k).couple(*unit_atoms(*arms)))
    for gained in (False, True):
        if part := [(x, y) for x, y in pairs if (y - x > k) == gained]:
            assert oracle.multiset(kind(k).couple(*unit_atoms(*zip(*part, strict=True)))) == part


@briefly
@given(PAIRS, ks, st.data())
def test_theorem_2_the_inf_is_attained_on_the_least_second_marginal(arms, k, data):
    arms = [arms[0], thickened(arms[1], data)]
    mu, nu = measures(arms)
    lowest = mtr.lowest_target(mu, nu)
    assert lowest.mass == mu.mass
    for t in lowest.locations:
        assert lowest.sf(t) == pytest.approx(oracle.optimum(arms, lambda x, y, t=t: y > t))
    assert (lowest.masses <= nu.cdf(lowest.locations) - nu.cdf(lowest.locations - 1)).all()
    coupling = mtr.InfStrategy(k).couple(mu, lowest)
    assert coupling.marginal(-1) == lowest == mtr.DirectionalStrategy().couple(mu, nu).marginal(-1)
    assert coupling.probability(k) == pytest.approx(oracle.optimum(arms, oracle.gain(k)))


@briefly
@given(BALANCED)
def test_proposition_2_the_sup_at_zero_is_the_share_of_ranks_that_move(arms):
    x, y = (np.repeat(*arm) for arm in arms)
    moved = np.count_nonzero(x != y) / len(x)
    assert mtr.bounds(x, y, 0).upper == mtr.ComonotoneStrategy().value(x, y) == moved


@briefly
@given(PAIRS)
def test_at_zero_the_extreme_couplings_attain_both_bounds_with_spare_mass_too(arms):
    extremes = mtr.DirectionalStrategy(), mtr.ComonotoneStrategy()
    found = tuple(strategy.value(*measures(arms)) for strategy in extremes)
    assert found == pytest.approx(oracle.both_bounds(arms, 0))


@briefly
@given(PAIRS, ks, st.data())
def test_theorem_3_the_inf_falls_by_at_most_the_mass_that_changes(arms, k, data):
    mu, nu, less, more = measures([*arms, thinned(arms[0], data), thickened(arms[1], data)])
    fall = mtr.InfStrategy(k).value(mu, nu) - mtr.InfStrategy(k).value(less, more)
    assert 0 <= fall <= mu.mass - less.mass + more.mass - nu.mass


@briefly
@given(st.lists(st.integers(1, 3), min_size=1, max_size=30))
def test_freeing_one_atom_takes_the_sup_from_nobody_to_everyone_and_leaves_the_inf(gaps):
    y = np.cumsum([0, *gaps])
    mu, fewer, nu = unit_atoms(y, y[:-1], y)
    assert mtr.bounds(mu, nu, 0.5) == (0, 0)
    assert mtr.bounds(fewer, nu, 0.5) == (0, len(gaps))


def test_the_dominoes_also_fall_when_the_treated_arm_is_coupled_in_full():
    sup = mtr.MirroredStrategy(mtr.SupStrategy(0.5))
    mu, heavier, nu = unit_atoms(range(1, 6), range(6), range(1, 6))
    assert (sup.value(mu, nu), sup.value(heavier, nu)) == (0, 5)


@briefly
@given(BALANCED, ks)
def test_proposition_3_atomized_values_rise_to_the_inf(arms, k):
    mu, nu = (mtr.DiscreteMeasure.from_sample(*arm) for arm in arms)
    inf, levels = mtr.InfStrategy(k), (5, 7, 9, 12)
    values = [inf.value(mu.atomize(r, "down"), nu.atomize(r, "up")) for r in levels]
    assert values == sorted(values)
    atoms = len(mu.locations) + len(nu.locations)
    assert 0 <= inf.value(mu, nu) - values[-1] <= atoms * 2**-12


@briefly
@given(BALANCED, ks)
def test_theorem_4_atomized_couplings_tend_to_the_exact_one(arms, k):
    mu, nu = (mtr.DiscreteMeasure.from_sample(*arm) for arm in arms)
    inf = mtr.InfStrategy(k)
    exact = oracle.rows(inf.couple(mu, nu))
    near = oracle.rows(inf.couple(mu.atomize(15, "down"), nu.atomize(15, "up")))
    assert sum(abs(exact.get(pair, 0) - near.get(pair, 0)) for pair in exact | near) < 2**-8


@briefly
@given(BALANCED, ks, st.floats(0, 1))
def test_proposition_s1_the_extreme_couplings_enclose_every_joint_cdf(arms, k, weight):
    mu, nu = measures(arms)
    x, y = PLACES[:, None], PLACES
    lower, upper = mtr.joint_cdf_bounds(mu, nu, x, y)
    np.testing.assert_allclose(mtr.DirectionalStrategy().couple(mu, nu).cdf(x, y), lower)
    np.testing.assert_allclose(mtr.ComonotoneStrategy().couple(mu, nu).cdf(x, y), upper)
    other = mtr.InfStrategy(k).couple(mu, nu).mix(mtr.SupStrategy(k).couple(mu, nu), weight)
    np.testing.assert_allclose(np.clip(cdf := other.cdf(x, y), lower, upper), cdf)


@briefly
@given(BALANCED, st.integers(1, 6))
def test_markov_the_mean_gain_over_k_is_at_least_the_sup(arms, k):
    x, y = (np.repeat(*arm) for arm in arms)
    crude = mtr.markov_bound(x, y, k)
    assert crude == pytest.approx((y.mean() - x.mean()) / k)
    assert mtr.bounds(x, y, k).upper <= mtr.bounds(x, y, k, inclusive=True).upper <= crude + 1e-12


@briefly
@given(ordered_arms(doses=(1, 3)), ks)
def test_dose_arms_can_only_narrow_the_bounds(arms, k):
    mu, *doses, nu = measures(arms)
    wide, narrow = mtr.bounds(mu, nu, k), mtr.bounds(mu, nu, k, partials=doses)
    assert wide.lower <= narrow.lower <= narrow.upper <= wide.upper
