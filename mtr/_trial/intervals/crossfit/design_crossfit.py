"""Cross-fitting under a design: score each row, mix the candidates, and estimate by AIPW.

The steps for one end at one k are in `DesignCrossFit.mixtures`. The estimate itself is
`aipw_estimate`, its margin is `ClusterRobust.margin`, and `NestedFolds` guards against leakage.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._support.naming import StoredFields, stored
from mtr._support.phrases import joined, printable
from mtr._support.progress import Progress
from mtr._trial.estimands.assumptions.dual_search import DualSearch, DualSolution
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.populations.scoring import Scores, Scoring
from mtr._trial.estimands.study import Study
from mtr._trial.estimation.aipw import AipwEstimate, RowScores, RowShares, aipw_estimate, row_shares
from mtr._trial.estimation.hidden_cause import ConfoundedScores
from mtr._trial.estimation.score_regression import FoldRegression
from mtr._trial.intervals.crossfit.candidates import Candidate, candidates_of
from mtr._trial.intervals.crossfit.citation import cross_fitting
from mtr._trial.intervals.crossfit.dealing import deal_end_arms
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.intervals.method import DualEstimates, Ends, IntervalQuery
from mtr._trial.learning.features import ModelRows, feature_matrix
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.nested_folds import NestedFolds
from mtr._trial.learning.predictions import Predictions, finite_stand_ins, rank_correlation
from mtr._trial.learning.user_model import NamedCovariates
from mtr._trial.learning.user_regression import ModelChoice
from mtr._trial.sample.account import Account, Outline, Statement

# Candidates are compared by their estimate less this many standard errors.
_CAUTION = 2.0
# One that is better by this many standard errors gets e times the weight.
_TEMPERATURE = 0.5
_MOST_NAMED = 30


class _Scored(NamedTuple):
    """One candidate's `scores` by split and row, and the rest by split and fold.

    `value` and `error` judge it on the rows outside a fold, by fits that never saw that fold.
    """

    solution: DualSolution
    scores: RowScores
    harm_factor: Floats
    value: Floats
    error: Floats


class Mixture(NamedTuple):
    """A certificate's scores and harm allowance, and each candidate's weight by split and fold."""

    scores: RowScores
    allowance: float
    parts: list[tuple[Floats, DualSolution]]


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class DesignCrossFit(StoredFields):
    """The interval of a study whose rows are more than independent outcomes.

    `folds` is by split and row. `DealtArms` explains rows that are `mirrored`. The models
    were fitted on the additive scale of `gain`.
    """

    scoring: Scoring
    gain: Gain
    folds: NDArray[np.int8]
    predictions: Predictions | None
    mirrored: bool
    observational: bool = False
    curve_points = 9

    @classmethod
    def of(cls, study: Study, entropy: int, regressor: Any, progress: Progress) -> Self:
        """Deal the folds and fit the models, once for every k and assumption."""
        dealt = deal_end_arms(study.assignment, entropy, own_model=regressor is not None)
        # A report keeps the rows for its plot, and has no more use for their covariates.
        kept = attrs.evolve(dealt.rows.sample, covariates=None, labelled=())
        scoring = study.population.scoring(attrs.evolve(dealt.rows, sample=kept))
        predictions = None
        if (
            dealt.has_predictors
            and (x := feature_matrix(dealt.rows.sample, dealt.large_strata)).size
        ):
            sign = -study.gain.sign if dealt.mirrored else study.gain.sign
            named = None if regressor is None else NamedCovariates.of(dealt.rows.sample)
            choice = ModelChoice(regressor, sign, named)
            outcome, treated, signed_weight = scoring.training
            additive = study.gain.additive_scale(outcome)
            y = outcome if additive is None else finite_stand_ins(additive)
            rows = ModelRows(x, y, treated, np.abs(signed_weight), scoring.rows.count)
            predictions = Predictions.of(rows, dealt.folds, choice, progress)
        return cls(
            scoring=scoring,
            gain=study.gain,
            folds=dealt.folds,
            predictions=predictions,
            mirrored=dealt.mirrored,
            observational=study.assignment.weighting.is_observational,
        )

    def ends(self, query: IntervalQuery) -> Ends:
        return self.estimate(query).ends(query, "crossfit")

    def estimate(self, query: IntervalQuery) -> DualEstimates:
        """Estimate the inf and 1 − sup, with their margins."""
        proved, margins = np.empty((2, len(query.assumptions), len(query.ks), 2))
        for (column, k), end in itertools.product(enumerate(query.ks.tolist()), (0, 1)):
            for line, mixture in enumerate(self.mixtures(query, k, bool(end))):
                estimate = self.difference(mixture.scores)
                found = self.scoring.share(estimate, mixture.allowance, query.confidence)
                proved[line, column, end], margins[line, column, end] = found
        return DualEstimates(proved, margins, self.scoring.inverse_size)

    def difference(self, scores: RowScores) -> AipwEstimate:
        """Estimate control's mean score less the treated arm's. `scores` are by split and row."""
        value, influence = self.scoring.estimate(scores)
        if self.regression is not None:
            influence *= self.regression.inflation(scores, influence, self.scoring.variance) ** 0.5
        return AipwEstimate(value, influence)

    def mixtures(
        self, query: IntervalQuery, k: float, for_sup: bool, odds: float = 1.0
    ) -> Iterator[Mixture]:
        """Yield each assumption's certificate for one end at one k.

        With `odds`, the search is on the laws that a hidden cause of that strength makes worst for
        scores that only rise, as the sup's do, or only fall, as Makarov's for the inf do.
        """
        gain = query.gain.mirrored(-self.scoring.rows.outcome) if self.mirrored else query.gain
        searched, assumptions = self.candidates, query.assumptions
        if odds > 1:
            tilt = 1 / odds if for_sup else odds
            searched = [one.confounded(tilt, self.arm_shares) for one in searched]
            assumptions = [one if for_sup else one.with_harm(1.0) for one in assumptions]
        searches = [one.for_end(gain, k, for_sup, len(query.ks)) for one in searched]
        # A certificate often serves several assumptions in a row, and is then scored once.
        score = functools.lru_cache(len(searches))(self._score)
        for assumption in assumptions:
            # Where the plain candidate stands alone, a regression brings in the covariates.
            alone = not assumption.holds_given_covariates
            scored = []
            for candidate, search in zip(
                self.candidates[: 1 if alone else None], searches, strict=False
            ):
                one = score(candidate, assumption.certificate(search), alone or self.observational)
                if odds > 1:
                    kept, own = (
                        self._on_training(one.solution, s) for s in (search.laws, candidate.search)
                    )
                    one = one._replace(value=one.value + kept - own)
                scored.append(one)
            yield self._mix(scored, assumption.harmed)

    def confounded(self, mixture: Mixture) -> ConfoundedScores:
        """Prepare a certificate's scores for a hidden cause."""
        raw = np.zeros(self.folds.shape)
        for (by_fold, solution), one in zip(mixture.parts, self.candidates, strict=False):
            by_fit = self.scoring.scores(
                solution.control, solution.treated, one.problems, one.values
            )
            by_row = np.take_along_axis(by_fold, self.folds, axis=1)
            raw += by_row * self.nested_folds.mean_over_scorers(by_fit)
        return ConfoundedScores.of(
            self.scoring.rows, self.folds, raw, mixture.scores, self.uses_groups
        )

    def confounded_mean(self, raw: Floats) -> ConfoundedScores:
        """Do the same for a score that was not searched for, whose only axis is the row."""
        scores = ScoreMeans(self.scoring, self.regression).adjusted(RowScores(raw, 0 * raw))
        scores = RowScores(scores.residual[np.newaxis], scores.expected_gap[np.newaxis])
        return ConfoundedScores.of(
            self.scoring.rows, self.folds[:1], raw[np.newaxis], scores, self.uses_groups
        )

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        names, methods = outline.names, [cross_fitting(len(self.folds))]
        if names.clusters:
            units = outline.the_clusters()
            methods.append(
                Statement(f"Folds and standard errors took the {units} as the independent units.")
            )
        if self.predictions is not None:
            methods.append(_outcome_model(outline, self.predictions.model_name))
        before = ("The covariates were measured before treatment.",) if names.covariates else ()
        return Account(methods=tuple(methods), assumptions=before)

    @functools.cached_property
    def candidates(self) -> list[Candidate]:
        """The ways to give each row a certificate."""
        return candidates_of(self.scoring, self.gain, self.nested_folds, self.predictions)

    @functools.cached_property
    def nested_folds(self) -> NestedFolds:
        """Which rows each fit learns from, and which it scores."""
        usable = ~np.isnan(self.scoring.training.outcome)
        return NestedFolds(self.folds, usable, paired=self.predictions is not None)

    @functools.cached_property
    def regression(self) -> FoldRegression | None:
        """The regression of any score on the predictions, if there are any."""
        if self.predictions is None:
            return None
        return FoldRegression(self.scoring.rows, self.folds, self.predictions, self.observational)

    @functools.cached_property
    def arm_shares(self) -> Floats:
        """Each arm's share of the sampling weight."""
        masses = self.scoring.rows.sample.masses
        return np.array([masses[arm].sum() / masses.sum() for arm in self.scoring.rows.arms])

    @property
    def uses_groups(self) -> bool:
        """Whether rows that differ in their strata or covariates get different certificates."""
        return self.predictions is not None

    def explained_share(self) -> float:
        """Return the share of the variance of the outcome's ranks that the predictions explain.

        It is their squared rank correlation, out of fold, within each arm and large stratum.
        """
        if self.predictions is None:
            return 0.0
        rows, folds = self.scoring.rows, self.nested_folds
        outcome, took, weight = self.scoring.training
        own = self.predictions.control + took * self.predictions.effect
        predicted = folds.mean_over_scorers(folds.at_scorers(own)).mean(axis=0)
        cell = took.astype(np.int64)
        if rows.sample.stratum is not None:
            is_small = False if rows.small_stratum is None else rows.small_stratum >= 0
            cell += 2 * np.where(is_small, 0, 1 + rows.sample.stratum)
        known = folds.usable
        mass = (np.abs(weight) * rows.count)[known]
        return max(rank_correlation(outcome[known], predicted[known], mass, cell[known]), 0) ** 2

    def _score(self, candidate: Candidate, solution: DualSolution, regressed: bool) -> _Scored:
        """Score every row by each fit that never saw it, and judge the candidate for each fold."""
        scoring, folds, search = self.scoring, self.nested_folds, candidate.search
        # By split, second fold and row.
        by_fit = scoring.row_scores(
            Scores(solution.control, solution.control.mean(search.control)),
            Scores(solution.treated, solution.treated.mean(search.treated)),
            candidate.problems,
            candidate.values,
        )
        scores = RowScores(
            folds.mean_over_scorers(by_fit.residual), folds.mean_over_scorers(by_fit.expected_gap)
        )
        if regressed and (regression := self.regression) is not None:
            expected = regression.expected(by_fit.residual)
            by_fit = regression.less(by_fit, *expected)
            scores = regression.less(scores, *map(regression.in_own_fold, expected))
        factor_of_fit = np.zeros(len(folds.training))
        factor_of_fit[search.fit] = solution.harm_factor
        harm_factor = folds.mean_by_fold(factor_of_fit)
        if not folds.paired:
            # A lone candidate needs no judging.
            return _Scored(solution, scores, harm_factor, *np.ones((2, *harm_factor.shape)))
        value, influence = aipw_estimate(by_fit, self._shares_outside_each_fold, scoring.rows)
        error = scoring.variance.rough_error(influence, scoring.unseen)
        return _Scored(solution, scores, harm_factor, value, error)

    def _on_training(self, solution: DualSolution, laws: DualSearch) -> Floats:
        """Return, by split and fold, what a certificate proves on the laws of the fold's fits."""
        gap = solution.control.mean(laws.control) - solution.treated.mean(laws.treated)
        by_fit = np.bincount(laws.fit, laws.share_of_fit * gap, len(self.nested_folds.training))
        return self.nested_folds.mean_by_fold(np.asarray(by_fit, np.float64))

    def _mix(self, scored: Sequence[_Scored], harm: float) -> Mixture:
        """Mix the candidates, with weights of its own for each fold.

        A mixture of certificates is a certificate. A candidate with the estimate θ and the standard
        error σ has a weight in proportion to prior × exp(2 (θ − 2σ) / mean σ).
        """
        # By candidate, split and fold.
        harm_factor = np.array([one.harm_factor for one in scored])
        error = np.array([one.error for one in scored])
        value = np.array([one.value for one in scored])
        value -= harm * self.scoring.denominator * harm_factor
        merit = (value - _CAUTION * error) / (_TEMPERATURE * error.mean(axis=0))
        priors = np.reshape(
            [candidate.prior for candidate in self.candidates[: len(scored)]], (-1, 1, 1)
        )
        weights = priors * np.exp(merit - merit.max(axis=0))
        weights /= weights.sum(axis=0)

        mixed = scored[0].scores
        if len(scored) > 1:
            mixed = RowScores(np.zeros(self.folds.shape), np.zeros(self.folds.shape))
            for by_fold, one in zip(weights, scored, strict=True):
                by_row = np.take_along_axis(by_fold, self.folds, axis=1)
                mixed.residual[:] += by_row * one.scores.residual
                mixed.expected_gap[:] += by_row * one.scores.expected_gap
        by_split = ((weights * harm_factor).sum(axis=0) * self._fold_shares).sum(axis=1)
        parts = list(zip(weights, (one.solution for one in scored), strict=True))
        return Mixture(mixed, harm * float(by_split.mean()), parts)

    @functools.cached_property
    def _shares_outside_each_fold(self) -> RowShares:
        """By split, fold and row."""
        return row_shares(self.scoring.rows, self.nested_folds.is_outside)

    @functools.cached_property
    def _fold_shares(self) -> Floats:
        """By split and fold, the fold's share of the sampling weight."""
        mass = self.scoring.rows.sample.masses
        return np.array([np.bincount(split, mass / mass.sum(), FOLDS) for split in self.folds])


def _outcome_model(outline: Outline, model_name: str | None) -> Statement:
    covariates, predictors = outline.names.covariates, []
    if covariates:
        named = [outline.call(name) for name in covariates[:_MOST_NAMED]]
        noun = "covariate" if len(covariates) == 1 else "covariates"
        predictors.append(f"the {noun} {joined(named, len(covariates) - _MOST_NAMED)}")
    if outline.names.strata:
        predictors.append("any strata with five or more units in each arm")
    model = f"a {printable(model_name)} model" if model_name else "a ridge regression"
    text = f"The outcome was predicted by {model} on {', and on '.join(predictors)}. "
    if outline.observational:
        return Statement(
            f"{text}Each score was regressed on those predictions and on the log odds of "
            "treatment, out of fold, so that either right chances or a right outcome model "
            "removes the measured confounding."
        )
    return Statement(
        f"{text}That can narrow the intervals, and their validity does not depend on the model "
        "being right."
    )
