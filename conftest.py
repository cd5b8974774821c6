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


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace["mtr"] = mtr
