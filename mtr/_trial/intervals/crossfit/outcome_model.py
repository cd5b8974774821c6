"""Each row's expected outcome under control, and the effect, as its covariates predict them.

A fit leaves out two folds. What it predicts for a row that it was trained on is made without that
row too, so that the training residuals are as wide as the held-out ones.
"""

import copy
import inspect
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.design.sample import Sample
from mtr._trial.intervals.crossfit.folds import FOLDS

PAIRS = list(itertools.combinations(range(FOLDS), 2))
# For standardised columns and weights that sum to 1.
_PENALTIES = np.array([1e-4, 0.003, 0.03, 0.1, 0.3, 1, 3, 10, 1000])
# Only the largest strata get an indicator, as many as this and as fit in this many cells.
_MOST_STRATA = 200
_STRATA_CELLS = 5 * 10**7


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


def features(sample: Sample, strata: Ints | None) -> Floats:
    """Return standardised columns, with indicators for labels and 0 for a missing cell.

    `strata` are the rows' codes, or −1 where a stratum is too small to learn from.
    """
    columns: list[Any] = []
    table = np.zeros((len(sample.arm), 0)) if sample.covariates is None else sample.covariates
    for values, labelled in zip(table.T, sample.labelled, strict=True):
        known = values[~np.isnan(values)]
        if labelled:
            columns += [values == code for code in np.unique(known)]
        elif known.any():
            # Dividing first keeps the sums clear of overflow.
            largest = np.abs(known).max()
            columns.append(np.nan_to_num(values / largest, nan=(known / largest).mean()))
    if strata is not None:
        codes, sizes = np.unique(strata[strata >= 0], return_counts=True)
        most = min(_MOST_STRATA, _STRATA_CELLS // len(strata))
        columns += [strata == code for code in codes[np.argsort(-sizes, kind="stable")[:most]]]
    varied = [column for column in columns if (column != column[0]).any()]
    matrix = np.empty((len(sample.arm), len(varied)))
    for index, column in enumerate(varied):
        matrix[:, index] = (column - column.mean()) / column.std()
    return matrix


class Ridge:
    """Slopes common to both arms, and slope differences, each under a penalty of its own."""

    def __init__(self, x: Floats, y: Floats, treated: Bools, weight: Floats, count: Ints) -> None:
        if x.shape[1] > len(x):
            # A rotation changes no ridge, and leaves as many columns as rows.
            x = np.multiply(*np.linalg.svd(x, full_matrices=False)[:2])
        self._x, self._y, self._treated, self._weight, self._count = x, y, treated, weight, count

    def predict(self, folds: NDArray[np.int8], omitted: tuple[int, int]) -> Floats:
        """Return each row's level and effect, from the rows with an outcome in other folds."""
        train = np.flatnonzero((folds != omitted[0]) & (folds != omitted[1]) & ~np.isnan(self._y))
        y, arm = self._y[train], self._treated[train].astype(np.intp)
        if np.bincount(arm, minlength=2).min() < 2:
            return np.zeros((2, len(folds)))
        # Each arm has half of the weight, so both kinds of slope share one basis.
        own = self._weight[train]
        own = own / (2 * np.bincount(arm, own * self._count[train])[arm])
        mass, sign = own * self._count[train], 2.0 * arm - 1
        means = 2 * mass * [1 - arm, arm]
        centres, heights = means @ self._x[train], means @ y
        x, y = self._x[train] - centres[arm], y - heights[arm]
        sizes, axes = np.linalg.eigh(x.T @ (x * mass[:, np.newaxis]))
        x, shrink = x @ axes, 1 / (np.maximum(sizes, 0)[:, np.newaxis] + _PENALTIES)
        kept = np.maximum(1 - own[:, np.newaxis] * (2 + (x * x) @ shrink), 1e-6)
        slopes, fitted = np.zeros((2, len(sizes))), np.zeros((2, len(y)))
        for term in 0, 1, 0, 1:
            target = (y - fitted[1 - term]) * (sign if term else 1)
            tried = ((mass * target) @ x)[:, np.newaxis] * shrink
            errors = (target[:, np.newaxis] - x @ tried) / kept
            best = (mass @ np.square(errors)).argmin()
            slopes[term] = tried[:, best]
            # The arm's mean keeps the row, or levels with no slope would rank rows by outcome.
            fitted[term] = (target - errors[:, best] * (1 - 2 * own)) * (sign if term else 1)
        by_arm = axes @ np.column_stack([slopes[0] - slopes[1], slopes[0] + slopes[1]])
        level, raised = (self._x @ by_arm + heights - (centres * by_arm.T).sum(axis=1)).T
        effect = raised - level
        level[train] = fitted.sum(axis=0) + heights[arm] - arm * effect[train]
        return np.stack([level, effect])


class Borrowed:
    """A user's regressor, copied and fitted to each arm. It sees `y` in the user's own sign."""

    def __init__(
        self, model: Any, x: Floats, y: Floats, treated: Bools, mass: Floats, sign: float
    ) -> None:
        self._model, self._x, self._y, self._treated = model, x, sign * y + 0.0, treated
        self._mass, self._sign = mass / mass.mean(), sign
        self._known: dict[bytes, Floats] = {}

    def predict(self, folds: NDArray[np.int8], omitted: tuple[int, int]) -> Floats:
        """Return each row's level and effect. A training fold's come from the other two."""
        training = [fold for fold in range(FOLDS) if fold not in omitted]
        found = np.zeros((2, len(folds)))
        for targets in omitted, *([fold] for fold in training):
            rows = np.isin(folds, targets)
            sources = np.isin(folds, training) & ~rows
            # Any two folds serve three fits.
            if (key := np.packbits(sources).tobytes()) not in self._known:
                self._known[key] = both = np.zeros((2, len(folds)))
                for arm in () if sources.all() else (0, 1):
                    train = sources & (self._treated == arm) & ~np.isnan(self._y)
                    both[arm, ~sources] = self._fit(train, ~sources)
            found[:, rows] = self._known[key][:, rows]
        return np.stack([self._sign * found[0], self._sign * (found[1] - found[0])])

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
