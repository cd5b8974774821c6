"""The error for arms that are out of order."""

import math
from typing import Any, Self

from mtr._support.naming import public

_FOR_SAMPLES = "If samples cross only by chance, mtr.enforce_order gives the nearest ordered ones."
_FOR_DISTRIBUTIONS = (
    "If they cross only by chance, or in a tail of no interest, replace each distribution by its "
    "quantiles, mtr.as_measure(law).quantile((np.arange(10**5) + 0.5) / 10**5), and pass the arms "
    "to mtr.enforce_order. To allow harm, call mtr.bounds with monotone=False."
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
    """

    def __init__(self, message: str, violation: float = math.nan, location: float = math.nan):
        super().__init__(message)
        self.violation = violation
        self.location = location

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.violation, self.location)

    def _for_distributions(self) -> Self:
        """Return the error with the remedy for arms that `enforce_order` does not take."""
        message = str(self).replace(_FOR_SAMPLES, _FOR_DISTRIBUTIONS)
        return type(self)(message, self.violation, self.location)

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
                "has. Check that control comes first and that a higher outcome is better"
            )
        return cls(
            f"The arms are not in stochastic order, so no coupling has Y >= X. Counting from 0, "
            f"{found}. {_FOR_SAMPLES}",
            excess,
            location,
        )
