"""An outcome of two values, whose share that gains is a difference of two rates."""

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.naming import StoredFields, stored
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.intervals.mean_gain import mean_gain
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.intervals.method import Ends, IntervalMethod, IntervalQuery, inside
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sample import has_two_values


@stored
@attrs.frozen(eq=False, slots=False)
class TwoValues(StoredFields):
    """Where the step from one value to the other is the only gain, the mean gain settles the share.

    If no one is harmed, both bounds are the mean gain over that step, whatever the covariates. If
    some may be, the lower bound is at least that. All else is left to another `method`.
    """

    method: IntervalMethod
    means: ScoreMeans

    @classmethod
    def around(cls, method: IntervalMethod, means: ScoreMeans | None) -> IntervalMethod:
        """Wrap a cross-fitted method, if the outcomes are seen and take just two values."""
        if means is None or means.scoring.rows.sample.event is not None:
            return method
        outcome = means.scoring.rows.outcome
        return cls(method, means) if np.ptp(outcome) and has_two_values(outcome) else method

    @property
    def curve_points(self) -> int | None:
        return self.method.curve_points

    def ends(self, query: IntervalQuery) -> Ends:
        ends, is_step = self.method.ends(query), self.is_step(query.gain, query.ks.tolist())
        if not any(is_step) or (mean := mean_gain(self.means, query.confidence)).interval is None:
            return ends
        assert ends.estimates is not None
        intervals, estimates = ends.intervals.copy(), ends.estimates.copy()
        share, low, high = np.array([mean.estimate, *mean.interval]) / np.ptp(self._values)
        for line, assumption in enumerate(query.assumptions):
            if not assumption.harmed:
                # Arms that cross must not bring the upper end down to nothing.
                intervals[line, is_step] = low, high - min(share, 0)
                estimates[line, is_step] = share
                continue
            # Covariates that mark who is harmed can raise the lower bound. Short of clear evidence
            # for that, a second limit on the same difference would only be a second chance to miss.
            same = is_step & (intervals[line, :, 0] <= share)
            intervals[line, same, 0], estimates[line, same, 0] = low, share
            intervals[line, same, 1] = np.maximum(intervals[line, same, 1], high - min(share, 0))
        intervals = intervals.clip(0, 1)
        return ends._replace(intervals=intervals, estimates=inside(estimates, intervals))

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        own = self.method.account(outline, query)
        is_step = self.is_step(query.gain, query.ks.tolist())
        if not any(is_step):
            return own
        text = (
            "The outcome has two values, so if no one is harmed the share who gain the step "
            "between them is the mean gain over that step, and its interval is the mean gain's, "
            "cut at 0. It holds in large samples."
        )
        if all(is_step) and not any(one.harmed or one.needs_crossfit for one in query.assumptions):
            return Account(assumptions=own.assumptions, methods=(Statement(text),))
        more = " With some harmed, the lower end is no less than that."
        return own + Account(methods=(Statement(text + more),))

    @property
    def _values(self) -> Floats:
        outcome = self.means.scoring.rows.outcome
        return np.array([outcome.min(), outcome.max()])

    def is_step(self, gain: Gain, ks: list[float]) -> Bools:
        """Tell at which k the step up is a gain, and no other pair of the two values is."""
        low, high = values = self._values
        least = np.array([gain.least_gain(values, k) for k in ks]).reshape(-1, 2)
        return np.asarray((low < least[:, 0]) & (least[:, 0] <= high) & (high < least[:, 1]))
