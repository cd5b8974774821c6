import importlib
import sys

import pytest

from mtr._support.compiler import COMPILE_FROM, Kernel
from tests.process import run_python

# Every kernel runs here, and each takes its compiled form if there is one.
EVERY_KERNEL = """
import hashlib, sys
{setup}
import numpy as np, mtr, mtr._support.compiler
mtr._support.compiler.COMPILE_FROM = 0
rng = np.random.default_rng(0)
for digits in (1, 9):
    arms = [np.round(rng.beta(2, 2, 300 + 7 * i) * 4 + 0.6 * i, digits) for i in range(4)]
    weighted = [mtr.DiscreteMeasure.from_sample(a, 1 + rng.random(len(a))) for a in arms]
    for x, *doses, y in (arms, weighted):
        print(mtr.bounds(x, y, [0, 1, 2.5], inclusive=digits == 1))
        print(mtr.bounds(x, y, [0, 1, 2.5], partials=doses))
        for kind in (mtr.InfStrategy, mtr.SupStrategy, mtr.SumSupStrategy, mtr.ComonotoneStrategy):
            for strategy in (kind(2), mtr.PartialTreatmentStrategy(kind(2), doses)):
                coupling = strategy.couple(x, y)
                print(hashlib.sha1(coupling.points.tobytes() + coupling.masses.tobytes()).digest())
    print(mtr.certify(mtr.InfStrategy(1), x, y), mtr.certify(mtr.SupStrategy(2.5), x, y))
    print(mtr.confidence_interval(arms[0], arms[-1], 1))
print(sys.modules.get("numba") is not None)
"""

# All can gain 2. If the rest gain 1, the lowest subject alone gains more.
LARGE_CALL = """
import sys, numpy, mtr
x = numpy.arange(200_000)
assert mtr.bounds(x, x + 2, 1) == (1 / 200_000, 1)
print("numba" in sys.modules)
"""


def test_without_numba_the_same_source_gives_the_same_answers():
    compiled = run_python(EVERY_KERNEL.format(setup="")).splitlines()
    plain = run_python(EVERY_KERNEL.format(setup="sys.modules['numba'] = None")).splitlines()
    assert (compiled.pop(), plain.pop()) == ("True", "False")
    assert compiled == plain


@pytest.fixture
def add(tmp_path, monkeypatch):
    """A loop in a file of its own, whose cache would go beside it."""
    path = tmp_path / "loop.py"
    path.write_text("def add(a: 'int', b: 'int'):\n    return a + b\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    yield importlib.import_module("loop").add
    del sys.modules["loop"]


def test_an_install_with_nowhere_to_write_a_cache_still_compiles(add, tmp_path, monkeypatch):
    # A file where each cache folder would go stops even a user whom permissions do not.
    (tmp_path / "__pycache__").touch()
    for variable in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(variable, str(tmp_path / "__pycache__" / "cache"))
    compiled = Kernel(add).compiled(COMPILE_FROM)
    assert compiled(1, 2) == 3
    assert compiled.stats.cache_path is None


@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_passed_over(add, tmp_path, kept):
    Kernel(add).compiled(COMPILE_FROM)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:kept])
    assert Kernel(add).compiled(COMPILE_FROM)(1, 2) == 3


@pytest.mark.parametrize("error", ["ImportError", "OSError"])
def test_a_numba_that_does_not_load_changes_no_answer(error, tmp_path):
    (tmp_path / "numba.py").write_text(f"raise {error}")
    assert run_python(LARGE_CALL, cwd=tmp_path).endswith("False")
