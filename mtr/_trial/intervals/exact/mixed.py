"""An exact lower end with a cross-fitted upper end, for trials of middling size."""

import itertools

import attrs
import numpy as np

from mtr._support.naming import stored
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.exact.limits import ExactLimits
from mtr._trial.intervals.method import Ends, IntervalQuery
from mtr._trial.sample.account import Account, Outline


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

    def ends(self, query: IntervalQuery) -> Ends:
        if query.needs_crossfit:
            return self.crossfit.ends(query)
        limits = self.exact.estimate(query)
        proved, margins, points = limits.proved.copy(), limits.margins.copy(), limits.proved.copy()
        fitted = [not self.exact.upper_is_a_difference(one.harmed) for one in query.assumptions]
        if any(fitted):
            assumptions = list(itertools.compress(query.assumptions, fitted))
            crossfit = self.crossfit.estimate(query._replace(assumptions=assumptions))
            proved[fitted, :, 1] = crossfit.proved[..., 1]
            margins[fitted, :, 1] = crossfit.margins[..., 1]
            # The samples' own lower bound is biased upward, so it is not the estimate.
            points[fitted] = crossfit.proved
        # Where two values have one share that gains, both bounds are its estimate.
        meet = np.outer([not one.harmed for one in query.assumptions], self.exact.is_step(query))
        points[meet] = np.column_stack([share := limits.proved[meet, 0], 1 - share])
        ends = attrs.evolve(limits, proved=proved, margins=margins).ends(query, "exact")
        methods = [("exact", "crossfit" if is_fitted else "exact") for is_fitted in fitted]
        estimates = attrs.evolve(limits, proved=points).points(ends.intervals)
        return ends._replace(estimates=estimates, methods=methods)

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        return self.exact.account_with(outline, query, upper_splits=self.crossfit.splits)
