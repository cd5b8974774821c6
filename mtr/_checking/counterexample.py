"""A case that a strategy gets wrong, written out as a test."""

import math
from collections.abc import Sequence

from mtr._checking.source import measure, number, statements
from mtr._measures.finite import DiscreteMeasure
from mtr._runtime.naming import public
from mtr._strategies.base import CouplingStrategy
from mtr._strategies.wrappers import unwrap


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


def missed(
    strategy: CouplingStrategy,
    arms: Sequence[DiscreteMeasure],
    value: float,
    optimum: float,
    tolerance: float,
    of_coupling: bool,
) -> NotOptimalError:
    """Return the error for a wrong `value`, or a wrong cost of the coupling."""
    aim = "greatest" if strategy.maximize else "least"
    fault = f"gets {value:.12g} where the {aim} expected cost is {optimum:.12g}"
    found = "couple(mu, nu).expect(strategy.cost)" if of_coupling else "value(mu, nu)"
    miss = f"abs(strategy.{found} - {number(optimum)})".replace("- -", "+ ")
    return _error(strategy, arms, value, optimum, fault, [f"assert {miss} <= {number(tolerance)}"])


def flawed(
    strategy: CouplingStrategy,
    arms: Sequence[DiscreteMeasure],
    optimum: float,
    flaw: str,
    test: str,
) -> NotOptimalError:
    """Return the error for a result that is no coupling of the arms, and so fails `test`."""
    ending = ["coupling = strategy.couple(mu, nu)", f"assert {test}"]
    return _error(strategy, arms, math.nan, optimum, f"gives a result that {flaw}", ending)


def _error(
    strategy: CouplingStrategy,
    arms: Sequence[DiscreteMeasure],
    value: float,
    optimum: float,
    fault: str,
    ending: Sequence[str],
) -> NotOptimalError:
    mu, *doses, nu = arms
    code = [f"mu = {measure(mu)}", f"nu = {measure(nu)}"]
    if unwrap(strategy).partials:
        code.append(f"partials = [{', '.join(map(measure, doses))}]")
    code += [*statements(strategy), *ending]
    if any("np." in line for line in code):
        code.insert(0, "import numpy as np")
    name = type(unwrap(strategy).base).__name__
    error = NotOptimalError(f"{name} {fault}:\n" + "\n".join(f"    {line}" for line in code))
    error.mu, error.nu, error.partials = mu, nu, tuple(doses)
    error.value, error.optimum = value, optimum
    return error
