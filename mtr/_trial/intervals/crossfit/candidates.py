"""Three ways to give every row a certificate.

- *Plain*: one certificate for all the rows of a fit. It suits useless covariates.
- *By quarter*: one for each quarter of the predicted control outcomes. It suits binary outcomes,
  counts and many zeros.
- *Shifted*: certificates for residuals, one for each size of predicted effect. It suits continuous
  outcomes. Where it cannot be used, the quarters of the predicted effect stand in for it.
"""

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.estimands.assumptions.dual_search import DualSearch, EndSearch
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.aipw import RowScores, aipw_estimate, row_shares
from mtr._trial.estimation.hidden_cause import tilted
from mtr._trial.intervals.crossfit.residuals import ResidualLaws, tie_tolerance
from mtr._trial.learning.nested_folds import NestedFolds
from mtr._trial.learning.predictions import Predictions
from mtr._trial.sample.batches import CdfBatch
from mtr._trial.sample.sample import has_two_values
from mtr._trial.sample.units import kish_size, sum_by_group

_QUARTERS = 4
_FEWEST_ROWS = 3
_SHIFTED_PRIOR = 3.0
# The search, unlike the scores, sees outcomes rounded down to at most this many of their values.
_MOST_VALUES = 2048


@attrs.frozen(eq=False, kw_only=True)
class Candidate:
    """A search, and the problem whose certificate scores each row.

    `problems` is by split, second fold and row, as `NestedFolds.scorer` is. A row's score is read
    at its entry of `values`. `prior` is the candidate's weight before the data judge it.
    """

    search: DualSearch
    problems: Ints
    values: Floats
    prior: float = 1.0

    def for_end(self, gain: Gain, k: float, for_sup: bool, k_count: int) -> EndSearch:
        """Return the search for one end at one k. There are `k_count` values of k in all."""
        return self.search.for_end(gain, k, for_sup, 2 * k_count * len(self.search.cells))

    def confounded(self, odds: float, arm_shares: Floats) -> Self:
        """Tilt control's laws up and the treated arm's down, or with 1/Λ the other way."""
        old = self.search
        laws = (
            tilted(old.control, odds, arm_shares[1]),
            tilted(old.treated, 1 / odds, arm_shares[0]),
        )
        search = DualSearch.of(*laws, old.penalty, old.fit, old.share_of_fit)
        return attrs.evolve(self, search=search)


@attrs.frozen(eq=False, kw_only=True)
class ShiftedCandidate(Candidate):
    """Its values are residuals, on a scale on which one `unit` of the outcome counts as 1.

    A k within `tolerance` of a whole number of units is that number, so that ties stay ties.
    """

    unit: float
    tolerance: float

    def for_end(self, gain: Gain, k: float, for_sup: bool, k_count: int) -> EndSearch:
        shift, inclusive = gain.additive_k(k, for_sup)
        steps = min(max(shift / float(self.unit), -1e300), 1e300)
        if abs(steps) > 0.5 and abs(shift - round(steps) * self.unit) < self.tolerance:
            steps = float(round(steps))
        return super().for_end(Difference(inclusive=inclusive), steps, for_sup, k_count)


def candidates_of(
    scoring: Scoring, gain: Gain, folds: NestedFolds, predictions: Predictions | None
) -> list[Candidate]:
    """Return the candidates, of which there is only the plain one without a model."""
    plain = _by_group(scoring, folds, np.zeros(folds.training.shape, np.int8), 1)
    if predictions is None:
        return [plain]
    quarters = np.array(list(map(_quarters, predictions.control, ~folds.training)))
    found = [plain, _by_group(scoring, folds, quarters, _QUARTERS)]
    outcome = scoring.training.outcome
    additive = gain.additive_scale(outcome)
    # No shift moves one law on two values onto another.
    if additive is not None and scoring.follow_up.takes_residuals and not has_two_values(outcome):
        found.append(_shifted(scoring, folds, predictions, additive))
    else:
        quarters = np.array(list(map(_quarters, predictions.effect, ~folds.training)))
        found.append(_by_group(scoring, folds, quarters, _QUARTERS))
    return found


