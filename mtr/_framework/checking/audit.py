"""A test of a strategy against the linear program, on small random cases."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.checking.cases import MOST_SUBJECTS, Case, draw_grid, scales_of
from mtr._framework.checking.counterexample import NotOptimalError, counterexample, number
from mtr._framework.coupling import Coupling
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.solvers.optimum import ForbiddenError
from mtr._framework.strategies.base import CouplingStrategy
from mtr._framework.strategies.cost import CostStrategy, Optimum
from mtr._framework.strategies.evaluation import UndefinedError, evaluate
from mtr._framework.strategies.wrappers import (
    MirroredStrategy,
    PartialTreatmentStrategy,
    Wrapper,
    unwrap,
)
from mtr._support import checks
from mtr._support.extras import require

# Values agree if they differ by this share of the total mass at the dearest pair in use.
_TOLERANCE = 1e-9
# So many draws are allowed for each case, since the cost may be undefined on some.
_DRAWS = 10
_GRID = 12


def check_strategy(
    strategy: CouplingStrategy,
    *,
    cases: int = 300,
    outcomes: ArrayLike | None = None,
    doses: int | None = None,
    spare: bool = True,
    rng: np.random.Generator | int = 0,
) -> None:
    """Test that a strategy reaches the optimum of its own `cost`. It needs SciPy.

    The cases have up to ten atoms an arm, with ties and unequal masses. On each, `couple` must
    give a coupling of the arms, and both its cost and `value` must equal the least expected cost,
    or the greatest if the strategy's `maximize` is true. Passing is evidence, not proof.

    Parameters
    ----------
    strategy
        Any strategy. A wrapper's own dose arms are replaced by random ones.
    cases
        How many cases to try. One on which the cost is NaN, or forbids every coupling, is
        drawn again.
    outcomes
        The values to draw outcomes from. By default they are spaced to suit the strategy's
        threshold, its attributes and the constants in its methods, and include zero and negative
        values.
    doses
        The number of dose arms: by default, as many as the strategy has.
    spare
        Whether some cases have mass left over. Pass False for a rule that needs equal masses.
    rng
        A generator or a seed.

    Raises
    ------
    NotOptimalError
        With the smallest counterexample found, as code.
    ValueError
        If the cases could not have told a right strategy from a wrong one.

    Examples
    --------
    >>> mtr.check_strategy(mtr.InfStrategy(2), cases=20)
    """
    if not isinstance(strategy, CouplingStrategy):
        raise TypeError(f"strategy is {strategy!r}. Pass an instance, such as InfStrategy(k).")
    require("scipy.optimize", "check_strategy")
    if not (cases := checks.as_count(cases, "cases")):
        raise ValueError("cases is 0. Pass 1 or more.")
    inner, spare = unwrap(strategy), checks.as_flag(spare, "spare")
    width = 2 + (len(inner.partials) if doses is None else checks.as_count(doses, "doses"))
    if outcomes is not None:
        outcomes = checks.require_finite(checks.as_vector(outcomes, "outcomes"), "outcomes")
    scales = scales_of(strategy)
    rng, done, telling = np.random.default_rng(rng), 0, False
    # NumPy would warn of each draw that falls outside the cost's domain.
    with np.errstate(all="ignore"):
        for draws_left in reversed(range(_DRAWS * max(cases, _DRAWS))):
            full = -inner.mirrored if spare and rng.random() < 0.3 else None
            try:
                if outcomes is None:
                    grid = draw_grid(rng, inner.base, scales)
                else:
                    grid = np.unique(rng.choice(outcomes, _GRID))
                case = Case.draw(rng, grid, 2 + done % (MOST_SUBJECTS - 1), width, full)
                attempt = _Attempt(strategy, case)
                failure = attempt.failure()
            except (UndefinedError, ForbiddenError) as error:
                if draws_left:
                    continue
                error.add_note("Too few cases were usable. Pass outcomes= that suit the cost.")
                raise
            if failure:
                raise _smallest(attempt, failure)
            telling = telling or attempt.is_telling()
            if (done := done + 1) == cases:
                break
    if done < cases or not telling:
        raise ValueError(
            f"The check of {type(inner.base).__name__} shows nothing: too few cases had couplings "
            "that differ in cost. Pass outcomes= over which the cost varies, or more cases."
        )


@attrs.frozen
class _Attempt:
    """A strategy on one case."""

    strategy: CouplingStrategy
    case: Case

    def failure(self) -> NotOptimalError | None:
        """Return what the strategy gets wrong, if anything."""
        mu, *doses, nu = arms = self.case.arms()
        best = self._optimum(arms, self.strategy.maximize)
        staged = _with_doses(self.strategy, doses)
        optimum = best.expect(staged.cost)
        try:
            coupling = staged.couple(mu, nu)
            if flaw := _flaw(coupling, arms, -unwrap(staged).mirrored, self._monotone):
                fault = f"gives a result that {flaw[0]}"
                test = "coupling = strategy.couple(mu, nu)", f"assert {flaw[1]}"
                return counterexample(staged, arms, np.nan, optimum, fault, *test)
            cost = coupling.expect(staged.cost)
            answers = {"couple(mu, nu).expect(strategy.cost)": cost}
            # `value` refuses a coupling that uses a forbidden pair.
            if cost < np.inf:
                answers = {"value(mu, nu)": staged.value(mu, nu), **answers}
        except Exception as error:
            error.add_note(f"check_strategy was trying these arms, from control up: {arms}")
            raise
        tolerance = self._tolerance(best, coupling)
        for call, found in answers.items():
            if not abs(found - optimum) <= tolerance:
                aim = "greatest" if staged.maximize else "least"
                fault = f"gets {found:.12g} where the {aim} expected cost is {optimum:.12g}"
                miss = f"assert abs(strategy.{call} - {number(optimum)}) <= {number(tolerance)}"
                miss = miss.replace("- -", "+ ")
                return counterexample(staged, arms, found, optimum, fault, miss)
        return None

    def is_telling(self) -> bool:
        """Tell whether the case has a coupling that is not optimal."""
        ends = [self._optimum(self.case.arms(), maximize) for maximize in (False, True)]
        least, most = (end.expect(self.strategy.cost) for end in ends)
        x, y = np.meshgrid(*(ends[0].points[:, arm] for arm in (0, -1)))
        allowed = (x <= y) | (not self._monotone)
        forbids = np.isinf(self.strategy.cost(x[allowed], y[allowed])).any()
        return bool(forbids or most - least > self._tolerance(*ends))

    @property
    def _monotone(self) -> bool:
        base = unwrap(self.strategy).base
        return not isinstance(base, CostStrategy) or base.monotone

    def _optimum(self, arms: Sequence[DiscreteMeasure], maximize: bool) -> Coupling:
        # The quicker methods would test a sweep against itself.
        program = Optimum(
            self.strategy, highs_only=True, maximize=maximize, monotone=self._monotone
        )
        mirrored = unwrap(self.strategy).mirrored
        return (MirroredStrategy(program) if mirrored else program)._couple(arms)

    def _tolerance(self, *couplings: Coupling) -> float:
        points = np.concatenate([coupling.points for coupling in couplings])
        sizes = abs(evaluate(self.strategy, "cost", points[:, 0], points[:, -1]))
        return _short(_TOLERANCE * sizes[np.isfinite(sizes)].max() * couplings[0].masses.sum())


def _smallest(attempt: _Attempt, failure: NotOptimalError) -> NotOptimalError:
    for case in attempt.case.simpler():
        smaller = _Attempt(attempt.strategy, case)
        try:
            found = smaller.failure()
        except ForbiddenError:
            continue
        if found:
            return _smallest(smaller, found)
    return failure


def _with_doses(strategy: Any, doses: Sequence[DiscreteMeasure]) -> Any:
    """Return the strategy with these dose arms in place of any that it has."""
    if not unwrap(strategy).partials:
        return PartialTreatmentStrategy(strategy, doses) if doses else strategy
    wrapper: Wrapper = copy.copy(strategy)
    if isinstance(wrapper, PartialTreatmentStrategy):
        wrapper.partials = tuple(doses)
    else:
        wrapper.strategy = _with_doses(wrapper.strategy, doses)
    return wrapper


def _short(tolerance: float) -> float:
    """Round to one digit, so that the counterexample can print the very tolerance used."""
    return float(f"{tolerance:.1g}")


def _flaw(
    coupling: Any, arms: Sequence[DiscreteMeasure], full: int, monotone: bool
) -> tuple[str, str] | None:
    """Say why this is no coupling of the arms with arm `full` used up, in words and as a test."""
    if not isinstance(coupling, Coupling) or coupling.points.shape[1] != len(arms):
        test = f"isinstance(coupling, mtr.Coupling) and coupling.points.shape[1] == {len(arms)}"
        return f"is not a Coupling of {len(arms)} arms", test
    if monotone and (np.diff(coupling.points) < 0).any():
        return "has a y below its x", "(coupling.points[:, :-1] <= coupling.points[:, 1:]).all()"
    slack = _short(_TOLERANCE * arms[full].mass)
    for column, (outcomes, arm) in enumerate(zip(coupling.points.T, arms, strict=True)):
        held = dict(zip(arm.locations, arm.masses + slack, strict=True))
        for outcome in np.unique(outcomes):
            if coupling.masses[outcomes == outcome].sum() > (limit := held.get(outcome, 0)):
                used = f"coupling.masses[coupling.points[:, {column}] == {number(outcome)}].sum()"
                return "uses mass that the arms do not have", f"{used} <= {number(limit)}"
    if coupling.masses.sum() < (least := arms[full].mass - slack):
        return "leaves mass uncoupled", f"coupling.masses.sum() >= {number(least)}"
    return None
