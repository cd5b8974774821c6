"""Calls of a user's function on arrays, with advice if it was written for single numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mtr._support.arrays import Floats

_REMEDY = (
    "Use np.maximum(a, b) for max(a, b), np.where(test, a, b) for if and else, & and | for "
    "'and' and 'or', and NumPy's functions, such as np.exp, for those of math."
)


class NotVectorizedError(TypeError, ValueError):
    """A function takes numbers but not arrays. NumPy reports that with either of these bases."""


def call_on_arrays(function: Callable[..., Any], name: str, *arrays: Floats) -> Any:
    """Return ``function(*arrays)``, on copies, which let it work in place. Errors use `name`."""
    try:
        return function(*(array.copy() for array in arrays))
    except NotVectorizedError:
        # A function that this one calls is at fault, and has been named.
        raise
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if arrays[0].size and _takes_only_numbers(function, [a.flat[0] for a in arrays]):
            raise NotVectorizedError(
                f"{name} is written for one number at a time, but is called on arrays. {_REMEDY}"
            ) from error
        error.add_note(
            f"{name} is called on arrays of any length, here {arrays[0].size:,}. Write it with "
            f"elementwise NumPy functions. {_REMEDY}"
        )
        raise


def _takes_only_numbers(function: Callable[..., Any], point: Sequence[float]) -> bool:
    """Tell whether a function works at a point, yet fails on arrays that only repeat the point."""

    def works(arguments: Sequence[object]) -> bool:
        try:
            function(*arguments)
        except Exception:
            return False
        return True

    return works([float(value) for value in point]) and not works([np.full(2, v) for v in point])
