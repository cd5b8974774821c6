"""Proofs of the two-arm bounds that a reader can check by counting."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, Literal

import attrs
import numpy as np

from mtr._framework.measures.arms import Arm, Arms
from mtr._framework.measures.conversion import as_finite
from mtr._framework.measures.masses import is_repeated
from mtr._framework.measures.protocol import MeasureLike
from mtr._framework.strategies.base import USE_A_GRID, CouplingStrategy, inherits
from mtr._framework.strategies.greedy import GreedyStrategy, as_k
from mtr._framework.sweeps.duals import inf_intervals, sup_intervals
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks, ties
from mtr._support.arrays import Floats, Indices, Ints
from mtr._support.naming import public, stored

_FINITE_ONLY = f"A certificate counts atoms. {USE_A_GRID}"


def _as_intervals(intervals: Any) -> tuple[tuple[float, float], ...]:
    ends = checks.as_points(intervals, "intervals")
    if ends.size and ends.shape[1:] != (2,):
        raise ValueError(f"intervals has shape {ends.shape}. Pass a sequence of (a, b) pairs.")
    return tuple(zip(*ends.T.tolist(), strict=True))


def _as_flag(value: Any) -> bool:
    return checks.as_flag(value, "maximize or inclusive")


@public
@attrs.frozen
class Certificate:
    """Disjoint closed intervals [a, b] that prove a bound. Print it to read the proof.

    For the inf, whoever starts in [a, b] and gains at most k ends in [a, b + k]. So at least
    Σ (μ[a, b] − ν[a, b + k]) gain more.

    For the sup, each interval is at most k long, and μ[a, ∞) − ν(b, ∞) or more both start and end
    in it. So at most μ(ℝ) − Σ (μ[a, ∞) − ν(b, ∞)) gain more than k.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The (a, b) pairs, in rising order.
    k : float
        The gain that is worthwhile.
    maximize : bool
        True for a proof of the sup, and False for the inf.
    inclusive : bool
        Whether a gain of exactly k counts.
    """

    intervals: tuple[tuple[float, float], ...] = attrs.field(converter=_as_intervals)
    k: float = attrs.field(converter=as_k)
    maximize: bool = attrs.field(converter=_as_flag)
    inclusive: bool = attrs.field(default=False, converter=_as_flag)
    # Control's total, and each interval's two masses, on the arms that were certified.
    _counts: _Counts | None = attrs.field(default=None, eq=False, repr=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        a, b = self._ends()
        too_long = self.maximize and ties.clears(a, b, a + self.k, self.inclusive).any()
        if too_long or not ((a <= b).all() and (b[:-1] < a[1:]).all()):
            raise ValueError(
                "These intervals prove nothing. They must be disjoint and in rising order, and "
                "for the sup too short to hold a gain. mtr.certify finds the best such set."
            )

    def bound(self, mu: MeasureLike, nu: MeasureLike) -> float:
        """Return the bound that the intervals prove for two ordered arms, by counting.

        It is valid for any such arms, and sharp for those that were certified.
        """
        arms = Arms.of(as_finite([mu, nu], "Certificate.bound", _FINITE_ONLY, ["mu", "nu"]))
        return float(self._proved(self._count(arms)))

    def __str__(self) -> str:
        k = _number(self.k)
        event = f"Y - X {'>=' if self.inclusive else '>'} {k}"
        little = f"less than {k}" if self.inclusive else f"at most {k}"
        if self.maximize:
            columns = ["control from a up", "treated above b", "held in [a, b]"]
            reason = (
                f"Whoever starts at a or above and ends at b or below gains {little}.\n"
                "Of those who start at a or above, no more can leave than there are above b."
            )
        else:
            window = f"[a, b + {k}{')' if self.inclusive else ']'}"
            columns = ["control in [a, b]", f"treated in {window}", "must gain"]
            reason = (
                f"Whoever starts in [a, b] and gains {little} ends in {window}.\n"
                "Those who find no room there must gain."
            )
        counts = self._counts
        if counts is None:
            return f"{reason}\nIntervals: {self.intervals}"
        table = [["a", "b", *columns]] + [
            [_number(a), _number(b), counts.show(c, 0), counts.show(t, 1), counts.show(c - t)]
            for (a, b), c, t in zip(self.intervals, counts.control, counts.treated, strict=True)
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        rows = ["  ".join(map(str.rjust, row, widths)) for row in table]
        value, total = _number(float(self._proved(counts))), counts.show(counts.excess)
        if self.maximize:
            claim, working = "<=", f"{counts.show(counts.total)} - {total}"
        else:
            claim, working = ">=", total
        if not self.intervals:
            return f"P({event}) {claim} {value}, which needs no interval."
        heading = f"P({event}) {claim} {value} for every coupling with Y >= X."
        result = value if working == value else f"{working} = {value}"
        return "\n".join([heading, reason, "", *rows, "", f"Bound: {result}"])

    def _ends(self) -> tuple[Floats, Floats]:
        a, b = np.array(self.intervals, dtype=np.float64).reshape(-1, 2).T
        return a, b

    def _count(self, arms: Arms) -> _Counts:
        (a, b), (x, y) = self._ends(), arms.arms
        control = _mass_from(x, a, "left")
        if self.maximize:
            treated = _mass_from(y, b, "right")
        else:
            control = control - _mass_from(x, b, "right")
            gains = y.mass_from(y.first_clearing(b, b + self.k, self.inclusive, 0))
            treated = np.maximum(_mass_from(y, a, "left") - gains, 0)
        rows = [len(arm) if is_repeated(arm.masses) else None for arm in arms.arms]
        if not x.total * arms.unit == y.total * arms.unit == 1:
            rows = [None, None]
        return _Counts(control.tolist(), treated.tolist(), x.total, arms.unit, rows)

    def _proved(self, counts: _Counts) -> Fraction:
        return (counts.total - counts.excess if self.maximize else counts.excess) * counts.unit


@stored
@attrs.frozen
class _Counts:
    control: list[int]
    treated: list[int]
    total: int
    unit: Fraction
    rows: list[int | None]

    @property
    def excess(self) -> int:
        return sum(self.control) - sum(self.treated)

    def show(self, amount: int, arm: int | None = None) -> str:
        """Write a mass as a count of an arm's rows, where the arms are samples."""
        mass = amount * self.unit
        if arm is not None and (rows := self.rows[arm]):
            return f"{mass * rows}/{rows}"
        return _number(float(mass)) if None in self.rows else str(mass)


