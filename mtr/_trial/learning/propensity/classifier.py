"""Chances of treatment from a user's classifier, in place of the built-in fit."""

from typing import Any

import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.progress import Progress
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.propensity.training import DealtRows
from mtr._trial.learning.user_model import CLASSIFIER, UserModel
from mtr._trial.sample.sample import Sample

_MOST_REPEATED = 10**6


def classifier_chances(classifier: Any, x: Floats, rows: DealtRows, progress: Progress) -> Floats:
    """Return each row's chance of treatment, from a copy of the model fitted to the other folds."""
    model, chances = UserModel(classifier, CLASSIFIER, x), np.empty(len(x))
    for fold in rows.folds:
        progress.update(fold / FOLDS)
        held = np.flatnonzero(rows.fold == fold)
        train, weights = _training_rows(rows.sample, rows.fold != fold)
        found = model.fit_and_predict(train, rows.treated[train].astype(np.int64), weights, held)
        if found.shape != (len(held), 2):
            raise model.fault(
                f"gave an array of shape {found.shape} for {len(held):,} rows. predict_proba must "
                "give two columns, the chances of control and of treatment. "
            )
        if not ((found >= 0) & (found <= 1)).all():
            raise model.fault("gave a chance that is NaN or outside 0 to 1. ")
        chances[held] = found[:, 1]
    return chances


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
