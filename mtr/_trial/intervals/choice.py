"""Which method finds a study's intervals. It goes by the design and the rows, never the answer."""

from __future__ import annotations

import reprlib
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from mtr._support.notes import Note
from mtr._support.progress import Progress
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimands.study import Study
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.estimation.score_regression import LeftOutRegression
from mtr._trial.intervals.band import Band
from mtr._trial.intervals.covariates import WithCovariates, adjusted_arms, needs_cap, predict_enough
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.exact.limits import MOST_PAIRS, ExactLimits
from mtr._trial.intervals.exact.mixed import ExactLowerEnd
from mtr._trial.intervals.exact.switch import WITH_FEW_TIES, prefers_exact_lower_end
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.intervals.method import IntervalMethod, NoInterval
from mtr._trial.intervals.notes import (
    COVARIATES_UNUSED,
    COVARIATES_UNUSED_IN_A_SMALL_TRIAL,
    CROSSFIT_FROM,
    MODEL_UNUSED_IN_A_SMALL_TRIAL,
    on_cross_fitting,
    on_plain_rows,
    on_too_few_rows,
    on_too_few_units,
)
from mtr._trial.intervals.two_values import TwoValues
from mtr._trial.learning.features import feature_matrix
from mtr._trial.learning.folds import FOLDS
from mtr._trial.sample.sorted_arm import SortedArm

MethodName: TypeAlias = Literal["auto", "exact", "crossfit", "band"]
# As text, because naming the generator's class would load numpy.random with the package.
Seed: TypeAlias = "int | np.random.Generator | None"

LEAVE_OUT = "Leave out --method (method=), and one that suits the study is chosen."
_DEFAULT_SEED = 0


class Chosen(NamedTuple):
    """A method, the estimator of means on the same rows, and what the reader must know of them."""

    method: IntervalMethod
    means: ScoreMeans | None
    notes: list[Note]
    # Whether it compares the arms within strata or among subjects with like covariates.
    uses_groups: bool = False


def as_method_name(name: Any) -> MethodName:
    """Check the name of a method."""
    for known in get_args(MethodName):
        if isinstance(name, str) and name == known:
            return known  # type: ignore[no-any-return]
    raise ValueError(f'method is {reprlib.repr(name)}. Pass "exact", "auto", "band" or "crossfit".')


def entropy_of(rng: Seed) -> int:
    """Return the one draw that a seed or a generator gives to the folds."""
    try:
        return int(np.random.default_rng(_DEFAULT_SEED if rng is None else rng).integers(2**63))
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"rng is {reprlib.repr(rng)}. Pass a seed, which is a whole number from 0 up, or a "
            "numpy.random.Generator."
        ) from error


def method_for_rows(
    control: SortedArm,
    treated: SortedArm,
    name: MethodName,
    entropy: int,
    declared_values: tuple[float, ...] = (),
) -> IntervalMethod:
    """Choose the method for two arms of independent rows.

    `declared_values` are the only two that the outcome can take, if it is known to be binary.
    """
    exact = ExactLimits(control, treated, declared_values)
    obstacle = _obstacle_to_exact_limits(control, treated)
    if name == "exact":
        if obstacle:
            raise ValueError(f'The method "exact" {obstacle}. {LEAVE_OUT}')
        return exact
    if name == "band":
        return Band(control, treated)
    if name == "auto" and _is_small(control, treated):
        return Band(control, treated) if obstacle else exact
    if (size := min(control.size, treated.size)) < FOLDS:
        raise ValueError(
            f"Cross-fitting needs {FOLDS} rows an arm, one for each fold, but an arm has {size}. "
            'Pass method="band" or method="exact", which hold at any size.'
        )
    crossfit = IidCrossFit(control, treated, entropy)
    if name == "auto" and not obstacle and prefers_exact_lower_end(exact):
        return ExactLowerEnd(exact, crossfit)
    if exact.has_two_values:
        return TwoValues.around(crossfit, ScoreMeans(Scoring(EndArms.of_sorted(control, treated))))
    return crossfit


