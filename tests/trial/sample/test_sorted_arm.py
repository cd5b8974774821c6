"""Weights and counts."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.intervals.choice import method_for_rows
from mtr._trial.sample.sorted_arm import SortedArm
from tests.trial.intervals.designs import interval

Z = stats.norm.ppf(0.975)
METHODS = pytest.mark.parametrize("method", ["crossfit", "band"])


def ends(control, treated, k=1, method="auto"):
    return interval(control, treated, np.array(k), confidence=0.95, method=method)


def table(seed, mean):
    rng = np.random.default_rng(seed)
    return rng.poisson(mean, 200), rng.choice([0.5, 1, 3], 200), rng.integers(0, 4, 200)


TABLES = table(0, 1), table(1, 2)


@METHODS
@pytest.mark.parametrize("factor", [1, 100])
def test_counts_give_the_interval_of_repeated_rows(method, factor):
    counted = (SortedArm.of(values, counts=factor * counts) for values, _, counts in TABLES)
    repeated = (np.repeat(values, factor * counts) for values, _, counts in TABLES)
    assert ends(*counted, method=method) == mtr.confidence_interval(*repeated, 1, method=method)


@METHODS
def test_weighted_counts_give_the_interval_of_repeated_weighted_rows(method):
    counted = (SortedArm.of(*columns) for columns in TABLES)
    repeated = (SortedArm.of(np.repeat(v, counts), np.repeat(w, counts)) for v, w, counts in TABLES)
    assert ends(*counted, method=method) == ends(*repeated, method=method)


def test_the_order_of_weighted_rows_does_not_matter():
    order = np.random.default_rng(2).permutation(200)
    shuffled = (SortedArm.of(*(column[order] for column in columns)) for columns in TABLES)
    assert ends(*shuffled) == ends(*(SortedArm.of(*columns) for columns in TABLES))


@METHODS
@pytest.mark.parametrize("scale", [1e-300, 7, 1e300])
def test_the_scale_of_weights_does_not_matter(method, scale):
    scaled = (SortedArm.of(values, scale * weights) for values, weights, _ in TABLES)
    given = (SortedArm.of(values, weights) for values, weights, _ in TABLES)
    assert ends(*scaled, method=method) == pytest.approx(ends(*given, method=method))


def test_equal_weights_are_no_weights_and_zero_weights_no_rows():
    x, y = (values for values, _, _ in TABLES)
    weighted = SortedArm.of(np.append(x, 99), [0.3] * len(x) + [0]), SortedArm.of(y, [5] * len(y))
    assert ends(*weighted) == mtr.confidence_interval(x, y, 1)


def test_a_weighted_binary_trial_gets_the_linearised_variance():
    values, weights = np.array([0, 0, 1, 1]), np.array([1, 5, 1, 5])
    arms = 10**5 * np.array([[6, 2, 1, 1], [3, 1, 2, 4]])
    means = arms @ (weights * values) / (arms @ weights)
    residuals = weights * (values - means[:, np.newaxis])
    margin = Z * math.sqrt(((arms * residuals**2).sum(axis=1) / (arms @ weights) ** 2).sum())
    found = ends(*(SortedArm.of(values, weights, counts) for counts in arms), k=0)
    assert found - np.diff(means) == pytest.approx([-margin, margin], rel=0.01)


def test_the_effective_size_is_that_of_kish_and_picks_the_method():
    uneven, even = SortedArm.of(range(21), [1] * 20 + [10]), SortedArm.of(range(21))
    assert (uneven.size, uneven.effective_size) == pytest.approx((21, 30**2 / 120))
    chosen = (method_for_rows(even, other, "auto", 0) for other in (uneven, even))
    assert [type(method).__name__ for method in chosen] == ["Band", "ExactLowerEnd"]


@pytest.mark.parametrize("rows", [10**10, 10**15])
def test_counts_in_the_billions_are_never_expanded(rows):
    arms = [SortedArm.of([0, 1], counts=[rows // 10 * (10 - p), rows // 10 * p]) for p in (3, 5)]
    ends(*arms)
    tracemalloc.start()
    try:
        found = ends(*arms, k=0)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    margin = Z * math.sqrt((0.3 * 0.7 + 0.5 * 0.5) / rows)
    assert np.subtract(found, 0.2) == pytest.approx([-margin, margin], rel=1e-3)
    assert peak < 10**6


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"weights": [1]}, "differ in length"),
        ({"weights": [1, -2]}, "'-2' at position 1, which is negative"),
        ({"weights": [np.nan, 1]}, "no rows left"),
        ({"counts": [1, 2.5]}, "not a whole number"),
        ({"counts": [-1, 2]}, "is negative"),
        ({"counts": np.array([1e308, 1e308])}, "add up to 2"),
        ({"weights": [0, 1], "counts": [1, 0]}, "no rows left"),
    ],
)
def test_bad_weights_and_counts_are_named(columns, message):
    table, names = {"y": [1, 2], "t": [0, 1]} | columns, {name: name for name in columns}
    with pytest.raises(ValueError, match=message):
        mtr.analyze(table, outcome="y", arm="t", k=1, **names)
