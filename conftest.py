"""Settings for the tests and for the examples in docstrings."""

import os

import pytest

import mtr

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace["mtr"] = mtr
