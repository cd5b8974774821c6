"""What a fresh process waits for: the import, and the compiler."""

import compileall
import functools

import pytest

import mtr
from benchmarks.measuring import ratio_to
from tests.process import run_python

EVERY_MODULE = pytest.mark.xfail(reason="Known miss: this loads nearly every module.")
FIRST_CALL = """
    import time, numpy, mtr
    x = numpy.arange(10.0**6)
    start = time.perf_counter()
    mtr.bounds(x, x + 1, 0.5)
    print(time.perf_counter() - start)
    """


@pytest.mark.parametrize(
    ("code", "limit"),
    [
        ("import mtr", 1),
        ("import mtr; mtr.bounds([0], [1], 0)", 1.6),
        pytest.param("from mtr import *", 2, marks=EVERY_MODULE),
    ],
)
def test_import_costs_little_more_than_its_dependencies(benchmark, code, limit):
    # An install compiles its modules, and a clone may not have.
    compileall.compile_dir(mtr.__path__[0], quiet=1)
    baseline = functools.partial(run_python, "import numpy, attrs, sortedcontainers")
    assert ratio_to(benchmark, baseline, lambda: run_python(code), code, 15)[0] < limit


def test_the_compiled_sweeps_are_cached(tmp_path):
    first, *later = (float(run_python(FIRST_CALL, NUMBA_CACHE_DIR=tmp_path)) for _ in range(4))
    print(f"\nfirst large call: {first:.2f} s, and {min(later):.2f} s in a later process")
    assert min(later) < 0.7 * first
