"""The cheapest coupling of ordered arms, for a matrix of costs."""

import numpy as np

from mtr._measures.arms import Arms
from mtr._program.doses import thread, window_room
from mtr._program.equations import NOISE, Flows, unsolved
from mtr._program.transport import Transport
from mtr._runtime.arrays import Bools, Floats, Ints
from mtr._runtime.naming import stored
from mtr._sweeps.ladder import Ladder
from mtr._sweeps.rules import Rule


@stored
class ForbiddenError(ValueError):
    """Every coupling uses a pair whose cost is infinite."""


def cheapest_chains(arms: Arms, costs: Floats) -> tuple[Floats, Ints | Floats]:
    """Return the chains of the cheapest coupling, and their masses in the arms' unit.

    `costs[i, j]` is for control atom i and treated atom j, and is inf for a pair that may not be
    used. The arms' locations must be distinct.
    """
    control, *doses, treated = arms.arms
    room = window_room(arms.arms) if doses else None
    possible = control.locations[:, None] <= treated.locations if room is None else room > 0
    # A first row, outside every window, takes the spare mass at no cost.
    demand = np.minimum(treated.masses, control.total)
    supply = np.append(demand.sum() - control.total, control.masses)
    costs = _under(0.0, np.where(possible, costs, np.inf))
    room = None if room is None else _under(supply.sum(), room)

    sweeps = [_under(True, _pairs_of(arms, rule)) for rule in (Rule.LARGEST, Rule.SMALLEST)]
    allowed, start = np.isfinite(costs), sweeps[0] | sweeps[1]
    if all((pairs & ~allowed).any() for pairs in sweeps):
        # The least mass on forbidden pairs is itself a program, with costs of 0 and 1.
        penalties = np.where(_under(True, possible), ~allowed, np.inf)
        amounts = Transport(penalties, supply, demand, room, start).solve().floats
        stranded = np.ceil(np.where(allowed, 0, amounts).sum(axis=1)).astype(np.int64)
        if not _is_rounding(arms, stranded[1:], control.masses).all():
            raise _forbidden(arms, amounts[~allowed].sum())
        supply -= stranded
        supply[0] += stranded.sum()
        start |= amounts > 0
    plan = Transport(costs, supply, demand, room, start & allowed).solve()
    return _chains(arms, plan[1:])


def precision(arms: Arms) -> float:
    """Return the share of an atom's mass, or of a value, that rounding of masses may move."""
    return min(max(1e-9, 1e3 * arms.tolerance), 1e-3)


def _forbidden(arms: Arms, amount: float) -> ForbiddenError:
    total = arms.arms[0].total
    remedy = "Give more pairs a finite cost."
    if amount <= arms.tolerance * total:
        remedy += " So little may be rounding: if it is, leave out the lightest atoms."
    return ForbiddenError(
        f"No coupling avoids the pairs whose cost is inf: of a mass of {arms.to_mass(total):.3g}, "
        f"at least {amount * float(arms.unit):.3g} must go to them. {remedy}"
    )


def _under(value: float, matrix: np.ndarray) -> np.ndarray:
    return np.vstack([np.full(matrix.shape[1], value, matrix.dtype), matrix])


def _pairs_of(arms: Arms, rule: Rule) -> Bools:
    x, y = arms.arms[0].locations, arms.arms[-1].locations
    points, _ = Ladder(arms).chains(rule, np.zeros(len(x), np.int32))
    used = np.zeros((len(x), len(y)), bool)
    used[np.searchsorted(x, points[:, 0]), np.searchsorted(y, points[:, -1])] = True
    return used


def _is_rounding(arms: Arms, amounts: Ints | Floats, atoms: Ints) -> Bools:
    """Tell which amounts are within the masses' own error, and a mere trace of their atoms."""
    limits: Floats = np.minimum(arms.tolerance * arms.arms[0].total, precision(arms) * atoms)
    return amounts <= limits


def _chains(arms: Arms, plan: Flows) -> tuple[Floats, Ints | Floats]:
    control, *doses, treated = arms.arms
    rows, columns = np.nonzero(plan.floats > 0)
    pairs = np.column_stack([control.locations[rows], treated.locations[columns]])
    points, amounts = thread(pairs, plan[rows, columns], doses)
    atoms = [np.searchsorted(arm.locations, points[:, a]) for a, arm in enumerate(arms.arms)]
    for arm, atom in zip(arms.arms, atoms, strict=True):
        excess = np.bincount(atom, amounts, len(arm)) - arm.masses
        miss = abs(excess) if arm is control else excess
        if not ((miss <= NOISE * arm.masses) | _is_rounding(arms, miss, arm.masses)).all():
            raise unsolved("the marginals are not met")
    # Float masses that cancel on paper leave a remainder, which the program dutifully moves.
    least = np.min([arm.masses[atom] for arm, atom in zip(arms.arms, atoms, strict=True)], axis=0)
    kept = ~_is_rounding(arms, amounts, least)
    return points[kept], amounts[kept]
