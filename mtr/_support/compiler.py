"""Loops with one source, run by Python or, once that pays, compiled by numba.

A kernel's annotations are its numba signature, so it compiles once whatever the flags of the
arrays that it meets. It allocates nothing: the caller hands it scratch and output arrays.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Indices, Ints

StridedInts: TypeAlias = Ints
FloatsOut: TypeAlias = Floats
IntsOut: TypeAlias = Ints
IndicesOut: TypeAlias = Indices
Unsigned: TypeAlias = NDArray[np.uint32]
UnsignedOut: TypeAlias = Unsigned

# Python takes about as long over this many atoms as numba takes to load a cached kernel.
COMPILE_FROM = 200_000

# By annotation: dtype, layout, and whether the kernel only reads the array.
_ARRAYS = {
    "Floats": ("float64", "C", True),
    "Ints": ("int64", "C", True),
    "Indices": ("int32", "C", True),
    "StridedInts": ("int64", "A", True),
    "FloatsOut": ("float64", "C", False),
    "IntsOut": ("int64", "C", False),
    "IndicesOut": ("int32", "C", False),
    "Unsigned": ("uint32", "C", True),
    "UnsignedOut": ("uint32", "C", False),
}

_P = ParamSpec("_P")
_R = TypeVar("_R")
_lock = threading.Lock()

if hasattr(os, "register_at_fork"):
    # A child forked in the middle of a compilation would inherit locks that nobody releases.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@functools.cache
def _numba() -> Any:
    try:
        import numba
    except (ImportError, OSError):
        # llvmlite raises OSError where its shared library does not load.
        return None
    return numba


class Kernel(Generic[_P, _R]):
    """A loop over arrays. Its module must keep annotations as text."""

    def __init__(self, source: Callable[_P, _R]) -> None:
        self._source = source
        self._compiled: Callable[_P, _R] | None = None

    def sized(self, work: int) -> Callable[_P, _R]:
        """Return the form of the loop that suits a job of `work` atoms in all."""
        return self.compiled(work) or self._interpreted

    def compiled(self, work: int) -> Callable[_P, _R] | None:
        """Return the compiled loop, if it is at hand or is worth the wait."""
        if self._compiled is None and work >= COMPILE_FROM:
            with _lock:
                if self._compiled is None and _numba() is not None:
                    self._compiled = self._compile(_numba())
        return self._compiled

    def _interpreted(self, /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        # A memoryview yields Python numbers, several times as fast as an array yields its own.
        views: Any = [a.data if isinstance(a, np.ndarray) else a for a in args]
        return self._source(*views, **kwargs)

    def _compile(self, numba: Any) -> Any:
        def numba_type(name: str) -> Any:
            if name not in _ARRAYS:
                return {"int": numba.int64, "float": numba.float64, "bool": numba.boolean}[name]
            dtype, layout, readonly = _ARRAYS[name]
            return numba.types.Array(getattr(numba, dtype), 1, layout, readonly=readonly)

        annotations = self._source.__annotations__
        signature = tuple(numba_type(kind) for arg, kind in annotations.items() if arg != "return")
        try:
            return numba.njit(signature, nogil=True, cache=True)(self._source)
        except Exception:
            # The cache has no folder to go to, or is damaged, and unpickling can raise anything.
            # An error in the source is raised again here.
            return numba.njit(signature, nogil=True)(self._source)
