"""A user's regressor as the outcome model.

A model cannot be asked whether it needs the columns' names, or can hand on weights. So each way of
calling it is tried in turn, and the first that works is kept. The standardised array comes first,
since a model such as a nearest neighbour would run on the raw frame too, but fit it badly.
"""

import importlib
import importlib.util
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats
from mtr._support.estimators import fresh_copy, weight_keywords
from mtr._support.phrases import counted, listed
from mtr._trial.design.sample import Sample
from mtr._trial.intervals.crossfit.folds import FOLDS

_REMEDY = "Mend it, or leave out model= to use the ridge."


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


class NamedCovariates(NamedTuple):
    """Each covariate as it was read, under its name, and the library whose frame holds them."""

    columns: dict[str, Floats]
    library: str

    @classmethod
    def of(cls, sample: Sample) -> Self | None:
        """Return None if there is no covariate, or no library to make a frame."""
        names, library = sample.names.covariates, sample.names.frame_library or "pandas"
        if sample.covariates is None or not names or not importlib.util.find_spec(library):
            return None
        return cls(dict(zip(names, sample.covariates.T, strict=False)), library)

    def frame(self, rows: Bools) -> Any:
        """Return some of the rows as a frame."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return importlib.import_module(self.library).DataFrame(columns)


class ModelChoice(NamedTuple):
    """A user's regressor or None, and the factor that turns outcomes back into the user's sign."""

    regressor: Any
    sign: float
    named: NamedCovariates | None = None


class _Way(NamedTuple):
    """How to call `fit`: with the frame or the array, and under which keyword any weights go."""

    as_frame: bool
    weight_keyword: str | None


class UserModel:
    """A regressor that is copied and fitted to each arm. It sees `y` in the user's own sign.

    `ignored_weights` tells whether rows of unequal `mass` have been fitted as if they were equal.
    """

    def __init__(
        self, choice: ModelChoice, x: Floats, y: Floats, treated: Bools, mass: Floats
    ) -> None:
        model, sign, self._named = choice
        self._model, self._x, self._y, self._treated = model, x, sign * y + 0.0, treated
        self._mass, self._sign = mass / mass.mean(), sign
        self._ways = [
            _Way(as_frame, keyword)
            for as_frame in ([False, True] if self._named else [False])
            for keyword in [*weight_keywords(model), None]
        ]
        self.ignored_weights = False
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
        errors: dict[bool, Exception] = {}
        for way in self._ways:
            try:
                found = self._fit_in(way, train, rows)
                break
            except Exception as error:
                errors[way.as_frame] = error
        else:
            raise ValueError(
                f"{name} failed on {len(y):,} rows. {self._failures(errors)}\n{_REMEDY}"
            ) from errors[max(errors)]
        self._ways = self._ways[self._ways.index(way) :]
        self.ignored_weights |= way.weight_keyword is None and bool(np.ptp(self._mass[train]))
        if len(found) != rows.sum() or not np.isfinite(found).all():
            fault = "NaN or an infinite value" if len(found) == rows.sum() else "the wrong shape"
            raise ValueError(
                f"{name} predicted {fault}. It must give one finite number for each row. {_REMEDY}"
            )
        return found

    def _fit_in(self, way: _Way, train: Bools, rows: Bools) -> Floats:
        model, options = fresh_copy(self._model), {}
        if way.weight_keyword and np.ptp(self._mass[train]):
            options[way.weight_keyword] = self._mass[train]
            if hasattr(model, "error_score"):
                # A search would otherwise pass over any candidate that takes no weights.
                model.error_score = "raise"
        select = self._named.frame if self._named and way.as_frame else self._x.__getitem__
        model.fit(select(train), self._y[train], **options)
        return np.asarray(model.predict(select(rows)), dtype=np.float64).ravel()

    def _failures(self, errors: dict[bool, Exception]) -> str:
        """Say how the model failed on the array and, if that was in another way, on the frame."""
        told: dict[str, str] = {}
        for as_frame, error in errors.items():
            given = f"an array of {counted(self._x.shape[1], 'column')}"
            if self._named and as_frame:
                given = f"a frame with the columns {listed(list(self._named.columns))}"
            told.setdefault(f"{type(error).__name__}: {error}", given)
        return "\n".join(f"Given {given}: {error}" for error, given in told.items())
