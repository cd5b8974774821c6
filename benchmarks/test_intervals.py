"""The time of a confidence interval, against `numpy.sort` of the two arms.

The limits are set against NumPy's AVX2 sort. Where the processor has AVX-512, run with
``NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR"``.
"""

import math
import timeit

import numpy as np
import pytest

import mtr

TRUTH = math.exp(-1) / 4, math.exp(-0.5)


@pytest.mark.parametrize(
    ("method", "ks", "limit"),
    [("crossfit", [1], 40), ("band", [1], 10), ("crossfit", np.linspace(1, 3, 20), 80)],
    ids=["crossfit", "band", "crossfit at 20 k"],
)
def test_a_million_rows_an_arm_take_a_few_sorts(benchmark, method, ks, limit):
    x, y = np.random.default_rng(0).exponential([[1], [2]], (2, 10**6))
    baseline = min(timeit.repeat(lambda: (np.sort(x), np.sort(y)), number=1, repeat=7))
    # The sort has one thread, so the interval gets no more.
    with mtr.limit_threads(1):
        lower, upper = benchmark.pedantic(
            mtr.confidence_interval, (x, y, ks), {"method": method}, rounds=5
        )
    ratio = benchmark.extra_info["ratio"] = benchmark.stats["min"] / baseline
    print(
        f"\n{method} at {len(ks)} k: [{lower[0]:.4f}, {upper[0]:.4f}] in "
        f"{benchmark.stats['min']:.3f} s, {ratio:.1f} x the sort ({baseline:.4f} s)"
    )
    assert (lower[0], upper[0]) == pytest.approx(TRUTH, abs=0.01)
    assert ratio < limit
