"""`help` is readable for every public name, and the real annotations are still there."""

import inspect
import pydoc
import re
import typing

import pytest
from numpy.typing import ArrayLike

import mtr


@pytest.mark.parametrize("name", mtr.__all__)
def test_help_spells_out_no_type_alias(name):
    thing = getattr(mtr, name)
    page = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    # The real annotations are listed as data, and are meant to stay as they are.
    page = re.sub(r"__annotations__ = .*", "", page)
    assert "numpy._typing" not in page
    assert "numpy.dtype" not in page
    assert not re.search(r"(:|->) mtr\._", page)


def test_the_annotations_are_still_types():
    assert typing.get_type_hints(mtr.bounds)["k"] == ArrayLike


def test_a_subclass_shows_its_own_constructor():
    class Capped(mtr.InfStrategy):
        def __init__(self, cap):
            super().__init__(k=cap)

    assert str(inspect.signature(Capped)) == "(cap)"
