"""The difference of two means for scores that were not searched for, under any design."""

import attrs
import numpy as np

from mtr._support.naming import StoredFields, stored
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.aipw import AipwEstimate, RowScores
from mtr._trial.estimation.score_regression import ScoreRegression
from mtr._trial.estimation.strata import estimate_within_strata


@stored
@attrs.frozen(eq=False, slots=False)
class ScoreMeans(StoredFields):
    """A study's rows, and the regression by which any covariates sharpen a mean of theirs."""

    scoring: Scoring
    regression: ScoreRegression | None = None

    def adjusted(self, scores: RowScores) -> RowScores:
        """Take off what the covariates predict of scores, whose only axis is the row."""
        return scores if self.regression is None else self.regression.adjusted(scores)

    def difference(self, scores: RowScores) -> AipwEstimate:
        """Estimate control's mean score less the treated arm's."""
        scores, scoring = self.adjusted(scores), self.scoring
        value, influence = estimate_within_strata(scores, scoring.variance.shares, scoring.rows)
        if self.regression is not None:
            influence *= self.regression.inflation(scores, influence, scoring.variance) ** 0.5
        return AipwEstimate(value, influence)

    def take_up(self) -> AipwEstimate:
        """Estimate the share of compliers, which is exactly 1 where everyone complies."""
        sample, nothing = self.scoring.rows.sample, np.zeros(len(self.scoring.rows.count))
        if sample.received is None:
            return AipwEstimate(np.array(1.0), nothing)
        scores = RowScores(-sample.received.astype(np.float64), nothing)
        adjusted = self.difference(scores)
        # Adjusting can take a weak offer's estimate to 0 or below, where nothing can be divided.
        return adjusted if adjusted.value > 0 else ScoreMeans(self.scoring).difference(scores)
