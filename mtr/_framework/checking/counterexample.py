"""A case that a strategy gets wrong, written out as a test."""

import contextlib
import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.strategies.base import CouplingStrategy, state_of
from mtr._framework.strategies.wrappers import PartialTreatmentStrategy, Wrapper, unwrap
from mtr._support.naming import public

# This stands for a value that has no form as code. No repr holds it.
_UNWRITABLE = "\0"


@public
class NotOptimalError(AssertionError):
    """A strategy missed the optimum that it claims. The message ends with the case, as code.

    Attributes
    ----------
    mu, nu : DiscreteMeasure
        The control and treated arms.
    partials : tuple of DiscreteMeasure
        The dose arms, if any.
    value, optimum : float
        The expected cost that the strategy got, and the one that it should have. `value` is NaN
        if the result was no coupling of the arms.
    """

    mu: DiscreteMeasure
    nu: DiscreteMeasure
    partials: tuple[DiscreteMeasure, ...]
    value: float
    optimum: float


def counterexample(
    strategy: CouplingStrategy,
    arms: Sequence[DiscreteMeasure],
    value: float,
    optimum: float,
    fault: str,
    *test: str,
) -> NotOptimalError:
    """Return the error for a fault, given in words and as the last lines of a test."""
    mu, *doses, nu = arms
    code = [f"mu = {_code(mu)}", f"nu = {_code(nu)}"]
    if unwrap(strategy).partials:
        code.append(f"partials = [{', '.join(map(_code, doses))}]")
    code += [*_statements(strategy), *test]
    if any("np." in line for line in code):
        code.insert(0, "import numpy as np")
    name = type(unwrap(strategy).base).__name__
    error = NotOptimalError(f"{name} {fault}:\n" + "\n".join(f"    {line}" for line in code))
    error.mu, error.nu, error.partials = mu, nu, tuple(doses)
    error.value, error.optimum = value, optimum
    return error


def number(value: float) -> str:
    """Return a float as code, in full, and without the point if it is whole."""
    return _code(float(value)).removesuffix(".0")


def _statements(strategy: CouplingStrategy) -> list[str]:
    """Return lines that bind `strategy`. Any dose arms are taken from the name `partials`."""
    lines, written, name = [], {}, _name(type(strategy))
    if isinstance(strategy, Wrapper):
        lines, written["strategy"] = _statements(strategy.strategy), "strategy"
    if isinstance(strategy, PartialTreatmentStrategy) and strategy.partials:
        written["partials"] = "partials"
    if _UNWRITABLE not in (call := _call(strategy, written)):
        return [*lines, f"strategy = {call}"]
    if lines:
        lines.append("inner = strategy")
        written["strategy"] = "inner"
    state = _state(strategy) | written
    if missing := [key for key, text in state.items() if _UNWRITABLE in text]:
        return [*lines, f"strategy = ...  # Put your {name} here: {missing[0]} cannot be printed."]
    settings = [f"object.__setattr__(strategy, {key!r}, {text})" for key, text in state.items()]
    return [*lines, f"strategy = object.__new__({name})", *settings]


def _call(strategy: CouplingStrategy, written: Mapping[str, str]) -> str:
    """Return a call of the constructor, if one is seen to give the same attributes."""
    kind, state = type(strategy), _state(strategy)
    names = [name for name in inspect.signature(kind).parameters if name in state]
    with contextlib.suppress(Exception):
        if _state(kind(**{name: getattr(strategy, name) for name in names})) == state:
            return f"{_name(kind)}({', '.join(f'{n}={written.get(n, state[n])}' for n in names)})"
    return _UNWRITABLE


def _state(strategy: CouplingStrategy) -> dict[str, str]:
    return {name: _code(value) for name, value in state_of(strategy).items()}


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
        locations, masses = (", ".join(map(number, a)) for a in (value.locations, value.masses))
        return f"mtr.DiscreteMeasure([{locations}], [{masses}])"
    if isinstance(value, CouplingStrategy):
        return _call(value, {})
    named = inspect.isfunction(value) and value.__qualname__.isidentifier()
    return _name(value) if named else _UNWRITABLE


def _name(thing: Any) -> str:
    return f"{'mtr.' if thing.__module__.split('.')[0] == 'mtr' else ''}{thing.__name__}"
