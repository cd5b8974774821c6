"""How covariates enter a small trial's limits, and how they are kept from costing width."""

import attrs
import numpy as np

from mtr._support.naming import StoredFields, stored
from mtr._support.phrases import level
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimation.score_regression import LeftOutRegression
from mtr._trial.intervals.method import Ends, IntervalMethod, IntervalQuery
from mtr._trial.intervals.nesting import intersection
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.predictions import finite_stand_ins
from mtr._trial.learning.ridge import left_out_predictions
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sorted_arm import SortedArm

# Outcomes are adjusted if that leaves under this share of the error of the arms' own means.
_MOST_ERROR_LEFT = 0.9
# An outcome with fewer values than this is left as it is, since adjusting would only part its ties.
_FEWEST_VALUES = 6
# Cross-fitting uses covariates that explain more than this share, and than so many units' worth.
_LEAST_EXPLAINED, _UNITS_WORTH = 0.01, 8
_MUCH_EXPLAINED, _MANY_UNITS = 0.5, 2_000
# The most by which covariates may move a cross-fitted end outwards.
_SLACK = 0.02


def adjusted_arms(
    regression: LeftOutRegression, gain: Gain
) -> tuple[list[SortedArm], float] | None:
    """Take from each outcome what the other rows predict of it, or return None if that is little.

    A subject has the same prediction in both arms, so their gain is as it was. Beside the adjusted
    arms comes the share of the error that the prediction explains.
    """
    rows = regression.rows
    additive = gain.additive_scale(rows.outcome)
    if additive is None or len(np.unique(rows.outcome)) < _FEWEST_VALUES:
        return None
    y = finite_stand_ins(additive)
    predicted, error_left = left_out_predictions(
        ModelRows(regression.x, y, rows.treated, rows.weight, rows.count)
    )
    if error_left >= _MOST_ERROR_LEFT:
        return None
    adjusted, counts = gain.less(rows.outcome, predicted), rows.sample.subjects
    return [SortedArm.of(adjusted[arm], counts=counts[arm]) for arm in rows.arms], 1 - error_left


def predict_enough(explained_share: float, units: float) -> bool:
    """Tell whether covariates that explain a share are worth the noise of fitting them."""
    return explained_share > max(_LEAST_EXPLAINED, _UNITS_WORTH / units)


def needs_cap(explained_share: float, units: float) -> bool:
    """Tell whether adjusting could move an end outwards by chance more than it narrows it.

    Otherwise a cap would only be a second, and nearly independent, chance to miss.
    """
    return explained_share < _MUCH_EXPLAINED and units <= _MANY_UNITS


@stored
@attrs.frozen(eq=False, slots=False)
class WithCovariates(StoredFields):
    """A method that uses the covariates, kept within a wider interval from a `plain` one.

    Adjusting moves an estimate by chance, which in a small study can outweigh what it gains. The
    plain interval limits that loss, if `capped`. `adjusted` says that `method` has adjusted
    outcomes.
    """

    method: IntervalMethod
    plain: IntervalMethod
    adjusted: bool
    capped: bool = True

    @property
    def curve_points(self) -> int | None:
        return self.method.curve_points

    def ends(self, query: IntervalQuery) -> Ends:
        if query.needs_crossfit and self.adjusted:
            # Such an assumption is of the outcomes themselves.
            return self.plain.ends(query)
        own = self.method.ends(query)
        if not self.capped:
            return own
        if self.adjusted:
            # Exact limits have no slack in their level, so the cap must have a higher one.
            cap = self.plain.ends(query.as_second_chance)
        else:
            cap = self.plain.ends(query)
            cap = cap._replace(intervals=cap.intervals + np.array([-_SLACK, _SLACK]))
        # The estimates stay those that use the covariates.
        return intersection(own, cap._replace(estimates=own.estimates))

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        said = self.method.account(outline, query)
        if self.adjusted:
            text = (
                "Each outcome was first adjusted by a ridge regression on the covariates, fitted "
                "to the other subjects with a term for each arm, which leaves a subject's gain as "
                "it was. Adjusted outcomes are not quite independent, so for them the coverage of "
                "these limits is measured by simulation, and not proved."
            )
            said += Account(
                assumptions=("The covariates were measured before treatment.",),
                methods=(Statement(text),),
            )
        if not self.capped:
            return said
        cap = f"within {100 * _SLACK:g} percentage points of the interval"
        if self.adjusted:
            cap = f"within the {level(query.as_second_chance.confidence)} interval"
        text = f"Each interval was then kept {cap} that ignores the covariates."
        return said + Account(methods=(Statement(text),))
