"""Where distributions cross, down to their far tails."""

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np

from mtr._framework.measures.distributions.curves import Cells, Curves
from mtr._framework.measures.distributions.laws import AGREEMENT, Law
from mtr._framework.measures.distributions.partition import Partition, TooManyCellsError
from mtr._framework.measures.errors import StochasticOrderError
from mtr._support import ties
from mtr._support.arrays import Floats

# Uneven steps to each side of a point, as shares of its distance from the middle or an end.
_NEARBY = np.outer([-1e-4, 1e-4], np.sqrt(np.arange(1, 33) / 32))


def find_crossing(laws: Sequence[Law]) -> StochasticOrderError | None:
    """Return the error for the worst crossing of any two laws, or None if they are in order."""
    mass = laws[0].mass
    grid = Partition.covering(Curves(laws))
    # Very many atoms that the laws do not list would use up the cells. Later grids check again.
    with contextlib.suppress(TooManyCellsError):
        for bend in (1e-4, 1e-6):
            grid = grid.straightened(bend * mass, 2.0**-9)
    middle = grid.curves.pivot
    body = grid.edges[np.abs(grid.values[0]) >= 0.05 * mass]
    spread = float(np.ptp(body)) if len(body) > 1 else 0.0
    probes = np.concatenate(
        [grid.edges, *(_far_probes(law, middle, spread or 1.0) for law in laws)]
    )
    probes = np.unique(np.clip(probes, *grid.curves.reach))
    found = []
    for (a, lower), (b, upper) in itertools.combinations(enumerate(laws), 2):
        if lower.mass > upper.mass * (1 + AGREEMENT):
            found.append((lower.mass - upper.mass, -np.inf, a, b))
        points = probes
        for _ in range(5):
            excess = _lasting_excess(lower, upper, points, middle, spread)
            at = int(excess.argmax())
            if excess[at] <= 0:
                break
            found.append((float(excess[at]), float(points[at]), a, b))
            ends = points[max(at - 1, 0)], points[min(at + 1, len(points) - 1)]
            points = np.linspace(*ends, 65)
    if not found:
        return None
    excess_mass, location, a, b = max(found, key=lambda crossing: crossing[0])
    tail = float(laws[a].tail(np.array([location]), True)[0])
    return StochasticOrderError.between((a, b), location, tail, excess_mass)


def crossed_mass(laws: Sequence[Law]) -> float:
    """Return the mass that lies where laws cross, summed over all pairs of them.

    A small gap between two cdfs can hold much mass, and putting them in order leaves all of that
    no room to gain. So this counts the whole mass there, and not only the gap.
    """
    return sum(_crossed_mass(pair) for pair in itertools.combinations(laws, 2))


def _crossed_mass(pair: Sequence[Law]) -> float:
    mass = pair[0].mass

    def excess(values: Floats) -> Floats:
        gap = values[0] - values[1]
        doubt = AGREEMENT * np.abs(values).max(axis=0) + grid.curves.noise(values)
        return np.where(gap > doubt, gap, 0)

    def at_an_end(cells: Cells) -> Floats:
        partly = (excess(cells.at_low) > 0) != (excess(cells.at_high) > 0)
        return np.where(partly & (cells.masses.max(axis=0) > 1e-12 * mass), 4.0, 0.0)

    grid = Partition.covering(Curves(pair))
    with contextlib.suppress(TooManyCellsError):
        grid = grid.straightened(1e-6 * mass, 2.0**-9)
        grid = grid.halved(at_an_end)
    cells, gaps = grid.cells, excess(grid.values)
    crossed = (gaps[:-1] > 0) | (gaps[1:] > 0)
    # An atom is not held in place by a gap beside it, and can lose only as much as that gap.
    at_atoms = np.minimum(gaps[1:], cells.masses.max(axis=0))[cells.points].sum()
    return float(cells.masses[:, crossed & ~cells.points].sum(axis=1).max() + at_atoms)


def _lasting_excess(lower: Law, upper: Law, t: Floats, middle: float, spread: float) -> Floats:
    """Return the excess, but a faint one only where it holds all along one side of its point.

    A formula can lose most of its digits in a far tail. The crossings that this makes come and go
    from each point to the next, as no true one does.
    """
    excess = _excess(lower, upper, t, middle, spread)
    faint = np.flatnonzero((excess > 0) & (excess < AGREEMENT * lower.mass))
    if faint.size and excess.max() < AGREEMENT * lower.mass:
        anchors = np.array([[middle, *lower.support, *upper.support]]).T
        near = t[faint] + np.abs(t[faint] - anchors).min(axis=0) * _NEARBY[..., None]
        near = np.clip(near, *Curves([lower, upper]).reach)
        holds = _excess(lower, upper, near.ravel(), middle, spread).reshape(near.shape) > 0
        excess[faint] *= holds.all(axis=1).any(axis=0)
    return excess


def _excess(lower: Law, upper: Law, t: Floats, middle: float, spread: float) -> Floats:
    """Return by how much lower's survival function passes upper's, where that is beyond doubt."""
    excess = np.zeros(len(t))
    # Ends of supports that are computed in two ways can differ in the last place.
    nudged = t if lower.atomic and upper.atomic else t + ties.margin(t, spread)
    from_cdf = (t < middle) & (abs(lower.mass - upper.mass) <= AGREEMENT * lower.mass)
    for side, above in ((from_cdf, False), (~from_cdf, True)):
        ours = lower.tail(nudged[side], above, lenient=True)
        theirs = upper.tail(t[side], above, lenient=True)
        gap = ours - theirs if above else theirs - ours
        doubt = AGREEMENT * np.maximum(ours, theirs) + 1e-300
        for law, tails, at in ((lower, ours, nudged[side]), (upper, theirs, t[side])):
            inside = (at >= law.support[0]) & (at < law.support[1])
            doubt += np.where(inside, law.noise(tails), 0)
        excess[side] = np.where(gap > doubt, gap, 0)
    return excess


def _far_probes(law: Law, middle: float, spread: float) -> Floats:
    """Return points that run out along both of a law's tails, for as long as those keep falling."""
    probes = []
    for end, sign in zip(law.support, (-1, 1), strict=True):
        if np.isfinite(end):
            probes.append(np.append(end - sign * spread * np.exp2(-np.arange(0.0, 400, 2)), end))
            continue
        distance, last = spread / 4, np.inf
        while distance < 1e280:
            steps = distance * np.exp2(np.arange(64) / 8)
            points = np.clip(middle + sign * steps, *law.reach)
            tails = law.tail(points, sign > 0, lenient=True)
            falling = (np.diff(np.append(last, tails)) <= 0) & (tails > law.noise(tails) + 1e-300)
            sound = np.logical_and.accumulate(falling)
            probes.append(points[sound])
            if not sound.all() or tails[-1] == tails[0] < 1e-6 * law.mass:
                break
            distance, last = distance * 2**8, tails[-1]
    return np.concatenate(probes) if probes else np.empty(0)
