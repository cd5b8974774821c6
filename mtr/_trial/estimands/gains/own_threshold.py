"""The gain that a strategy's own threshold defines."""

import attrs
import numpy as np

from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._support import ties
from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._support.phrases import number, printable
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.sample.account import Account, Outline, Statement


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class OwnThreshold(Gain):
    """y is a gain if it passes `strategy.threshold(x)`. The strategy has its own k."""

    strategy: GreedyStrategy

    k_is_size = False

    def threshold(self, x: Floats, k: float) -> Floats:
        # A search whose training laws are all empty has no x to ask about.
        return self.strategy._thresholds(x) if len(x) else x

    def least_gain(self, x: Floats, k: float) -> Floats:
        # `check` allows a fall within rounding, which the searches of sorted values must not see.
        distinct, position = np.unique(x, return_inverse=True)
        return np.maximum.accumulate(super().least_gain(distinct, k))[position]

    def amount(self, k: float | None) -> str:
        return f"the margin that {self._name} sets"

    def check(self, outcomes: Floats, ks: Floats, name: str) -> None:
        """Refuse a threshold that lies below x, or that falls, at any of the outcomes."""
        x = np.unique(outcomes[~np.isnan(outcomes)])
        threshold = self.threshold(x, 0.0)
        rounding = ties.margin(x, threshold)
        if (below := np.flatnonzero(threshold + rounding < x)).size:
            at = below[0]
            raise ValueError(
                f"{self._name}.threshold is {number(threshold[at])} at the outcome {number(x[at])} "
                f"of {name}, so a loss would count as a gain. A confidence interval needs a "
                "threshold of at least x. np.maximum(x, ...) makes it so."
            )
        if (falls := np.flatnonzero(threshold[1:] + rounding[1:] < threshold[:-1])).size:
            at = falls[0]
            raise ValueError(
                f"{self._name}.threshold falls from {number(threshold[at])} to "
                f"{number(threshold[at + 1])} as {name} goes from {number(x[at])} to "
                f"{number(x[at + 1])}. A confidence interval needs a threshold that rises with x."
            )

    def account(self, outline: Outline) -> Account:
        definition = (
            f"A gain is an outcome in {outline.the_arm(-1)} that "
            f"{'reaches' if self.inclusive else 'passes'} the threshold which {self._name}, with "
            f"k = {number(self.strategy.k)}, gives for the same subject's outcome in "
            f"{outline.the_arm(0)}."
        )
        return Account(definitions=(definition,), methods=(Statement(definition),))

    @property
    def _name(self) -> str:
        return printable(type(self.strategy).__name__)
