"""The architecture: which layer may import which, and what an import costs."""

import ast
import collections
import graphlib
from pathlib import Path

import mtr
from tests.process import run_python

PACKAGE = Path(mtr.__file__).parent
FRAMEWORK = "plots measures sweeps coupling solvers strategies checking approximation bounds"
TRIAL = "sample learning estimation design estimands intervals reading report steps"
LAYERS = [
    "_support",
    *(f"_framework.{name}" for name in FRAMEWORK.split()),
    *(f"_trial.{name}" for name in TRIAL.split()),
    "_trial",
    "_command",
]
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


def test_no_modules_import_each_other():
    # The sort raises an error that names the modules of any circle.
    graph = {module: set(imports_of(path)) for module, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_two_classes_share_a_name():
    homes = collections.defaultdict(list)
    for module, path in MODULES.items():
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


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
