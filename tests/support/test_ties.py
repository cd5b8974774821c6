"""Decimal data give the answer of the same data scaled to integers."""

from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests.cases import briefly, ks, ordered_samples

# For each type: how a Decimal becomes one, and the significant digits that the rule covers.
TYPES = {"float": (float, 12), "Decimal": (Decimal, 12), "float32": (np.float32, 5)}


@st.composite
def decimals(draw, name):
    """Integer arms of up to the type's digits, a k on or beside their differences, a scaling."""
    convert, digits = TYPES[name]
    step = draw(st.integers(1, 10 ** draw(st.integers(0, digits - 2))))
    reach = min(10 ** draw(st.integers(0, digits)), 10**digits // 4)
    offset = draw(st.integers(-reach, reach))
    arms = [[offset + step * v for v in arm] for arm in draw(ordered_samples(doses=(0, 1)))]
    k = max(step * draw(ks) + draw(st.sampled_from([0, 0, 0, 1, -1])), 0)
    places = draw(st.integers(1, digits + 3))
    return arms, k, 2 * offset + k, lambda whole: convert(Decimal(whole).scaleb(-places))


def answers(arms, k, total, inclusive):
    x, *doses, y = arms
    found = [
        mtr.bounds(x, y, k, partials=doses, inclusive=inclusive),
        mtr.bounds(x, y, [k, -k], inclusive=inclusive, monotone=False).upper.tolist(),
    ]
    for kind in mtr.InfStrategy, mtr.SupStrategy:
        strategy = kind(k, inclusive, engine="multiset")
        coupling = mtr.MirroredStrategy(strategy).couple(x, y)
        found += [coupling.probability(k, inclusive), coupling.expect(strategy.cost)]
        found += [strategy.value(x, y), mtr.certify(strategy, x, y).bound(x, y)]
    sums = mtr.SumInfStrategy(total, inclusive), mtr.SumSupStrategy(total, inclusive)
    return found + [strategy.value(x, y) for strategy in sums]


@pytest.mark.parametrize("name", TYPES)
@briefly
@given(st.data(), st.booleans())
def test_decimals_equal_the_same_data_scaled_to_integers(name, data, inclusive):
    arms, k, total, scale = data.draw(decimals(name))
    scaled = [[scale(whole) for whole in arm] for arm in arms]
    assert answers(scaled, scale(k), scale(total), inclusive) == answers(arms, k, total, inclusive)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_every_pair_of_tenths_ties_with_its_difference(dtype):
    x = np.arange(-300, 300)
    for k in range(0, 60, 7):
        pairs = mtr.Coupling((np.column_stack([x, x + k]) / 10).astype(dtype), np.ones(600))
        for gain in (k / 10, dtype(k / 10)):
            assert (pairs.probability(gain), pairs.probability(gain, inclusive=True)) == (0, 600)


@pytest.mark.parametrize("other", [0.1, 0, Decimal("0.1"), np.float16(0.1)])
@pytest.mark.parametrize(("x", "y"), [(0.1, 0.8), (0.7, 1.4)])
def test_a_float32_in_a_list_of_other_numbers_keeps_its_decimal(x, y, other):
    control, treated = [np.float32(x), other], [y, 9]
    assert mtr.AtomicMeasure(control).locations[-1] == x
    assert mtr.bounds(control, treated, 0.7, inclusive=True) == mtr.bounds(
        [x, float(str(other))], treated, 0.7, inclusive=True
    )


def test_the_twelfth_digit_is_no_tie():
    assert mtr.bounds([9.99999999998], [9.99999999999], 0) == (1, 1)
    assert mtr.bounds([0.1], [0.799999999999], 0.7, inclusive=True) == (0, 0)


def test_integers_are_exact_up_to_the_largest_that_a_float_holds():
    lower, _ = mtr.bounds([2**53 - 2], [2**53], [1, 2])
    assert lower.tolist() == [1, 0]


def test_continuous_float32_data_keep_their_values():
    values = np.random.default_rng(0).normal(size=1000).astype(np.float32)
    assert mtr.AtomicMeasure(values) == mtr.AtomicMeasure(values.astype(np.float64))


@pytest.mark.parametrize("value", [1.7, 2.3])
def test_a_float32_decimal_among_continuous_values_is_the_same_decimal(value):
    control, treated = np.float32([value]), np.float32([value, np.pi, np.e])
    assert mtr.bounds(control, treated, 0) == (2 / 3, 2 / 3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("doses", [0, 1])
def test_a_float32_value_that_arms_share_stays_shared(dtype, doses):
    rng = np.random.default_rng(0)
    control = rng.normal(size=1000).round(3).astype(np.float32)
    treated = (control + rng.exponential(size=1000) * (rng.random(1000) > 0.1)).astype(dtype)
    # At k = 0 the least share that gains is the share with no equal in the other arm.
    unmatched = (Counter(treated.tolist()) - Counter(control.tolist())).total() / 1000
    assert 0.85 < unmatched < 0.95
    assert mtr.bounds(control, treated, 0, partials=[treated] * doses).lower == unmatched


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_small_narrow_arms_keep_their_ties(dtype):
    rng = np.random.default_rng(0)
    for shared, low, high in np.sort(rng.normal(size=(300, 3))).astype(dtype):
        if high - low > 0.01 < low - shared:
            assert mtr.bounds(dtype([shared, low]), dtype([shared, high]), 0) == (0.5, 0.5)
