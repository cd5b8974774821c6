"""Numbers such as -999 that are likely to be codes for a missing value."""

import re

import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import counted, joined, number, quoted
from mtr._trial.sample.sample import Sample

# 99, 98, 97, 88, 77 and 66 at any length, with either sign; and 9, -9, -8 and -7.
_CODE = re.compile(r"-?(9+[789]|9{2,}\.9+|88+|77+|66+)|-[789]|9")
# Beside one of those, 995 or -93 is another reason for a missing value.
_KIN = re.compile(rf"{_CODE.pattern}|-?99+\d|-9\d")
# Fewer outcomes than this do not show what is far from them.
_FEWEST = 6


def is_like_a_code(value: float) -> bool:
    """Whether a number is one that people choose for a missing value, on a short scale too."""
    return value < 0 or value in (7, 8) or _KIN.fullmatch(number(value)) is not None


def note_outcome_codes(sample: Sample) -> list[Note]:
    """Raise an alarm for likely codes among the outcomes."""
    if sample.names.levels or not (codes := _likely_codes(sample.outcome, sample.count)):
        return []
    flag = " ".join(map(number, codes))
    text = (
        f"Column {quoted(sample.names.outcome)} {_evidence(sample.outcome, codes)}. Those rows "
        f"were analysed as outcomes. If they are missing, pass --missing {flag}."
    )
    return [alarm("missing_code", text)]


def note_covariate_codes(sample: Sample) -> list[Note]:
    """Notice likely codes in the covariates, which cost width but do not bias a trial."""
    notes = []
    for index, name in enumerate(sample.names.covariates):
        assert sample.covariates is not None
        column = sample.covariates[:, index]
        if sample.labelled[index] or not (codes := _likely_codes(column, sample.count)):
            continue
        remedy = f"pass --missing {' '.join(map(number, codes))}"
        real = set(codes).difference(_likely_codes(sample.outcome, sample.count))
        if np.isin(sample.outcome, list(real)).any():
            remedy = "leave those cells blank, since --missing would also drop equal outcomes"
        text = (
            f"Covariate {quoted(name)} {_evidence(column, codes)}. They were used as numbers, "
            f"which spoils what it can predict. If they are missing, {remedy}."
        )
        notes.append(doubt("covariate_code", text))
    return notes


def _evidence(column: Floats, codes: list[float]) -> str:
    rest = column[~np.isin(column, codes)]
    return (
        f"has {joined(list(map(number, codes)))} in {counted(len(column) - len(rest), 'row')}, "
        f"apart from its other values, which run from {number(np.nanmin(rest))} to "
        f"{number(np.nanmax(rest))}"
    )


def _likely_codes(column: Floats, counts: Ints | None) -> list[float]:
    """The values such as -999 that lie apart from the rest, at either end."""
    ends = (np.nanmin(column), np.nanmax(column))
    # -1 is a code only where it is the one value below 1.
    is_minus_one = ends[0] == -1 and not ((column > -1) & (column < 1)).any()
    at_low, at_high = (_CODE.fullmatch(number(end)) is not None for end in ends)
    if not (at_low or at_high or is_minus_one):
        return []
    seen = ~np.isnan(column)
    values, inverse = np.unique(column[seen], return_inverse=True)
    sizes = np.bincount(inverse, None if counts is None else counts[seen]).astype(float)
    low, high = int(is_minus_one), len(values)
    while at_low and low < high and _KIN.fullmatch(number(values[low])):
        low += 1
    while at_high and low < high and _KIN.fullmatch(number(values[high - 1])):
        high -= 1
    if high - low < 2 or sizes[low:high].sum() < _FEWEST:
        return []
    below = _apart(-values[:high][::-1], sizes[:high][::-1], low)
    above = _apart(values[low:], sizes[low:], len(values) - high)
    return [*values[:below].tolist(), *values[len(values) - above :].tolist()]


def _apart(values: Floats, sizes: Floats, candidates: int) -> int:
    """How many of the last few rising values lie beyond a gap that a long tail does not explain."""
    for first in range(len(values) - candidates, len(values)):
        rest, code, repeats = values[:first], values[first], sizes[first:].max()
        # A stray value hits one of the rarer codes more often than a coder uses it only once.
        if sizes[first:].sum() < 2 and abs(code) < 100 and abs(code) not in (9, 88, 99):
            break
        is_only_one_of_its_sign = rest[0] < 0 and rest[-1] <= 0 < code
        gap, span = code - rest[-1], rest[-1] - rest[0]
        if is_only_one_of_its_sign or gap >= span * _gap_needed(rest, sizes[:first], code, repeats):
            return len(values) - first
    return 0


def _gap_needed(rest: Floats, sizes: Floats, code: float, repeats: float) -> float:
    """The gap that sets a code apart, in ranges of the other values.

    The far values of a long tail come singly, and seldom hit a code of three digits.
    """
    low, middle, high = rest[np.searchsorted(np.cumsum(sizes) / sizes.sum(), [0.1, 0.5, 0.9])]
    top = rest[-1]
    has_tail = top - middle > 3 * (middle - rest[0]) and top - high > (high - low) / 2
    if abs(code) < 10:
        return np.inf if repeats < 2 or has_tail else 1.0
    if repeats > 2:
        return 0.5
    return 2 / repeats * (4 if has_tail and abs(code) < 900 else 1)
