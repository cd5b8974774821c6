"""Leaving rows out: each is counted once, and blanks that stand for something get a note."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools
from mtr._support.notes import Note, alarm, doubt, omission
from mtr._support.phrases import counted, joined, listed, quoted
from mtr._trial.reading.checks.column_names import is_named_for_amounts
from mtr._trial.reading.values.labels import is_missing
from mtr._trial.reading.values.parsed import Reals

# The likelihood-ratio statistic of a table of two by two passes this once in 10,000 times.
_FAR = 15.1
_FOR_TIMES = (
    "A time that is censored needs both cells: the time last seen, and 0 for no event. If every "
    "blank time ran to the end of follow-up, give that time to --fill."
)


@attrs.define
class Tally:
    """`arm` indexes `names` for each row or subject that is still in, and is -1 for the rest."""

    arm: NDArray[np.int8]
    names: list[str]
    noun: str
    counts: Reals | None
    notes: list[Note] = attrs.field(init=False, factory=list)

    def note_unchosen(
        self, column: str, labels: list[str], codes: NDArray[Any], among: Bools
    ) -> None:
        """Count the rows that have no arm, and those of other arms."""
        if not among.any():
            return
        missing = np.array([is_missing(label) for label in labels])[codes]
        if (lost := among & missing).any():
            reason = where_missing(column, [labels[code] for code in np.unique(codes[lost])])
            text = self._left_out(lost, reason, self.counts)
            self.notes.append(omission("missing_arm", f"{text}."))
        if (lost := among & ~missing).any():
            text = self._left_out(lost, "of other arms", self.counts)
            sizes = by_arm(lost, codes, labels, self.counts)
            self.notes.append(omission("other_arms", f"{text}: {sizes}."))

    def leave_out(self, unusable: Bools, reason: str, code: str) -> None:
        """Take rows from their arms. The note gives the total of their counts, if it is above 0."""
        among = unusable & (self.arm >= 0)
        if not among.any():
            return
        counts = self.counts if self.counts is not None and (self.counts[among] > 0).any() else None
        sizes = by_arm(among, self.arm, self.names, counts)
        self.arm[among] = -1
        for position, name in enumerate(self.names):
            if not (self.arm == position).any():
                raise ValueError(
                    f"Arm {quoted(name)} has no {self.noun}s left after leaving out those where "
                    f"{reason}. Check that column, or choose other arms."
                )
        text = self._left_out(among, f"where {reason}", counts)
        self.notes.append(omission(code, f"{text}: {sizes}."))

    def _left_out(self, among: Bools, reason: str, counts: Reals | None) -> str:
        how_many = counted(int(among.sum()), self.noun)
        return f"Left out {how_many} {reason}{total_count(among, counts)}"


def where_missing(column: str, labels: list[str]) -> str:
    """The reason to leave out some blank labels. A word is shown, as it may be a real name."""
    words = [label for label in labels if label]
    written = f" (written as {listed(words)})" if words else ""
    return f"where {quoted(column)} is missing{written}"


def total_count(among: Bools, counts: Reals | None) -> str:
    """A clause on the subjects behind some rows, since one row may stand for most of them."""
    with np.errstate(over="ignore"):
        return "" if counts is None else f", with a total count of {np.nansum(counts[among]):,.0f}"


def by_arm(
    among: Bools, codes: NDArray[Any], labels: list[str], counts: Reals | None = None, most: int = 8
) -> str:
    """How many of some rows have each label, as in "1 in 'a' and 2 in 'b'"."""
    sizes = np.bincount(codes[among], None if counts is None else np.nan_to_num(counts[among]))
    found = np.flatnonzero(np.bincount(codes[among]))
    parts = [f"{sizes[code]:,.0f} in {quoted(labels[code])}" for code in found[:most]]
    if rest := len(found[most:]):
        parts.append(f"the rest in {counted(rest, 'other arm')}")
    return joined(parts)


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
