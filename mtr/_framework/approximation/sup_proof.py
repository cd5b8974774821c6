"""What the sup of Y − X > k needs beyond straight cells.

Its proof is a chain of intervals of length k, each starting where F_μ(t) < F_ν(t + k). Call such
a t short. A chain can lie at any phase, so where t is short the grid must repeat with period k.
"""

import contextlib

import numpy as np
from numpy.polynomial.legendre import leggauss

from mtr._framework.measures.distributions.curves import Cells
from mtr._framework.measures.distributions.partition import (
    Partition,
    TooManyCellsError,
    dyadic_splits,
)
from mtr._support import ties
from mtr._support.arrays import Bools, Floats, run_starts

_GAUSS_RULES = leggauss(4), leggauss(9)


def slack(values: Floats) -> Floats:
    """Return F_μ(t) − F_ν(t + k) from the curves' values."""
    return np.asarray(values[-1] - values[0])


def unsettled(cells: Cells, bend: float) -> Bools:
    """Tell which cells may hide the end of a pinned stretch, or of a short one."""
    low, high = cells.touching()
    unsure = (low | high) & ~cells.pinned
    noise, bends = cells.noise[0], cells.bends
    for row in (-2, -1):
        least = np.minimum(*(values[row] - values[0] for values in (cells.at_low, cells.at_high)))
        unsure |= (least > noise) & (least + noise < np.abs(bends[row] - bends[0]))
    return np.asarray(unsure & (cells.masses[0] > bend))


def short(cells: Cells) -> Bools:
    """Tell in which cells an interval of the proof can start."""
    low, high = cells.noise
    starts: Bools = (slack(cells.at_low) < -low) | (slack(cells.at_high) < -high)
    return starts & ~cells.pinned if starts.any() else starts


def wide(cells: Cells, k: float) -> Bools:
    """Tell which cells are longer than k."""
    return cells.high - cells.low > k + 2 * ties.margin(cells.low, cells.high)


def deep(cells: Cells, least: float) -> Bools:
    """Tell in which cells a single link of a chain can hold more than `least`."""
    return np.minimum(slack(cells.at_low), slack(cells.at_high)) < -least


def repeated(grid: Partition, k: float, bend: float) -> Partition:
    """Make the grid repeat with period k where t is short.

    Cells lighter than `bend` are let be, and so are long ones whose links are lighter than that.
    If the links are too many for the grid, every long cell is let be.
    """
    cells = grid.cells
    chained = cells[short(cells) & deep(cells, bend)]
    # Each link also needs room for its image.
    if (chained.high - chained.low).sum() < k * (grid.limit / 2):
        with contextlib.suppress(TooManyCellsError):
            return _in_phase(grid, k, bend, bend)
    return _in_phase(grid, k, bend, np.inf)


def _in_phase(grid: Partition, k: float, bend: float, least_link: float) -> Partition:
    cells = grid.cells
    narrow = cells[short(cells) & ~wide(cells, k)]
    phases = np.unique(np.append(_in_units(np.append(narrow.low, narrow.high), k) % 1, 0))
    phases = np.concatenate([phases, phases + 1, [2]])

    def choose(cells: Cells) -> Floats:
        splits = dyadic_splits(cells.low, cells.high, k)
        window = np.floor(cells.low / k)
        target = _in_units(splits, k) - window
        blur = 2 * ties.margin(cells.low, cells.high + k) / k
        first = np.searchsorted(phases, cells.low / k - window + blur, "right")
        stop = np.searchsorted(phases, cells.high / k - window - blur)
        nearest = np.minimum(np.maximum(np.searchsorted(phases, target), first), stop - 1)
        heavy = np.abs(cells.masses).max(axis=0) > bend / 2
        in_phase = np.where((first < stop) & heavy, (window + phases[nearest]) * k, np.nan)
        by_length = np.where(deep(cells, least_link), splits, np.nan)
        chosen = np.where(wide(cells, k), by_length, in_phase)
        return chosen[short(cells) & (chosen > cells.low) & (chosen < cells.high)]

    return grid.subdivided(choose)


def long_chains(cells: Cells, k: float) -> tuple[float, float]:
    """Return the mass that chains hold back inside long cells, and its error.

    A chain sums the shortfall at points k apart. That is its integral over k, to within its
    variation, and one link can be lost where such a stretch meets the repeating grid.
    """
    if not cells.low.size:
        return 0.0, 0.0
    sums = []
    for nodes, weights in _GAUSS_RULES:
        half = (cells.high - cells.low)[:, None] / 2
        t = cells.low[:, None] + half * (nodes + 1)
        shortfall = np.maximum(-slack(cells.curves(t.ravel())), 0).reshape(t.shape)
        sums.append(np.minimum((shortfall * half / k) @ weights, cells.masses[0]))
    low, high = (np.maximum(-slack(values), 0) for values in (cells.at_low, cells.at_high))
    apart = cells.low[1:] != cells.high[:-1]
    joins = low[np.append(True, apart)].sum() + high[np.append(apart, True)].sum()
    error = np.abs(sums[1] - sums[0]).sum() + np.abs(high - low).sum() + 2 * joins
    return float(sums[1].sum()), float(error)


def phase_error(cells: Cells, k: float) -> float:
    """Return how much a chain at a phase between the grid's can differ: a bend for each link."""
    cells = cells[short(cells) & ~wide(cells, k) & ~cells.points]
    if not cells.low.size:
        return 0.0
    bends = np.abs(np.diff(cells.bends[:-1], axis=0)).sum(axis=0)
    windows = run_starts(np.floor((cells.low + cells.high) / (2 * k)))
    return 2 * float(np.maximum.reduceat(bends, windows).sum())


def doubtful_mass(cells: Cells, k: float) -> float:
    """Return the control mass for which rounding hides whether it can gain.

    That is mass in long cells where the cdfs differ by hardly more than their rounding, or where
    F_μ(t) and F_ν(t + k) agree to within it, and atoms too light to have been isolated.
    """
    cells = cells[~cells.points & (cells.masses[0] > 0)]
    masses, width = cells.masses[0], cells.high - cells.low
    free = ~cells.pinned
    shares = np.logical_or(*cells.touching(16)) * 1.0
    if k > 0:
        noise = cells.noise[0]
        level = np.abs(slack(cells.at_low)) + np.abs(slack(cells.at_high)) <= 2 * noise
        shares = np.maximum(shares, level * np.minimum(noise * width / k, masses) / masses)
        shares *= wide(cells, k)
    control = cells.curves.laws[0]
    if control.atomic:
        shares[:] = cells.curves.laws[-1].atomic
    elif not control.smooth:
        probes = cells.low + width / np.pi
        flat = control.tail(probes, True) == control.tail(probes + width / 1024, True)
        shares[flat] = 1
    return float((masses * shares * free).sum())


def _in_units(t: Floats, k: float) -> Floats:
    """Return t / k, which is exactly the binary fraction that t was made from, if it was."""
    fraction, exponent = np.frexp(t / k)
    rounded = np.rint(fraction * 2.0**46) / 2.0**46
    return np.ldexp(np.where(np.abs(rounded - fraction) <= 2.0**-52, rounded, fraction), exponent)
