"""Chances of treatment from a user's classifier, in place of the built-in fit."""

import contextlib
from typing import Any

import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.estimators import fresh_copy, weight_keywords
from mtr._support.progress import Progress
from mtr._trial.design.propensity.training import FOLDS, DealtRows
from mtr._trial.design.sample import Sample

_MOST_REPEATED = 10**6
_REMEDY = "Mend it, or leave out propensity_model= to use the built-in fit."


def as_classifier(model: Any) -> Any:
    """Return a user's classifier, or None for the built-in fit."""
    if isinstance(model, type):
        raise TypeError(
            f"propensity_model is the class {model.__name__}. Call it, and pass the instance."
        )
    methods = "fit", "predict_proba"
    if model is not None and not all(callable(getattr(model, m, None)) for m in methods):
        raise TypeError(
            f"propensity_model is a {type(model).__name__}, which lacks fit or predict_proba. "
            "Pass a classifier with scikit-learn's methods, or leave it out."
        )
    return model


def classifier_chances(model: Any, x: Floats, rows: DealtRows, progress: Progress) -> Floats:
    """Return each row's chance of treatment, from a copy of the model fitted to the other folds."""
    chances = np.empty(len(x))
    for fold in range(FOLDS):
        progress.update(fold / FOLDS)
        held = rows.fold == fold
        chances[held] = _predict(model, x, rows, held)
    return chances


def _predict(model: Any, x: Floats, rows: DealtRows, held: Bools) -> Floats:
    name = f"propensity_model, a {type(model).__name__},"
    train, weights = _training_rows(rows.sample, ~held)
    ways = [{}] if weights is None else [{word: weights} for word in weight_keywords(model)]
    if not ways:
        raise ValueError(
            f"{name} takes no sample_weight in fit, and so cannot respect the weights or counts of "
            "the rows. Pass a classifier that does, or leave out propensity_model=."
        )
    try:
        fitted = _fit(model, x[train], rows.treated[train].astype(np.int64), ways)
        found = np.asarray(fitted.predict_proba(x[held]), dtype=np.float64)
    except Exception as error:
        raise ValueError(
            f"{name} failed on {len(train):,} rows of {x.shape[1]:,} columns: "
            f"{type(error).__name__}: {error}\n{_REMEDY}"
        ) from error
    if found.shape != (held.sum(), 2):
        raise ValueError(
            f"{name} gave an array of shape {found.shape} for {held.sum():,} rows. predict_proba "
            f"must give two columns, the chances of control and of treatment. {_REMEDY}"
        )
    if not ((found >= 0) & (found <= 1)).all():
        raise ValueError(f"{name} gave a chance that is NaN or outside 0 to 1. {_REMEDY}")
    return found[:, 1]


def _training_rows(sample: Sample, among: Bools) -> tuple[Ints, Floats | None]:
    """Return a row for each subject if they are few enough, and any weights, 1 a subject."""
    train = np.flatnonzero(among)
    subjects, masses = sample.subjects[train], sample.masses[train]
    weights = masses * (subjects.sum() / masses.sum())
    if subjects.sum() > max(_MOST_REPEATED, len(train)):
        return train, weights
    is_weighted = sample.weight is not None and np.ptp(sample.weight) > 0
    each = np.repeat(weights / subjects, subjects) if is_weighted else None
    return np.repeat(train, subjects), each


def _fit(model: Any, x: Floats, arm: Ints, ways: list[dict[str, Floats]]) -> Any:
    """Fit a copy, with the first way of passing the weights that it accepts."""
    for keywords in ways[:-1]:
        with contextlib.suppress(TypeError, ValueError):
            (fitted := fresh_copy(model)).fit(x, arm, **keywords)
            return fitted
    (fitted := fresh_copy(model)).fit(x, arm, **ways[-1])
    return fitted
