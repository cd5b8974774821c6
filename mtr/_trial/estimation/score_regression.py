"""What the covariates lead one to expect of any score: AIPW's outcome model, m₀(z) and m₁(z).

Taking that off the score leaves the estimate's expectation as it was where the chances are right,
and lowers its variance. Where the chances are wrong, a right outcome model makes up for them.

Each regression's `adjusted` moves its prediction, in which no row has a say in its own, from the
residuals to the expected gap. The scores then understate their mean's variance by its `inflation`.
"""

import functools
import itertools
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._support.naming import StoredFields, stored
from mtr._trial.estimation.aipw import RowScores, aipw_estimate, row_shares, sum_of_products
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.estimation.variance import ClusterRobust
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.nested_folds import NestedFolds
from mtr._trial.learning.predictions import Predictions
from mtr._trial.learning.ridge import left_out_predictions
from mtr._trial.sample.units import units_by_arm

# A predictor bends at its octiles, or at fewer knots where an arm has under this many units a knot.
_MOST_KNOTS, _UNITS_A_KNOT = 7, 100


@stored
@attrs.frozen(eq=False, slots=False)
class LeftOutRegression(StoredFields):
    """A ridge on the covariates `x` from all other rows, for a trial too small to split."""

    rows: EndArms
    x: Floats

    def inflation(self, scores: RowScores, influence: Floats, variance: ClusterRobust) -> float:
        """The rows share their slopes and chose the penalty, which costs two degrees of freedom."""
        subjects = float(self.rows.count.sum())
        return subjects / max(subjects - 2, 1)

    def adjusted(self, scores: RowScores) -> RowScores:
        rows = self.rows
        model_rows = ModelRows(self.x, scores.residual, rows.treated, rows.weight, rows.count)
        predicted, _ = left_out_predictions(model_rows)
        return scores._replace(residual=scores.residual - predicted)