def _by_group(
    scoring: Scoring, folds: NestedFolds, groups: NDArray[np.int8], group_count: int
) -> Candidate:
    """Search the raw outcomes of each group's training rows. `groups` is by fit and row."""
    outcome, in_treated_law, weight = scoring.training
    mass_of_row = weight * scoring.rows.count
    grid = _search_grid(scoring, folds.usable)
    # A row with no outcome gets the last point, and trains no fit.
    point_of_row = np.searchsorted(grid, outcome, "right") - 1

    fit_count, problem_count = len(groups), len(groups) * group_count
    masses = np.empty((2, fit_count, group_count, len(grid)))
    first_of_law = in_treated_law * group_count
    for fit, trains in enumerate(folds.training):
        slot = (first_of_law + groups[fit]) * len(grid) + point_of_row
        sums = np.bincount(slot, mass_of_row * trains, masses[:, fit].size)
        masses[:, fit] = sums.reshape(2, group_count, -1)

    penalty, usable, problem_mass = _penalties(scoring, folds, groups, group_count)
    # By arm, problem and grid point.
    masses = masses.reshape(2, problem_count, -1) * usable[:, np.newaxis]
    control, treated = (
        CdfBatch(grid, scoring.cdfs(masses[arm], rate))
        for arm, rate in enumerate(scoring.rows.response_rates)
    )
    fit_of_problem = np.arange(problem_count) // group_count
    shares = _shares_within(fit_of_problem, problem_mass)
    return Candidate(
        search=DualSearch.of(control, treated, penalty, fit_of_problem, shares),
        problems=folds.scorer * group_count + folds.at_scorers(groups),
        values=scoring.rows.outcome,
    )


