"""Finite measures, and what holds for everything that keeps an array."""

import copy
import pickle
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import given

import mtr
from tests.cases import briefly, samples


@briefly
@given(samples)
def test_cdf_sf_and_quantile_are_those_of_counting(sample):
    values, t = np.array(sample), np.arange(-5, 7, 0.5)
    ranks = np.arange(1, len(sample) + 1) / len(sample)
    for measure in mtr.as_measure(sample), mtr.DiscreteMeasure.from_sample(sample):
        assert isinstance(measure, mtr.Measure)
        assert (measure.mass, measure.support) == (1, (min(sample), max(sample)))
        np.testing.assert_array_equal(measure.cdf(t), (values <= t[:, None]).mean(axis=1))
        np.testing.assert_array_equal(measure.sf(t), (values > t[:, None]).mean(axis=1))
        assert measure.quantile(ranks).tolist() == sorted(sample)
        assert measure.quantile(ranks - 0.99 / len(sample)).tolist() == sorted(sample)


def test_methods_give_a_float_for_a_number_and_keep_the_shape_of_an_array():
    measure = mtr.DiscreteMeasure([0, 1], [2, 3])
    for method in measure.cdf, measure.sf, measure.quantile:
        assert type(method(1)) is float
        assert method(np.ones((2, 3))).shape == (2, 3)
    assert measure.cdf([-np.inf, np.inf]).tolist() == [0, 5]
    assert measure.quantile([0, 2, 2.5, 5]).tolist() == [0, 0, 1, 1]


def test_nan_and_a_level_outside_the_mass_are_refused():
    measure = mtr.AtomicMeasure([0, 1], size=2)
    with pytest.raises(ValueError, match="NaN"):
        measure.sf([0, np.nan])
    for level in (-0.1, 4.1):
        with pytest.raises(ValueError, match="from 0 to 4"):
            measure.quantile(level)


def test_an_atomic_measure_keeps_repeats_and_takes_any_positive_size():
    measure = mtr.AtomicMeasure([3, 1, 3], size=0.1)
    assert measure.locations.tolist() == [1, 3, 3]
    assert (measure.size, measure.mass, measure.masses.tolist()) == (0.1, 0.3, [0.1] * 3)
    with pytest.raises(ValueError, match="must be positive"):
        mtr.AtomicMeasure([1], size=0)


def test_a_discrete_measure_sorts_and_merges_but_does_not_rescale():
    measure = mtr.DiscreteMeasure([5, 1, 5, 3], [2, 4, 1, 0])
    assert (measure.locations.tolist(), measure.masses.tolist()) == ([1, 5], [4, 3])


def test_plain_fractions_add_exactly():
    for masses in [0.1] * 10, [1 / 7] * 7, [Fraction(1, 3)] * 3:
        assert mtr.DiscreteMeasure(range(len(masses)), masses).mass == 1


def test_weights_are_scaled_to_one_and_frequencies_equal_repeated_rows():
    build = mtr.DiscreteMeasure.from_sample
    assert build([4, 1], [2, 1]) == build([4, 1, 4])
    assert build(range(50), np.random.default_rng(0).random(50)).mass == 1


def test_a_small_tail_keeps_its_precision():
    assert mtr.DiscreteMeasure([0, 1], [1, 1e-30]).sf(0) == 1e-30


def test_a_measure_is_its_own_measure():
    for measure in mtr.AtomicMeasure([1]), mtr.DiscreteMeasure([1], [2]):
        assert mtr.as_measure(measure) is measure


def test_atomize_rounds_each_location_as_a_whole():
    for measure in mtr.DiscreteMeasure([0, 1], [0.2, 0.8]), mtr.AtomicMeasure([0, 1, 1, 1, 1]):
        assert measure.atomize(2, "down") == mtr.AtomicMeasure([1, 1, 1], 0.25)
        assert measure.atomize(2, "up") == mtr.AtomicMeasure([0, 1, 1, 1, 1], 0.25)


def test_atomize_leaves_dyadic_masses_alone():
    measure = mtr.DiscreteMeasure([0, 0, 1], [0.05, 0.2, 0.75])
    assert measure.atomize(2, "up") == measure.atomize(2, "down") == mtr.AtomicMeasure([0, 1, 1, 1])


@pytest.mark.parametrize(
    ("level", "rounding", "cause"),
    [(0, "down", "zero"), (60, "up", "limit"), (-1, "up", "negative"), (2, "near", "rounding")],
)
def test_an_atomization_that_cannot_be_made_is_refused(level, rounding, cause):
    with pytest.raises(ValueError, match=cause):
        mtr.DiscreteMeasure([0, 1], [0.3, 0.7]).atomize(level, rounding)


def test_no_call_changes_locks_or_keeps_the_callers_arrays():
    given = [np.array(a, float) for a in ([2, 0, 1], [3, 2, 1], [5, 2, 3], [0.5, 0.2, 0.3])]
    x, z, y, w = given
    given.append(points := np.column_stack([x, y]))
    before = copy.deepcopy(given)
    kept = [
        mtr.AtomicMeasure(x),
        mtr.DiscreteMeasure(x, w),
        mtr.DiscreteMeasure(x[1:], w[1:]),
        mtr.DiscreteMeasure.from_sample(x, w),
        mtr.Coupling(points, w),
        mtr.Certificate(points[1:2], 1, False),
        mtr.PartialTreatmentStrategy(mtr.SupStrategy(1), [z]),
        mtr.MirroredStrategy(mtr.InfStrategy(1)).couple(x, y),
        mtr.enforce_order(y, x, z, sizes=w),
        mtr.lowest_target(x, y),
    ]
    mtr.bounds(x, y, w, partials=[z])
    mtr.quantile_bounds(x, y, w)
    mtr.joint_cdf_bounds(x, y, w, z)
    mtr.markov_bound(x, y, w)
    copies = copy.deepcopy(kept)
    for array, original in zip(given, before, strict=True):
        np.testing.assert_array_equal(array, original)
        array[...] = -7
    assert kept == copies


@pytest.mark.parametrize(
    "result",
    [
        mtr.AtomicMeasure([0, 1]),
        mtr.DiscreteMeasure([0, 1], [1, 2]),
        mtr.InfStrategy(1).couple([0, 1], [1, 2]),
        mtr.MirroredStrategy(mtr.InfStrategy(1)).couple([0, 1], [1, 2]),
        mtr.Coupling([[0, 1]], [1]).marginal(0),
        mtr.certify(mtr.InfStrategy(1), [0], [2]),
    ],
    ids=lambda result: type(result).__name__,
)
def test_results_stay_frozen_through_copies_and_pickles(result):
    for twin in (
        result,
        copy.copy(result),
        copy.deepcopy(result),
        pickle.loads(pickle.dumps(result)),
    ):
        for field in attrs.fields(type(result)):
            with pytest.raises(AttributeError):
                setattr(twin, field.name, None)
            if isinstance(value := getattr(twin, field.name), np.ndarray):
                with pytest.raises(ValueError, match="read-only"):
                    value[...] = 0


def test_measures_compare_by_value_and_so_have_no_hash():
    assert mtr.AtomicMeasure([1, 0]) == mtr.AtomicMeasure([0, 1]) != mtr.AtomicMeasure([0, 1], 1)
    for measure in mtr.AtomicMeasure([0]), mtr.DiscreteMeasure([0], [1]):
        with pytest.raises(TypeError, match="unhashable"):
            hash(measure)
