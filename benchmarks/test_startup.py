"""What a fresh process waits for: the import, and the compiler."""

from benchmarks.measuring import fastest, ratio_to
from tests.process import run_python

FIRST_CALL = """
    import time, numpy, mtr
    x = numpy.arange(10.0**6)
    start = time.perf_counter()
    mtr.bounds(x, x + 1, 0.5)
    print(time.perf_counter() - start)
    """


def test_import_costs_little_more_than_its_dependencies(benchmark):
    baseline = fastest(lambda: run_python("import numpy, attrs, sortedcontainers"), 15)
    ratio, _ = ratio_to(benchmark, baseline, lambda: run_python("import mtr"), "import", 15)
    assert ratio < 1.5


def test_the_compiled_sweeps_are_cached(tmp_path):
    first, *later = (float(run_python(FIRST_CALL, NUMBA_CACHE_DIR=tmp_path)) for _ in range(4))
    print(f"\nfirst large call: {first:.2f} s, and {min(later):.2f} s in a later process")
    assert min(later) < 0.7 * first
