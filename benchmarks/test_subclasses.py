"""Subclasses on two arms, against the solver or the loop that their author could use instead."""

import numpy as np
import ot
import pytest
from sortedcontainers import SortedList

import mtr
from benchmarks.measuring import K, ratio_to


class SlowError(AssertionError):
    """The answer is right, and the ratio is over its target."""


COSTS = {
    "wave": lambda x, y: np.sin(3 * x * y),
    "step": lambda x, y: 1.0 * (y - x > 0.7),
    "clipped": lambda x, y: np.clip(y - x, 0.5, 1.5),
    "square": lambda x, y: (y - x) ** 2,
    "hinge": lambda x, y: np.maximum(y - x - 1, 0),
}
# Such costs are POT's quickest, and the slowest to prove.
TIES = pytest.mark.xfail(
    reason="Known miss: a cost with many ties.", raises=SlowError, strict=False
)


class Named(mtr.CostStrategy):
    def __init__(self, name, maximize=False):
        self.name, self.maximize = name, maximize

    def cost(self, x, y):
        return COSTS[self.name](x, y)


class Least(mtr.GreedyStrategy):
    def select(self, x, pool):
        y = pool.largest(at_most=x + self.k)
        return pool.largest() if y is None else y


class Greatest(mtr.GreedyStrategy):
    def select(self, x, pool):
        y = pool.smallest(above=self.threshold(x))
        return pool.smallest() if y is None else y


def samples(size):
    rng = np.random.default_rng(0)
    x = rng.normal(size=size)
    return x, x + rng.uniform(0, 2, size)


def by_pot(name, x, y, sign=1, weights=None):
    """Give POT the whole matrix, with a penalty on the pairs that are out of order."""
    masses = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
    costs = np.where(x[:, None] <= y, sign * COSTS[name](x[:, None], y), 1e4)
    return sign * float(ot.emd2(masses, masses, costs, numItermax=10**9))


def by_sorted_list(rule, x, y):
    pool, gains = SortedList(y.tolist()), 0
    for start in sorted(x.tolist(), reverse=True):
        at = pool.bisect_right(start + K)
        if rule is Least:
            at = at - 1 if at and pool[at - 1] >= start else -1
        elif at == len(pool):
            at = pool.bisect_left(start)
        gains += pool.pop(at) > start + K
    return gains / len(x)


def against(benchmark, baseline, work, label, rounds):
    """Return the ratio of the times, once the two answers are seen to agree."""
    theirs = []
    ratio, ours = ratio_to(benchmark, lambda: theirs.append(baseline()), work, label, rounds)
    print(f"The baseline's answer: {theirs[0]}")
    assert ours == pytest.approx(theirs[0], abs=1e-8)
    return ratio


@pytest.mark.parametrize("weighted", [False, True], ids=["counts", "weights"])
@pytest.mark.parametrize(
    "name", ["wave", *(pytest.param(name, marks=TIES) for name in ("step", "clipped"))]
)
def test_any_cost_on_1000_values_takes_little_longer_than_pot(benchmark, name, weighted):
    x, y = samples(1000)
    weights = np.random.default_rng(1).random(1000) if weighted else None
    mu, nu = (mtr.DiscreteMeasure.from_sample(arm, weights) for arm in (x, y))
    ratio = against(
        benchmark,
        lambda: by_pot(name, x, y, weights=weights),
        lambda: Named(name).value(mu, nu),
        f"{name}, {'weights' if weighted else 'counts'}",
        rounds=5,
    )
    if ratio > 1.5:
        raise SlowError(ratio)


@pytest.mark.parametrize("name", ["square", "hinge"])
def test_both_optima_of_a_convex_cost_on_2000_values_take_a_tenth_of_pot(benchmark, name):
    x, y = samples(2000)
    ratio = against(
        benchmark,
        lambda: [by_pot(name, x, y, sign) for sign in (1, -1)],
        lambda: [Named(name, maximize).value(x, y) for maximize in (False, True)],
        name,
        rounds=3,
    )
    assert ratio <= 0.1


@pytest.mark.parametrize("rule", [Least, Greatest])
def test_a_select_on_20000_values_takes_under_three_times_a_bare_loop(benchmark, rule):
    x, y = samples(20_000)
    ratio = against(
        benchmark,
        lambda: by_sorted_list(rule, x, y),
        lambda: rule(K).value(x, y),
        rule.__name__,
        rounds=9,
    )
    assert ratio <= 3


def test_any_cost_reaches_5000_values_an_arm(benchmark):
    x, y = samples(5000)
    ratio = against(
        benchmark, lambda: by_pot("wave", x, y), lambda: Named("wave").value(x, y), "5,000", 1
    )
    assert ratio <= 1.5


@pytest.mark.parametrize("name", ["square", "hinge"])
def test_a_convex_cost_reaches_20000_values_an_arm(benchmark, name):
    x, y = map(np.sort, samples(20_000))
    value = benchmark.pedantic(Named(name).value, (x, y))
    by_rank = COSTS[name](x, y).mean()
    print(f"\n{name}, 20,000: {benchmark.stats['min']:.1f} s. Answer: {value}. By rank: {by_rank}")
    assert value == pytest.approx(by_rank, rel=1e-12)
