"""Leaving rows out, so that each is counted once, under its first reason."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools
from mtr._support.notes import Note, omission
from mtr._support.phrases import counted, joined, listed, quoted
from mtr._trial.reading.values.labels import is_missing
from mtr._trial.reading.values.parsed import Reals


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