def _search_grid(scoring: Scoring, usable: Bools) -> Floats:
    """Return the distinct outcomes, or where they are many, evenly spaced quantiles of each law.

    One row may stand for many subjects, as at a horizon or a ceiling. So the quantiles go by mass
    and not by row, and every heavy value is kept.
    """
    outcome, in_treated_law, weight = scoring.training
    if len(grid := np.unique(outcome[usable])) <= _MOST_VALUES:
        return grid
    size = np.abs(weight) * scoring.rows.count
    kept, levels = [grid[:1]], np.arange(1, _MOST_VALUES // 2) / (_MOST_VALUES // 2)
    for in_law in usable & ~in_treated_law, usable & in_treated_law:
        if in_law.any():
            order = np.argsort(outcome[in_law], kind="stable")
            up_to = np.cumsum(size[in_law][order])
            kept.append(outcome[in_law][order[np.searchsorted(up_to, levels * up_to[-1])]])
    return np.unique(np.concatenate(kept))


def _shifted(
    scoring: Scoring, folds: NestedFolds, predictions: Predictions, outcome: Floats
) -> Candidate:
    """Search smoothed residuals, with the treated arm's moved up by each size of effect."""
    residuals = ResidualLaws.of(scoring, outcome, folds.training, predictions)
    # A problem is a pair of a fit and a bin of effects by which some row is scored.
    bin_count = residuals.bins.max() + 1
    pair_of_row = folds.scorer * bin_count + folds.at_scorers(residuals.bins)
    rows_in_pair = np.bincount(pair_of_row.ravel())
    pairs = np.flatnonzero(rows_in_pair)
    fit_of_problem, bin_of_problem = np.divmod(pairs, bin_count)

    penalty, usable, _ = _penalties(scoring, folds, np.zeros(folds.training.shape, np.int8), 1)
    control, treated = residuals.cdfs_of(fit_of_problem, bin_of_problem, usable[fit_of_problem])
    shares = _shares_within(fit_of_problem, rows_in_pair[pairs])
    # Smoothed laws overfit less, and pay half the penalty.
    search = DualSearch.of(control, treated, penalty[fit_of_problem] / 2, fit_of_problem, shares)
    return ShiftedCandidate(
        search=search,
        problems=(np.cumsum(rows_in_pair > 0) - 1)[pair_of_row],
        values=residuals.outcome - folds.at_scorers(residuals.predicted),
        prior=_SHIFTED_PRIOR,
        unit=residuals.unit,
        tolerance=tie_tolerance(outcome),
    )


def _penalties(
    scoring: Scoring, folds: NestedFolds, groups: NDArray[np.int8], group_count: int
) -> tuple[Floats, Bools, Floats]:
    """Return each problem's penalty, whether it has enough training rows, and their weight.

    A problem is a fit × `group_count` + a group. The penalty is √(1/m + 1/n) / 2 with Kish's sizes,
    the largest standard error of a difference of two shares, times the root of any design effect.
    """
    _, in_treated_law, weight = scoring.training
    count = scoring.rows.count
    terms = count.astype(np.float64), count * weight, count * weight**2
    sums = np.empty((len(terms), 2, len(groups), group_count))
    first_of_law = in_treated_law * group_count
    for fit, trains in enumerate(folds.training):
        # The rows that a fit leaves out go to a last slot, which is dropped.
        slot = np.where(trains, first_of_law + groups[fit], 2 * group_count)
        for total, term in zip(sums, terms, strict=True):
            total[:, fit] = np.bincount(slot, term, 2 * group_count + 1)[:-1].reshape(2, -1)
    # Each is by arm and problem.
    subjects, mass, squares = sums.reshape(len(terms), 2, -1)
    usable = (subjects.min(axis=0) >= _FEWEST_ROWS) & (mass.min(axis=0) > 0)
    sizes = np.where(usable, kish_size(mass, squares), 2)
    error = np.sqrt((1 / sizes).sum(axis=0)) * scoring.noise_factor
    error *= np.repeat(np.sqrt(_design_effects(scoring, folds)), group_count)
    penalty = error * scoring.rows.response_rates[0] / 2
    return penalty, usable, np.maximum(mass.sum(axis=0), 0)


def _design_effects(scoring: Scoring, folds: NestedFolds) -> Floats:
    """Return, by fit, how many times clusters multiply the variance of its rows' mean rank.

    The steps of a certificate add up to a score much like a rank. With too low a penalty the search
    takes steps that cost more in margin than they prove.
    """
    rows, effects = scoring.rows, np.ones(len(folds.training))
    if rows.sample.cluster is None:
        return effects
    value = np.unique(np.nan_to_num(rows.outcome), return_inverse=True)[1]
    for fit, trains in enumerate(folds.training):
        shares = row_shares(rows, trains.astype(np.float64))
        by_value = np.bincount(value, shares.of_all * rows.count)
        rank = (np.cumsum(by_value) - by_value / 2)[value]
        influence = aipw_estimate(RowScores(rank, 0 * rank), shares, rows).influence
        clustered = np.square(sum_by_group(rows.sample.cluster, influence * rows.count)).sum()
        effects[fit] = max(clustered / max((rows.count * influence**2).sum(), 1e-300), 1)
    return effects


def _quarters(predicted: Floats, held_out: Bools) -> NDArray[np.int8]:
    """Group the rows by prediction, with cuts midway between the predictions of rows held out.

    A training row's prediction is moved a little by leaving out its own outcome. A cut through
    equal predictions would therefore sort such rows by their outcomes.
    """
    distinct, counts = np.unique(predicted[held_out], return_counts=True)
    if len(distinct) < 2:
        return np.zeros(len(predicted), np.int8)
    shares = np.cumsum(counts[:-1]) / counts.sum()
    nearest = np.abs(np.arange(1, _QUARTERS)[:, np.newaxis] / _QUARTERS - shares).argmin(axis=1)
    cuts = (distinct[nearest] + distinct[nearest + 1]) / 2
    return np.searchsorted(cuts, predicted).astype(np.int8)


def _shares_within(fit: Ints, sizes: Floats | Ints) -> Floats:
    return np.asarray(sizes / np.maximum(np.bincount(fit, sizes), 1e-300)[fit])
