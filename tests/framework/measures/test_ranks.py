"""The compiled merge and edges, against NumPy's search and the tie rule."""

import numpy as np
import pytest

from mtr._framework.measures.ranks import gain_edges, ranks
from mtr._support import ties
from mtr._support.compiler import COMPILE_FROM


@pytest.mark.parametrize("side", ["left", "right"])
def test_ranks_are_those_of_a_binary_search(side):
    rng = np.random.default_rng(0)
    for _ in range(300):
        locations, values = (
            np.sort(rng.integers(0, rng.choice([2, 50]), rng.choice([1, 3, 7, 200])) + shift)
            for shift in (0.0, rng.choice([-60.0, -5, 0, 5, 60, np.inf]))
        )
        found = ranks(locations, values, ties=side == "right", work=COMPILE_FROM)
        np.testing.assert_array_equal(found, np.searchsorted(locations, values, side))


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e13, 1e14, 1e15, 1e200])
def test_edges_are_the_tie_rules_to_the_last_place(scale, inclusive):
    x = np.sort(np.random.default_rng(0).normal(size=500)) * scale
    for k in 0, 0.7 * scale, -3 * scale, 2e14:
        found = gain_edges(x, k, inclusive, COMPILE_FROM)
        np.testing.assert_array_equal(found, ties.edge(x, x + k, inclusive))
