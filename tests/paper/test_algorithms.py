"""The strategies against the paper's algorithms, transcribed one atom at a time on plain lists."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests.cases import briefly, ks, ordered_samples, unit_atoms
from tests.oracle import multiset

ENGINES = st.sampled_from(["multiset", "sweep"])


def descend(x, doses, y):
    """The chain from y down through the largest atom that fits in each dose arm, or None."""
    chain = [y]
    for dose in reversed(doses):
        if not (fitting := [z for z in dose if z <= chain[0]]):
            return None
        chain.insert(0, max(fitting))
    return (x, *chain) if x <= chain[0] else None


def step_a(x, doses, ys, gains):
    near = [y for y in ys if x <= y and not gains(x, y)]
    return (near and descend(x, doses, max(near))) or (x, *map(max, doses), max(ys))


def step_b(x, doses, ys, gains):
    chains = [chain for y in sorted(ys) if (chain := descend(x, doses, y))]
    return next((chain for chain in chains if gains(x, chain[-1])), chains[0])


def run(step, arms, gains):
    xs, *later = map(list, arms)
    chains = []
    for x in sorted(xs, reverse=True):
        chains.append(step(x, later[:-1], later[-1], gains))
        for arm, location in zip(later, chains[-1][1:], strict=True):
            arm.remove(location)
    return sorted(chains)


def couple(strategy, arms, mirror=False):
    mu, *doses, nu = unit_atoms(*arms)
    strategy = mtr.PartialTreatmentStrategy(strategy, doses)
    return multiset((mtr.MirroredStrategy(strategy) if mirror else strategy).couple(mu, nu))


@pytest.mark.parametrize(("kind", "step"), [(mtr.InfStrategy, step_a), (mtr.SupStrategy, step_b)])
@briefly
@given(ordered_samples(doses=(0, 3), spare=True), ks, ENGINES)
def test_couplings_are_those_of_algorithms_a_and_b_with_any_doses(kind, step, arms, k, engine):
    assert couple(kind(k, engine=engine), arms) == run(step, arms, lambda x, y: y - x > k)


@briefly
@given(ordered_samples(spare=True), st.integers(-8, 16), ENGINES)
def test_couplings_for_sums_are_those_of_algorithms_a_star_and_b_star(arms, k, engine):
    inf, sup = mtr.SumInfStrategy(k, engine=engine), mtr.SumSupStrategy(k, engine=engine)
    assert couple(inf, arms) == run(step_a, arms, lambda x, y: x + y > k)
    assert couple(sup, arms) == run(step_b, arms, lambda x, y: x + y >= k)


def left_to_right(xs, ys, gains, maximize):
    """The rules of the appendix on the order of coupling."""
    xs, chains = list(xs), []
    for y in sorted(ys):
        allowed = [x for x in xs if x <= y]
        preferred = [x for x in allowed if gains(x, y) == maximize]
        chains.append(((max if maximize else min)(preferred or allowed), y))
        xs.remove(chains[-1][0])
    return sorted(chains)


@briefly
@given(ordered_samples(), st.sampled_from([mtr.InfStrategy, mtr.SupStrategy]), ks, ENGINES)
def test_the_mirror_follows_the_left_to_right_rules(arms, kind, k, engine):
    expected = left_to_right(*arms, lambda x, y: y - x > k, kind.maximize)
    assert couple(kind(k, engine=engine), arms, mirror=True) == expected


@pytest.mark.parametrize(
    ("strategy", "gains", "by_the_rule", "optimum"),
    [
        (mtr.SumInfStrategy(4), lambda x, y: x + y > 4, 0.5, 0),
        (mtr.SumSupStrategy(6), lambda x, y: x + y >= 6, 0, 0.5),
    ],
)
def test_the_left_to_right_rules_miss_the_optimum_for_sums(strategy, gains, by_the_rule, optimum):
    x, y = [0, 2], [2, 4]
    chains = left_to_right(x, y, gains, strategy.maximize)
    assert sum(gains(*chain) for chain in chains) / 2 == by_the_rule
    assert strategy.value(x, y) == optimum
    with pytest.raises(ValueError, match="CostStrategy"):
        mtr.MirroredStrategy(strategy)
