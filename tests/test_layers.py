"""The architecture: which layer may import which, and what an import costs."""

import ast
from pathlib import Path

import mtr
from tests.process import run_python

PACKAGE = Path(mtr.__file__).parent
LAYERS = [
    "_runtime",
    "_numbers",
    "_measures",
    "_sweeps",
    "_coupling",
    "_program",
    "_strategies",
    "_checking",
    "_approximation",
    "_bounds",
    "_inference",
    "_tables",
    "_drawing",
    "_render",
    "_trial",
    "_command",
]
EXTRAS = ["numba", "scipy", "matplotlib", "openpyxl", "pandas", "polars", "pyarrow", "ot"]
EXTRAS += ["pyreadstat", "python_calamine", "sklearn"]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            names = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
            yield from (name.split(".")[1] for name in names if name.startswith("mtr."))


def test_imports_point_down_the_layers():
    seen = set()
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        seen.add(layer)
        if layer in ("_drawing", "_render"):
            # These take plain values, and know nothing of measures or trials.
            allowed = ["_runtime", "_numbers", layer]
        elif layer in LAYERS:
            allowed = LAYERS[: LAYERS.index(layer) + 1]
        else:
            allowed = [*LAYERS, "_stored"]
        assert set(imported_layers(path)) <= set(allowed), path
    assert seen == {*LAYERS, "_stored", "__init__", "__main__"}


def test_import_and_small_inputs_load_no_extra():
    loaded = run_python(
        f"""
        import sys, mtr
        from mtr import *
        mtr.bounds(range(1000), range(1, 1001), [0, 1])
        mtr.SupStrategy(1).couple(range(1000), range(1, 1001))
        mtr.confidence_interval(range(1000), range(1, 1001), 1)
        print([name for name in {EXTRAS} if name in sys.modules])
        """
    )
    assert loaded == "[]"


def test_a_missing_extra_is_named():
    message = run_python(
        """
        import sys, mtr
        sys.modules["scipy"] = None
        try:
            mtr.InfStrategy(1).couple([0], [1]).to_sparse()
        except ImportError as error:
            print(error)
        """
    )
    assert "mtr-bounds[scipy]" in message
