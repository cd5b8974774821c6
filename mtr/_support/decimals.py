"""The decimals that floats stand for.

A float32 holds 1.7 as 1.70000005, and 80.2 - 80.1 is 0.10000000000000853. No fixed margin tells
such errors from real differences, so the evidence comes from the data: each distinct value is
offered a short number, and moves to it only if the fits are far better than continuous data give
by chance. Equal values move together, and whole numbers that the type holds exactly never do.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, run_starts

# A double of up to this many significant digits was typed, not computed.
_DIGITS = 12
# Noise in doubles is at most this share of a value, and at most this much in all.
_RELATIVE, _ABSOLUTE = 1e-7, 1e-6
# The false discovery rate for each length of decimal that is tried.
_CHANCE = 1e-5
# Means of a few items, and percentages, have these factors in their denominators.
_DENOMINATORS = (1, 9 * 7 * 11 * 13, 17 * 19 * 23)
_POWERS = np.array([float(f"1e{power}") for power in range(310)])


def widen(arrays: Sequence[Floats], narrow: Sequence[NDArray[Any]]) -> list[Floats]:
    """Return the arrays, with each value that a `narrow` array shows to be a decimal read so."""
    with np.errstate(all="ignore"):
        distinct = [np.unique(array, return_counts=True) for array in narrow]
        sources = np.concatenate([values for values, _ in distinct], dtype=np.float64)
        targets = np.concatenate([_stored(*pair) for pair in distinct])
    return [_follow(array, sources, targets) for array in arrays]


def denoise(column: Floats, repeated: Floats) -> tuple[Floats, bool]:
    """Return a finite column without noise, and whether that noise was single precision's."""
    values, repeats = np.unique(np.concatenate([column, repeated]), return_counts=True)
    with np.errstate(all="ignore"):
        # The first few values spare most columns a pass.
        if _is_short(values[:100], 7).all() and _is_short(values, 7).all():
            return column, False
        if _was_single(values[:100]) and _was_single(values):
            targets = _stored(values.astype(np.float32), np.ones(len(values)), written=values)
            # A difference errs by its operands' rounding, which only a common step shows.
            if (places := common_places(values)) is not None and not _is_short(targets, 6).all():
                targets = np.round(values, places) + 0.0
            if (targets != values).any():
                return _follow(column, values, denoise(targets, targets[:0])[0]), True
        exact = np.concatenate([_is_short(block, _DIGITS) for block in _blocks(values)])
        if exact.all():
            return column, False
        targets, rest = np.zeros(len(values)), ~_is_dust(values, exact)
        targets[rest] = _computed(values[rest], exact[rest], repeats[rest])
    return _follow(column, values, targets), False


def common_places(values: Floats) -> int | None:
    """Return the decimal places that all values have, to within the noise of single precision."""
    for places in range(5):
        for steps in (part * 10.0**places for part in (values[:100], values)):
            misses, sizes = np.abs(steps - np.rint(steps)), np.abs(steps)
            if sizes.max() >= 1e9 or (misses > np.clip(sizes * 2.0**-23, 1e-3, 0.05)).any():
                break
        else:
            # Data can crowd against a limit at either end, and those near zero may just be small.
            rounded = np.round(values, places)
            points = len(np.unique(rounded[(rounded != values) & (rounded != 0)]))
            if points >= 3 and (2 * misses.max()) ** points <= 1e-8:
                return places
    return None


def _follow(array: Floats, sources: Floats, targets: Floats) -> Floats:
    """Replace each of the sources with its target, wherever it occurs."""
    moves = np.isfinite(sources) & (sources != targets)
    if not moves.any():
        return array
    sources, first = np.unique(sources[moves], return_index=True)
    at = np.searchsorted(sources[:-1], array)
    return np.where(sources[at] == array, targets[moves][first][at], array)


def _rounded(values: Floats, digits: int) -> tuple[Floats, Floats]:
    """Return the values to so many significant digits, and those digits as whole numbers."""
    places = digits - 1 - np.floor(np.log10(np.abs(values) + (values == 0)))
    # Powers of ten are exact and their reciprocals are not, so only the former are used.
    power, up = _POWERS.take(np.abs(places).astype(np.intp), mode="clip"), places > 0
    whole = np.rint(np.where(up, values * power, values / power))
    return np.where(up, whole / power, whole * power), whole


def _is_short(values: Floats, digits: int) -> Bools:
    misses = np.abs(_rounded(values, digits)[0] - values)
    short: Bools = (misses == 0) | (values == np.rint(values))
    # Powers of ten from 1e23 are inexact, so the test above can miss by a last place or two.
    for at in np.flatnonzero((np.abs(values) < 1e-11) & ~(misses > np.abs(values) * 1e-15)):
        short[at] = float(f"{values[at]:.{digits}g}") == values[at]
    return short


