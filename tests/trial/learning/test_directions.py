"""The combinations of covariates that the trees are given."""

import numpy as np
import pytest

from mtr._trial.learning.propensity.directions import bending_direction


@pytest.mark.parametrize("shape", [np.square, lambda index: 1.0 * (np.abs(index - 0.2) > 0.8)])
def test_the_direction_of_a_single_index_is_found_within_two_degrees(shape):
    rng, truth = np.random.default_rng(0), np.array([2, -1, 0, 2, 0]) / 3
    x = rng.normal(size=(1500, 5))
    found = bending_direction(x, shape(x @ truth) + 0.2 * rng.normal(size=1500), np.ones(1500))
    assert abs(found @ truth) > np.cos(np.radians(2))


@pytest.mark.parametrize("rows", [1, 40])
def test_equal_columns_and_a_constant_target_still_give_a_unit_vector(rows):
    x = np.repeat(np.arange(rows)[:, np.newaxis] % 2.0, 3, axis=1)
    found = bending_direction(x, np.ones(rows), np.ones(rows))
    assert np.linalg.norm(found) == pytest.approx(1, abs=1e-5)
