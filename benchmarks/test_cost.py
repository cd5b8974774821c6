"""The time that CostStrategy takes on HiGHS, against the whole linear program and fewer arms."""

import sys
import time

import numpy as np
import pytest
from scipy import optimize, sparse

import mtr
from benchmarks.measuring import ratio_to, shifted_arms

SIZE = 500


class Wave(mtr.CostStrategy):
    """A cost that no sweep optimizes."""

    def cost(self, x, y):
        return np.sin(3 * x * y)


class SquaredGain(mtr.CostStrategy):
    def cost(self, x, y):
        return (y - x) ** 2


def samples(size, doses=0):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0, 2 / (doses + 1), (doses + 1, size))
    return np.cumsum([rng.normal(size=size), *gains], axis=0)


def whole_program(x, y):
    """Give HiGHS every pair with y >= x at once."""
    rows, columns = np.nonzero(x[:, None] <= y)
    cells = np.append(rows, len(x) + columns), np.tile(np.arange(len(rows)), 2)
    matrix = sparse.csr_matrix((np.ones(2 * len(rows)), cells))
    costs = Wave().cost(x[rows], y[columns])
    return optimize.linprog(costs, A_eq=matrix, b_eq=np.ones(len(x) + len(y))).fun / len(x)


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def measure(benchmark, label, strategy, arms, baseline):
    x, *doses, y = arms
    value = benchmark.pedantic(mtr.PartialTreatmentStrategy(strategy, doses).value, (x, y))
    seconds = benchmark.stats["min"]
    ratio = benchmark.extra_info["ratio"] = seconds / baseline
    print(f"\n{label}: {value:.9f} in {seconds:.1f} s, {ratio:.2f} x the baseline")
    return value, ratio


@pytest.fixture(autouse=True, scope="module")
def _without_pot():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "ot", None)
        yield


@pytest.fixture(scope="module")
def two_arms():
    return min(timed(Wave().value, *samples(SIZE))[1] for _ in range(2))


def test_two_arms_take_a_fraction_of_the_whole_program(benchmark):
    best, baseline = timed(whole_program, *samples(SIZE))
    value, ratio = measure(benchmark, "two arms", Wave(), samples(SIZE), baseline)
    assert value == pytest.approx(best, rel=1e-7)
    assert ratio < 0.5


@pytest.mark.parametrize("doses", [1, 8])
def test_dose_arms_take_a_few_times_two_arms(benchmark, two_arms, doses):
    arms = samples(SIZE, doses)
    value, ratio = measure(benchmark, f"{doses} dose arms", Wave(), arms, two_arms)
    assert value <= Wave().cost(arms[0], arms[-1]).mean()
    assert ratio < 6


def test_dose_arms_that_bind_everywhere_stay_within_reach(benchmark, two_arms):
    arms = samples(SIZE)[0] + np.arange(10)[:, None] / 10
    value, ratio = measure(benchmark, "8 shifted arms", SquaredGain(maximize=True), arms, two_arms)
    assert value > 0.9**2
    assert ratio < 20


def test_the_largest_program_takes_a_few_times_a_quarter_of_it(benchmark, two_arms):
    x, y = samples(2 * SIZE)
    value, ratio = measure(benchmark, "1,000 values an arm", Wave(), (x, y), two_arms)
    table = np.where(x[:, None] <= y, Wave().cost(x[:, None], y), np.inf)
    assert value == pytest.approx(table[optimize.linear_sum_assignment(table)].mean(), rel=1e-12)
    assert ratio < 12


def test_a_million_values_are_refused_in_a_few_times_a_sort(benchmark):
    x, y = samples(10**6)
    baseline = min(timed(np.sort, [x, y])[1] for _ in range(3))

    def refuse():
        with pytest.raises(ValueError, match="distinct values"):
            Wave().value(x, y)

    benchmark.pedantic(refuse, rounds=3)
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(f"\nrefused in {benchmark.stats['min']:.2f} s, {ratio:.1f} x a sort")
    assert ratio < 20


@pytest.mark.parametrize(
    ("sweep", "maximize"), [(mtr.ComonotoneStrategy(), False), (mtr.DirectionalStrategy(), True)]
)
def test_a_submodular_cost_on_a_million_values(benchmark, sweep, maximize):
    arms, strategy = shifted_arms(10**6), SquaredGain(maximize, submodular=True)
    ratio, value = ratio_to(
        benchmark, lambda: sweep.couple(*arms), lambda: strategy.value(*arms), repr(strategy)
    )
    assert value == pytest.approx(sweep.couple(*arms).expect(strategy.cost))
    assert ratio <= 3
