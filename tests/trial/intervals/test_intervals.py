"""What `confidence_interval` promises whichever method it uses."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import mtr

METHODS = pytest.mark.parametrize("method", ["crossfit", "band"])
X, Y = np.random.default_rng(0).exponential([[1], [2]], (2, 400))
WHOLE_X, WHOLE_Y = np.rint(10 * X), np.rint(10 * Y)


@METHODS
def test_many_k_give_what_each_gives_alone(method):
    ks = [2, 0, 1, 0.25, 1]
    together = mtr.confidence_interval(X, Y, ks, method=method)
    alone = [mtr.confidence_interval(X, Y, k, method=method) for k in ks]
    assert isinstance(together, mtr.Bounds)
    assert all(type(end) is float for ends in alone for end in ends)
    assert list(zip(*together, strict=True)) == alone
    assert mtr.confidence_interval(X, Y, [1], method=method).lower.shape == (1,)


@METHODS
def test_on_whole_numbers_at_least_k_is_more_than_one_less(method):
    def ends(ks, inclusive):
        return mtr.confidence_interval(WHOLE_X, WHOLE_Y, ks, method=method, inclusive=inclusive)

    np.testing.assert_array_equal(ends([1, 5, 12], True), ends([0, 4, 11], False))
    assert ends(5, True) != ends(5, False)


@METHODS
def test_everyone_gains_at_least_nothing(method):
    assert mtr.confidence_interval(X, X, 0, method=method, inclusive=True) == (1, 1)


@METHODS
@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("unit", [10, 1000, 1e-9])
def test_decimals_give_the_interval_of_whole_numbers(method, inclusive, unit):
    ks, options = np.array([1, 3, 7, 17]), {"method": method, "inclusive": inclusive}
    np.testing.assert_array_equal(
        mtr.confidence_interval((WHOLE_X - 8) / unit, (WHOLE_Y - 8) / unit, ks / unit, **options),
        mtr.confidence_interval(WHOLE_X, WHOLE_Y, ks, **options),
    )


@METHODS
def test_more_confidence_widens_the_interval(method):
    levels = 0.5, 0.9, 0.99
    lower, upper = np.transpose(
        [mtr.confidence_interval(X, 2 * Y, 2, confidence=c, method=method) for c in levels]
    )
    assert (np.diff(lower) < 0).all()
    assert (np.diff(upper) > 0).all()


@METHODS
@pytest.mark.parametrize("confidence", [1e-12, 0.95, 1 - 1e-15])
@pytest.mark.parametrize(
    ("control", "treated"),
    [
        ([3] * 5, [3] * 5),
        ([0] * 50, [9] * 7),
        (X[:40] + 0.3, X[:40]),
        ([-1.7e308, 0, 1.7e308] * 4, [-1e308, 5e-324, 1.7976931348623157e308] * 4),
    ],
)
def test_ends_are_ordered_shares_on_awkward_samples(control, treated, confidence, method):
    ks = [0, 5e-324, 1, 1e308]
    lower, upper = mtr.confidence_interval(
        control, treated, ks, confidence=confidence, method=method
    )
    assert (np.diff([np.zeros(4), lower, upper, np.ones(4)], axis=0) >= 0).all()


@pytest.mark.parametrize(("rows", "method"), [(1, "exact"), (9, "exact"), (50, "crossfit")])
def test_auto_is_exact_when_either_arm_has_under_ten_rows(rows, method):
    for arms in ([0] * rows, [5] * 50), ([0] * 50, [5] * rows):
        assert mtr.confidence_interval(*arms, 1) == mtr.confidence_interval(*arms, 1, method=method)


@pytest.mark.parametrize(("x", "y"), [(X, Y), (WHOLE_X, WHOLE_Y)])
def test_the_order_of_rows_is_neither_used_nor_changed(x, y):
    shuffled = np.random.default_rng(1).permuted([x, y], axis=1)
    before = shuffled.copy()
    assert mtr.confidence_interval(*shuffled, 1) == mtr.confidence_interval(x, y, 1)
    np.testing.assert_array_equal(shuffled, before)


def test_another_process_gives_the_same_interval():
    code = f"import mtr; print(mtr.confidence_interval({X.tolist()}, {Y.tolist()}, 1))"
    run = subprocess.run([sys.executable], input=code, text=True, capture_output=True, check=True)
    assert run.stdout.strip() == str(mtr.confidence_interval(X, Y, 1))


def test_threads_do_not_change_the_interval():
    x, y = np.random.default_rng(2).exponential([[1], [2]], (2, 60_000))
    found = set()
    for count in (1, 3):
        with mtr.limit_threads(count):
            found.add(mtr.confidence_interval(x, y, 1))
    assert len(found) == 1


def test_rng_draws_the_folds_and_leaves_the_band_alone():
    def ends(rng, method="crossfit"):
        return mtr.confidence_interval(X, Y, 1, method=method, rng=rng)

    assert ends(7) == ends(np.random.default_rng(7)) != ends(8)
    generator = np.random.default_rng(7)
    assert ends(generator) != ends(generator)
    assert ends(7, "band") == ends(8, "band")


def test_the_global_generator_is_left_alone():
    before = np.random.get_state()  # noqa: NPY002
    mtr.confidence_interval(X, Y, 1)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_an_atomic_measure_is_read_as_its_rows():
    measures = mtr.AtomicMeasure(X), mtr.AtomicMeasure(Y, size=1)
    assert mtr.confidence_interval(*measures, 1) == mtr.confidence_interval(X, Y, 1)


def test_arms_the_wrong_way_round_are_refused():
    with pytest.raises(mtr.StochasticOrderError, match="control comes first") as caught:
        mtr.confidence_interval([0] * 100 + [1] * 400, [0] * 400 + [1] * 100, 0)
    assert (caught.value.violation, caught.value.location) == pytest.approx((0.6, 0))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"control": []}, ValueError, "control is empty"),
        ({"treated": [1, np.nan]}, ValueError, "treated has NaN at position 1"),
        ({"treated": [1, np.inf]}, ValueError, "treated has an infinite value"),
        ({"control": ["1", "2"]}, TypeError, "control holds text"),
        ({"control": [[1, 2], [3, 4]]}, ValueError, "control is a matrix"),
        ({"control": stats.norm()}, TypeError, "control is a .*not a sample"),
        ({"treated": mtr.DiscreteMeasure([9], [1])}, TypeError, "weights or counts"),
        ({"k": [1, -1]}, ValueError, "k is negative"),
        ({"k": np.nan}, ValueError, "k is NaN"),
        ({"k": []}, ValueError, "k is empty"),
        ({"confidence": 95}, ValueError, "0.95 for 95%"),
        ({"confidence": 0}, ValueError, "between 0 and 1"),
        ({"confidence": 1}, ValueError, "between 0 and 1"),
        ({"confidence": "0.95"}, TypeError, "confidence holds text"),
        ({"method": "bootstrap"}, ValueError, '"auto", "band" or "crossfit"'),
        ({"method": None}, ValueError, "method is None"),
        ({"method": "crossfit", "control": [0] * 4}, ValueError, 'has 4. Pass method="band"'),
        ({"inclusive": "no"}, TypeError, "True or False"),
        ({"rng": -1}, ValueError, "rng is -1"),
        ({"rng": 0.5}, TypeError, "rng is 0.5"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        mtr.confidence_interval(**{"control": X, "treated": Y, "k": 1} | change)