@stored
@attrs.frozen(eq=False, slots=False)
class FoldRegression(StoredFields):
    """For each fold and arm, a regression of the other folds' scores on a few columns.

    The columns are the outcome that is predicted for that arm, and if `with_chances` the log odds
    of treatment, each with hinges. They are the same for every score, so each regression is
    factorised once. `folds` is by split and row.
    """

    rows: EndArms
    folds: NDArray[np.int8]
    predictions: Predictions
    with_chances: bool

    def inflation(self, scores: RowScores, influence: Floats, variance: ClusterRobust) -> float:
        """Allow for the error of the slopes, which counts where the chances are wrong.

        Through the slopes, a residual moves the estimate by g times its share of its arm, and not
        by that share alone (Särndal, Swensson and Wretman, 1989). Only what is beyond the margin's
        own allowance for fitted models is returned.
        """
        if not self.with_chances:
            return 1.0
        residuals = scores._replace(expected_gap=np.zeros_like(scores.residual))
        of_residuals = aipw_estimate(residuals, variance.shares, self.rows).influence
        whole = influence + (self._g_weights - 1) * of_residuals
        allowed = variance.allowance**2 * variance.covariance(influence, influence)
        return max(variance.covariance(whole, whole) / allowed, 1.0) if allowed else 1.0

    def expected(self, residual: Floats) -> tuple[Floats, Floats]:
        """Return m₀ and m₁. All three are by split, fold and row.

        The entry for a fold is learnt from the rows outside it, whose `residual` there must come
        from fits that never saw the fold.
        """
        found = np.empty((2, *residual.shape))
        for (arm, split, fold), (mass, inverse) in self._factorised.items():
            columns, own = self._columns(arm, split, fold), self.rows.arms[arm]
            products = sum_of_products(columns[:, own], mass * residual[split, fold, own])
            slopes = sum_of_products(inverse, products)
            # The intercept is left in the residuals, whose weighted mean takes care of it.
            slopes[0] = -sum_of_products(slopes[1:], sum_of_products(columns[1:, own], mass))
            found[arm, split, fold] = np.einsum("c,cr->r", slopes, columns)
        return found[0], found[1]

    def less(self, scores: RowScores, control: Floats, treated: Floats) -> RowScores:
        """Move m₀ and m₁ from the scores' residuals to their expected gap."""
        own = np.where(self.rows.treated, treated, control)
        return RowScores(scores.residual - own, scores.expected_gap + control - treated)

    def in_own_fold(self, table: Floats) -> Floats:
        """Take each row's entry for its own fold, from a table by split, fold and row."""
        return np.take_along_axis(table, self.folds[:, np.newaxis].astype(np.intp), axis=1)[:, 0]

    def adjusted(self, scores: RowScores) -> RowScores:
        shape = len(self.folds), FOLDS, len(scores.residual)
        by_arm = self.expected(np.broadcast_to(scores.residual, shape))
        return self.less(scores, *(self.in_own_fold(one).mean(axis=0) for one in by_arm))

    def _columns(self, arm: int, split: int, fold: int) -> Floats:
        """Return a constant, and each predictor with its hinges, by column and row."""
        columns = [np.ones((1, self.folds.shape[1]))]
        for values, knots in self._predictors[arm]:
            z = values[split, fold]
            columns += [z[np.newaxis], np.maximum(z - knots[:, np.newaxis], 0)]
        return np.concatenate(columns)

    @functools.cached_property
    def _g_weights(self) -> Floats:
        """By row, g = 1 + (x̄ of all − x̄ of its weighted arm)ᵀ (XᵀWX + λ)⁻¹ x, averaged over fits.

        It is near 1 where the chances make each arm like the whole study.
        """
        rows, g = self.rows, np.ones(len(self.rows.count))
        of_arm, of_all = (shares * rows.count for shares in row_shares(rows))
        for key, (_, inverse) in self._factorised.items():
            columns, own = self._columns(*key), rows.arms[key[0]]
            gap = sum_of_products(columns, of_all) - sum_of_products(columns[:, own], of_arm[own])
            by_row = np.einsum("c,cr->r", sum_of_products(inverse, gap), columns[:, own])
            g[own] += by_row / (len(self.folds) * FOLDS)
        return g

    @functools.cached_property
    def _factorised(self) -> dict[tuple[int, int, int], tuple[Floats, Floats]]:
        """By arm, split and fold: the masses of the arm's rows outside it, and (XᵀWX + λ)⁻¹."""
        rows, found = self.rows, {}
        for key in itertools.product((0, 1), range(len(self.folds)), range(FOLDS)):
            arm, split, fold = key
            own = rows.arms[arm]
            mass = (rows.weight * rows.count * (self.folds[split] != fold))[own]
            mass /= mass.sum() or 1.0
            columns = self._columns(*key)[:, own]
            gram = np.einsum("cr,dr->cd", columns * mass, columns)
            # The penalty is worth one unit, and so stops only a predictor that hardly varies.
            penalty = np.append(1e-12, np.full(len(gram) - 1, 1 / self._units[arm]))
            found[key] = mass, np.linalg.inv(gram + np.diag(penalty))
        return found

    @functools.cached_property
    def _predictors(self) -> list[list[tuple[Floats, Floats]]]:
        """By arm, each predictor by split, fold and row, with its knots."""
        nested = NestedFolds(self.folds, self.rows.sample.seen, paired=True)
        control, effect = self.predictions.control, self.predictions.effect
        by_arm = [[nested.without_each_fold(table)] for table in (control, control + effect)]
        if self.with_chances and (chance := self.rows.sample.propensity) is not None:
            log_odds = np.broadcast_to(np.log(chance / (1 - chance)), by_arm[0][0].shape)
            by_arm = [[*predictors, log_odds] for predictors in by_arm]
        found = []
        for predictors, units in zip(by_arm, self._units, strict=True):
            count = int(min(units // _UNITS_A_KNOT, _MOST_KNOTS))
            levels = np.arange(1, count + 1) / (count + 1)
            found.append([(z, np.unique(np.quantile(z[0, 0], levels))) for z in predictors])
        return found

    @functools.cached_property
    def _units(self) -> Floats:
        # A larger number would leave a matrix of equal columns too near to singular.
        return np.minimum(units_by_arm(self.rows.sample), 1e6)


ScoreRegression: TypeAlias = LeftOutRegression | FoldRegression
