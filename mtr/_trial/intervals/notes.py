"""What the reader must know of the method that was chosen."""

from typing import Any

from mtr._support.notes import Note, remark
from mtr._support.phrases import counted, percent, quoted
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.band import Band
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.exact.limits import ExactLimits
from mtr._trial.intervals.exact.mixed import ExactLowerEnd
from mtr._trial.intervals.method import IntervalMethod
from mtr._trial.learning.folds import FOLDS

CROSSFIT_FROM = 10
# An arm of this many clusters lacks a kind that makes up a fifth of all in about 1% of trials.
_MANY_CLUSTERS = 20
_SAYS_LITTLE = "The bounds say little about the population."

COVARIATES_UNUSED = remark(
    "covariates_unused",
    "The covariates predict next to nothing of the outcome, so the bounds and their interval are "
    "found without them. The mean gain still allows for them.",
)
COVARIATES_UNUSED_IN_A_SMALL_TRIAL = remark(
    "covariates_unused",
    "The interval is the one without the covariates. A trial this small can use them only if they "
    "predict well, for unweighted outcomes of more than a few values, and a gain that is a "
    "difference or a percentage. The mean gain still allows for them.",
)
MODEL_UNUSED_IN_A_SMALL_TRIAL = remark(
    "model_unused",
    "The model was not used, as a trial this small keeps its exact limits, which take only the "
    'built-in ridge. To use it, pass method="crossfit".',
)


def on_plain_rows(study: Study, by_default: bool, method: IntervalMethod) -> list[Note]:
    """Say why the default left cross-fitting, and what would narrow an exact interval."""
    notes, names = [], study.sample.names
    if by_default and isinstance(method, Band):
        holds = "is approximate with weights" if _is_weighted(study) else "holds at any size"
        text = f"{_too_few_rows(study)}, so the interval comes from a wide band that {holds}."
        notes.append(remark("band", f"{text} {_SAYS_LITTLE}"))
    if by_default and isinstance(method, ExactLimits):
        holds = "" if names.covariates else ", which hold at any size"
        text = f"{_too_few_rows(study)}, so the interval comes from exact limits{holds}."
        notes.append(remark("exact", f"{text} {_SAYS_LITTLE}"))
    exact = method.exact if isinstance(method, ExactLowerEnd) else method
    # With more levels than two, or a third value in a dose arm, the outcome is not binary.
    may_be_binary = not names.binary_values and not names.levels and len(names.arms) == 2
    if may_be_binary and isinstance(exact, ExactLimits) and exact.has_two_values:
        text = (
            f"{quoted(names.outcome)} shows only two values, but the upper end allows for others. "
            "If it can take no other, name the two with --levels (levels=), which scores them 0 "
            "and 1. With no one harmed, that usually lowers the upper end."
        )
        notes.append(remark("two_values", text))
    return notes


def on_cross_fitting(study: Study, method: DesignCrossFit, model: Any) -> list[Note]:
    """Warn of few clusters, and say what a user's model could not do."""
    notes = []
    if study.sample.names.clusters and study.assignment.units.min() < _MANY_CLUSTERS:
        text = (
            f"{_fewest_units(study)}. If most of the effect comes from a few unusual clusters, so "
            "small a study can miss them all, and the interval is then too narrow."
        )
        notes.append(remark("few_clusters", text))
    if model is not None and method.predictions is None:
        text = (
            "The model was not used, as it has nothing to learn from. It needs a covariate that "
            f"varies, or two strata with {FOLDS} or more units in each arm."
        )
        notes.append(remark("model_unused", text))
    if method.predictions is not None and method.predictions.ignored_weights:
        text = (
            "The model was fitted without weights, since its fit could not take sample_weight. So "
            "it gave each distinct row the same weight, whatever the design and however many "
            "subjects share that row. The interval is still valid, but may be wider than need be."
        )
        notes.append(remark("model_unweighted", text))
    return notes


def on_too_few_rows(study: Study) -> Note:
    """Say why a small trial, whose outcomes are not all seen as they are, has no interval."""
    return _no_interval(
        _too_few_rows(study), " under trimming" * bool(study.assignment.response_rates)
    )


def on_too_few_units(study: Study) -> Note:
    """Say why a design has no interval."""
    if study.dominant_cluster is None or study.assignment.units.min() < FOLDS:
        return _no_interval(f"{_fewest_units(study)}, where this design needs {FOLDS}")
    arm, share = study.dominant_cluster
    label = quoted(study.sample.names.arms[arm])
    return _no_interval(f"One cluster makes up {percent(share)} of arm {label}")


def _no_interval(reason: str, under: str = "") -> Note:
    text = (
        f"{reason}, so sampling error cannot be judged{under}, and the interval rules nothing "
        f"out. {_SAYS_LITTLE}"
    )
    return remark("no_interval", text)


def _is_weighted(study: Study) -> bool:
    return any(study.population.sorted_arms[arm].weights is not None for arm in (0, -1))


def _too_few_rows(study: Study) -> str:
    precision = "the precision of " if _is_weighted(study) else ""
    seen = " whose time is known" if study.sample.event is not None else ""
    return f"An arm has {precision}fewer than {CROSSFIT_FROM} rows{seen}"


def _fewest_units(study: Study) -> str:
    names, units = study.sample.names, study.assignment.units
    fewest = counted(int(units.min()), "cluster" if names.clusters else "row")
    return f"Arm {quoted(names.arms[-int(units.argmin())])} has only {fewest} with an outcome"
