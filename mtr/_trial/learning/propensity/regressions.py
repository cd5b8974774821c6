"""Ridge regressions of the arm and of the outcome, on covariates that may bend and interact."""

import itertools
import math
from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.propensity.logistic import logistic_fit
from mtr._trial.learning.propensity.training import DealtRows
from mtr._trial.learning.ridge import RidgePath

_PENALTIES = np.array([3, 30, 300, 3000, 30_000.0])
# A covariate's own column is this much wider than its hinges and products, and so shrinks less.
_MAIN_EFFECT_SCALE = 3.0
# How many covariates enter the pairs, triples and bent slopes, and the most that each brings.
_MOST_PAIRED, _MOST_TRIPLED, _MOST_BENT, _LARGEST_FACTOR = 20, 8, 5, 5.0
# The columns and the penalty are chosen on at most this many rows.
_ROWS_TO_CHOOSE = 10_000
# The most cells of all columns, and of the part that one regression is fitted to.
_CELLS, _CELLS_TO_FIT = 3 * 10**7, 10**7


@attrs.frozen(eq=False)
class Expansion:
    """Nested sets of columns: the covariates, then hinges, pairs, triples, and slopes that bend.

    `matrix` has the axes (row, column), and each set is its columns up to one of `ends`.
    """

    matrix: Floats
    ends: list[int]

    @classmethod
    def of(cls, x: Floats, rows: DealtRows) -> Self:
        """Expand standardised covariates. Those in which the arms differ most come first."""
        centred_arm = rows.treated - np.average(rows.treated, weights=rows.mass)
        ranked = np.argsort(-np.abs((rows.mass * centred_arm) @ x), kind="stable")
        factors = np.clip(x[:, ranked[:_MOST_PAIRED]], -_LARGEST_FACTOR, _LARGEST_FACTOR).T
        pairs = itertools.combinations_with_replacement(factors, 2)
        triples = itertools.combinations(factors[:_MOST_TRIPLED], 3)
        # One covariate's slope may change at another's quartiles, as in Friedman's (1991) splines.
        ordered = itertools.permutations(factors[:_MOST_BENT], 2)
        bent = (hinge * other for one, other in ordered for hinge in hinges(one[:, np.newaxis]))
        wanted = 4 * x.shape[1] + math.comb(len(factors) + 1, 2) + math.comb(_MOST_TRIPLED, 3)
        wanted += 3 * math.perm(_MOST_BENT, 2)
        matrix = np.empty((len(x), max(min(wanted, _CELLS // len(x)), x.shape[1])), order="F")
        matrix[:, : x.shape[1]] = _MAIN_EFFECT_SCALE * x
        ends = [x.shape[1]]
        for columns in hinges(x), map(math.prod, pairs), map(math.prod, triples), bent:
            end = ends[-1]
            varied = (column for column in columns if np.std(column) > 1e-6)
            for column in itertools.islice(varied, matrix.shape[1] - end):
                matrix[:, end] = (column - np.mean(column)) / np.std(column)
                end += 1
            ends.append(end)
        return cls(matrix, sorted(set(ends)))


def hinges(x: Floats) -> Iterator[Floats]:
    """Yield max(z − q, 0) for each column z, and each of its quartiles q that lies inside it."""
    for column in x.T:
        for knot in np.unique(np.quantile(column, [0.25, 0.5, 0.75], method="lower")):
            if column.min() < knot < column.max():
                yield np.maximum(column - knot, 0)


def regress_arm(expansion: Expansion, rows: DealtRows) -> Floats:
    """Return each row's log odds of treatment, from a logistic regression on the other folds.

    The columns and the penalty are chosen by least squares, which is several times as fast. Near a
    share p of treated rows, its penalty λ is a prior variance of 1 / (λp(1 − p)) on the log odds.
    """
    everyone, share = np.ones(len(rows.fold), bool), np.average(rows.treated, weights=rows.mass)
    end, penalty = _cross_validate(expansion, rows.treated.astype(np.float64), everyone, rows)
    matrix, log_odds = expansion.matrix[:, :end], np.empty(len(rows.fold))
    prior_variance = 1 / (penalty * share * (1 - share))
    for fold in rows.folds:
        held = rows.fold == fold
        train, masses = rows.subsample(~held, _CELLS_TO_FIT // end)
        slopes, _ = logistic_fit(matrix[train], rows.treated[train], masses, prior_variance)
        log_odds[held] = slopes[0] + matrix[held] @ slopes[1:]
    return log_odds


def regress_outcome(expansion: Expansion, y: Floats, rows: DealtRows) -> Floats:
    """Return the outcome expected midway between the arms, by fold left out and by row."""
    seen = rows.sample.seen
    end, penalty = _cross_validate(expansion, y, seen, rows, given_arm=True)
    matrix, expected = expansion.matrix[:, :end], np.empty((FOLDS, len(y)))
    for fold in range(FOLDS):
        train, masses = rows.subsample(seen & (rows.fold != fold), _CELLS_TO_FIT // end)
        columns = np.column_stack([matrix[train], _arm_column(rows)[train]])
        slopes, intercepts = _ridges(columns, y[train], masses, np.array([penalty]))
        expected[fold] = matrix @ slopes[:end, 0] + intercepts[0]
    return np.clip(expected, y[seen].min(), y[seen].max())


def _cross_validate(
    expansion: Expansion, target: Floats, known: Bools, rows: DealtRows, given_arm: bool = False
) -> tuple[int, float]:
    """Return the end of the set of columns, and the penalty, with the least squared error."""
    judged, masses = rows.subsample(known, _ROWS_TO_CHOOSE)
    target, folds = target[judged], rows.fold[judged]
    errors = np.zeros((len(expansion.ends), len(_PENALTIES)))
    for index, end in enumerate(expansion.ends):
        columns = expansion.matrix[judged, :end]
        if given_arm:
            columns = np.column_stack([columns, _arm_column(rows)[judged]])
        for fold in range(FOLDS):
            held = folds == fold
            slopes, intercepts = _ridges(columns[~held], target[~held], masses[~held], _PENALTIES)
            predicted = np.clip(columns[held] @ slopes + intercepts, target.min(), target.max())
            errors[index] += masses[held] @ np.square(predicted - target[held, np.newaxis])
    best_set, best_penalty = np.unravel_index(errors.argmin(), errors.shape)
    return expansion.ends[best_set], float(_PENALTIES[best_penalty])


def _ridges(
    columns: Floats, target: Floats, masses: Floats, penalties: Floats
) -> tuple[Floats, Floats]:
    """Return slopes by column and penalty, and intercepts by penalty."""
    if not len(target):
        return np.zeros((columns.shape[1], len(penalties))), np.zeros(len(penalties))
    centre, mean = masses @ columns / masses.sum(), masses @ target / masses.sum()
    slopes = RidgePath(columns - centre, masses, penalties).slopes(target - mean)
    return slopes, mean - centre @ slopes


def _arm_column(rows: DealtRows) -> Floats:
    """The arm as a column that is 0 midway, and too wide for a penalty to shrink its slope."""
    return np.where(rows.treated, 30.0, -30.0)
