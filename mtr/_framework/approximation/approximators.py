"""Approximators: a strategy's value on distributions, with its error."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from mtr._framework.approximation.accuracy import Approximation, Level
from mtr._framework.approximation.costs.bracket import SWEEP_TOL, Bracket
from mtr._framework.approximation.dyadic import DyadicScheme, require_roundable
from mtr._framework.approximation.levels import (
    COARSE,
    CROSSING,
    MAX_LEVEL,
    Estimate,
    Levelled,
    Refinement,
)
from mtr._framework.approximation.question import CostQuestion, Form, Question
from mtr._framework.approximation.scheme import Scheme
from mtr._framework.measures.conversion import all_finite, as_measures
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.order import ordered_laws
from mtr._framework.measures.protocol import Measure, MeasureLike
from mtr._framework.strategies.base import USE_A_GRID, CouplingStrategy
from mtr._framework.strategies.cost import CostStrategy
from mtr._framework.strategies.wrappers import mirrored_errors, unwrap
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks
from mtr._support.naming import public

# The tolerance for the built-in bounds, and the one to aim at for a sup with its own threshold.
_TOL, _OWN_SUP_TOL = 1e-6, 1e-4
# Where no tolerance was given, a result with a greater error than this is still refused.
_LOOSEST = 0.05


def _check_strategy(_approximator: object, _field: object, strategy: Any) -> None:
    if not isinstance(strategy, CouplingStrategy):
        raise TypeError(f"{strategy!r} is not a strategy. Pass one, such as InfStrategy(k).")


def _as_tol(tol: Any) -> float:
    return checks.as_positive(tol, "The tolerance tol")


def _usual_tol(strategy: CouplingStrategy) -> float | None:
    """Return a strategy's default tolerance, or None if it depends on the distributions."""
    try:
        question = Question.of(strategy)
    except TypeError:
        return None if CostQuestion.of(strategy) else _TOL
    return None if question.rule is Rule.SUP and question.form is Form.OTHER else _TOL


def _as_level(level: Any) -> int:
    return checks.as_count(level, "max_level")


@public
@attrs.frozen(slots=False)
class Approximator:
    """Refines a grid over distributions until a strategy's value is within a tolerance.

    Each cell gets its true mass, and cells are split where they add most to the error, which falls
    by two to four at each level. Finite measures need no grid, and get one exact level.

    Parameters
    ----------
    strategy
        An inf or sup strategy for gains or sums, any `CostStrategy`, or a comonotone or
        directional strategy with a `cost` of its own. It may have dose arms or a mirror.
    tol
        The error allowed, as a share of the mass that is coupled. For a cost it is a share of the
        larger of 1 and the value. The default is 1e-6 for the built-in strategies. For a cost, or
        a sup with its own threshold, it stays None here: each run chooses one within reach, and
        the result's `tol` shows it. The accuracy that it then reaches does not depend on the units.
    max_level
        The last level to try. The default tolerance usually takes about ten.

    Examples
    --------
    >>> from scipy import stats
    >>> result = mtr.Approximator(mtr.InfStrategy(0.5)).run(stats.norm(), stats.norm(1))
    >>> round(result.value, 6), result.error < 1e-6
    (0.197413, True)
    """

    strategy: CouplingStrategy = attrs.field(validator=_check_strategy)
    tol: float | None = attrs.field(default=None, converter=attrs.converters.optional(_as_tol))
    max_level: int = attrs.field(default=MAX_LEVEL, converter=_as_level)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "tol", self._fixed_tol())

    def _fixed_tol(self) -> float | None:
        # A subclass with an __attrs_post_init__ of its own leaves `tol` at None.
        return self.tol or _usual_tol(self.strategy)

    def run(self, mu: MeasureLike, nu: MeasureLike) -> Approximation:
        """Return the value, its error, each level's record and the last level's coupling.

        Raises
        ------
        ConvergenceError
            If the tolerance is out of reach. It carries the best approximation.
        StochasticOrderError
            If the distributions cross over more mass than half of the tolerance.
        ValueError
            If an expected cost is infinite, or cannot be bounded.
        """
        refinement = self._refinement(mu, nu)
        list(refinement)
        if self._fixed_tol() is None:
            refinement.settle(_LOOSEST)
        refinement.require_converged("The expected cost" if refinement.floor else "The bound")
        return refinement.approximation()

    def refine(self, mu: MeasureLike, nu: MeasureLike) -> Iterator[Level]:
        """Yield the levels of `run` one at a time. The last may be short of the tolerance."""
        return iter(self._refinement(mu, nu))

    def _refinement(self, mu: MeasureLike, nu: MeasureLike) -> Refinement:
        first, last = as_measures([mu, nu], ["mu", "nu"])
        measures = [first, *unwrap(self.strategy).partials, last]
        return self._refinement_of(measures)

    def _refinement_of(self, measures: Sequence[Measure]) -> Refinement:
        if all_finite(measures):
            return Refinement(self._scheme(measures, _TOL), self.tol or _TOL, self.max_level)
        if (question := CostQuestion.of(self.strategy)) is None:
            tol = self._fixed_tol() or _OWN_SUP_TOL
            return Refinement(self._scheme(measures, tol), tol, self.max_level)
        if isinstance(question.strategy, CostStrategy) and not question.strategy.monotone:
            raise TypeError(
                f"{type(question.strategy).__name__} has monotone=False, for which no error "
                f"estimate is known on distributions. It needs atoms. {USE_A_GRID}"
            )
        with _in_the_mirror() if question.mirrored else contextlib.nullcontext():
            bracket = _bracket(question, measures, self.tol)
        scheme = _Mirrored(bracket, bracket.mass) if question.mirrored else bracket
        return Refinement(scheme, bracket.tol, self.max_level, floor=bracket.floor)

    def _scheme(self, measures: Sequence[Measure], tol: float) -> Levelled:
        if finite := all_finite(measures):
            return _Exact(self.strategy, finite, min(measure.mass for measure in finite))
        question, mirrored = Question.of(self.strategy), unwrap(self.strategy).mirrored
        with _in_the_mirror() if mirrored else contextlib.nullcontext():
            scheme = Scheme(question, ordered_laws(measures, mirrored=mirrored, tol=tol))
        return _Mirrored(scheme, scheme.mass) if mirrored else scheme


