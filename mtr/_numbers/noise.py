"""Undoing the rounding noise of computed columns.

80.2 - 80.1 is 0.10000000000000853. Its error is relative to operands that the table no longer
holds, so no fixed margin can tell it from a real difference. The evidence is taken from the column
instead: values are moved only where they lie far closer to each other, or to a short decimal or
fraction, than continuous data would by chance. They land on that short number, so the tie rule
then holds against every threshold too.
"""

import numpy as np
from numpy.typing import NDArray

from mtr._numbers.grid import near_grid
from mtr._runtime.arrays import Bools, Floats, run_starts

_DIGITS = 12
_SINGLE_DIGITS = 5
# Noise is at most this share of a value, and at most this much in all.
_RELATIVE = 1e-7
_ABSOLUTE = 1e-6
# The false discovery rate for each length of decimal that is tried.
_CHANCE = 1e-5
# Means of a few items, and percentages, have these factors in their denominators.
_DENOMINATORS = (1, 9 * 7 * 11 * 13, 17 * 19 * 23)
# Noise takes few values, so it repeats once there are more than this many.
_UNREPEATED = 12
_BLOCK = 2**15


def merge_noise(
    column: Floats, repeated: Floats, single: bool = False
) -> tuple[Floats, int, float]:
    """Return the column without noise, the number of values moved, and the longest move.

    Whole numbers and values of up to 12 significant digits never move, or of up to 5 if the column
    came in `single` precision. Time is O(n log n).
    """
    values, repeats = np.unique(np.concatenate([column, repeated]), return_counts=True)
    with np.errstate(all="ignore"):
        exact = _is_exact(values, _SINGLE_DIGITS if single else _DIGITS)
        if exact.all():
            return column, 0, 0.0
        was_single = single or (values.astype(np.float32) == values).all()
        if was_single and (places := near_grid(values)) is not None:
            targets = np.where(exact, values, np.round(values, places))
        else:
            exact = _is_exact(values, _DIGITS) if single else exact
            targets = np.zeros(len(values))
            rest = ~_is_dust(values, exact)
            targets[rest] = _targets(values[rest], exact[rest], repeats[rest])
    moves = targets != values
    if not moves.any():
        return column, 0, 0.0
    sources, targets = values[moves], targets[moves]
    at = np.minimum(np.searchsorted(sources, column), len(sources) - 1)
    moved = sources[at] == column
    longest = float(np.abs(targets - sources).max())
    return np.where(moved, targets[at], column), int(moved.sum()), longest


def _is_exact(values: Floats, digits: int) -> Bools:
    places = digits - 1 - np.floor(np.log10(np.abs(values)))
    up = 10.0 ** np.maximum(places, 0)
    exact: Bools = (values == np.rint(values)) | (np.rint(values * up) / up == values)
    # Powers of ten from 1e23 are inexact, so the test above can miss by a last place or two.
    close = np.abs(np.rint(values * up) / up - values) <= 4 * np.abs(np.spacing(values))
    for at in np.flatnonzero((places > 22) & (close | np.isinf(up))):
        exact[at] = float(f"{values[at]:.{digits}g}") == values[at]
    return exact


def _is_dust(values: Floats, exact: Bools) -> Bools:
    """Find what is left of a zero, such as 0.1 + 0.2 - 0.3: a few bits, far below all else."""
    sizes = np.abs(values)
    bits = np.frexp(sizes)[0] * 2**20
    # The slack admits dust that a file gives to 15 digits.
    few_bits = (np.abs(bits - np.rint(bits)) <= bits * 1e-14) & ~exact & (sizes < _ABSOLUTE)
    others = sizes[~few_bits & (sizes > 0)]
    dust: Bools = few_bits & (sizes <= (others.min() if others.size else 0) * _RELATIVE)
    # A ladder of halvings also has few bits, but reaches up to the other values.
    return dust if (dust == few_bits).all() else np.zeros(len(values), bool)


def _targets(values: Floats, exact: Bools, repeats: NDArray[np.intp]) -> Floats:
    """Return what each of the sorted, distinct values stands for."""
    apart = np.diff(values) > _reach(values[1:])
    cluster = np.append(0, np.cumsum(apart))
    starts = run_starts(cluster)
    members = np.diff(np.append(starts, len(values)))
    low, high = values[starts], values[starts + members - 1]
    gaps = low[1:] - high[:-1]
    room = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    if len(starts) == 1:
        # With nothing else in the column, only the last few digits can pass for noise.
        room = np.abs(low) * 1e-5

    target, chance = np.empty(len(low)), np.empty(len(low))
    for start in range(0, len(low), _BLOCK):
        block = slice(start, start + _BLOCK)
        target[block], chance[block] = _simplest(low[block], high[block], room[block])
    # A cluster that is no short number, as with logarithms, can still be one number.
    plain = (chance > _CHANCE) & (members > 1)
    target[plain] = values[starts + members // 2][plain]
    anchors = np.bincount(cluster[exact], minlength=len(low))
    target[cluster[exact]] = values[exact]
    chance = np.where(plain | (anchors > 0), (high - low) / room, chance)

    continuous = (members > _UNREPEATED) & (np.add.reduceat(repeats, starts) < 1.1 * members)
    error = np.maximum(high - target, target - low)
    chance[(anchors > 1) | continuous | (error == 0) | (error > _reach(target))] = 1
    tested = int(np.count_nonzero(members > anchors))
    noisy = _discoveries(chance, tested)
    if noisy.sum() <= min(2, tested // 2):
        # Continuous data can crowd against a limit at either end, as probabilities do against 1.
        noisy &= error <= np.abs(target) * 10.0**-_DIGITS
    return np.where(noisy[cluster], target[cluster], values)


def _reach(values: Floats) -> Floats:
    return np.minimum(np.abs(values) * _RELATIVE, _ABSOLUTE)


def _simplest(low: Floats, high: Floats, room: Floats) -> tuple[Floats, Floats]:
    """Return the short number that best explains each cluster, and the chance of so close a fit."""
    target, chance = low.copy(), np.ones(len(low))
    first = 10.0 ** -np.floor(np.log10(np.abs(low)))
    for digits in range(_DIGITS - 1):
        # Whole numbers need no grid coarser than 1, and a division by it rounds correctly.
        power = np.maximum(np.rint(first * 10.0**digits), 1)
        for denominator in (d for d in _DENOMINATORS if digits + len(str(d)) < _DIGITS):
            scaled = low * (power * denominator)
            at = np.flatnonzero(np.abs(scaled - np.rint(scaled)) < 10 * _CHANCE)
            per_unit = power[at] * denominator
            nearest = np.rint(scaled[at]) / per_unit
            # Even a perfect fit is no closer than the spacing of floats.
            error = np.maximum(high[at] - nearest, nearest - low[at])
            error = np.maximum(error, np.abs(np.spacing(nearest)))
            fit = error * np.maximum(per_unit, 1 / room[at])
            better = (fit < chance[at]) & (error <= _reach(nearest))
            target[at[better]], chance[at[better]] = nearest[better], fit[better]
    return target, chance


def _discoveries(chance: Floats, tested: int) -> Bools:
    """Apply Benjamini and Hochberg's rule: many near fits need less evidence each than one."""
    ranked = np.sort(chance[chance <= _CHANCE])
    passed = ranked[ranked * tested <= _CHANCE * np.arange(1, len(ranked) + 1)]
    return chance <= float(passed.max(initial=-1))
