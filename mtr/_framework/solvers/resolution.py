"""Whether rounding the masses to integers could have changed the optimum of a cost."""

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.arms import Arm, Arms
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.solvers.extremes import Cost, cost_blocks
from mtr._framework.solvers.optimum import ForbiddenError, precision
from mtr._support.arrays import Floats


def require_resolved(
    arms: Sequence[DiscreteMeasure],
    ready: Arms,
    cost: Cost,
    coupling: Coupling,
    solve: Callable[[Arms], Coupling],
    *,
    sampled: bool,
) -> None:
    """Refuse a result that atoms too light for the integer masses could change.

    Most of the rounding comes from making near tails equal. Where that might matter, the program
    is solved again without it, which shows how much it does. If `sampled`, the largest cost is
    sought among a thousand or so outcomes of each arm, its ends included, and not in all pairs.
    """
    if not (unresolved := _unresolved(arms, ready)):
        return
    least, most = np.inf, 0.0
    x, y = arms[0].locations, arms[-1].locations
    if sampled:
        x, y = (np.append(t[:: 1 + len(t) // 1000], t[-1]) for t in (x, y))
    for *_, block in cost_blocks(x, y, cost):
        sizes = abs(block[np.isfinite(block) & (block != 0)])
        least, most = sizes.min(initial=least), sizes.max(initial=most)

    def terms(plan: Coupling) -> Floats:
        return cost(plan.points[:, 0], plan.points[:, -1]) * (plan.masses / arms[0].mass)

    allowed = precision(ready) * max(abs(terms(coupling)).sum(), least)
    # Mass that one atom gains or loses displaces others, so it can reach the dearest pair.
    if unresolved * most <= allowed:
        return
    try:
        finer = _finer(arms, ready)
        left = allowed - _unresolved(arms, finer) * most
        if left >= 0 and abs(terms(solve(finer)).sum() - terms(coupling).sum()) <= left:
            return
    except (StochasticOrderError, ForbiddenError):
        # The result then rests on the rounding.
        pass
    raise ValueError(
        "Some atoms are too light beside the rest to be resolved, yet the costs, up to "
        f"{most:.3g}, are large enough for them to change the result. Merge the atoms "
        "under 1e-9 of the total mass into their neighbours, or forbid pairs with numpy.inf "
        "rather than with a large number."
    )


def _unresolved(arms: Sequence[DiscreteMeasure], ready: Arms) -> float:
    """Return the share of mass misplaced, over the atoms that are off by more than a trace."""
    total, unresolved = arms[0].mass, 0.0
    for true, rounded in zip(arms, ready.arms, strict=True):
        held = np.zeros(len(true.locations))
        held[np.searchsorted(true.locations, rounded.locations)] = rounded.masses
        shares = np.minimum(true.masses, total) / total
        errors = abs(np.minimum(held / ready.arms[0].total, 1) - shares)
        unresolved += errors[errors > precision(ready) * shares].sum()
    return unresolved


def _finer(arms: Sequence[DiscreteMeasure], ready: Arms) -> Arms:
    """Return the arms in the same unit, with the same totals, and each tail rounded alone."""
    finer: list[Arm] = []
    for true, rounded in zip(arms, ready.arms, strict=True):
        masses = [Fraction(mass) / ready.unit for mass in true.masses[::-1].tolist()]
        if true is arms[-1]:
            # No atom gives more than the arm before it holds.
            masses = [min(mass, Fraction(finer[-1].total)) for mass in masses]
        tails = [Fraction(0), *itertools.accumulate(masses)]
        balanced = abs(tails[-1] - rounded.total) <= ready.tolerance * rounded.total
        scale = rounded.total / tails[-1] if balanced else 1
        whole = np.array([round(tail * scale) for tail in reversed(tails)], np.int64)
        finer.append(Arm.from_tails(true.locations, whole))
    return Arms.ordered(finer, ready.unit, ready.tolerance)
