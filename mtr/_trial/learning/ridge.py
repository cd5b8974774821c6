"""Weighted ridge regression, and the built-in outcome model that rests on it."""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._trial.learning.features import ModelRows
from mtr._trial.sample.units import mean_in_own_group

# For standardised columns and weights that sum to 1.
PENALTIES = np.array([1e-4, 0.003, 0.03, 0.1, 0.3, 1, 3, 10, 1000])
_BACKFITTING_ROUNDS = 2
# The share of a small trial's degrees of freedom that its slopes may use.
_MOST_FREEDOM = 0.4


@attrs.frozen(eq=False, slots=False)
class RidgePath:
    """Ridge regressions on one centred matrix `x`, by row and column, at every penalty λ at once.

    In the eigenvectors of XᵀWX, with eigenvalues e, a slope is (XᵀWy) / (e + λ). W has each row's
    `mass`.
    """

    x: Floats
    mass: Floats
    penalties: Floats

    def slopes(self, y: Floats) -> Floats:
        """Return the slopes, by column and penalty."""
        eigenvectors, shrinkage = self._spectrum
        rotated = (self.mass * y) @ self.x @ eigenvectors
        return np.asarray(eigenvectors @ (rotated[:, np.newaxis] * shrinkage))

    def pull(self, at: Floats) -> Floats:
        """Return how a unit of each row's weight moves the prediction at its own line of `at`.

        It is atᵀ(XᵀWX + λ)⁻¹x, by row and penalty.
        """
        eigenvectors, shrinkage = self._spectrum
        return np.asarray((self.x @ eigenvectors * (at @ eigenvectors)) @ shrinkage)

    @functools.cached_property
    def leverage(self) -> Floats:
        """The pull of each row on its own prediction."""
        eigenvectors, shrinkage = self._spectrum
        return np.asarray(np.square(self.x @ eigenvectors) @ shrinkage)

    @functools.cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """The eigenvectors as columns, and 1 / (e + λ) by eigenvector and penalty."""
        eigenvalues, eigenvectors = np.linalg.eigh(self.x.T @ (self.x * self.mass[:, np.newaxis]))
        return eigenvectors, 1 / (np.maximum(eigenvalues, 0)[:, np.newaxis] + self.penalties)


def leave_one_out(path: RidgePath, y: Floats, share: Floats) -> tuple[int, Floats, Floats]:
    """Return the best penalty's index, its slopes, and each row's residual when it is left out.

    Both `path.x` and `y` are centred within each of two arms. `share` is a subject's part of all
    the weight, of which each arm has half. A residual is the usual one over 1 − h (Allen, 1974), so
    no fit is repeated. The best penalty has the least mean square of these.
    """
    slopes = path.slopes(y)
    # A subject has twice their share in their arm's mean, and the rest acts through the slopes.
    leverage = share[:, np.newaxis] * (2 + path.leverage)
    residual = (y[:, np.newaxis] - path.x @ slopes) / np.maximum(1 - leverage, 1e-6)
    best = (path.mass @ np.square(residual)).argmin()
    return int(best), slopes[:, best], residual[:, best]


