"""A user's regressor as the outcome model."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.user_model import REGRESSOR, NamedCovariates, UserModel


class ModelChoice(NamedTuple):
    """A user's regressor or None, and the factor that turns outcomes back into the user's sign."""

    regressor: Any
    sign: float
    named: NamedCovariates | None = None


class UserRegression:
    """A regressor that is fitted to each arm. It sees the outcome in the user's own sign."""

    def __init__(self, choice: ModelChoice, rows: ModelRows) -> None:
        self._model = UserModel(choice.regressor, REGRESSOR, rows.x, choice.named)
        self._y, self._treated, self._sign = choice.sign * rows.y + 0.0, rows.treated, choice.sign
        self._mass = rows.weight * rows.subjects / (rows.weight * rows.subjects).mean()
        # Predictions by arm and row, under the rows that they were learnt from.
        self._known: dict[bytes, Floats] = {}

    @property
    def ignored_weights(self) -> bool:
        """Whether rows of unequal weight have been fitted as if they were equal."""
        return self._model.ignored_weights

    def predict(self, folds: NDArray[np.int8], left_out: tuple[int, int]) -> tuple[Floats, Floats]:
        """Return each row's predicted control outcome and effect.

        The folds left out are predicted from the three others. Each of those is predicted from
        the remaining two, so that the training residuals are as wide as the held-out ones.
        """
        training = [fold for fold in range(FOLDS) if fold not in left_out]
        predicted = np.zeros((2, len(folds)))
        for targets in left_out, *([fold] for fold in training):
            is_target = np.isin(folds, targets)
            sources = np.isin(folds, training) & ~is_target
            predicted[:, is_target] = self._learnt_from(sources)[:, is_target]
        control, treated = self._sign * predicted
        return control, treated - control

    def _learnt_from(self, sources: Bools) -> Floats:
        """Predict all other rows in each arm. Any two folds serve three fits, so this is cached."""
        if (key := np.packbits(sources).tobytes()) not in self._known:
            self._known[key] = by_arm = np.zeros((2, len(sources)))
            for arm in () if sources.all() else (0, 1):
                train = np.flatnonzero(sources & (self._treated == arm) & ~np.isnan(self._y))
                by_arm[arm, ~sources] = self._fit(train, np.flatnonzero(~sources))
        return self._known[key]

    def _fit(self, train: Ints, others: Ints) -> Floats | float:
        y, mass = self._y[train], self._mass[train]
        if len(y) < 2 or y.min() == y.max():
            return float(y[0]) if len(y) else 0.0
        found = self._model.fit_and_predict(
            train, y, mass if np.ptp(mass) else None, others
        ).ravel()
        if len(found) != len(others) or not np.isfinite(found).all():
            what = "NaN or an infinite value" if len(found) == len(others) else "the wrong shape"
            raise self._model.fault(
                f"predicted {what}. It must give one finite number for each row. "
            )
        return found
