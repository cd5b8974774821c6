"""Arms of which a share may be harmed, and the least share that they need."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mtr._framework.measures.arms import Arm, Arms, compare, order_error
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.masses import GRID, ROUNDING, is_repeated, repeated


def harming(arms: Sequence[Arm], unit: Fraction, tolerance: float, harmed: float) -> Arms:
    """Prepare arms of which a share may have Y < X. Any share but 0 is for two arms.

    A share above 0 is raised to the arms' crossing, which must pass it by no more than rounding.
    """
    if harmed == 0:
        return Arms.ordered(arms, unit, tolerance)
    free = Arms.unordered(arms, unit, tolerance)
    if harmed == 1:
        return free
    x, y = free.arms
    floors, excess, _ = compare(x, y)
    allowed = max(plain_fraction(harmed) * x.total, Fraction(excess))
    # A finer unit makes the harmed mass whole, or else leaves it next to nothing to round.
    factor = max(min(allowed.denominator, GRID // y.total), 1)
    finer = _times(x, factor), _times(y, factor)
    return Arms(finer, (floors,), unit / factor, tolerance, round(allowed * factor))


def require_allowed(arms: Sequence[Arm], unit: Fraction, tolerance: float, harmed: float) -> None:
    """Refuse two arms that cross by more than `harmed`, and say what share would do.

    Dose arms, and a control arm that is too heavy, are left for `harming` to refuse.
    """
    x, y = arms[0], arms[-1]
    if len(arms) > 2 or harmed == 1 or x.total - y.total > tolerance * x.total:
        return
    if exceeds(needed := compare(x, y)[1] / x.total, harmed, tolerance):
        error = order_error(arms, unit)
        raise StochasticOrderError(
            f"{error} {least_harm(needed, harmed)}", error.violation, error.location
        )


def least_harm(needed: float, harmed: float) -> str:
    """Say what share harmed the arms need, where `harmed` is too little."""
    return (
        "If treatment harms some, the least share that these arms allow is "
        f"harmed={rounded_up(needed)}{f', not {harmed:.15g}' if harmed else ''}."
    )


def exceeds(needed: float, harmed: float, tolerance: float) -> bool:
    """Tell whether a crossing passes a share by more than the rounding of either."""
    return needed > harmed + (max(tolerance, ROUNDING) if harmed else tolerance)


def rounded_up(share: float) -> str:
    """Write a positive share to three digits, such that it does not exceed what is written."""
    scale = Fraction(10) ** (2 - math.floor(math.log10(share)))
    return f"{float(math.ceil(Fraction(share * (1 - ROUNDING / 2)) * scale) / scale):g}"


def plain_fraction(share: float | Fraction) -> Fraction:
    """Return the fraction that a float such as 0.1 or 1/3 stands for, or else its exact value."""
    plain = Fraction(share).limit_denominator(10**7)
    return plain if float(plain) == share else Fraction(share)


def _times(arm: Arm, factor: int) -> Arm:
    if is_repeated(arm.masses):
        return Arm(arm.locations, repeated(int(arm.masses[0]) * factor, len(arm)))
    return Arm(arm.locations, arm.masses * np.int64(factor))
