"""A strategy as Python code that rebuilds it."""

import contextlib
import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtr._measures.finite import DiscreteMeasure
from mtr._strategies.base import CouplingStrategy, state_of
from mtr._strategies.wrappers import PartialTreatmentStrategy, Wrapper


class _UnwritableError(Exception):
    """A value has no form as code."""


def statements(strategy: CouplingStrategy) -> list[str]:
    """Return lines that bind `strategy`. Any dose arms are taken from the name `partials`."""
    lines, written = [], {}
    if isinstance(strategy, Wrapper):
        lines, written["strategy"] = statements(strategy.strategy), "strategy"
    if isinstance(strategy, PartialTreatmentStrategy) and strategy.partials:
        written["partials"] = "partials"
    with contextlib.suppress(_UnwritableError):
        return [*lines, f"strategy = {_call(strategy, written)}"]
    name = _name(type(strategy))
    if lines:
        lines.append("inner = strategy")
        written["strategy"] = "inner"
    state = _state(strategy) | written
    if missing := [key for key, text in state.items() if text is None]:
        return [*lines, f"strategy = ...  # Put your {name} here: {missing[0]} cannot be printed."]
    settings = [f"object.__setattr__(strategy, {key!r}, {text})" for key, text in state.items()]
    return [*lines, f"strategy = object.__new__({name})", *settings]


def number(value: float) -> str:
    """Return a float as code, in full, and without the point if it is whole."""
    return _code(float(value)).removesuffix(".0")


def measure(arm: DiscreteMeasure) -> str:
    """Return an arm as code."""
    locations, masses = (", ".join(map(number, array)) for array in (arm.locations, arm.masses))
    return f"mtr.DiscreteMeasure([{locations}], [{masses}])"


def _call(strategy: CouplingStrategy, written: Mapping[str, str]) -> str:
    """Return a call of the constructor, if one is seen to give the same attributes."""
    kind, values, state = type(strategy), state_of(strategy), _state(strategy)
    names = [name for name in inspect.signature(kind).parameters if name in values]
    try:
        rebuilt = kind(**{name: values[name] for name in names})
    except Exception as error:
        raise _UnwritableError from error
    if _state(rebuilt) != state:
        raise _UnwritableError
    arguments = (f"{name}={written.get(name) or _code(values[name])}" for name in names)
    return f"{_name(kind)}({', '.join(arguments)})"


def _state(strategy: CouplingStrategy) -> dict[str, str | None]:
    state: dict[str, str | None] = {}
    for name, value in state_of(strategy).items():
        state[name] = None
        with contextlib.suppress(_UnwritableError):
            state[name] = _code(value)
    return state


def _code(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        if isinstance(value, np.generic):
            return f"np.{value.dtype}({_code(value.item())})".replace("np.bool(", "np.bool_(")
        return f"np.array({_code(value.tolist())}, {str(value.dtype)!r})"
    if type(value) is float and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, str, range):
        return repr(value)
    if type(value) is list:
        return f"[{', '.join(map(_code, value))}]"
    if type(value) is tuple:
        return f"({', '.join(map(_code, value))}{',' * (len(value) == 1)})"
    if type(value) is dict:
        return "{" + ", ".join(f"{_code(k)}: {_code(v)}" for k, v in value.items()) + "}"
    if isinstance(value, DiscreteMeasure):
        return measure(value)
    if isinstance(value, CouplingStrategy):
        return _call(value, {})
    if inspect.isfunction(value) and value.__qualname__.isidentifier():
        return _name(value)
    raise _UnwritableError


def _name(thing: Any) -> str:
    return f"{'mtr.' if thing.__module__.split('.')[0] == 'mtr' else ''}{thing.__name__}"
