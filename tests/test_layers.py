"""The architecture: which layer may import which, and what an import costs."""

import ast
from pathlib import Path

import mtr
from tests.process import run_python

PACKAGE = Path(mtr.__file__).parent
FRAMEWORK = "plots measures sweeps coupling solvers strategies checking approximation bounds"
LAYERS = ["_support", *(f"_framework.{name}" for name in FRAMEWORK.split()), "_trial", "_command"]
EXTRAS = ["numba", "scipy", "matplotlib", "openpyxl", "pandas", "polars", "pyarrow", "ot"]
EXTRAS += ["pyreadstat", "python_calamine", "sklearn"]


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def imports_of(path):
    """The package's modules that a file imports, at any depth and for types too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name[4:] for name in names if name.startswith("mtr.") and name[4:] in MODULES)


def layer_of(module):
    """The position of the innermost layer that holds a module. The rest stand above them all."""
    holding = [layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")]
    return LAYERS.index(max(holding, key=len)) if holding else len(LAYERS)


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def test_imports_point_down_the_layers():
    for module, path in MODULES.items():
        for imported in imports_of(path):
            assert layer_of(imported) <= layer_of(module), f"{module} imports {imported}"
    outside = {module for module in MODULES if layer_of(module) == len(LAYERS)}
    assert outside == {"__init__", "__main__", "_stored", "_framework.__init__"}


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
