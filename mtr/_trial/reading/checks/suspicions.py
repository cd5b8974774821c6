"""Notes on outcomes that may not be what they seem: codes for missing values, censored times."""

import re

import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, joined, number, quoted
from mtr._trial.design.sample import Sample
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import words_of

# 99, 98, 97, 88, 77 and 66 at any length, with either sign; and 9, -9, -8 and -7.
_CODE = re.compile(r"-?(9+[789]|9{2,}\.9+|88+|77+|66+)|-[789]|9")
# Beside one of those, 995 or -93 is another reason for a missing value.
_KIN = re.compile(rf"{_CODE.pattern}|-?99+\d|-9\d")
# Fewer outcomes than this do not show what is far from them.
_FEWEST = 6
_TIME = re.compile(
    r"\w*time|(day|week|month|year)s|duration|surv(ival)?|follow(up)?|tte|(os|[pder]fs)|aval|los"
)
_CENSORED = re.compile(r"cens(or(ed|ing)?)?|cnsr")
_EVENT = re.compile(r"status|fustat|event|dea(d|th)|died|relapsed?|fail(ed|ure)")


def note_codes(sample: Sample) -> list[Note]:
    """Notice values such as -999 that lie apart from the rest, at either end."""
    ends = (np.nanmin(sample.outcome), np.nanmax(sample.outcome))
    # -1 is a code only where it is the one value below 1.
    is_minus_one = ends[0] == -1 and not ((sample.outcome > -1) & (sample.outcome < 1)).any()
    at_low, at_high = (_CODE.fullmatch(number(end)) is not None for end in ends)
    if sample.names.levels or not (at_low or at_high or is_minus_one):
        return []
    seen = sample.seen
    values, inverse = np.unique(sample.outcome[seen], return_inverse=True)
    sizes = np.bincount(inverse, None if sample.count is None else sample.count[seen]).astype(float)
    low, high = int(is_minus_one), len(values)
    while at_low and low < high and _KIN.fullmatch(number(values[low])):
        low += 1
    while at_high and low < high and _KIN.fullmatch(number(values[high - 1])):
        high -= 1
    if high - low < 2 or sizes[low:high].sum() < _FEWEST:
        return []
    below = _apart(-values[:high][::-1], sizes[:high][::-1], low)
    above = _apart(values[low:], sizes[low:], len(values) - high)
    if not (found := [*range(below), *range(len(values) - above, len(values))]):
        return []
    codes = [number(value) for value in values[found]]
    rest = values[below : len(values) - above]
    return [
        doubt(
            "missing_code",
            f"Column {quoted(sample.names.outcome)} has {joined(codes)} in "
            f"{counted(int(np.isin(inverse, found).sum()), 'row')}, apart from its other values, "
            f"which run from {number(rest[0])} to {number(rest[-1])}. Those rows were analysed as "
            f"outcomes. If they are missing, pass --missing {' '.join(codes)}.",
        )
    ]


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


def note_censoring(columns: Columns, request: Request, sample: Sample, used: Bools) -> list[Note]:
    """Notice an outcome named like a time, beside a column of few values named like an event."""
    table, name = columns.table, sample.names.outcome
    is_time = any(map(_TIME.fullmatch, words_of(name)))
    if request.arm is None or not is_time or sample.names.levels or np.nanmin(sample.outcome) < 0:
        return []
    flags = [
        position
        for pattern in (_CENSORED, _EVENT)
        for position, other in enumerate(table.header)
        if any(map(pattern.fullmatch, words_of(other)))
        and position not in (table.positions[request.outcomes[0]], table.positions[request.arm])
        and table.is_readable(position)
        # Marital status and the like are no events.
        and all(_is_about_events(word, name) for word in words_of(other))
    ]
    for column in columns.look_at(flags[:5]):
        found = [label for label in column.found(used) if not column.blank[label]]
        # A third value is a competing event.
        if len(found) in (2, 3):
            sizes = [
                f"{quoted(column.texts[label])} in {counted(size, 'row')}"
                for label in sorted(found, key=column.texts.__getitem__)
                for size in [int((used & (column.codes == label)).sum())]
            ]
            return [
                doubt(
                    "censored_time",
                    f"Column {quoted(column.name)}, which is {joined(sizes)}, may say that some "
                    f"times in {quoted(name)} are censored. These bounds cannot use censoring, and "
                    "took every time as exact. Give --outcome a column that is known for "
                    "everyone, such as survival to a fixed day.",
                )
            ]
    return []


def _is_about_events(word: str, outcome: str) -> bool:
    known = ("is", "had", "flag", "ind", "indicator", "vital", "observed", *words_of(outcome))
    return (
        word in known
        or word.isdigit()
        or any(p.fullmatch(word) for p in (_CENSORED, _EVENT, _TIME))
    )
