"""The error for arms that are out of order."""

import math
from typing import Self

from mtr._support.naming import public

_FOR_SAMPLES = "If samples cross only by chance, mtr.enforce_order gives the nearest ordered ones."
_FOR_DISTRIBUTIONS = (
    "If they cross only by chance, or in a tail of no interest, put them in order first, with "
    "control, treated = mtr.enforce_order(control, treated), and any dose arms between the two. "
    "To allow harm, call mtr.bounds with monotone=False."
)


@public
class StochasticOrderError(ValueError):
    """An arm is not stochastically below the next, so no coupling has Y ≥ X.

    Attributes
    ----------
    violation : float
        The most by which an earlier arm's survival function passes a later arm's.
    location : float
        An outcome at which it does. It is ``-inf`` where the total masses are at fault.
    mass : float
        For distributions, the mass that lies where they cross. It is NaN where it was not measured.
    """

    def __init__(
        self,
        message: str,
        violation: float = math.nan,
        location: float = math.nan,
        mass: float = math.nan,
    ):
        super().__init__(message)
        self.violation = violation
        self.location = location
        self.mass = mass

    def _for_distributions(self, mass: float = math.nan) -> Self:
        """Return the error with the remedy for distributions, and the crossing's mass if known."""
        held = "" if math.isnan(mass) else f"The crossing holds a mass of {mass:.3g}. "
        message = str(self).replace(_FOR_SAMPLES, held + _FOR_DISTRIBUTIONS)
        return type(self)(message, self.violation, self.location, mass)

    @classmethod
    def between(cls, pair: tuple[int, int], location: float, tail: float, excess: float) -> Self:
        """Report that the first arm of a pair has `excess` too much of its `tail` above a place."""
        first, second = pair
        if location == -math.inf:
            found = (
                f"arm {first} has more mass than arm {second} ({tail:.6g} against "
                f"{tail - excess:.6g}). Scale the arms to one mass, or let MirroredStrategy "
                "couple the lighter one in full"
            )
        else:
            found = (
                f"arm {first} has {excess:.3g} more mass above {location:.12g} than arm {second} "
                "has. Check that control comes first and that a higher outcome is better (if "
                "a lower one is, mtr.bounds takes lower_is_better=True)"
            )
        return cls(
            f"The arms are not in stochastic order, so no coupling has Y >= X. Counting from 0, "
            f"{found}. {_FOR_SAMPLES}",
            excess,
            location,
        )
