"""Amounts of mass that are exact where they are integers, however large."""

from typing import Any, Self

import attrs
import numpy as np

from mtr._runtime.arrays import Floats, Ints

# Less than this much of one integer of mass is rounding.
NOISE = 1e-9


@attrs.frozen(eq=False)
class Flows:
    """Amounts ``whole + part``, which keep their fractions however large they are."""

    whole: Ints
    part: Floats

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...]) -> Self:
        """Return no flow at all."""
        return cls(np.zeros(shape, np.int64), np.zeros(shape))

    def __getitem__(self, index: Any) -> "Flows":
        return Flows(self.whole[index], self.part[index])

    @property
    def floats(self) -> Floats:
        """The amounts, rounded."""
        return self.whole + self.part

    def plus(self, change: Floats) -> "Flows":
        """Return the amounts after a change. One within noise of an integer becomes it."""
        part = self.part + change
        carry = np.rint(part)
        part -= carry
        return Flows(self.whole + carry.astype(np.int64), np.where(abs(part) > NOISE, part, 0.0))
