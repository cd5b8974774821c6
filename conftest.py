"""Settings for the tests and for the examples in docstrings."""

import importlib
import os

import pytest

import mtr

os.environ["MPLBACKEND"] = "Agg"

collect_ignore = ["mtr/__init__.py"]
# Doctest passes over whatever has a public path for its module, unless `__test__` lists it.
for name, home in (mtr._HOMES | mtr._stored.HOMES).items():
    names = vars(importlib.import_module(f"mtr.{home}"))
    names.setdefault("__test__", {})[name] = names[name]

# What `make quick` runs: the paper, the oracle, the formats that must last, and one table's way.
QUICK = (
    "mtr/",
    "tests/support/test_ties.py",
    "tests/paper/",
    "tests/released/test_storage.py",
    "tests/framework/sweeps/test_optimality.py::test_bounds_equal",
    "tests/trial/reading/formats/test_delimited.py",
    "tests/trial/test_analysis.py",
    "tests/test_layers.py",
)


def pytest_itemcollected(item):
    if item.nodeid.startswith(QUICK):
        item.add_marker("quick")


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace["mtr"] = mtr