def _was_single(values: Floats) -> bool:
    """Tell whether each value could be a single, widened or written to 6 digits or more."""
    singles = values.astype(np.float32).astype(np.float64)
    for digits in range(6, 16):
        rest = np.abs(values - singles) > np.abs(values) * 1e-15
        rest[rest] = _rounded(singles[rest], digits)[0] != values[rest]
        values, singles = values[rest], singles[rest]
    return not values.size


def _stored(narrow: NDArray[Any], repeats: NDArray[Any], written: Floats | None = None) -> Floats:
    """Return the decimals behind narrow floats, or behind doubles `written` from them perhaps."""
    info, spacing = np.finfo(narrow.dtype), np.abs(np.spacing(narrow))
    values = narrow.astype(np.float64) if written is None else written
    decimals, whole = _rounded(values, info.precision)
    coarse = (spacing > 1) & (written is None)
    inexact = np.isfinite(values) & ((values != np.rint(values)) | coarse)
    held = decimals.astype(narrow.dtype) == narrow
    # A shorter decimal is still plain after arithmetic has moved it by a last place.
    at = np.flatnonzero(inexact & (np.abs(decimals - values) <= 1.5 * spacing))
    zeros = sum(whole[at].astype(np.int64) % 10**j == 0 for j in range(1, info.precision))
    lengths = np.full(len(values), np.inf)
    lengths[at] = info.precision - zeros + ~held[at]
    unfit = repeats[inexact & (lengths > info.precision)].sum()
    for digits in range(info.precision, 0, -1):
        moves, chance = (lengths <= digits) & (decimals != values), 10.0**digits * float(info.eps)
        # Where the type itself is in doubt, the fits must also be too many for a small sample.
        fits = np.count_nonzero(moves & held)
        sure = written is None or (np.e * chance * (1 + unfit / max(fits, 1))) ** fits <= 1e-4
        if sure and repeats[moves].sum() > unfit * min(100 * chance, 1):
            return np.where(moves, decimals, values)
    return values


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


def _computed(values: Floats, exact: Bools, repeats: NDArray[np.intp]) -> Floats:
    """Return what each of the sorted, distinct doubles stands for."""
    cluster = np.append(0, np.cumsum(np.diff(values) > _reach(values[1:])))
    starts, members = run_starts(cluster), np.bincount(cluster)
    low, high = values[starts], values[starts + members - 1]
    # With nothing else in the column, only the last few digits can pass for noise.
    gaps = np.r_[np.inf if len(low) > 1 else abs(low[0]) * 1e-5, low[1:] - high[:-1], np.inf]
    room = np.minimum(gaps[:-1], gaps[1:])
    blocks = map(_blocks, (low, high, room))
    target, chance = map(np.concatenate, zip(*map(_simplest, *blocks), strict=True))
    anchors = np.bincount(cluster[exact], minlength=len(low))
    tested = np.count_nonzero(members > anchors)
    # Most continuous values stand alone and fit nothing, and need no further look.
    kept = (chance <= _CHANCE) | (members > 1)
    found, rows = values.copy(), np.flatnonzero(kept[cluster])
    if not rows.size:
        return found
    values, exact, repeats = values[rows], exact[rows], repeats[rows]
    low, high, room, target, chance = (a[kept] for a in (low, high, room, target, chance))
    members, anchors = members[kept], anchors[kept]
    cluster, starts = np.repeat(np.arange(len(low)), members), np.cumsum(members) - members

    # A cluster that is no short number, as with logarithms, can still be one number.
    plain = (chance > _CHANCE) & (members > 1)
    target[plain] = values[starts + members // 2][plain]
    target[cluster[exact]] = values[exact]
    chance = np.where(plain | (anchors > 0), (high - low) / room, chance)

    # Noise takes few values, so in a large cluster it repeats.
    continuous = (members > 12) & (np.add.reduceat(repeats, starts) < 1.1 * members)
    error = np.maximum(high - target, target - low)
    chance[(anchors > 1) | continuous | (error == 0) | (error > _reach(target))] = 1
    # By Benjamini and Hochberg's rule, many near fits need less evidence each than one.
    ranked = np.sort(chance[chance <= _CHANCE])
    passed = ranked[ranked * tested <= _CHANCE * np.arange(1, len(ranked) + 1)]
    noisy = chance <= passed.max(initial=-1)
    if noisy.sum() <= min(2, tested // 2):
        # Continuous data can crowd against a limit at either end, as probabilities do against 1.
        noisy &= error <= np.abs(target) * 10.0**-_DIGITS
    found[rows] = np.where(noisy[cluster], target[cluster], values)
    return found


def _blocks(values: Floats) -> list[Floats]:
    """Cut an array into parts whose temporary arrays stay in the processor's cache."""
    return np.array_split(values, 1 + len(values) // 2**15)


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
