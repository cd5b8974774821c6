"""The one adapter for a user's model, whether it predicts the outcome or the chance of treatment.

A model cannot be asked whether it needs the columns' names, or can hand on weights. So each way of
calling it is tried in turn, and the first that works is kept. The standardised array comes first,
since a model such as a nearest neighbour would run on the raw frame too, but fit it badly.
"""

import importlib
import importlib.util
from typing import Any, NamedTuple, Self

import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.estimators import fresh_copy, weight_keywords
from mtr._support.phrases import counted, listed
from mtr._support.threads import sole_use_of_warnings
from mtr._trial.sample.sample import Sample


class ModelRole(NamedTuple):
    """The argument that brings a model, what the model is, and its method that predicts."""

    keyword: str
    kind: str
    method: str
    # Whether a poor fit biases the answer, and does not merely widen the interval.
    must_be_right: bool

    def checked(self, model: Any) -> Any:
        """Return a user's model, or None for the built-in one."""
        if isinstance(model, type):
            raise TypeError(
                f"{self.keyword} is the class {model.__name__}. Call it, and pass the instance."
            )
        # A stack hides its method until it is fitted, but its class shows it.
        if model is not None and not all(
            hasattr(model, name) or hasattr(type(model), name) for name in ("fit", self.method)
        ):
            raise TypeError(
                f"{self.keyword} is a {type(model).__name__}, which lacks fit or {self.method}. "
                f"Pass a {self.kind} with scikit-learn's methods, or leave it out."
            )
        return model


REGRESSOR = ModelRole("model", "regressor", "predict", must_be_right=False)
CLASSIFIER = ModelRole("propensity_model", "classifier", "predict_proba", must_be_right=True)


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

    def frame(self, positions: Ints) -> Any:
        """Return some of the rows as a frame."""
        columns = {name: values[positions] for name, values in self.columns.items()}
        return importlib.import_module(self.library).DataFrame(columns)


class _Way(NamedTuple):
    """How to call `fit`: with the frame or the array, and under which keyword any weights go."""

    as_frame: bool
    weight_keyword: str | None


class UserModel:
    """A model of which a fresh copy is fitted each time. `x` is by row and column.

    `ignored_weights` tells whether rows of unequal weight have been fitted as if they were equal.
    """

    def __init__(
        self, model: Any, role: ModelRole, x: Floats, named: NamedCovariates | None = None
    ) -> None:
        self._model, self._role, self._x, self._named = model, role, x, named
        self._ways = [
            _Way(as_frame, keyword)
            for as_frame in ([False, True] if named else [False])
            for keyword in [*weight_keywords(model), None]
        ]
        self.ignored_weights = False

    def fit_and_predict(
        self, train: Ints, target: Floats | Ints, weights: Floats | None, others: Ints
    ) -> Floats:
        """Learn `target`, with any `weights`, at the positions `train`. Predict at `others`."""
        # Rows come sorted by arm and outcome, which would break a model that cross-validates.
        order = np.random.default_rng(0).permutation(len(train))
        train, target = train[order], target[order]
        weights = None if weights is None else weights[order]
        errors: dict[_Way, Exception] = {}
        for way in self._ways:
            try:
                with sole_use_of_warnings():
                    found = self._fit_in(way, train, target, weights, others)
                break
            except Exception as error:
                errors[way] = error
        else:
            # The model's own error is the one that it gives with no weights to trip over.
            own = {way: error for way, error in errors.items() if way.weight_keyword is None}
            failure = f"failed on {len(train):,} rows. {self._failures(own)}\n"
            raise self.fault(failure) from errors[self._ways[-1]]
        self._ways = self._ways[self._ways.index(way) :]
        self.ignored_weights |= way.weight_keyword is None and weights is not None
        if self.ignored_weights and self._role.must_be_right:
            raise self.fault(
                "takes no sample_weight in fit, and so cannot respect the weights or counts of the "
                f"rows. {self._failures(dict(list(errors.items())[:1]))}\n"
            )
        return found

    def fault(self, what: str) -> ValueError:
        """Return the error that says what the model did, and the remedy."""
        keyword = self._role.keyword
        return ValueError(
            f"{keyword}, a {type(self._model).__name__}, {what}Mend it, or leave out {keyword}= to "
            "use the built-in fit."
        )

    def _fit_in(
        self, way: _Way, train: Ints, target: Floats | Ints, weights: Floats | None, others: Ints
    ) -> Floats:
        options = (
            {way.weight_keyword: weights} if way.weight_keyword and weights is not None else {}
        )
        # A search would otherwise pass over a candidate that fails, or that takes no weights.
        model = fresh_copy(self._model, raising=bool(options) or self._role.must_be_right)
        select = self._named.frame if self._named and way.as_frame else self._x.__getitem__
        model.fit(select(train), target, **options)
        return np.asarray(getattr(model, self._role.method)(select(others)), dtype=np.float64)

    def _failures(self, errors: dict[_Way, Exception]) -> str:
        """Say how the model failed on the array and, if that was in another way, on the frame."""
        told: dict[str, str] = {}
        for way, error in errors.items():
            given = f"an array of {counted(self._x.shape[1], 'column')}"
            if self._named and way.as_frame:
                given = f"a frame with the columns {listed(list(self._named.columns))}"
            told.setdefault(f"{type(error).__name__}: {error}", given)
        return "\n".join(f"Given {given}: {error}" for error, given in told.items())
