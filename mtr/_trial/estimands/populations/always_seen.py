"""Those who would have an outcome in either arm, whose share is bounded by trimming (Lee, 2009)."""

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.naming import stored
from mtr._trial.estimands.populations.population import Population, count_of_missing
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.aipw import AipwEstimate
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.batches import Score

_LEE = (
    "Lee DS (2009). Training, wages, and sample selection: estimating sharp bounds on treatment "
    "effects. Review of Economic Studies 76(3), 1071–1102."
)


@stored
@attrs.frozen(eq=False, slots=False)
class TrimmedScoring(Scoring):
    """A row without an outcome scores 0 and keeps its weight.

    Control is the arm that is seen less often, so all who are seen there would be seen in either
    arm. Scores are never negative, so the other treated rows that are seen only lower the estimate.
    """

    @property
    def denominator(self) -> float:
        return self.rows.response_rates[0]

    @property
    def inverse_size(self) -> float:
        return self.variance.inverse_size / self.denominator

    def scores(self, control: Score, treated: Score, problems: Ints, values: Floats) -> Floats:
        return super().scores(control, treated, problems, values) * self.rows.sample.seen

    def share(
        self, estimate: AipwEstimate, allowance: float, confidence: float
    ) -> tuple[float, float]:
        """Divide by control's response rate ρ, and allow for the error in ρ by the delta method."""
        rows, shares, rate = self.rows, self.variance.shares, self.denominator
        value, influence = estimate
        ratio = value / rate
        influence_on_rate = (rows.sample.seen - rate) * shares.of_arm * ~rows.treated
        influence = influence - ratio[..., np.newaxis] * influence_on_rate
        margin = self.variance.margin(influence, self.unseen, confidence) / rate
        return float(ratio.mean()) - allowance, float(margin.mean())


@attrs.frozen(eq=False, slots=False)
class AlwaysSeen(Population):
    """The population under trimmed attrition, for an assignment that kept its missing rows."""

    def scoring(self, rows: EndArms) -> Scoring:
        return TrimmedScoring(rows)

    def account(self, outline: Outline) -> Account:
        control, treated = self.assignment.response_rates or (1, 1)
        return trimming(outline, None if control == treated else int(control < treated))


def trimming(outline: Outline, fuller_arm: int | None) -> Account:
    """Say what trimming assumes, given the arm, 0 or 1, that is seen more often."""
    assumption = "Treatment moves everyone's chance of follow-up the same way"
    if fuller_arm is not None:
        assumption += (
            f": anyone followed up in {outline.the_arm(1 - fuller_arm)} would be followed up in "
            f"{outline.the_arm(fuller_arm)} too"
        )
    method = (
        "We allowed for this by trimming, which assumes that treatment moves everyone's chance of "
        "follow-up the same way (Lee, 2009)."
    )
    return Account(
        populations=("always seen",),
        restrictions=("who would be followed up in either arm",),
        assumptions=(
            f"{assumption}. All shares are of those who would be followed up, whichever their arm.",
        ),
        methods=(count_of_missing(outline), Statement(method, (_LEE,))),
    )
