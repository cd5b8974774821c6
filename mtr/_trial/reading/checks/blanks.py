"""Blank cells that are not missing at random, since they stand for something."""

from collections.abc import Mapping

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import quoted
from mtr._trial.reading.checks.column_names import is_named_for_amounts
from mtr._trial.reading.values.parsed import Reals

# The likelihood-ratio statistic of a table of two by two passes this once in 10,000 times.
_FAR = 15.1
_FOR_TIMES = (
    "A time that is censored needs both cells: the time last seen, and 0 for no event. If every "
    "blank time ran to the end of follow-up, give that time to --fill."
)


def note_unlike_the_rest(
    name: str,
    lost: Bools,
    kept: Bools,
    others: Mapping[str, Reals],
    counts: Reals | None,
    event: str,
) -> list[Note]:
    """Notice that the rows `lost` for a blank in `name` lie to one side in one of the `others`."""
    for other, values in others.items() if lost.any() else ():
        known = ~np.isnan(values) & (lost | kept)
        values, sizes = values[known], None if counts is None else np.nan_to_num(counts[known])
        if other == name or not len(values):
            continue
        middle = np.median(values[:: len(values) // 10_000 | 1])
        is_high = values >= middle if middle >= values.max() else values > middle
        # The subjects, by whether they were lost and whether their value is high.
        table = np.bincount(2 * lost[known] + is_high, sizes, 4).reshape(2, 2).clip(1e-9, 1e18)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        of_kept, of_lost = table[:, 1] / table.sum(axis=1)
        is_sharp = not 0.1 < of_lost < 0.9 and abs(of_lost - of_kept) > 0.05
        if is_sharp and 2 * (table * np.log(table / expected)).sum() > _FAR:
            side = ("are censored", "had the event") if other == event else ("are low", "are high")
            text = (
                f"The rows left out for a blank {quoted(name)} are unlike the rest: by "
                f"{quoted(other)}, all or nearly all {side[int(of_lost > 0.5)]}. So they are not "
                "missing at random, and leaving them out bends the answer."
            )
            if event in (name, other):
                return [alarm("blank_not_at_random", f"{text} {_FOR_TIMES}")]
            return [doubt("blank_not_at_random", f"{text} If a blank has a meaning, write it in.")]
    return []


def note_blank_for_none(shown: str, seen: Reals) -> list[Note]:
    """Advise on an outcome that is mostly blank, if the rest are positive amounts like revenue."""
    text = (
        f"Most values of {shown} are missing, and the rest are above 0. If a blank means none, as "
        "no purchase has no revenue, pass --fill 0."
    )
    return [doubt("blank_for_none", text)] * bool(seen.min() > 0 and blank_may_be_zero(shown, seen))


def blank_may_be_zero(name: str, seen: Reals) -> bool:
    """Whether outcomes are amounts that can be none, and not measurements that keep far from 0."""
    scaled = seen / (np.abs(seen).max() or 1)
    reaches_zero = scaled.mean() < 4 * scaled.std() or len(np.unique(seen)) < 3
    return bool(seen.min() >= 0 and (reaches_zero or is_named_for_amounts(name)))
