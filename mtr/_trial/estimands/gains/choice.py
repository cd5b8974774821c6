"""Which kind of gain the arguments ask for."""

import copy
from typing import Any, Self

import attrs
import numpy as np

from mtr._framework.strategies.base import CouplingStrategy, inherits
from mtr._framework.strategies.builtin import InfStrategy, SupStrategy
from mtr._framework.strategies.greedy import GreedyStrategy
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._support.phrases import level, number
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.gains.own_threshold import OwnThreshold
from mtr._trial.estimands.gains.ratio import Ratio
from mtr._trial.sample.sample import Names


@attrs.frozen(eq=False, kw_only=True)
class GainRequest:
    """The arguments that define a gain, checked. `strategy` is one with a threshold of its own."""

    ks: Floats
    inclusive: bool
    lower_is_better: bool
    relative: bool
    strategy: GreedyStrategy | None

    @classmethod
    def of(cls, k: Any, inclusive: Any, lower_is_better: Any, relative: Any = False) -> Self:
        """Check the arguments as a user passed them."""
        inclusive = checks.as_flag(inclusive, "inclusive")
        lower_is_better = checks.as_flag(lower_is_better, "lower_is_better")
        relative, strategy = checks.as_flag(relative, "relative"), None
        if isinstance(k, type) and issubclass(k, CouplingStrategy):
            raise TypeError(f"k is the class {k.__name__}. Call it, and pass the instance.")
        if isinstance(k, CouplingStrategy):
            given = _as_threshold(k, inclusive, lower_is_better, relative)
            # A strategy can be changed, and a report must go on meaning what it meant.
            strategy = None if inherits(given, GreedyStrategy, "threshold") else copy.copy(given)
            k, inclusive = given.k, given.inclusive
        ks = checks.as_numbers(k, "k")
        if relative and not lower_is_better and (least := np.min(ks)) <= -1:
            raise ValueError(
                f"k is {number(least)}, which with --relative is a fall of {level(-least)}, and "
                "nothing can fall by more than 100%. Give a fraction above -1, such as -0.3."
            )
        if relative and lower_is_better and (most := np.max(ks)) > 1:
            raise ValueError(
                f"k is {number(most)}, which with --relative is a fall of {level(most)}, and "
                "nothing can fall by more than 100%. Give k as a fraction, such as 0.3 for 30%."
            )
        return cls(
            ks=ks,
            inclusive=inclusive,
            lower_is_better=lower_is_better,
            relative=relative,
            strategy=strategy,
        )

    def require_possible(self, harmed: float) -> None:
        """Refuse a negative k where no one may be harmed."""
        if self.strategy is None and not harmed:
            checks.require_gain(self.ks)

    def gain(self, names: Names | None = None) -> Gain:
        """Return the gain, for a table with these columns."""
        inclusive, lower_is_better = self.inclusive, self.lower_is_better
        ordinal = names is not None and bool(names.levels)
        if self.strategy is not None:
            return OwnThreshold(inclusive=inclusive, strategy=self.strategy)
        if not self.relative:
            return Difference(inclusive=inclusive, lower_is_better=lower_is_better, steps=ordinal)
        # Without covariates, the search is the same as for any other threshold.
        on_logs = names is not None and bool(names.covariates)
        return Ratio(inclusive=inclusive, lower_is_better=lower_is_better, on_logs=on_logs)


def _as_threshold(
    strategy: CouplingStrategy, inclusive: bool, lower_is_better: bool, relative: bool
) -> GreedyStrategy:
    name = type(strategy).__name__
    if not isinstance(strategy, InfStrategy | SupStrategy) or not inherits(
        strategy, GreedyStrategy, "cost"
    ):
        raise TypeError(
            f"k is a {name}, but a confidence interval is for the share who pass a threshold, and "
            "not for a cost or another rule. Pass an InfStrategy or a SupStrategy, or a subclass "
            "with a threshold of its own and no cost of its own."
        )
    if lower_is_better or relative:
        option = "lower_is_better" if lower_is_better else "relative"
        remedy = "negate the outcomes" if lower_is_better else "let the threshold be x * (1 + k)"
        raise ValueError(
            f"k is a {name}, whose threshold says what a gain is, so {option}=True cannot go with "
            f"it. Leave that out, and {remedy}."
        )
    if inclusive and not strategy.inclusive:
        raise ValueError(
            f"inclusive=True disagrees with the {name} given as k. Pass it to the strategy instead."
        )
    return strategy