def left_out_predictions(rows: ModelRows) -> tuple[Floats, float]:
    """Predict each row by slopes from the other rows, fitted with a term for each arm.

    The arms' terms are no part of the prediction, so taking it off an outcome leaves a subject's
    gain as it was. Also returns the leave-one-out error over that of the arms' means alone.
    """
    arm, scale = rows.treated.astype(np.intp), float(np.ptp(rows.y))
    if not scale or np.bincount(arm, rows.subjects).min() < 2:
        return np.zeros(len(arm)), 1.0
    share = rows.weight / (2 * np.bincount(arm, rows.weight * rows.subjects)[arm])
    mass, x, y = share * rows.subjects, _few_columns(rows.x), (rows.y - rows.y.min()) / scale
    averaging = 2 * mass * [1 - arm, arm]
    path, y = RidgePath(x - (averaging @ x)[arm], mass, PENALTIES), y - (averaging @ y)[arm]
    # A fit with more freedom can pass through so few rows by luck, and choosing it by its
    # leave-one-out error then leaves residuals that are too narrow.
    is_modest = mass @ path.leverage <= _MOST_FREEDOM * (rows.subjects.sum() - 2)
    path = attrs.evolve(path, penalties=PENALTIES[is_modest | (PENALTIES[-1] == PENALTIES)])
    best, slopes, residual = leave_one_out(path, y, share)
    # Leaving a row out takes its pull, times its residual, off the prediction.
    centred = x - mass @ x
    predicted = centred @ slopes - share * path.pull(centred)[:, best] * residual
    # Rows with the same covariates get the mean of their predictions. Otherwise tied outcomes would
    # be parted by arm, and many zeros would look like a gain.
    alike = np.unique(rows.x, axis=0, return_inverse=True)[1].ravel()
    predicted = mean_in_own_group(alike, predicted, mass)
    error_of_means = mass @ np.square(y / np.maximum(1 - 2 * share, 1e-6))
    return predicted * scale, float(mass @ np.square(residual) / (error_of_means or np.inf)) or 1.0


def _few_columns(x: Floats) -> Floats:
    """Rotate a wide matrix, which changes no ridge, to leave as many columns as rows."""
    if x.shape[1] <= len(x):
        return x
    left, singular_values, _ = np.linalg.svd(x, full_matrices=False)
    return np.asarray(left * singular_values)


class RidgeModel:
    """In arm a it predicts  mean_a + (x − centre_a) · (common ± difference),  + for the treated.

    The common slopes and the slope differences each have a penalty of their own, so an effect that
    does not vary costs next to nothing.
    """

    def __init__(self, rows: ModelRows) -> None:
        x, self._y, self._treated, self._weight, self._count = rows
        self._x = _few_columns(x)

    def predict(self, folds: NDArray[np.int8], left_out: tuple[int, int]) -> tuple[Floats, Floats]:
        """Return each row's predicted control outcome and effect, from the other folds' rows.

        A training row's own outcome is left out of its predicted control outcome, so that the
        training residuals are as wide as the held-out ones.
        """
        train = np.flatnonzero((folds != left_out[0]) & (folds != left_out[1]) & ~np.isnan(self._y))
        arm = self._treated[train].astype(np.intp)
        if np.bincount(arm, minlength=2).min() < 2:
            return np.zeros(len(folds)), np.zeros(len(folds))
        # Each arm has half of the weight. `share` is a subject's, and `mass` a row's.
        weight, count = self._weight[train], self._count[train]
        share = weight / (2 * np.bincount(arm, weight * count)[arm])
        mass = share * count
        averaging = 2 * mass * [1 - arm, arm]
        x_mean, y_mean = averaging @ self._x[train], averaging @ self._y[train]
        path = RidgePath(self._x[train] - x_mean[arm], mass, PENALTIES)

        def fit(target: Floats) -> tuple[Floats, Floats]:
            _, slopes, residual = leave_one_out(path, target, share)
            # The row is put back in its arm's mean. Otherwise, with no slope, a higher outcome
            # would mean a lower prediction, and the predictions would rank the rows by outcome.
            return slopes, target - residual * (1 - 2 * share)

        # Backfitting: each kind of slope is fitted to what the other leaves. Multiplying a row by
        # its arm's sign changes no cross-product, so one path serves both.
        y, sign = self._y[train] - y_mean[arm], 2.0 * arm - 1
        difference_part = np.zeros(len(y))
        for _ in range(_BACKFITTING_ROUNDS):
            common, common_part = fit(y - difference_part)
            difference, signed_part = fit(sign * (y - common_part))
            difference_part = sign * signed_part

        slopes = np.column_stack([common - difference, common + difference])
        intercepts = y_mean - (x_mean * slopes.T).sum(axis=1)
        control, treated = (self._x @ slopes + intercepts).T
        effect = treated - control
        control[train] = common_part + difference_part + y_mean[arm] - arm * effect[train]
        return control, effect
