"""The worked examples and figures of Côté and Wang on finite measures, by their numbers there."""

import math

import pytest

import mtr
from tests.oracle import multiset, rows


@pytest.fixture(params=["multiset", "sweep"])
def engine(request):
    return request.param


def assert_couples(strategy, x, y, chains, value):
    assert multiset(strategy.couple(x, y), 1 / len(x)) == sorted(chains)
    assert strategy.value(x, y) == value


def test_example_1_has_two_couplings_with_one_mean_gain(engine):
    x, y = [1, 2, 3, 4], [2, 3, 4, 5]
    even, uneven = mtr.ComonotoneStrategy(engine=engine), mtr.DirectionalStrategy(engine=engine)
    assert_couples(even, x, y, [(1, 2), (2, 3), (3, 4), (4, 5)], 1)
    assert_couples(uneven, x, y, [(1, 5), (2, 2), (3, 3), (4, 4)], 1 / 4)
    assert [s.couple(x, y).expect(lambda x, y: y - x) for s in (even, uneven)] == [1, 1]


def test_example_4_algorithm_a_beats_both_extreme_couplings(engine):
    x, y = [0, 0.5, 2, 4, 4.5], [3.5, 4, 5.5, 6, 7]
    chains = [(4.5, 7), (4, 6), (2, 4), (0.5, 3.5), (0, 5.5)]
    assert_couples(mtr.InfStrategy(3, engine=engine), x, y, chains, 1 / 5)
    assert mtr.ComonotoneStrategy(3, engine=engine).value(x, y) == 3 / 5
    assert mtr.DirectionalStrategy(3, engine=engine).value(x, y) == 2 / 5


def test_example_4_from_left_to_right_has_another_coupling_and_the_same_value(engine):
    x, y = [0, 0.5, 2, 4, 4.5], [3.5, 4, 5.5, 6, 7]
    chains = [(0.5, 3.5), (2, 4), (4, 5.5), (4.5, 6), (0, 7)]
    assert_couples(mtr.MirroredStrategy(mtr.InfStrategy(3, engine=engine)), x, y, chains, 1 / 5)


def test_example_5_algorithm_b_beats_both_extreme_couplings(engine):
    x, y = [0, 0.5, 2, 3, 4, 5], [3, 3.5, 4, 5, 6, 7]
    chains = [(5, 5), (4, 7), (3, 6), (2, 3), (0.5, 3.5), (0, 4)]
    assert_couples(mtr.SupStrategy(2, engine=engine), x, y, chains, 2 / 3)
    assert mtr.ComonotoneStrategy(2, engine=engine).value(x, y) == 1 / 3
    assert mtr.DirectionalStrategy(2, engine=engine).value(x, y) == 1 / 3


def test_example_6_a_higher_target_can_lower_the_inf(engine):
    inf, x = mtr.InfStrategy(1, engine=engine), [0, 5]
    spare = mtr.AtomicMeasure([3, 5, 8], size=0.5)
    assert [inf.value(x, y) for y in ([3, 8], [5, 8], spare)] == [1, 0.5, 0.5]
    assert_couples(inf, x, mtr.lowest_target(x, spare), [(0, 3), (5, 5)], 0.5)


def test_example_7_sends_the_poisson_tail_up_by_one_and_only_zeros_gain(engine):
    counts = range(25)
    mu, nu = (
        mtr.DiscreteMeasure(counts, [math.exp(-m) * m**n / math.factorial(n) for n in counts])
        for m in (1, 2)
    )
    coupling = mtr.InfStrategy(1, engine=engine).couple(mu, nu)
    assert round(coupling.probability(1), 4) == 0.0626
    pairs = {pair for pair, mass in rows(coupling).items() if mass > 1e-12}
    assert all(y == x + 1 for x, y in pairs if x >= 3)
    assert all(x == 0 and y >= 4 for x, y in pairs if y - x > 1)
    assert {(0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 3)} <= pairs


def test_example_9_a_dose_arm_leaves_one_coupling(engine):
    sup, x, y = mtr.SupStrategy(3, engine=engine), [0, 2], [2, 4]
    assert_couples(sup, x, y, [(2, 2), (0, 4)], 0.5)
    assert_couples(mtr.PartialTreatmentStrategy(sup, [[1, 3]]), x, y, [(0, 1, 2), (2, 3, 4)], 0)


def test_example_10_two_dose_arms_raise_the_inf(engine):
    inf, x, y = mtr.InfStrategy(2, engine=engine), [0, 1, 4, 6], [2, 4, 6, 9]
    dosed = mtr.PartialTreatmentStrategy(inf, [[1, 2, 4, 7], [2, 4, 5, 7]])
    assert_couples(dosed, x, y, [(6, 7, 7, 9), (4, 4, 5, 6), (1, 2, 2, 2), (0, 1, 4, 4)], 0.5)
    assert inf.value(x, y) < 0.5


def test_example_11_a_dose_arm_lowers_the_sup(engine):
    sup, x, y = mtr.SupStrategy(2, engine=engine), [0, 2, 4, 6], [3, 5, 6, 8]
    dosed = mtr.PartialTreatmentStrategy(sup, [[2, 4, 5, 7]])
    assert_couples(dosed, x, y, [(6, 7, 8), (4, 5, 5), (2, 4, 6), (0, 2, 3)], 0.5)
    assert_couples(sup, x, y, [(6, 6), (4, 8), (2, 5), (0, 3)], 0.75)


def test_example_s1_one_atom_less_sets_off_the_dominoes(engine):
    sup, y = mtr.SupStrategy(0.5, engine=engine), [1, 2, 3, 4, 5]
    assert_couples(sup, y, y, [(i, i) for i in y], 0)
    fewer = mtr.AtomicMeasure(y[:-1], size=1 / 5)
    assert multiset(sup.couple(fewer, y), 1 / 5) == [(i, i + 1) for i in y[:-1]]
    assert sup.value(fewer, y) == 4 / 5


def test_the_figure_of_the_dl_coupling(engine):
    x, y = [0, 0.5, 2, 3, 4, 4.5], [3, 3.5, 4, 5.5, 6, 7]
    chains = [(4.5, 5.5), (4, 4), (3, 3), (2, 3.5), (0.5, 6), (0, 7)]
    assert_couples(mtr.DirectionalStrategy(engine=engine), x, y, chains, 4 / 6)


def test_the_figure_of_algorithm_a_star(engine):
    x, y = [0, 1, 1.5, 2, 3], [1, 1.5, 3, 3.5, 4]
    chains = [(3, 4), (2, 3.5), (1.5, 1.5), (1, 1), (0, 3)]
    assert_couples(mtr.SumInfStrategy(3, engine=engine), x, y, chains, 2 / 5)


def test_the_figure_of_algorithm_b_star(engine):
    x, y = [0, 0.5, 1, 1.5, 3, 3.5], [0.5, 1, 1.5, 2, 3, 4]
    chains = [(3.5, 4), (3, 3), (1.5, 1.5), (1, 2), (0.5, 0.5), (0, 1)]
    assert_couples(mtr.SumSupStrategy(3, engine=engine), x, y, chains, 4 / 6)
