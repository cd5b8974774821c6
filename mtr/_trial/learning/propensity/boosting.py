"""Boosted trees for the arm and for the outcome, which find the steps that regressions miss."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.propensity.directions import bending_direction, rising_direction
from mtr._trial.learning.propensity.training import DealtRows

Bins = NDArray[np.uint8]

# scikit-learn bins a column with more values than this itself, and does so slowly under weights.
_BINS = 255
# The most rows that one model is fitted to.
_MOST_ROWS = 200_000
_MOST_ROWS_FOR_A_DIRECTION, _MOST_CELLS_FOR_A_DIRECTION = 20_000, 10**6
# The larger trees are tried where under this share of the outcome's variance is unexplained.
_LITTLE_UNEXPLAINED = 0.25
_LARGER = {"max_iter": 200, "max_leaf_nodes": 20, "learning_rate": 0.15}


class _Boosting(NamedTuple):
    """One way to boost the outcome, with its error and its predictions on the first fold."""

    squared_error: float
    start: Floats
    settings: dict[str, Any]
    by_arm: Floats


def tree_columns(x: Floats, y: Floats, rows: DealtRows) -> list[Bins]:
    """Return, for each fold left out, the covariates and three combinations of them, in bins."""
    binned, by_fold = _binned(x), []
    arm, seen = rows.treated.astype(np.float64), rows.sample.seen
    most = min(_MOST_ROWS_FOR_A_DIRECTION, _MOST_CELLS_FOR_A_DIRECTION // x.shape[1])
    for fold in range(FOLDS):
        train = rows.fold != fold
        directions = [rising_direction(x[train], arm[train], rows.mass[train])]
        for target, known in (arm, train), (y, train & seen):
            if known.any():
                some, mass = rows.subsample(known, most)
                directions.append(bending_direction(x[some], target[some], mass))
        by_fold.append(np.column_stack([binned, _binned(x @ np.transpose(directions))]))
    return by_fold


def boost_arm(columns: list[Bins], rows: DealtRows) -> Floats:
    """Return each row's log odds of treatment, from trees grown on the other folds."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    log_odds = np.empty(len(rows.fold))
    for fold in rows.folds:
        matrix, held = columns[fold], rows.fold == fold
        train, masses = rows.subsample(~held, _MOST_ROWS)
        model = HistGradientBoostingClassifier(**_settings(rows))
        model.fit(matrix[train], rows.treated[train], masses)
        log_odds[held] = model.decision_function(matrix[held])
    return log_odds


def boost_outcome(columns: list[Bins], y: Floats, regressed: Floats, rows: DealtRows) -> Floats:
    """Return each row's outcome, averaged over both arms, from trees grown on the other folds.

    `y` has variance 1. The trees start from 0 or from `regressed`, a prediction by fold left out
    and by row, which is the better start where the truth is smooth. The first fold decides.

    Where little is left unexplained, the margin is small, and so even a small flaw in the fit is a
    large bias beside it. More and larger trees are then tried too.
    """
    first, settings = rows.fold == 0, _settings(rows)
    seen = rows.sample.seen[first]

    def tried(start: Floats, settings: dict[str, Any]) -> _Boosting:
        by_arm = _outcome_by_arm(columns[0], y, start[0], rows, 0, settings)
        residuals = np.where(rows.treated[first], by_arm[1], by_arm[0]) - y[first]
        squared_error = float(rows.mass[first][seen] @ np.square(residuals[seen]))
        return _Boosting(squared_error, start, settings, by_arm)

    error = attrgetter("squared_error")
    best = min(tried(np.zeros_like(regressed), settings), tried(regressed, settings), key=error)
    if best.squared_error < _LITTLE_UNEXPLAINED * rows.mass[first][seen].sum():
        best = min(best, tried(best.start, settings | _LARGER), key=error)

    expected = np.empty(len(y))
    expected[first] = best.by_arm.mean(axis=0)
    for fold in rows.folds[1:]:
        by_arm = _outcome_by_arm(columns[fold], y, best.start[fold], rows, fold, best.settings)
        expected[rows.fold == fold] = by_arm.mean(axis=0)
    return expected


def _outcome_by_arm(
    matrix: Bins, y: Floats, start: Floats, rows: DealtRows, fold: int, settings: dict[str, Any]
) -> Floats:
    """Return the outcomes expected of one fold, with the axes (arm, row of the fold)."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    held = rows.fold == fold
    train, masses = rows.subsample(~held & rows.sample.seen, _MOST_ROWS)
    if not len(train):
        return np.tile(start[held], (2, 1))
    model = HistGradientBoostingRegressor(**settings)
    model.fit(np.column_stack([matrix[train], rows.treated[train]]), (y - start)[train], masses)
    twice = np.column_stack([np.tile(matrix[held], (2, 1)), np.repeat([0, 1], held.sum())])
    return np.asarray(start[held] + model.predict(twice).reshape(2, -1))


def _settings(rows: DealtRows) -> dict[str, Any]:
    """Grow 15 trees of 5 leaves for 2,000 subjects, and 100 of 13 leaves for 100,000."""
    size = rows.mass.sum()
    trees = int(np.clip(np.sqrt(size) / 3, 15, 100))
    return {
        "max_iter": trees,
        "max_leaf_nodes": max(round(size**0.22), 4),
        # More trees take smaller steps, since noise in a prediction leaves confounding behind.
        "learning_rate": 0.3 * (15 / trees) ** 0.5,
        "l2_regularization": 5.0,
        # A leaf holds about 20 subjects, and a row may stand for many.
        "min_samples_leaf": max(round(20 / rows.sample.subjects.mean()), 1),
        "early_stopping": False,
        "random_state": 0,
    }


def _binned(x: Floats) -> Bins:
    """Replace each column by the number of its quantile bin, or of its value if it has few."""
    bins = np.empty(x.shape, np.uint8)
    for index, column in enumerate(x.T):
        edges = np.unique(column)
        if len(edges) > _BINS:
            edges = np.sort(column)[np.arange(_BINS) * len(column) // _BINS]
        bins[:, index] = np.searchsorted(edges, column, "right")
    return bins
