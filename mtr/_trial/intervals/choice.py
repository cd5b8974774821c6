"""Which method finds a study's intervals. It goes by the design and the sizes, never the answer."""

from __future__ import annotations

import reprlib
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from mtr._support.notes import Note, remark
from mtr._support.phrases import counted, percent, quoted
from mtr._support.progress import Progress
from mtr._trial.design.assignment import is_iid
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.band import Band
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.exact.limits import MOST_PAIRS, ExactLimits
from mtr._trial.intervals.exact.mixed import ExactLowerEnd
from mtr._trial.intervals.exact.switch import prefers_exact_lower_end
from mtr._trial.intervals.method import IntervalMethod, NoInterval
from mtr._trial.learning.folds import FOLDS
from mtr._trial.sample.sorted_arm import SortedArm

MethodName: TypeAlias = Literal["auto", "exact", "crossfit", "band"]
# As text, because naming the generator's class would load numpy.random with the package.
Seed: TypeAlias = "int | np.random.Generator | None"

CROSSFIT_FROM = 10
_DEFAULT_SEED = 0
# An arm of this many clusters lacks a kind that makes up a fifth of all in about 1% of trials.
_MANY_CLUSTERS = 20
_SAYS_LITTLE = "The bounds say little about the population."
_LEAVE_OUT = "Leave out --method (method=), and one that suits the study is chosen."


class Chosen(NamedTuple):
    """A method, and what the reader must know of it."""

    method: IntervalMethod
    notes: list[Note]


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
            raise ValueError(f'The method "exact" {obstacle}. {_LEAVE_OUT}')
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
    return crossfit


def method_for_study(
    study: Study, name: MethodName, entropy: int, model: Any, progress: Progress
) -> Chosen:
    """Choose the method for a study, and fit whatever it needs."""
    assignment, population, names = study.assignment, study.population, study.sample.names
    control, treated = population.sorted_arms[0], population.sorted_arms[-1]
    has_plain_rows = assignment.is_simple and population.is_directly_seen
    is_plain = has_plain_rows and is_iid(study.sample)
    if name in ("band", "exact") and not is_plain:
        raise ValueError(
            f'The method "{name}" is for independent rows whose outcomes are seen as they are. It '
            "cannot use strata, clusters, chances, covariates, trimming, received or event. "
            f"{_LEAVE_OUT}"
        )
    if name == "exact" and names.weights:
        raise ValueError(
            f'The method "exact" cannot use the weights in {quoted(names.weights)}. If they are '
            f"numbers of subjects, pass them as --counts (counts=). {_LEAVE_OUT}"
        )
    if is_plain:
        method = method_for_rows(control, treated, name, entropy, names.binary_values)
        return Chosen(method, _on_plain_rows(study, name, method))
    if name == "auto" and assignment.is_simple and _is_small(control, treated):
        if has_plain_rows:
            return Chosen(Band(control, treated), [_on_the_band(study)])
        under = " under trimming" if assignment.response_rates else ""
        return _no_interval(study, _too_few_rows(study), under)

    if assignment.units.min() < FOLDS:
        return _no_interval(study, f"{_fewest_units(study)}, where this design needs {FOLDS}")
    if study.dominant_cluster is not None:
        arm, share = study.dominant_cluster
        label = quoted(study.sample.names.arms[arm])
        return _no_interval(study, f"One cluster makes up {percent(share)} of arm {label}")
    method, notes = DesignCrossFit.of(study, entropy, model, progress), []
    if study.sample.names.clusters and assignment.units.min() < _MANY_CLUSTERS:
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
    return Chosen(method, notes)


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


def _on_plain_rows(study: Study, name: MethodName, method: IntervalMethod) -> list[Note]:
    """Say why the default left cross-fitting, and what would narrow an exact interval."""
    notes = []
    if name == "auto" and isinstance(method, Band):
        notes.append(_on_the_band(study))
    if name == "auto" and isinstance(method, ExactLimits):
        text = (
            f"{_too_few_rows(study)}, so the interval comes from exact limits, which hold at any "
            f"size. {_SAYS_LITTLE}"
        )
        notes.append(remark("exact", text))
    exact = method.exact if isinstance(method, ExactLowerEnd) else method
    names = study.sample.names
    # With more levels than two, or a third value in a dose arm, the outcome is not binary.
    may_be_binary = not names.declared_binary and not names.levels and len(names.arms) == 2
    if may_be_binary and isinstance(exact, ExactLimits) and exact.has_two_values:
        text = (
            f"{quoted(names.outcome)} shows only two values, but the upper end allows for others. "
            "If it can take no other, name the two with --levels (levels=), which scores them 0 "
            "and 1. With no one harmed, that usually lowers the upper end."
        )
        notes.append(remark("two_values", text))
    return notes


def _is_weighted(study: Study) -> bool:
    return any(study.population.sorted_arms[arm].weights is not None for arm in (0, -1))


def _too_few_rows(study: Study) -> str:
    precision = "the precision of " if _is_weighted(study) else ""
    seen = " whose time is known" if study.sample.event is not None else ""
    return f"An arm has {precision}fewer than {CROSSFIT_FROM} rows{seen}"


def _on_the_band(study: Study) -> Note:
    holds = "is approximate with weights" if _is_weighted(study) else "holds at any size"
    unused = ", and that cannot use the covariates" if study.sample.names.covariates else ""
    text = (
        f"{_too_few_rows(study)}, so the interval comes from a wide band that {holds}{unused}. "
        f"{_SAYS_LITTLE}"
    )
    if unused and not _obstacle_to_exact_limits(
        *(study.population.sorted_arms[arm] for arm in (0, -1))
    ):
        text += " Leave the covariates out to get exact limits, which are narrower."
    return remark("band", text)


def _no_interval(study: Study, reason: str, under: str = "") -> Chosen:
    text = (
        f"{reason}, so sampling error cannot be judged{under}, and the interval rules nothing "
        f"out. {_SAYS_LITTLE}"
    )
    return Chosen(NoInterval(), [remark("no_interval", text)])


def _fewest_units(study: Study) -> str:
    names, units = study.sample.names, study.assignment.units
    fewest = counted(int(units.min()), "cluster" if names.clusters else "row")
    return f"Arm {quoted(names.arms[-int(units.argmin())])} has only {fewest} with an outcome"
