"""`help` is readable for every public name, and the real annotations are still there."""

import inspect
import pydoc
import re
import typing

import pytest
from numpy.typing import ArrayLike

import mtr
from tests.process import run_python


@pytest.mark.parametrize("name", mtr.__all__)
def test_help_spells_out_no_type_alias(name):
    thing = getattr(mtr, name)
    page = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    # The real annotations are listed as data, and are meant to stay as they are.
    page = re.sub(r"__annotations__ = .*", "", page)
    assert "numpy._typing" not in page
    assert "numpy.dtype" not in page
    assert not re.search(r"(:|->) mtr\._", page)


@pytest.mark.parametrize("name", [n for n in mtr.__all__ if isinstance(getattr(mtr, n), type)])
def test_a_class_lists_each_of_its_methods_once_before_any_other_section(name):
    kind = getattr(mtr, name)
    text = inspect.getdoc(kind)
    for method, function in inspect.getmembers(kind, inspect.isroutine):
        if method[0] != "_" and str(getattr(function, "__module__", "")).startswith("mtr"):
            assert text.count(f"\n{method}(") == 1
            assert text.partition("\n---")[0].endswith("Methods")


def test_help_on_a_strategy_leads_with_couple_and_value():
    page = pydoc.render_doc(mtr.InfStrategy, renderer=pydoc.plaintext)
    places = [page.index(call) for call in ("couple(mu, nu)", "value(mu, nu)", "select(x, pool)")]
    assert places == sorted(places)
    assert places[-1] < page.index("Method resolution order")


def test_a_signature_reads_as_the_source_does():
    assert str(inspect.signature(mtr.DiscreteMeasure.from_sample)) == (
        "(values: ArrayLike, weights: ArrayLike | None = None) -> Self"
    )
    assert str(inspect.signature(mtr.Coupling.expect)) == (
        "(self, f: Callable[[ndarray, ndarray], ArrayLike]) -> float"
    )


def test_the_annotations_are_still_types():
    assert typing.get_type_hints(mtr.bounds)["k"] == ArrayLike
    assert inspect.signature(mtr.bounds).parameters["tol"].annotation is float


def test_a_subclass_shows_its_own_constructor():
    class Capped(mtr.InfStrategy):
        def __init__(self, cap):
            super().__init__(k=cap)

    assert str(inspect.signature(Capped)) == "(cap)"


def test_a_class_is_readable_without_being_asked_for_by_name():
    code = "import mtr; print(type(mtr.as_measure([1])).__doc__)"
    assert "cdf(t)" in run_python(code)
