"""The seam for the meaning of a gain.

Outcomes here have been turned, so that higher is better. A certificate is valid for any threshold
that rises with x and, unless k is negative, is at least x, so `threshold` and its words are all
that a new kind must give.
"""

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule
from mtr._support import ties
from mtr._support.arrays import Bools, Floats
from mtr._trial.sample.account import Account, Outline


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Gain(ABC):
    """Which y is a gain for an x at each k, and how that is said."""

    inclusive: bool = False
    lower_is_better: bool = False

    # Whether k is the size of the gain, so that a k of 0 means any change for the better.
    k_is_size = True

    @property
    def sign(self) -> float:
        """The factor that turns the user's outcomes so that higher is better, and back."""
        return -1.0 if self.lower_is_better else 1.0

    @abstractmethod
    def threshold(self, x: Floats, k: float) -> Floats:
        """Return what y must pass to be a gain over each x, or reach if `inclusive`."""

    @abstractmethod
    def amount(self, k: float | None) -> str:
        """Write one k, or any if it is None, to follow "by more than"."""

    def account(self, outline: Outline) -> Account:
        """Say what a reader must know of this kind of gain."""
        return Account()

    def check(self, outcomes: Floats, ks: Floats, name: str) -> None:  # noqa: B027
        """Refuse outcomes, given in the user's sign, for which this gain has no meaning."""

    def counts_losses(self, k: float) -> bool:
        """Tell whether a small loss passes this k."""
        return k < 0 and self.k_is_size

    def least_gain(self, x: Floats, k: float) -> Floats:
        """Return the least outcome that is a gain over each x by the tie rule."""
        with np.errstate(over="ignore", under="ignore"):
            edge = ties.edge(x, self.threshold(x, k), self.inclusive)
        least = edge if self.inclusive else next_float(edge)
        return least if self.counts_losses(k) else np.maximum(least, x)

    def sample_bounds(self, arms: Arms, ks: list[float]) -> list[list[float]]:
        """Return the inf and the sup at each k, by the paper's sweeps."""
        engine, x, y = Engine(arms, len(ks)), arms.arms[0].locations, arms.arms[-1].locations
        cuts = (np.searchsorted(y, self.least_gain(x, k)).astype(np.int32) for k in ks)
        return [engine.values([Rule.INF, Rule.SUP], first_gains) for first_gains in cuts]

    def is_assumed(self, ks: Floats) -> Bools:
        """Tell at which k everyone who is not harmed has gained, by definition."""
        return np.zeros(len(ks), bool)

    def mirrored(self, outcomes: Floats) -> "Gain":
        """Return the gain for which −x is a gain over −y just when y is one over x.

        It is exact for these outcomes, which are not yet negated.
        """
        return _MirroredGain(original=self, outcomes=np.unique(outcomes[~np.isnan(outcomes)]))

    def size_of(self, x: Floats, y: Floats) -> Floats | None:
        """Return the k at which y lies exactly on x's threshold, or None if there is only one k.

        The two broadcast. The answer is infinite where no k puts y there.
        """
        return None

    def widest(self, x: Floats, top: float) -> float | None:
        """Return the k beyond which `top` is a gain over none of the sorted x, if k can vary."""
        sizes = self.size_of(x, np.array(top))
        return None if sizes is None else float(f"{sizes.max():.12g}")

    @property
    def k_range(self) -> tuple[float, float]:
        """The k that have a meaning are above the first of these, and up to the second."""
        return -math.inf, math.inf

    def additive_scale(self, outcomes: Floats) -> Floats | None:
        """Return outcomes, mirrored or not, on a scale on which a gain is a shift, if any."""
        return None

    def less(self, outcomes: Floats, shifts: Floats) -> Floats:
        """Move outcomes down on that scale. Two that move alike gain or tie as they did."""
        raise NotImplementedError

    def additive_k(self, k: float, for_sup: bool) -> tuple[float, bool]:
        """Return the shift on that scale, and whether it is inclusive, for one end's certificates.

        Where it cannot be exact it errs to the safe side: long for the inf, and short for the sup.
        """
        return k, self.inclusive


@attrs.frozen(eq=False, slots=False, kw_only=True)
class _MirroredGain(Gain):
    """A gain with the arms' roles swapped, found by searching the distinct `outcomes`."""

    original: Gain
    outcomes: Floats

    def least_gain(self, x: Floats, k: float) -> Floats:
        """Return minus the largest outcome over which −x is a gain, or ∞ if there is none."""
        gained_over = np.searchsorted(self.original.least_gain(self.outcomes, k), -x, "right")
        return np.where(gained_over > 0, -self.outcomes[gained_over - 1], np.inf)

    def threshold(self, x: Floats, k: float) -> Floats:
        return self.least_gain(x, k)

    def amount(self, k: float | None) -> str:
        return self.original.amount(k)

    def additive_scale(self, outcomes: Floats) -> Floats | None:
        return self.original.additive_scale(outcomes)

    def additive_k(self, k: float, for_sup: bool) -> tuple[float, bool]:
        return self.original.additive_k(k, for_sup)


def next_float(values: Floats) -> Floats:
    """Return the least float above each value."""
    with np.errstate(over="ignore", under="ignore"):
        return np.nextafter(values, np.inf)
