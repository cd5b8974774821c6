import shutil
from pathlib import Path

import pytest

import mtr
from tests.process import run_python

# Every kernel runs here, and each takes its compiled form if there is one.
EVERY_KERNEL = """
import hashlib, sys
{setup}
import numpy as np, mtr, mtr._runtime.compiler
mtr._runtime.compiler.COMPILE_FROM = 0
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
print(mtr.__file__, "numba" in sys.modules)
"""


def test_without_numba_the_same_source_gives_the_same_answers():
    compiled = run_python(EVERY_KERNEL.format(setup="")).splitlines()
    plain = run_python(EVERY_KERNEL.format(setup="sys.modules['numba'] = None")).splitlines()
    assert (compiled.pop(), plain.pop()) == ("True", "False")
    assert compiled == plain


def test_an_install_with_nowhere_to_write_a_cache_still_compiles(tmp_path):
    # A file where each cache folder would go stops even a user whom permissions do not.
    copy = tmp_path / "mtr"
    shutil.copytree(Path(mtr.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [copy, *filter(Path.is_dir, list(copy.rglob("*")))]:
        (folder / "__pycache__").touch()
    nowhere = str(copy / "__pycache__" / "cache")
    printed = run_python(
        LARGE_CALL,
        cwd=tmp_path,
        HOME=nowhere,
        XDG_CACHE_HOME=nowhere,
        NUMBA_CACHE_DIR=nowhere,
    )
    assert printed == f"{copy / '__init__.py'} True"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_damaged_cache_is_passed_over(tmp_path):
    run_python(LARGE_CALL, NUMBA_CACHE_DIR=str(tmp_path))
    first, second, *_ = tmp_path.rglob("*.nbi")
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:40])
    assert run_python(LARGE_CALL, NUMBA_CACHE_DIR=str(tmp_path)).endswith("True")


@pytest.mark.parametrize("error", ["ImportError", "OSError"])
def test_a_numba_that_does_not_load_changes_no_answer(error, tmp_path):
    (tmp_path / "numba.py").write_text(f"raise {error}")
    assert run_python(LARGE_CALL, cwd=tmp_path).endswith("False")
