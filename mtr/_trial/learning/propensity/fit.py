"""From the covariates and strata of a sample to each row's chance of treatment."""

from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, listed, quoted
from mtr._support.progress import Progress
from mtr._trial.learning.features import feature_matrix
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.propensity.classifier import classifier_chances
from mtr._trial.learning.propensity.overlap import (
    chance_limits,
    plane_separates,
    refuse_a_separating_covariate,
    separation,
)
from mtr._trial.learning.propensity.stacking import stacked_fit
from mtr._trial.learning.propensity.training import DealtRows
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import independent_units_by_stratum, mean_in_own_group, units_by_arm

# Chances are kept this far from 0 and 1 where their log odds are taken.
_LEAST_CHANCE = 1e-9
# The stack has a term for every stratum. Its learners see only those with so many units an arm.
_FEWEST_TO_INTERACT = 50


def fit_chances(sample: Sample, model: Any, progress: Progress) -> tuple[Sample, list[Note]]:
    """Return a sample of two arms with its `propensity`, by `model` or else the built-in fit.

    The rows are those given, but in another order, and each with its `fold`. After
    the named covariates come functions of them that are worth adjusting for: the log odds of the
    chance, and what the built-in fit expects of the outcome.
    """
    sample = sample.canonical()
    if model is None and sample.covariates is None:
        return attrs.evolve(sample, propensity=_treated_shares(sample)), []
    _require_units(sample)
    refuse_a_separating_covariate(sample)
    progress.stage("Fitting the chances of treatment")
    rows = DealtRows.of(sample)
    _require_both_arms_outside_each_fold(rows)
    sample, fewest = rows.sample, _FEWEST_TO_INTERACT if model is None else FOLDS
    x = _columns(sample, _learnable_strata(sample, fewest))
    outcomes: list[Floats] = []
    if model is None:
        log_odds, outcomes = stacked_fit(x, rows, progress)
        chances = np.exp(-np.logaddexp(0, -log_odds))
        # A penalty keeps the chances near a boundary off 0 and 1, even where no row crosses it.
        mostly_certain = chance_limits(sample).hold(chances).mean() < 0.75
        if mostly_certain and plane_separates(x, rows.treated, chances):
            raise separation(listed([*sample.names.covariates, *sample.names.strata]))
        notes = []
    else:
        chances, notes = classifier_chances(model, x, rows, progress), _unused_strata(sample, x)
    # A stratum that holds one arm has no one to compare, whatever a model makes of it.
    shares = _treated_shares(sample)
    chances = np.where((shares == 0) | (shares == 1), shares, chances)
    inside = np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    sample = _with_covariates(sample, np.column_stack([np.log(inside / (1 - inside)), *outcomes]))
    return attrs.evolve(sample, propensity=chances), notes


def _treated_shares(sample: Sample) -> Floats:
    """Return the weighted share of each row's stratum that was treated."""
    strata = np.zeros(len(sample.arm), np.int64) if sample.stratum is None else sample.stratum
    return mean_in_own_group(strata, sample.arm, sample.masses)


def _with_covariates(sample: Sample, columns: Floats) -> Sample:
    """Add columns of numbers after the named covariates."""
    named = [] if sample.covariates is None else [sample.covariates]
    labelled = sample.labelled + (False,) * columns.shape[1]
    return attrs.evolve(sample, covariates=np.column_stack([*named, columns]), labelled=labelled)


def _columns(sample: Sample, strata: Ints | None) -> Floats:
    """Return the standardised covariates, marks of missing cells, and indicators of strata."""
    if sample.covariates is not None:
        # Whether a value is on record may itself tell who is treated.
        missing = np.isnan(sample.covariates)
        sample = _with_covariates(sample, missing[:, missing.any(axis=0)].astype(np.float64))
    return feature_matrix(sample, strata)


def _learnable_strata(sample: Sample, fewest: int) -> Ints | None:
    """Return each row's stratum, or −1 where it has fewer units than this in an arm."""
    if sample.stratum is None:
        return None
    is_small = independent_units_by_stratum(sample).min(axis=1) < fewest
    return np.where(is_small[sample.stratum], -1, sample.stratum)


def _unused_strata(sample: Sample, x: Floats) -> list[Note]:
    """Note the strata that a user's classifier cannot tell apart, for want of an indicator."""
    if sample.stratum is None:
        return []
    unused = len(np.unique(sample.stratum)) - (x.shape[1] - _columns(sample, None).shape[1])
    if unused < 2:
        return []
    text = (
        f"{unused:,} strata of {listed(sample.names.strata)} are too small for propensity_model "
        "to learn from, so the chances do not adjust for differences among them. The built-in fit "
        "adjusts for every stratum."
    )
    return [doubt("small_strata", text)]


def _require_both_arms_outside_each_fold(rows: DealtRows) -> None:
    if any(len(np.unique(rows.treated[rows.fold != fold])) < 2 for fold in rows.folds):
        raise ValueError(
            "One small stratum or one cluster holds the whole of an arm, so the chances of "
            "treatment cannot be fitted without it. Leave out --strata (strata=), or give your own "
            "estimates with --propensity (propensity=)."
        )


def _require_units(sample: Sample) -> None:
    units = units_by_arm(sample)
    if units.min() < FOLDS:
        noun = "subject" if sample.cluster is None else "cluster"
        raise ValueError(
            f"Arm {quoted(sample.names.arms[units.argmin()])} has "
            f"{counted(int(units.min()), noun)}, and fitting the chances of treatment needs at "
            f"least {FOLDS} in each arm. Leave out --covariates (covariates=), or give your own "
            "estimates with --propensity (propensity=)."
        )
