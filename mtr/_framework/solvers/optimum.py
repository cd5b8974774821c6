"""The cheapest coupling of ordered arms, by the quickest method that can prove it."""

import importlib.util
from collections.abc import Sequence
from types import ModuleType

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.solvers.doses import thread, window_room
from mtr._framework.solvers.equations import GAP, NOISE, Flows, unsolved
from mtr._framework.solvers.extremes import Cost, cost_blocks, proved_extreme
from mtr._framework.solvers.network import Network, load_pot
from mtr._framework.solvers.transport import Transport
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.extras import require
from mtr._support.naming import stored

# The most distinct values in an arm, and pairs between two, that each method takes.
_MOST_VALUES, _POT_PAIRS = 25_000, 25_000_000
_HIGHS_VALUES, _HIGHS_PAIRS = 5_000, 1_000_000
# Up to this many pairs HiGHS takes a small part of the time that importing POT does.
_FEW_PAIRS = 10_000
# A sweep's prices gather the costs' own rounding, so a tighter proof could leave a convex cost
# to a solver that is slow at this size, or absent.
_LOOSE_GAP = 1e-10


@stored
class ForbiddenError(ValueError):
    """Every coupling uses a pair whose cost is infinite."""


def cheapest_chains(arms: Arms, cost: Cost, highs_only: bool) -> tuple[Floats, Ints | Floats]:
    """Return the chains of the cheapest coupling, and their masses in the arms' unit.

    The arms' locations must be distinct.
    """
    *fewer, second, first = sizes = sorted(map(len, arms.arms))
    pairs, quick = first * second, not (fewer or highs_only)
    fits_highs = first <= _HIGHS_VALUES and pairs <= _HIGHS_PAIRS
    if quick and first <= _MOST_VALUES:
        gap = GAP if fits_highs and importlib.util.find_spec("scipy") else _LOOSE_GAP
        if plan := proved_extreme(arms, cost, gap):
            return _chains(arms, *plan[:2], Flows.of(plan[2]))
        pays = pairs > _FEW_PAIRS or not fits_highs
        if pays and pairs <= _POT_PAIRS and (pot := load_pot()):
            return _chains(arms, *_solved(arms, cost, pot))
    if not fits_highs:
        raise _too_large(sizes)
    require("scipy.optimize", "CostStrategy")
    return _chains(arms, *_solved(arms, cost, None))


def _solved(arms: Arms, cost: Cost, pot: ModuleType | None) -> tuple[Ints, Ints, Flows]:
    control, *doses, treated = arms.arms
    # A first row, outside every window, takes the spare mass at no cost.
    demand = np.minimum(treated.masses, control.total)
    supply = np.append(demand.sum() - control.total, control.masses)
    room = _under(supply.sum(), window_room(arms.arms)) if doses else None
    possible = _under(True, control.locations[:, None] <= treated.locations)
    costs = np.zeros(possible.shape)
    for rows, columns, block in cost_blocks(control.locations, treated.locations, cost):
        costs[1:][rows, columns] = block
    if room is not None:
        possible[1:] = room[1:] > 0
    costs[~possible] = np.inf

    def solve(costs: Floats, start: Bools) -> tuple[Ints, Ints, Flows]:
        if pot:
            rows, columns, amounts = Network(pot, costs, supply, demand, start).solve()
            return rows, columns, Flows.of(amounts)
        plan = Transport(costs, supply, demand, room, start).solve()
        rows, columns = np.nonzero(plan.floats > 0)
        return rows, columns, plan[rows, columns]

    sweeps = [_under(True, _pairs_of(arms, rule)) for rule in (Rule.LARGEST, Rule.SMALLEST)]
    allowed, start = np.isfinite(costs), sweeps[0] | sweeps[1]
    if all((pairs & ~allowed).any() for pairs in sweeps):
        # The least mass on forbidden pairs is itself a program, with costs of 0 and 1.
        i, j, flows = solve(np.where(possible, ~allowed, np.inf), start)
        amounts = np.where(allowed[i, j], 0, flows.floats)
        stranded = np.ceil(np.bincount(i, amounts, len(supply))).astype(np.int64)
        if not _is_rounding(arms, stranded[1:], control.masses).all():
            raise _forbidden(arms, amounts.sum())
        supply -= stranded
        supply[0] += stranded.sum()
        start[i, j] = True
    i, j, flows = solve(costs, start & allowed)
    return i[i > 0] - 1, j[i > 0], flows[i > 0]


def precision(arms: Arms) -> float:
    """Return the share of an atom's mass, or of a value, that rounding of masses may move."""
    return min(max(1e-9, 1e3 * arms.tolerance), 1e-3)


def _too_large(sizes: Sequence[int]) -> ValueError:
    return ValueError(
        f"The largest arms have {sizes[-1]:,} and {sizes[-2]:,} distinct values. CostStrategy "
        f"takes up to {_HIGHS_VALUES:,} in one arm, and {_HIGHS_PAIRS:,} as the product of two. "
        f"With mtr-bounds[transport], which brings POT 0.9.7 or later, two arms' product may be "
        f"{_POT_PAIRS:,}. If the cost is submodular, as a convex function of y - x is, set "
        "submodular=True: arms of equal mass then have no limit, unless the greatest cost is "
        "sought and some pairs are forbidden. Otherwise round the outcomes to fewer values. For "
        "the share above a threshold, InfStrategy and SupStrategy take any size."
    )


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


def _chains(arms: Arms, rows: Ints, columns: Ints, flows: Flows) -> tuple[Floats, Ints | Floats]:
    control, *doses, treated = arms.arms
    pairs = np.column_stack([control.locations[rows], treated.locations[columns]])
    whole = not (doses or flows.part.any())
    points, amounts = (pairs, flows.whole) if whole else thread(pairs, flows, doses)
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
