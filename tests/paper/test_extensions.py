"""What the sweeps do beyond the paper's proofs, and where that stops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import mtr
from tests import oracle
from tests.cases import briefly, ks, ordered_arms, ordered_samples, staged, unit_atoms

GAINS = st.sampled_from([mtr.InfStrategy, mtr.SupStrategy])


@briefly
@given(ordered_arms(), GAINS, ks)
def test_whole_masses_couple_as_their_unit_atoms_do_in_one_step_an_atom(arms, kind, k):
    strategy, mu, nu = staged(kind(k), arms)
    coupling = strategy.couple(mu, nu)
    first, *doses, last = unit_atoms(*(np.repeat(*arm) for arm in arms))
    assert coupling == mtr.PartialTreatmentStrategy(kind(k), doses).couple(first, last)
    assert len(coupling.points) < sum(len(locations) for locations, _ in arms)


@briefly
@given(ordered_samples(spare=True), ks)
def test_the_inf_is_what_a_largest_matching_within_k_leaves_out(arms, k):
    gains = np.array(arms[1]) - np.array(arms[0])[:, None]
    partners = maximum_bipartite_matching(csr_array((gains >= 0) & (gains <= k)), "column")
    assert mtr.InfStrategy(k).value(*unit_atoms(*arms)) == np.count_nonzero(partners < 0)


def test_a_threshold_that_falls_and_rises_defeats_the_sweep_with_doses_and_is_refused():
    arms = [0, 4, 5, 6], [3, 7, 7, 11], [3, 5, 7, 7, 9, 11]
    limits = {0: 8, 4: 0, 5: 3, 6: 8}

    class Uneven(mtr.SupStrategy):
        def threshold(self, x):
            return np.array([limits[one] for one in x])

    class Unguarded(mtr.GreedyStrategy):
        threshold = Uneven.threshold

        def select(self, x, pool):
            return mtr.SupStrategy.select(self, x, pool)

    def best(arms):
        ones = [(arm, [1] * len(arm)) for arm in arms]
        return oracle.optimum(ones, lambda x, y: y > limits[x], maximize=True)

    mu, dose, nu = unit_atoms(*arms)
    assert mtr.PartialTreatmentStrategy(Unguarded(0), [dose]).value(mu, nu) == 3
    assert best(arms) == pytest.approx(4)
    assert Uneven(0).value(mu, nu) == pytest.approx(best(arms[::2]))
    with pytest.raises(ValueError, match=r"monotone threshold.*CostStrategy"):
        mtr.PartialTreatmentStrategy(Uneven(0), [dose]).value(mu, nu)
