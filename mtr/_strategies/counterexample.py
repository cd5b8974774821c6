"""A case that a strategy gets wrong, written out as a test."""

from collections.abc import Sequence
from typing import Any

from mtr._measures.finite import DiscreteMeasure
from mtr._strategies.base import CouplingStrategy
from mtr._strategies.wrappers import PartialTreatmentStrategy, Wrapper, unwrap


class NotOptimalError(AssertionError):
    """A strategy missed the optimum that it claims. The message ends with the case, as code.

    Attributes
    ----------
    mu, nu : DiscreteMeasure
        The control and treated arms.
    partials : tuple of DiscreteMeasure
        The dose arms, if any.
    value, optimum : float
        The expected cost that the strategy got, and the one that it should have.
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
    tolerance: float = 0.0,
    of_coupling: bool = False,
    flaw: str | None = None,
) -> NotOptimalError:
    """Return the error for a wrong `value`, a wrong cost of the coupling, or a flaw in it."""
    mu, *doses, nu = arms
    code = [f"mu = {_arm(mu)}", f"nu = {_arm(nu)}"]
    if unwrap(strategy).partials:
        code.append(f"partials = [{', '.join(map(_arm, doses))}]")
    code.append(f"strategy = {_call(strategy)}")
    found = "couple(mu, nu).expect(strategy.cost)" if of_coupling else "value(mu, nu)"
    if flaw:
        fault = f"gives a result that {flaw}"
        code.append("coupling = strategy.couple(mu, nu)")
    else:
        aim = "greatest" if strategy.maximize else "least"
        fault = f"gets {value:.12g} where the {aim} expected cost is {optimum:.12g}"
        miss = f"abs(strategy.{found} - {optimum:.12g})".replace("- -", "+ ")
        code.append(f"assert {miss} <= {tolerance:.1g}")
    name = type(unwrap(strategy).base).__name__
    error = NotOptimalError(f"{name} {fault}:\n" + "\n".join(f"    {line}" for line in code))
    error.mu, error.nu, error.partials = mu, nu, tuple(doses)
    error.value, error.optimum = value, optimum
    return error


def _arm(arm: DiscreteMeasure) -> str:
    locations, masses = (
        ", ".join(repr(number).removesuffix(".0") for number in array.tolist())
        for array in (arm.locations, arm.masses)
    )
    return f"mtr.DiscreteMeasure([{locations}], [{masses}])"


def _call(strategy: Any) -> str:
    kind = type(strategy)
    prefix = "mtr." if kind.__module__.startswith("mtr.") else ""
    if not isinstance(strategy, Wrapper):
        return f"{prefix}{strategy!r}"
    doses = ""
    if isinstance(strategy, PartialTreatmentStrategy):
        doses = ", partials" if strategy.partials else ", []"
    return f"{prefix}{kind.__name__}({_call(strategy.strategy)}{doses})"
