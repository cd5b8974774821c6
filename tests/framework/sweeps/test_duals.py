"""The dynamic programs against every set of intervals, on integer arms that may cross."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtr._framework.sweeps import duals
from mtr._framework.sweeps.duals import inf_intervals, sup_intervals
from mtr._support.compiler import COMPILE_FROM, Kernel
from tests.cases import ks, ordered_arms
from tests.oracle import both_bounds

arms = st.dictionaries(st.integers(0, 9), st.integers(1, 9), min_size=1, max_size=5)
penalties = st.integers(0, 6)


def mass(arm, low=-np.inf, high=np.inf):
    return sum(amount for location, amount in arm.items() if low <= location <= high)


def problem(mu, nu, k):
    xs = sorted(mu)
    columns = [mu[x] for x in xs], [mass(nu, x) for x in xs], [mass(nu, x + k + 1) for x in xs]
    return [np.array(column, np.int64) for column in columns]


def interval_sets(starts, ends):
    """Yield each rising list of disjoint [a, b], with a among `starts` and b among `ends(a)`."""
    yield []
    for a in starts:
        for b in ends(a):
            for rest in interval_sets([start for start in starts if start > b], ends):
                yield [(a, b), *rest]


def inf_sum(intervals, mu, nu, k, penalty, open_penalty):
    return sum(
        mass(nu, b + k + 1) - mass(mu, b + 1) - open_penalty
        if a == -np.inf
        else mass(mu, a, b) - mass(nu, a, b + k) - penalty
        for a, b in intervals
    )


def sup_sum(intervals, mu, nu, penalty):
    return sum(mass(mu, a) - mass(nu, b + 1) - penalty for a, b in intervals)


@given(arms, arms, ks, penalties, st.none() | penalties)
def test_the_inf_intervals_are_the_best_of_all_sets(mu, nu, k, penalty, open_penalty):
    xs = sorted(mu)
    starts = xs if open_penalty is None else [-np.inf, *xs]
    sets = list(interval_sets(starts, lambda a: [x for x in xs if x >= a]))
    value, firsts, lasts = inf_intervals(
        *problem(mu, nu, k), penalty=penalty, open_penalty=open_penalty
    )
    found = [(xs[a] if a >= 0 else -np.inf, xs[b]) for a, b in zip(firsts, lasts, strict=True)]
    assert found in sets
    assert value == inf_sum(found, mu, nu, k, penalty, open_penalty)
    assert value == max(inf_sum(each, mu, nu, k, penalty, open_penalty) for each in sets)


@given(arms, arms, ks, penalties)
def test_the_sup_intervals_are_the_best_of_all_sets(mu, nu, k, penalty):
    xs = sorted(mu)
    sets = list(interval_sets(xs, lambda a: range(a, a + k + 1)))
    value, firsts = sup_intervals(*problem(mu, nu, k), penalty=penalty)
    starts = [xs[a] for a in firsts]
    found = [(a, min(a + k, c - 1)) for a, c in zip(starts, [*starts[1:], np.inf], strict=False)]
    assert found in sets
    assert value == sup_sum(found, mu, nu, penalty)
    assert value == max(sup_sum(each, mu, nu, penalty) for each in sets)


@given(ordered_arms(doses=(0, 0)), ks)
def test_without_a_penalty_the_sums_attain_the_linear_program(pair, k):
    mu, nu = (dict(zip(*arm, strict=True)) for arm in pair)
    given = problem(mu, nu, k)
    found = inf_intervals(*given)[0], mass(mu) - sup_intervals(*given)[0]
    assert found == pytest.approx(both_bounds(pair, k))


@pytest.mark.parametrize(
    ("solve", "kernel", "options"),
    [(inf_intervals, "_inf", {"open_penalty": 4}), (sup_intervals, "_sup", {})],
)
def test_compiled_and_interpreted_loops_agree(solve, kernel, options, monkeypatch):
    rng = np.random.default_rng(0)
    mu, nu = (dict(enumerate(rng.integers(1, 30, 300).tolist())) for _ in range(2))
    given = problem(mu, nu, 1)
    compiled = solve(*given, penalty=8, work=COMPILE_FROM, **options)
    monkeypatch.setattr(duals, kernel, Kernel(getattr(duals, kernel)._source))
    interpreted = solve(*given, penalty=8, **options)
    assert len(interpreted[1]) > 3
    np.testing.assert_equal(compiled, interpreted)
