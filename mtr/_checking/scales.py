"""The distances at which a strategy's behaviour is likely to change."""

import contextlib
import math
import numbers
from collections.abc import Iterator, Mapping
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from mtr._strategies.base import CouplingStrategy, state_of
from mtr._strategies.evaluation import evaluate
from mtr._strategies.wrappers import unwrap

# Constants further out are guards and penalties, such as 1e-12 and 1e30, rather than outcomes.
_LEAST, _GREATEST = 1e-8, 1e12
# No more of a table's entries are read.
_ENTRIES = 16


def scales_of(strategy: CouplingStrategy) -> list[float]:
    """Return 1, the sizes of a strategy's attributes and constants, and where its cost jumps."""
    base = unwrap(strategy).base
    settings = [1, getattr(base, "k", 1), *state_of(base).values()]
    scales = {abs(float(value)) for value in settings if isinstance(value, numbers.Real)}
    scales |= {float(size) for size in _sizes(strategy, {}) if _LEAST <= size <= _GREATEST}
    scales = {scale for scale in scales if 0 < scale < np.inf}
    unknown = [gap for gap in _jumps(strategy) if not any(gap / 2 <= s <= gap for s in scales)]
    return sorted([*scales, *unknown])


def _jumps(strategy: CouplingStrategy) -> list[float]:
    """Return the powers of two at which the cost of a gain from 0 changes far more than nearby."""
    gaps = np.ldexp(1.0, np.arange(math.frexp(_LEAST)[1], math.frexp(_GREATEST)[1]))
    with np.errstate(all="ignore"):
        try:
            changes = abs(np.diff(evaluate(strategy, "cost", 0 * gaps, gaps)))
        except Exception:
            # The cost need not be defined so far out. The cases report any fault that they meet.
            return []
        sudden = changes[1:-1] > 4 * (changes[:-2] + changes[2:])
    return list(gaps[2:-1][sudden].tolist())


def _sizes(thing: Any, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(thing, numbers.Real):
        yield abs(thing)
    elif id(thing) not in seen:
        # Holding the object keeps its id from being used again.
        seen[id(thing)] = thing
        for part in _parts(thing):
            yield from _sizes(part, seen)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, CouplingStrategy):
        own = [kind for kind in type(thing).__mro__ if kind.__module__.split(".")[0] != "mtr"]
        members = [item for kind in own for item in vars(kind).items()]
        values = [value for name, value in members if not name.startswith("__")]
        return [*state_of(thing).values(), *values]
    if isinstance(thing, FunctionType) and str(thing.__module__).split(".")[0] != "mtr":
        named = [*(thing.__closure__ or ()), *map(thing.__globals__.get, thing.__code__.co_names)]
        # A library's functions say nothing about this problem.
        near = [v for v in named if getattr(v, "__module__", thing.__module__) == thing.__module__]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *near]
    if isinstance(thing, CellType):
        with contextlib.suppress(ValueError):
            return [thing.cell_contents]
    if isinstance(thing, CodeType):
        return list(thing.co_consts)
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, np.ndarray):
        return list(thing.flat[:_ENTRIES].tolist())
    if isinstance(thing, Mapping):
        thing = list(thing.values())
    return list(thing[:_ENTRIES]) if isinstance(thing, list | tuple) else []
