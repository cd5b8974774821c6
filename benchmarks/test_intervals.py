"""The time of a confidence interval, against `numpy.sort` of the two arms."""

import math

import numpy as np
import pytest

import mtr
from benchmarks.measuring import ratio_to, sorting

TRUTH = math.exp(-1) / 4, math.exp(-0.5)


@pytest.mark.parametrize(
    ("method", "ks", "limit"),
    [("crossfit", [1], 40), ("band", [1], 10), ("crossfit", np.linspace(1, 3, 20), 80)],
    ids=["crossfit", "band", "crossfit at 20 k"],
)
def test_a_million_rows_an_arm_take_a_few_sorts(benchmark, method, ks, limit):
    arms = np.random.default_rng(0).exponential([[1], [2]], (2, 10**6))

    def first_interval():
        return [float(end[0]) for end in mtr.confidence_interval(*arms, ks, method=method)]

    with mtr.limit_threads(1):
        ratio, ends = ratio_to(benchmark, sorting(arms), first_interval, f"{method}, {len(ks)} k")
    assert ends == pytest.approx(TRUTH, abs=0.01)
    assert ratio < limit
