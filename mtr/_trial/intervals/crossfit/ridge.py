"""The built-in outcome model: a ridge regression whose penalties are chosen by leave-one-out.

In arm a it predicts  mean_a + (x − centre_a) · (common ± difference),  with + for the treated.
The common slopes and the slope differences each have a penalty of their own, so an effect that
does not vary costs next to nothing.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats

# For standardised columns and weights that sum to 1.
_PENALTIES = np.array([1e-4, 0.003, 0.03, 0.1, 0.3, 1, 3, 10, 1000])
_BACKFITTING_ROUNDS = 2


class RidgeModel:
    """`x` is by row and column. `y` is NaN for a row that cannot be learnt from."""

    def __init__(self, x: Floats, y: Floats, treated: Bools, weight: Floats, count: Floats) -> None:
        if x.shape[1] > len(x):
            # A rotation changes no ridge, and leaves as many columns as rows.
            left, singular_values, _ = np.linalg.svd(x, full_matrices=False)
            x = left * singular_values
        self._x, self._y, self._treated, self._weight, self._count = x, y, treated, weight, count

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
        path = _RidgePath.of(self._x[train] - x_mean[arm], share, mass)

        # Backfitting: each kind of slope is fitted to what the other leaves. Multiplying a row by
        # its arm's sign changes no cross-product, so one path serves both.
        y, sign = self._y[train] - y_mean[arm], 2.0 * arm - 1
        difference_part = np.zeros(len(y))
        for _ in range(_BACKFITTING_ROUNDS):
            common, common_part = path.fit(y - difference_part)
            difference, signed_part = path.fit(sign * (y - common_part))
            difference_part = sign * signed_part

        slopes = np.column_stack([common - difference, common + difference])
        intercepts = y_mean - (x_mean * slopes.T).sum(axis=1)
        control, treated = (self._x @ slopes + intercepts).T
        effect = treated - control
        control[train] = common_part + difference_part + y_mean[arm] - arm * effect[train]
        return control, effect


@attrs.frozen(eq=False, kw_only=True)
class _RidgePath:
    """Weighted ridge regressions on one centred matrix, at every penalty λ at once.

    In the eigenvectors of XᵀWX, with eigenvalues e, a slope is (XᵀWy) / (e + λ).
    """

    # By row and eigenvector.
    rotated: Floats
    # By column and eigenvector.
    eigenvectors: Floats
    # By eigenvector and penalty: 1 / (e + λ).
    shrinkage: Floats
    # By row and penalty: 1 − h, where the leverage h is a subject's part in their own prediction.
    one_less_leverage: Floats
    share: Floats
    mass: Floats

    @classmethod
    def of(cls, x: Floats, share: Floats, mass: Floats) -> "_RidgePath":
        eigenvalues, eigenvectors = np.linalg.eigh(x.T @ (x * mass[:, np.newaxis]))
        rotated = x @ eigenvectors
        shrinkage = 1 / (np.maximum(eigenvalues, 0)[:, np.newaxis] + _PENALTIES)
        # A subject has twice their share in their arm's mean, and the rest acts through the slopes.
        leverage = share[:, np.newaxis] * (2 + (rotated * rotated) @ shrinkage)
        return cls(
            rotated=rotated,
            eigenvectors=eigenvectors,
            shrinkage=shrinkage,
            one_less_leverage=np.maximum(1 - leverage, 1e-6),
            share=share,
            mass=mass,
        )

    def fit(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the slopes at the best penalty, and each row's prediction without its own outcome.

        A row's residual from the fit that leaves it out is its own residual over 1 − h (Allen,
        1974), so no fit is repeated. The best penalty has the least mean square of these.
        """
        slopes = ((self.mass * y) @ self.rotated)[:, np.newaxis] * self.shrinkage
        left_out_residual = (y[:, np.newaxis] - self.rotated @ slopes) / self.one_less_leverage
        best = (self.mass @ np.square(left_out_residual)).argmin()
        # The row is put back in its arm's mean. Otherwise, with no slope, a higher outcome would
        # mean a lower prediction, and the predictions would rank the rows by their outcomes.
        predicted = y - left_out_residual[:, best] * (1 - 2 * self.share)
        return self.eigenvectors @ slopes[:, best], predicted
