"""A trial's arms as they were observed: how far they cross, and their sample bounds."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.bounds.result import Bounds, collect
from mtr._framework.measures.arms import Arm, Arms, compare, crossing_place, integer_arms
from mtr._framework.measures.finite import DiscreteMeasure, FiniteMeasure
from mtr._framework.measures.harm import exceeds, harming, plain_fraction
from mtr._framework.measures.order import violation_of
from mtr._framework.measures.projection import mixture, project
from mtr._support.naming import stored
from mtr._trial.estimands.gains.gain import Gain

_Integers: TypeAlias = tuple[list[Arm], Fraction, float]


class Gap(NamedTuple):
    """The most by which one arm passes another, where, and each one's P(outcome > location).

    With response rates the tails are shares of all who were assigned. A missing outcome counts as
    the lowest, or as the highest if the first arm is seen more often.
    """

    violation: float
    location: float
    tails: tuple[float, float]


@stored
class ObservedArms:
    """Probability measures from control to full treatment, which may cross. Higher is better.

    `sizes` are their effective numbers of rows seen. `rates` are the response rates of two arms
    whose attrition is trimmed: shares are then of those who would be seen in either arm.
    """

    def __init__(
        self,
        measures: Sequence[FiniteMeasure],
        sizes: Sequence[float],
        rates: Sequence[float | Fraction] | None = None,
    ) -> None:
        self.measures = tuple(measures)
        self.sizes = tuple(sizes)
        self.rates = None if rates is None else tuple(rates)
        # A sweep couples its first arm in full, so the arm that is seen less goes first.
        self._mirrored = self.rates is not None and self.rates[0] > self.rates[1]
        self._order = list(range(len(self.measures)))[:: -1 if self._mirrored else 1]
        self._prepared: dict[float, Arms] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.measures, self.sizes, self.rates)

    @functools.cached_property
    def violation(self) -> float:
        """The most by which an earlier arm passes a later one: the least share harmed."""
        return min(violation_of(*self._integers), 1.0)

    def crosses(self, harmed: float = 0.0) -> bool:
        """Tell whether the arms cross by more than `harmed`, so that `bounds` moves them."""
        return exceeds(self.violation, harmed, self._integers[2] if harmed else 0.0)

    def bounds(
        self,
        gain: Gain,
        ks: ArrayLike,
        harmed: float = 0.0,
        assuming: Callable[[Arms], Arms] | None = None,
    ) -> Bounds:
        """Return the sample bounds, of the nearest arms that cross by no more than `harmed`.

        `assuming` marks the arms with any further assumption.
        """
        amounts = np.asarray(ks, dtype=np.float64)
        if (arms := self._prepared.get(harmed)) is None:
            arms = harming(*self._within(harmed), harmed)
            # A table over many shares must not hold a copy of the arms for each.
            self._prepared = {0.0: self._prepared[0]} if 0 in self._prepared else {}
            self._prepared[harmed] = arms
        if self._mirrored:
            gain = gain.mirrored(np.concatenate([arm.locations for arm in self.measures]))
        found = gain.sample_bounds(assuming(arms) if assuming else arms, amounts.ravel().tolist())
        return collect(np.clip(found, 0, 1), amounts.shape)

    def gap(self, a: int, b: int) -> Gap:
        """Return how far arm a passes arm b, whichever of them comes first."""
        rates = [float(rate) for rate in self.rates or [1] * len(self.measures)]
        negated = self.rates is not None and self.rates[a] > self.rates[b]
        arms, unit, tolerance = self._integers if negated == self._mirrored else self._opposite
        lower, upper = (arms[self._order.index(arm)] for arm in ((b, a) if negated else (a, b)))
        _, excess, at = compare(lower, upper)
        if excess <= tolerance * lower.total:
            return Gap(0.0, self.measures[b].support[1], (0.0, 0.0))
        cut_off = 0.0 - float(lower.locations[at]) if negated else crossing_place(lower, upper)
        first, second = (
            rates[arm] * float(self.measures[arm].sf(cut_off)) + negated * (1 - rates[arm])
            for arm in (a, b)
        )
        return Gap(min(float(excess * unit), 1.0), cut_off, (first, second))

    def _within(self, harmed: float) -> _Integers:
        if not self.crosses(harmed):
            return self._integers
        if not harmed:
            return integer_arms(self._projected)
        pairs = zip(self._swept, self._projected, strict=True)
        return integer_arms([mixture(*pair, harmed / self.violation) for pair in pairs])

    @functools.cached_property
    def _swept(self) -> list[FiniteMeasure]:
        """The arms as a sweep takes them. The first has mass 1, and the last may have more."""
        if self.rates is None:
            return list(self.measures)
        light, heavy = (self.measures[arm] for arm in self._order)
        low, high = sorted(map(plain_fraction, self.rates))
        masses = attrs.evolve(heavy._exact, unit=heavy._exact.unit * high / low)
        pair = [light, DiscreteMeasure._of(heavy.locations, masses)]
        return [measure._negated() for measure in pair] if self._mirrored else pair

    @functools.cached_property
    def _integers(self) -> _Integers:
        return integer_arms(self._swept)

    @functools.cached_property
    def _opposite(self) -> _Integers:
        """With unequal rates, the reverse order is that of the same arms negated."""
        return integer_arms([measure._negated() for measure in self._swept])

    @functools.cached_property
    def _projected(self) -> tuple[FiniteMeasure, ...]:
        return project(self._swept, [self.sizes[arm] for arm in self._order])
