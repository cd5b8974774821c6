"""Bad input gets an error that names its cause, and unusual but ordinary input the right answer."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mtr
from tests import oracle

TAKE_A_SAMPLE = [
    mtr.as_measure,
    mtr.AtomicMeasure,
    mtr.DiscreteMeasure.from_sample,
    lambda arm: mtr.DiscreteMeasure(arm, [1, 1]),
    lambda arm: mtr.bounds(arm, [9], 1),
    lambda arm: mtr.bounds([0], arm, 1, monotone=False),
    lambda arm: mtr.bounds([0], [9], 1, partials=[arm]),
    lambda arm: mtr.quantile_bounds([0], arm, 0.5),
    lambda arm: mtr.markov_bound(arm, [9], 1),
    lambda arm: mtr.joint_cdf_bounds(arm, [9], 1, 1),
    lambda arm: mtr.lowest_target([0], arm),
    lambda arm: mtr.order_violation([0], arm),
    lambda arm: mtr.enforce_order(arm, [9]),
    lambda arm: mtr.certify(mtr.InfStrategy(1), arm, [9]),
    lambda arm: mtr.SupStrategy(1).couple([0], arm),
    lambda arm: mtr.MirroredStrategy(mtr.InfStrategy(1)).value(arm, [9]),
]
TAKE_A_GAIN = [
    lambda k: mtr.bounds([0], [1], k),
    mtr.InfStrategy,
    mtr.SupStrategy,
    mtr.ComonotoneStrategy,
    mtr.DirectionalStrategy,
]


@pytest.mark.parametrize(
    ("sample", "error", "cause"),
    [
        ([1, np.nan], ValueError, "NaN at position 1"),
        ([Decimal("NaN"), 1], ValueError, "NaN at position 0"),
        (pl.Series([1, None]), ValueError, "NaN at position 1"),
        ([np.inf, 1], ValueError, "infinite value at position 0"),
        (np.float32([1, -np.inf]), ValueError, "infinite value at position 1"),
        (np.ma.array([1, 2], mask=[0, 1]), ValueError, "masked"),
        ([], ValueError, "empty"),
        (np.ones((2, 2)), ValueError, r"matrix of shape \(2, 2\)"),
        (pd.DataFrame({"score": [1, 2]}), ValueError, "matrix"),
        ([[1, 2], [3]], ValueError, "unequal length"),
        ([1, 2**53 + 1], ValueError, "9007199254740993, too large for a float"),
        ([0.5, -(2**53) - 1], ValueError, "too large for a float"),
        ([1, 10**400], ValueError, "too large for a float"),
        (np.array([1, 2**63], np.uint64), ValueError, "too large for a float"),
        (np.array(["1", "2"]), TypeError, "text, such as '1'"),
        ([1, "two"], TypeError, "text at position 1: 'two'"),
        (pd.Series(["a", "b"]), TypeError, "text"),
        ([1, None], TypeError, "missing or non-numeric value at position 1"),
        ([1, 2j], TypeError, "complex"),
        (np.array([1, np.complex64(2j)], object), TypeError, "non-numeric"),
        (np.array(["2020", "2021"], "M8[Y]"), TypeError, "dates"),
        ({1: 0.5, 2: 0.5}, TypeError, "is a dict"),
        ({1, 2}, TypeError, "is a set"),
    ],
)
def test_a_bad_sample_is_refused_wherever_it_enters(sample, error, cause):
    for call in TAKE_A_SAMPLE:
        with pytest.raises(error, match=cause):
            call(sample)


def test_the_error_names_the_argument():
    for name, arms in ("control", ([], [1], [2])), (r"partials\[0\]", ([0], [], [2])):
        with pytest.raises(ValueError, match=f"^{name} is empty"):
            mtr.bounds(arms[0], arms[2], 1, partials=[arms[1]])
    with pytest.raises(ValueError, match=r"^treated is a single number"):
        mtr.bounds([0], 1, 1)


@pytest.mark.parametrize(
    ("masses", "cause"),
    [
        ([1], "lengths differ"),
        ([1, 1, 1], "lengths differ"),
        ([1, -0.5], "negative entry, -0.5, at position 1"),
        ([0, 0], "all zero"),
        ([1, np.nan], "NaN"),
        ([1, np.inf], "infinite"),
        ([[1, 1]], "matrix"),
        (["1", "1"], "text"),
    ],
)
def test_bad_masses_and_weights_are_refused(masses, cause):
    for build in (mtr.DiscreteMeasure, mtr.DiscreteMeasure.from_sample):
        with pytest.raises((ValueError, TypeError), match=cause):
            build([0, 1], masses)


def test_a_total_past_the_largest_float_is_refused():
    with pytest.raises(ValueError, match="more than a float can hold"):
        mtr.DiscreteMeasure([0, 1], [1e308, 1e308])
    with pytest.raises(ValueError, match="more than a float can hold"):
        mtr.AtomicMeasure([0, 1], 1e308)


@pytest.mark.parametrize(
    ("k", "cause"),
    [
        (-1, "negative.*lower outcome is better"),
        (np.nan, "k is NaN"),
        (np.inf, "k is an infinite"),
        ("1", "text"),
        ([], "empty|single number"),
        ([1, -1], "negative|single number"),
        ([[1]], "matrix|single number"),
    ],
)
def test_a_bad_k_is_refused(k, cause):
    for call in TAKE_A_GAIN:
        with pytest.raises((ValueError, TypeError), match=cause):
            call(k)


@pytest.mark.parametrize("flag", ["inclusive", "monotone"])
def test_text_is_no_flag(flag):
    with pytest.raises(TypeError, match=f"{flag} is 'false'"):
        mtr.bounds([0], [1], 1, **{flag: "false"})


@pytest.mark.parametrize(
    "convert",
    [
        tuple,
        np.uint8,
        np.uint64,
        np.float16,
        np.longdouble,
        pl.Series,
        lambda arm: np.array(arm, ">f8"),
        lambda arm: np.repeat(np.array(arm, float), 2)[::-2],
        lambda arm: np.ma.array(arm),
        lambda arm: pd.Series(arm, index=[7, 7, 0, -1], dtype="Int64"),
        lambda arm: [Decimal(one) for one in arm],
        lambda arm: [Fraction(one) for one in arm],
    ],
)
def test_any_container_of_unsorted_numbers_gives_the_same_bounds(convert):
    # In uint8, both x + k and a negative y - x would wrap around.
    x, y = [250, 0, 100, 200], [255, 210, 120, 200]
    arms = [oracle.sample_arm(x), oracle.sample_arm(y)]
    for monotone in (True, False):
        found = mtr.bounds(convert(x), convert(y), np.uint8(15), monotone=monotone)
        assert found == pytest.approx(oracle.both_bounds(arms, 15, monotone=monotone))


def test_booleans_are_zeros_and_ones():
    control, treated = np.array([True, False, False, False]), np.array([True, True, False, True])
    assert mtr.bounds(control, treated, 0) == (0.5, 0.5)


def test_series_of_values_and_weights_are_matched_by_position():
    values, weights = pd.Series([5, 0], index=[1, 0]), pd.Series([1, 3], index=[0, 1])
    assert mtr.DiscreteMeasure.from_sample(values, weights).masses.tolist() == [0.75, 0.25]


@pytest.mark.parametrize("seed", range(10))
def test_float32_masses_whose_totals_differ_in_the_last_place_are_ordered(seed):
    rng = np.random.default_rng(seed)
    weights = rng.random((2, 6), np.float32)
    weights /= weights.sum(axis=1, keepdims=True)
    places = list(range(6)), list(range(5, 11))
    exact = [(x, w / w.sum()) for x, w in zip(places, weights.astype(float), strict=True)]
    mu, nu = map(mtr.DiscreteMeasure, places, weights)
    assert mtr.order_violation(mu, nu) == 0
    assert mtr.bounds(mu, nu, 4) == pytest.approx(oracle.both_bounds(exact, 4), abs=1e-6)
    for strategy in mtr.SupStrategy(4), mtr.MirroredStrategy(mtr.SupStrategy(4)):
        assert strategy.couple(mu, nu).masses.sum() == pytest.approx(1)


def test_float32_masses_free_no_dust_for_the_dominoes():
    weights = np.float32([0.1, 0.2, 0.3, 0.4]) / np.float32(0.7)
    mu = mtr.DiscreteMeasure(range(4), weights)
    nu = mtr.DiscreteMeasure(range(4), np.nextafter(weights, np.float32(1)))
    assert mtr.bounds(mu, nu, 0.5) == (0, 0)


@pytest.mark.parametrize("scale", [1e-30, 1e-310, 1e300])
def test_the_scale_of_weights_does_not_matter(scale):
    arms = ([0, 2, 3], [0.5, 0.25, 0.25]), ([2, 3, 5], [0.25, 0.5, 0.25])
    mu, nu = (mtr.DiscreteMeasure.from_sample(x, np.array(w) * scale) for x, w in arms)
    assert mtr.bounds(mu, nu, 2) == pytest.approx(oracle.both_bounds(arms, 2))


def test_one_weight_of_1e_30_moves_nothing():
    mu = mtr.DiscreteMeasure.from_sample([0, 1, 2], [1, 1e-30, 1])
    assert mu.locations.tolist() == [0, 1, 2]
    assert mtr.bounds(mu, [2, 4], 3) == (0, 0.5)


def test_300_rows_against_2():
    many = (np.arange(300) % 7).tolist()
    for x, y in (many, [4, 8]), ([-2, 3], many):
        arms = [oracle.sample_arm(x), oracle.sample_arm(y)]
        assert mtr.bounds(x, y, 3) == pytest.approx(oracle.both_bounds(arms, 3))


def test_one_row_an_arm():
    assert np.array(mtr.bounds([1], [3], [0, 2], partials=[[2]])).tolist() == [[1, 0], [1, 0]]
    assert oracle.rows(mtr.InfStrategy(0).couple([1], [3])) == {(1, 3): 1}