def certify(strategy: CouplingStrategy, mu: MeasureLike, nu: MeasureLike) -> Certificate:
    """Return the intervals that prove a two-arm bound, in linear time after sorting.

    Parameters
    ----------
    strategy
        An `InfStrategy` or a `SupStrategy`.
    mu, nu
        Samples or finite measures.

    Examples
    --------
    >>> proof = mtr.certify(mtr.InfStrategy(1), [0, 5], [3, 5])
    >>> proof.intervals, proof.bound([0, 5], [3, 5])
    (((0.0, 0.0),), 0.5)
    """
    if not (
        isinstance(strategy, GreedyStrategy)
        and strategy._rule in (Rule.INF, Rule.SUP)
        and inherits(strategy, GreedyStrategy, "threshold", "cost", "couple")
    ):
        raise TypeError(
            f"certify proves the two-arm bounds on Y - X > k, so it takes InfStrategy(k) or "
            f"SupStrategy(k), not {type(strategy).__name__}. To check any other strategy, use "
            "check_strategy or CostStrategy."
        )
    given = Arms.of(as_finite([mu, nu], "certify", _FINITE_ONLY, ["mu", "nu"]))
    x, y = given.arms[0].distinct(), given.arms[1]
    floors = given.floors[0][np.searchsorted(given.arms[0].locations, x.locations)]
    cuts = y.first_clearing(x.locations, x.locations + strategy.k, strategy.inclusive, 0)
    problem = x.masses, y.mass_from(floors), y.mass_from(cuts)
    if strategy._rule is Rule.INF:
        firsts, lasts = _joined(x, *problem[1:], *inf_intervals(*problem)[1:])
        ends = x.locations[lasts]
    else:
        _, firsts = sup_intervals(*problem)
        # Each interval ends at the last y that is no gain and is short of the next interval.
        ends = y.locations[np.minimum(cuts[firsts], np.append(floors[firsts[1:]], len(y))) - 1]
    intervals = np.column_stack([x.locations[firsts], ends])
    proof = Certificate(intervals, strategy.k, strategy._rule is Rule.SUP, strategy.inclusive)
    return attrs.evolve(proof, counts=proof._count(given))


def _joined(
    x: Arm, reach: Ints, above: Ints, firsts: Indices, lasts: Indices
) -> tuple[Indices, Indices]:
    """Join neighbouring inf intervals where that proves as much, so there is less to count."""
    control = x.mass_from(lasts[:-1] + 1) - x.mass_from(firsts[1:])
    treated = np.minimum(above, reach)[lasts[:-1]] - reach[firsts[1:]]
    gaps = np.flatnonzero(control < treated)
    return np.append(firsts[:1], firsts[gaps + 1]), np.append(lasts[gaps], lasts[-1:])


def _mass_from(arm: Arm, places: Floats, side: Literal["left", "right"]) -> Ints:
    return arm.mass_from(np.searchsorted(arm.locations, places, side))


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
