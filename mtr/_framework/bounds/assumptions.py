"""What `bounds` and `quantile_bounds` assume of a subject's two outcomes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal, Self, TypeAlias

import attrs

from mtr._framework.measures.arms import Arm, Arms
from mtr._framework.measures.conversion import all_finite
from mtr._framework.measures.harm import exceeds, harming, require_allowed, rounded_up
from mtr._framework.measures.protocol import Measure
from mtr._framework.sweeps.dependence import assuming_positive, least_harmed
from mtr._support import checks

Dependence: TypeAlias = Literal["positive"] | None


def as_harmed(value: Any) -> float:
    """Return a share from 0 to 1."""
    share = checks.as_number(value, "harmed")
    if not 0 <= share <= 1:
        hint = f"{share / 100:g} for {share:g}%" if 2 <= share <= 100 else "0.05 for 5%"
        raise ValueError(f"harmed is {share:.15g}. Pass a share from 0 to 1, such as {hint}.")
    return share + 0.0


def as_dependence(value: Any) -> Dependence:
    """Return "positive" or None."""
    if value is None:
        return None
    if not isinstance(value, str) or value != "positive":
        raise ValueError(f'dependence is {value!r}. Pass "positive", or None to assume nothing.')
    return "positive"


@attrs.frozen
class Assumed:
    """At most a share `harmed` has Y < X, and X and Y are positively dependent if `positive`."""

    harmed: float
    positive: bool

    @classmethod
    def of(cls, measures: Sequence[Measure], monotone: Any, harmed: Any, dependence: Any) -> Self:
        """Read the arguments, if they can go with each other and with the arms."""
        monotone, share = checks.as_flag(monotone, "monotone"), as_harmed(harmed)
        positive = as_dependence(dependence) is not None
        if share and not monotone:
            raise ValueError(
                f"harmed is {share:g}, but monotone=False lets any share be harmed. Leave out one "
                "of the two."
            )
        if len(measures) > 2 and (share or not monotone):
            raise ValueError(
                "Dose arms say nothing unless a higher dose never harms. Leave out partials, or "
                f"{'harmed' if share else 'monotone=False'}."
            )
        if (positive or 0 < share < 1) and not all_finite(measures):
            option, remedy = (
                ('dependence="positive"', "Leave out dependence")
                if positive
                else (f"harmed is {share:g}, but a share between 0 and 1", "Pass harmed=1")
            )
            raise ValueError(
                f"{option} needs samples or finite measures, and an arm is a distribution with a "
                f"density or an unlisted support. {remedy} for wider bounds, or pass a fine grid "
                "of each arm's quantiles."
            )
        return cls(share if monotone else 1.0, positive)

    def arms(self, given: Sequence[Arm], unit: Fraction, tolerance: float) -> Arms:
        """Prepare arms for the sweeps, or refuse those that refute what is assumed."""
        require_allowed(given, unit, tolerance, self.harmed)
        arms = harming(given, unit, tolerance, self.harmed)
        if not self.positive:
            return arms
        arms = assuming_positive(arms)
        # Ordered arms meet both assumptions, by the comonotone coupling.
        if 0 < self.harmed < 1 and exceeds(needed := least_harmed(arms), self.harmed, tolerance):
            raise self.conflict(f"that harms a share of at least {rounded_up(needed)}")
        return arms

    def conflict(self, evidence: str) -> ValueError:
        """Return the error for arms on which the two assumptions cannot both hold."""
        return ValueError(
            f'harmed={self.harmed:.15g} and dependence="positive" cannot both hold. These arms '
            f"cross, and under positive dependence {evidence}. Raise harmed, or leave out "
            "dependence."
        )