def method_for_study(
    study: Study, name: MethodName, entropy: int, model: Any, progress: Progress
) -> Chosen:
    """Choose the method for a study's end arms, and fit whatever it needs."""
    assignment, names = study.assignment, study.sample.names
    control, treated = study.population.sorted_arms[0], study.population.sorted_arms[-1]
    if assignment.is_simple and study.population.is_directly_seen:
        if study.sample.covariates is None:
            method = method_for_rows(control, treated, name, entropy, names.binary_values)
            return Chosen(method, _means(study), on_plain_rows(study, name == "auto", method))
        if name == "exact" or (name == "auto" and _suits_exact_limits(study)):
            return _for_a_small_trial(study, name, entropy, model)
    elif name in ("band", "exact"):
        raise no_plain_rows(name, "trimming, --received (received=) or --event (event=)")
    elif name == "auto" and assignment.is_simple and _is_small(control, treated):
        return Chosen(NoInterval(), _means(study), [on_too_few_rows(study)])
    if assignment.units.min() < FOLDS or study.dominant_cluster is not None:
        return Chosen(NoInterval(), _means(study), [on_too_few_units(study)])

    crossfit = DesignCrossFit.of(study, entropy, model, progress)
    notes, means = on_cross_fitting(study, crossfit, model), _means(study, crossfit)
    if study.sample.covariates is None or assignment.weighting.is_observational:
        return Chosen(TwoValues.around(crossfit, means), means, notes, crossfit.uses_groups)

    units = float(assignment.units.sum())
    is_useful = predict_enough(explained := crossfit.explained_share(), units)
    if is_useful and not needs_cap(explained, units):
        return Chosen(TwoValues.around(crossfit, means), means, notes, uses_groups=True)
    # A user's model is for the covariates, and is not fitted again.
    plain = method_for_study(study.without_covariates, name, entropy, None, progress)
    method = plain.method.method if isinstance(plain.method, TwoValues) else plain.method
    if is_useful:
        method = WithCovariates(crossfit, method, adjusted=False)
    else:
        notes = [*notes, *plain.notes, COVARIATES_UNUSED]
    return Chosen(TwoValues.around(method, means), means, notes, is_useful or plain.uses_groups)


def no_plain_rows(name: MethodName, obstacles: str) -> ValueError:
    """Return the refusal of a method that needs plain rows."""
    return ValueError(
        f'The method "{name}" is for independent rows whose outcomes are seen as they are, and '
        f"cannot go with {obstacles}. {LEAVE_OUT}"
    )


def _for_a_small_trial(study: Study, name: MethodName, entropy: int, model: Any) -> Chosen:
    """Keep the method that the trial has without covariates, and give it adjusted outcomes."""
    plain = method_for_study(study.without_covariates, name, entropy, None, Progress())
    means, notes = _means(study), list(plain.notes)
    if means is None or not isinstance(regression := means.regression, LeftOutRegression):
        return plain
    notes += [] if model is None else [MODEL_UNUSED_IN_A_SMALL_TRIAL]
    found = None if isinstance(plain.method, Band) else adjusted_arms(regression, study.gain)
    if found is None:
        return Chosen(plain.method, means, [*notes, COVARIATES_UNUSED_IN_A_SMALL_TRIAL])
    (control, treated), explained = found
    method = WithCovariates(
        method_for_rows(control, treated, name, entropy),
        plain.method,
        adjusted=True,
        capped=needs_cap(explained, study.assignment.units.sum()),
    )
    return Chosen(method, means, notes, uses_groups=True)


def _means(study: Study, crossfit: DesignCrossFit | None = None) -> ScoreMeans | None:
    """Return the estimator of means, unless trimming leaves them unknown."""
    if study.assignment.response_rates is not None:
        return None
    sample, is_small = study.sample, study.assignment.units.min() < WITH_FEW_TIES
    # So few rows are better left out one at a time, if they are independent and were randomised.
    by_row = is_small and sample.cluster is None and not study.assignment.weighting.is_observational
    if crossfit is not None and sample.covariates is not None and not by_row:
        return ScoreMeans(crossfit.scoring, crossfit.regression)
    rows = study.assignment.as_end_arms()
    x = feature_matrix(rows.sample, None)
    is_used = x.size and sample.cluster is None
    return ScoreMeans(
        study.population.scoring(rows), LeftOutRegression(rows, x) if is_used else None
    )


def _suits_exact_limits(study: Study) -> bool:
    """Tell whether the same rows without covariates would not be cross-fitted at the lower end."""
    control, treated = study.population.sorted_arms[0], study.population.sorted_arms[-1]
    exact = ExactLimits(control, treated, study.sample.names.binary_values)
    return _is_small(control, treated) or (
        not _obstacle_to_exact_limits(control, treated) and prefers_exact_lower_end(exact)
    )


def has_cross_fitting_size(study: Study) -> bool:
    """Tell whether a study is large enough for a margin from a normal approximation."""
    arms = study.population.sorted_arms
    return not (study.assignment.is_simple and _is_small(arms[0], arms[-1]))


def _is_small(control: SortedArm, treated: SortedArm) -> bool:
    return min(control.effective_size, treated.effective_size) < CROSSFIT_FROM


def _obstacle_to_exact_limits(control: SortedArm, treated: SortedArm) -> str | None:
    if control.weights is not None or treated.weights is not None:
        return "cannot use weights"
    if control.size * treated.size > MOST_PAIRS:
        return (
            f"takes arms whose sizes multiply to at most {MOST_PAIRS:,}, and these have "
            f"{control.size:,} and {treated.size:,} rows"
        )
    return None
