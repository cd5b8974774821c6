"""An exact lower end with a cross-fitted upper end, for trials of middling size."""

from collections.abc import Sequence

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._trial.design.account import Account, Outline
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.exact.limits import ExactLimits
from mtr._trial.intervals.method import Ends


@stored
@attrs.frozen(eq=False)
class ExactLowerEnd:
    """Cross-fitting gains from Y ≥ X mostly at the upper end, so it takes over there first.

    An upper bound that is a difference of two rates keeps its exact limit. Each end misses with
    half of 1 − confidence, so the two hold together by Bonferroni's inequality.
    """

    exact: ExactLimits
    crossfit: IidCrossFit
    curve_points = 30

    def ends(self, ks: Floats, harms: Sequence[float], confidence: float) -> Ends:
        limits = self.exact.estimate(ks.tolist(), harms, confidence)
        proved, margins, points = limits.proved.copy(), limits.margins.copy(), limits.proved.copy()
        fitted = [not self.exact.upper_is_a_difference(harm) for harm in harms]
        if any(fitted):
            shares = np.compress(fitted, harms).tolist()
            crossfit = self.crossfit.estimate(ks.tolist(), shares, confidence)
            proved[fitted, :, 1] = crossfit.proved[..., 1]
            margins[fitted, :, 1] = crossfit.margins[..., 1]
            # The samples' own lower bound is biased upward, so it is not the estimate.
            points[fitted] = crossfit.proved
        joined = attrs.evolve(limits, proved=proved, margins=margins)
        intervals = joined.intervals(self.exact.gain, ks, harms, confidence)
        methods = [("exact", "crossfit" if is_fitted else "exact") for is_fitted in fitted]
        return Ends(intervals, attrs.evolve(limits, proved=points).points(intervals), methods)

    def account(self, outline: Outline, harms: Sequence[float]) -> Account:
        return self.exact.account_with(outline, harms, upper_splits=self.crossfit.splits)
