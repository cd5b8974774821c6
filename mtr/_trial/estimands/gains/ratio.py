"""A relative gain: y above x (1 + k), or below x (1 − k) where lower is better."""

import math

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.naming import stored
from mtr._support.phrases import level, number
from mtr._trial.estimands.gains.gain import Gain, next_float
from mtr._trial.sample.account import Account, Outline, Statement

# Logarithms lose ties, by far less than this.
_LOG_ROUNDING = 1e-9
# No two floats have logarithms this far apart.
_LOG_RANGE = 1e4


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class Ratio(Gain):
    """A gain of the fraction k of the outcome under control, for outcomes of 0 or more.

    Any rise from 0 is a gain, and 0 in both arms is neither a gain, even if `inclusive`, nor a
    loss. `on_logs` lets an outcome model and its residuals work on logarithms, where this gain is a
    shift.
    """

    on_logs: bool = False

    def threshold(self, x: Floats, k: float) -> Floats:
        return x * (1 + self.sign * k)

    def least_gain(self, x: Floats, k: float) -> Floats:
        over_zero = 0.0 if self.counts_losses(k) else next_float(np.zeros(1))
        return np.where(x == 0, over_zero, super().least_gain(x, k))

    def is_assumed(self, ks: Floats) -> Bools:
        return ks < 0

    def amount(self, k: float | None) -> str:
        return "the percentage k" if k is None else level(k)

    def check(self, outcomes: Floats, ks: Floats, name: str) -> None:
        if (least := np.nanmin(outcomes)) < 0:
            raise ValueError(
                f"A relative gain needs outcomes of 0 or more, but {name} goes down to "
                f"{number(least)}. If it is a change from baseline, give the final value instead. "
                "Otherwise leave out --relative (relative=True)."
            )

    def account(self, outline: Outline) -> Account:
        definition = (
            "The percentage is of what the same subject's outcome would be in "
            f"{outline.the_arm(0)}, and not of their value at baseline."
        )
        zeros = "A fall to 0 is one of 100%" if self.lower_is_better else "Any rise from 0 counts"
        definition += f" {zeros}, and 0 in both arms is no gain and no loss."
        return Account(definitions=(definition,), methods=(Statement(definition),))

    def size_of(self, x: Floats, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(x == 0, np.where(y > 0, np.inf, 0.0), (y - x) / np.abs(x))

    @property
    def k_range(self) -> tuple[float, float]:
        return (-math.inf, 1.0) if self.lower_is_better else (-1.0, math.inf)

    def additive_scale(self, outcomes: Floats) -> Floats | None:
        """Return log y, or −log(−y) for outcomes that have been negated. 0 becomes infinite."""
        if not self.on_logs or not np.nanmax(np.abs(outcomes)):
            return None
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(outcomes))
        return logs if np.nanmax(outcomes) > 0 else -logs

    def less(self, outcomes: Floats, shifts: Floats) -> Floats:
        return np.asarray(outcomes * np.exp(-self.sign * shifts))

    def additive_k(self, k: float, for_sup: bool) -> tuple[float, bool]:
        factor = 1 + self.sign * k
        if factor == 0:
            return (_LOG_RANGE, True) if for_sup else (math.inf, False)
        shift, rounding = self.sign * math.log(factor), _LOG_ROUNDING / min(factor, 1)
        if not for_sup:
            return shift + rounding, False
        return (shift - rounding if k < 0 else max(shift - rounding, 0.0)), True
