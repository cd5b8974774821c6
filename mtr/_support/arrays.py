"""Array types, and arrays that cannot be changed."""

from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int32]

_Array = TypeVar("_Array", bound=NDArray[Any])

BY_VALUE = attrs.cmp_using(eq=np.array_equal)


def read_only(array: _Array) -> _Array:
    """Lock an array that this package made."""
    array.flags.writeable = False
    return array


def run_starts(values: NDArray[Any]) -> NDArray[np.intp]:
    """Return the index at which each run of equal values, or of equal rows, starts."""
    differs = values[1:] != values[:-1]
    return np.flatnonzero(np.append(True, differs if differs.ndim == 1 else differs.any(axis=1)))


class Frozen:
    """A base for frozen classes whose arrays stay locked after a copy or a pickle."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._assign(**state)

    def _assign(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)
            if isinstance(value, np.ndarray):
                read_only(value)
