"""The coverage, width and time of the interval for a cost."""

import functools
import warnings

import numpy as np
import ot
import pytest
from scipy import stats

import mtr
from benchmarks.measuring import ratio_to
from tests.trial.intervals.cost_studies import COSTS, DESIGNS, LAWS, samples, study

EACH_COST = pytest.mark.parametrize("cost", ["layer", "square", "root"])
EACH_LAW = pytest.mark.parametrize("law", ["normal", "Poisson", "lognormal"])
# Mean ends at 400 rows an arm, to the last digit shown.
WIDEST = {
    ("normal", "layer"): (0.115, 0.775),
    ("normal", "square"): (0.665, 4.05),
    ("Poisson", "square"): (0.705, 6.45),
}


@functools.cache
def truth(law, cost):
    """Both bounds by POT, with the two laws on one fine grid."""
    levels = stats.norm.cdf(np.linspace(-5.5, 5.5, 500))
    grid = np.unique([arm.ppf(levels) for arm in LAWS[law]])
    masses = [
        np.diff(arm.cdf((grid[1:] + grid[:-1]) / 2), prepend=0, append=1) for arm in LAWS[law]
    ]
    x, y = np.meshgrid(grid, grid, indexing="ij")
    costs = COSTS[cost](x, np.maximum(x, y))
    tables = (np.where(y < x, 1e3 * costs.max(), s * costs + costs.max()) for s in (1, -1))
    return [(ot.emd(*masses, table, numItermax=10**8) * costs).sum() for table in tables]


def simulate(law, cost, rows, runs, design=None):
    """Return the share of runs that hold both bounds, their mean ends, and the share warned."""
    rng, (least, most), ends, warned = np.random.default_rng(rows), truth(law, cost), [], 0
    for _ in range(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if design is None:
                ends.append(mtr.cost_interval(*samples(rng, law, rows), COSTS[cost]))
            else:
                ends.append(study(rng, law, rows, design).cost_interval(COSTS[cost]))
        warned += any("heavy tail" in str(warning.message) for warning in caught)
    lower, upper = np.transpose(ends)
    covered = np.mean((lower <= least + 1e-9) & (most - 1e-9 <= upper))
    print(
        f"\n{law}, {cost}, {rows} rows, {design}, {runs} runs: truth {least:.3f}, {most:.3f}; ends "
        f"{lower.mean():.3f}, {upper.mean():.3f}; covers {covered:.1%}; warns {warned / runs:.1%}"
    )
    return covered, (lower.mean(), upper.mean()), warned / runs


@pytest.mark.study
@EACH_COST
@EACH_LAW
@pytest.mark.parametrize(("rows", "runs", "design"), [(30, 200, None), (100, 120, "clusters")])
def test_coverage(law, cost, rows, runs, design):
    covered, _, warned = simulate(law, cost, rows, runs, design)
    assert covered >= 0.93
    assert warned <= (0.2 if (law, cost) == ("lognormal", "square") else 0.01)


@pytest.mark.study
@pytest.mark.parametrize(("law", "cost"), WIDEST)
def test_width(law, cost):
    covered, (lower, upper), _ = simulate(law, cost, 400, 400 if law == "Poisson" else 150)
    assert covered >= 0.93
    assert WIDEST[law, cost][0] <= lower < upper <= WIDEST[law, cost][1]


@pytest.mark.study
@pytest.mark.parametrize("design", [*DESIGNS[1:], "censored"])
def test_designs(design):
    assert simulate("times", "square", 200, 150, design)[0] >= 0.93


@pytest.mark.study
@pytest.mark.parametrize(("law", "rows"), [("Poisson", 10), ("lognormal", 200)])
def test_a_square_at_other_sizes(law, rows):
    assert simulate(law, "square", rows, 200)[0] >= 0.93


@pytest.mark.study
@pytest.mark.parametrize(("rows", "least_warned"), [(30, 0.25), (200, 0.9)])
def test_heavy_tails_undercover_and_are_warned_of(rows, least_warned):
    covered, _, warned = simulate("heavy", "square", rows, 200)
    assert covered >= 0.8
    assert warned >= least_warned


@pytest.mark.parametrize(("rows", "rounds", "most_seconds"), [(1000, 3, 1), (10**6, 1, 30)])
def test_time(benchmark, rows, rounds, most_seconds):
    x, y = samples(np.random.default_rng(0), "normal", rows)
    ratio_to(
        benchmark,
        lambda: mtr.confidence_interval(x, y, 0.5),
        lambda: mtr.cost_interval(x, y, COSTS["layer"]),
        f"A layer on {rows:,} rows an arm, against the interval for a share",
        rounds,
    )
    assert benchmark.stats["min"] < most_seconds
