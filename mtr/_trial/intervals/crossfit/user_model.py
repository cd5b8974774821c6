"""A user's regressor as the outcome model."""

import copy
import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats
from mtr._trial.intervals.crossfit.folds import FOLDS


def as_model(model: Any) -> Any:
    """Return a user's regressor, or None for the built-in ridge."""
    if isinstance(model, type):
        raise TypeError(f"model is the class {model.__name__}. Call it, and pass the instance.")
    if model is not None and not all(callable(getattr(model, m, 0)) for m in ("fit", "predict")):
        raise TypeError(
            f"model is a {type(model).__name__}, which lacks fit or predict. Pass a regressor "
            "with scikit-learn's methods, or leave it out."
        )
    return model


class UserModel:
    """A regressor that is copied and fitted to each arm. It sees `y` in the user's own sign."""

    def __init__(
        self, model: Any, x: Floats, y: Floats, treated: Bools, mass: Floats, sign: float
    ) -> None:
        self._model, self._x, self._y, self._treated = model, x, sign * y + 0.0, treated
        self._mass, self._sign = mass / mass.mean(), sign
        # Predictions by arm and row, under the rows that they were learnt from.
        self._known: dict[bytes, Floats] = {}

    def predict(self, folds: NDArray[np.int8], left_out: tuple[int, int]) -> tuple[Floats, Floats]:
        """Return each row's predicted control outcome and effect.

        The folds left out are predicted from the three others. Each of those is predicted from
        the remaining two, so that the training residuals are as wide as the held-out ones.
        """
        training = [fold for fold in range(FOLDS) if fold not in left_out]
        predicted = np.zeros((2, len(folds)))
        for targets in left_out, *([fold] for fold in training):
            rows = np.isin(folds, targets)
            predicted[:, rows] = self._learnt_from(np.isin(folds, training) & ~rows)[:, rows]
        control, treated = self._sign * predicted
        return control, treated - control

    def _learnt_from(self, sources: Bools) -> Floats:
        """Predict all other rows in each arm. Any two folds serve three fits, so this is cached."""
        if (key := np.packbits(sources).tobytes()) not in self._known:
            self._known[key] = by_arm = np.zeros((2, len(sources)))
            for arm in () if sources.all() else (0, 1):
                train = sources & (self._treated == arm) & ~np.isnan(self._y)
                by_arm[arm, ~sources] = self._fit(train, ~sources)
        return self._known[key]

    def _fit(self, train: Bools, rows: Bools) -> Floats | float:
        y, name = self._y[train], f"The model, a {type(self._model).__name__},"
        if len(y) < 2 or y.min() == y.max():
            return float(y[0]) if len(y) else 0.0
        try:
            model, options = _fresh(self._model), {}
            if np.ptp(self._mass[train]) and _takes_weights(model):
                options["sample_weight"] = self._mass[train]
            model.fit(self._x[train], y, **options)
            found = np.asarray(model.predict(self._x[rows]), dtype=np.float64).ravel()
        except Exception as error:
            raise ValueError(
                f"{name} failed on {len(y):,} rows of {self._x.shape[1]:,} columns: "
                f"{type(error).__name__}: {error}\nMend it, or leave out model= to use the ridge."
            ) from error
        if len(found) != rows.sum() or not np.isfinite(found).all():
            fault = "NaN or an infinite value" if len(found) == rows.sum() else "the wrong shape"
            raise ValueError(
                f"{name} predicted {fault}. It must give one finite number for each row. Mend "
                "it, or leave out model= to use the ridge."
            )
        return found


def _fresh(model: Any) -> Any:
    """Return an unfitted copy, with a seed wherever scikit-learn would draw one."""
    model = getattr(model, "__sklearn_clone__", lambda: copy.deepcopy(model))()
    if hasattr(model, "get_params") and hasattr(model, "set_params"):
        settings = model.get_params().items()
        model.set_params(**{n: 0 for n, v in settings if n.endswith("random_state") and v is None})
    return model


def _takes_weights(model: Any) -> bool:
    return "sample_weight" in inspect.signature(model.fit).parameters
