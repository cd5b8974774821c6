"""The paper's gain: y − x above k."""

import attrs
import numpy as np

from mtr._framework.bounds.shares import sweep
from mtr._framework.measures.arms import Arms
from mtr._support import ties
from mtr._support.arrays import Bools, Floats
from mtr._support.naming import stored
from mtr._support.phrases import number
from mtr._trial.estimands.gains.gain import Gain


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class Difference(Gain):
    """A gain of k in the outcome's own units, which are `steps` if it is ordinal."""

    steps: bool = False

    def threshold(self, x: Floats, k: float) -> Floats:
        return x + k

    def amount(self, k: float | None) -> str:
        amount = "k" if k is None else number(k)
        if not self.steps:
            return amount
        return f"{amount} step" if k == 1 else f"{amount} steps"

    def sample_bounds(self, arms: Arms, ks: list[float]) -> list[list[float]]:
        return sweep(arms, ks, self.inclusive)

    def is_assumed(self, ks: Floats) -> Bools:
        return np.asarray(ks <= 0 if self.inclusive else ks < 0)

    def mirrored(self, outcomes: Floats) -> Gain:
        return self

    def size_of(self, x: Floats, y: Floats) -> Floats:
        return y - x

    def widest(self, x: Floats, top: float) -> float:
        return ties.difference(top, float(x[0]))

    def additive_scale(self, outcomes: Floats) -> Floats:
        return outcomes

    def less(self, outcomes: Floats, shifts: Floats) -> Floats:
        # The tie rule's margin goes by a value's size, so no value may end nearer to 0 than it was.
        return np.asarray(outcomes + (shifts.max() - shifts + 2 * np.abs(outcomes).max()))