@public
@attrs.frozen(slots=False)
class DyadicApproximator(Approximator):
    """The paper's own scheme, for bounded densities on bounded supports, and for finite measures.

    Level s discretizes densities on cells of width ``2**-s`` and then atomizes them. Finite
    measures alone are atomized at size ``2**-s``. The inf rounds μ down and ν up, and the sup
    rounds the other way and is mirrored. The error only halves at each level. The paper gives no
    bound on it, so it is measured against `Approximator`'s value.

    Parameters
    ----------
    strategy
        An inf or sup strategy, as for `Approximator`. A cost is refused.
    tol
        The error allowed, as a share of the mass that is coupled.
    max_level
        The last level to try.

    Examples
    --------
    >>> from scipy import stats
    >>> paper = mtr.DyadicApproximator(mtr.InfStrategy(1))
    >>> paper.run(stats.uniform(0, 2), stats.uniform(0, 4)).value
    0.25
    """

    tol: float = attrs.field(default=1e-2, converter=_as_tol)
    max_level: int = attrs.field(default=40, converter=_as_level)

    def _refinement_of(self, measures: Sequence[Measure]) -> Refinement:
        question, parts = Question.of(self.strategy), unwrap(self.strategy)
        require_roundable(measures)
        exact = self._scheme(measures, self.tol)
        *_, reference = Refinement(exact, max(min(self.tol / 100, 1e-5), 1e-8), leap=5)
        balanced = abs(measures[0].mass - measures[-1].mass) <= 1e-9 * exact.mass
        # With spare mass the user's strategy says which arm is coupled in full.
        mirrored = parts.mirrored
        if balanced and question.rule is Rule.SUP and question.form is Form.GAIN:
            mirrored = True
        scheme = DyadicScheme(parts.base, measures, reference, mirrored)
        return Refinement(scheme, self.tol, self.max_level)


def _bracket(question: CostQuestion, measures: Sequence[Measure], tol: float | None) -> Bracket:
    """Return the levels of a cost. A light crossing is refused if the cost there is heavy."""
    laws = ordered_laws(measures, mirrored=question.mirrored, tol=tol or SWEEP_TOL)
    bracket = Bracket(question, laws, tol)
    if (moved := bracket.errors[CROSSING]) > bracket.tol / 2 * bracket.floor:
        first = Bracket(question, laws, tol).estimate(0)
        if moved > bracket.tol / 2 * (abs(first.value) + first.errors[COARSE]):
            ordered_laws(measures, mirrored=question.mirrored, tol=0)
    return bracket


@attrs.define
class _Exact:
    strategy: CouplingStrategy
    measures: Sequence[FiniteMeasure]
    mass: float

    def estimate(self, level: float) -> Estimate:
        ends = self.measures[0], self.measures[-1]
        size = max(len(measure.locations) for measure in self.measures)
        return Estimate(size, self.strategy.value(*ends), {}, lambda: self.strategy.couple(*ends))


@attrs.define
class _Mirrored:
    scheme: Scheme | Bracket
    mass: float

    def estimate(self, level: float) -> Estimate:
        with _in_the_mirror():
            found = self.scheme.estimate(level)
        return attrs.evolve(found, coupling=lambda: found.coupling()._mirrored())


@contextlib.contextmanager
def _in_the_mirror() -> Iterator[None]:
    try:
        with mirrored_errors():
            yield
    except StochasticOrderError as error:
        raise error._for_distributions(error.mass) from None
