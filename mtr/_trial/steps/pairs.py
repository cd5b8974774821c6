"""The pairs of options for which there is no method, refused by name before any model is fitted."""

from collections.abc import Mapping

from mtr._support.phrases import quoted
from mtr._trial.intervals.choice import LEAVE_OUT, MethodName, no_plain_rows
from mtr._trial.sample.sample import Names
from mtr._trial.steps.question import TrialQuestion


def refuse_pairs(names: Names, observational: bool, question: TrialQuestion) -> None:
    """Refuse a question that cannot be asked of a table with these columns."""
    if question.model is not None and not (names.covariates or names.strata):
        raise ValueError(
            "model= has nothing to learn from. Name columns that vary with covariates= or "
            "baseline=, or leave it out."
        )
    if question.method in ("band", "exact"):
        options = {
            "strata": names.strata,
            "clusters": names.clusters,
            "propensity": names.propensity,
            "covariates": names.covariates and (observational or question.method == "band"),
        }
        if option := _first_given(options):
            raise no_plain_rows(question.method, option)
    if question.method == "exact" and names.weights:
        raise ValueError(
            f'The method "exact" cannot use the weights in {quoted(names.weights)}. If they are '
            f"numbers of subjects, pass them as --counts (counts=). {LEAVE_OUT}"
        )
    beliefs = {"dependence": question.dependence, "ladder": question.ladder}
    refuse_method(question.method, beliefs)
    if question.trim and (option := _first_given(beliefs | {"correlation": question.correlation})):
        raise ValueError(
            f"There is no method for {option} together with --attrition trim (attrition='trim'), "
            "which leaves the distribution in one arm unknown. Leave out one of the two."
        )
    if question.trim and (
        option := _first_given({"received": names.received, "event": names.event})
    ):
        raise ValueError(
            f"There is no method for --attrition trim (attrition='trim') together with {option}. "
            "Leave out one of the two."
        )
    if question.confounding is not None and not observational:
        raise ValueError(
            "--confounding (confounding=) is for a study that was not randomised. Pass "
            "--observational (observational=True) as well, or leave it out."
        )
    others = {"correlation": question.scenarios, "received": names.received}
    option = _first_given(beliefs | others | {"attrition": question.trim})
    if (question.confounding or 1) > 1 and (option or len(names.arms) > 2):
        raise ValueError(
            "There is no method for --confounding (confounding=) together with "
            f"{option or 'more than two arms'}. Leave out one of the two."
        )
    if question.quantiles and question.gain.strategy is not None:
        raise ValueError(
            "quantiles= is for a gain that has a size, and k is a strategy with a threshold of its "
            "own. Leave out one of the two."
        )


def refuse_method(method: MethodName, beliefs: Mapping[str, object]) -> None:
    """Refuse exact limits and the band with an option that needs cross-fitting."""
    if method in ("band", "exact") and (option := _first_given(beliefs)):
        raise ValueError(
            f'The method "{method}" cannot go with {option}, as positive dependence needs '
            f"cross-fitting. {LEAVE_OUT}"
        )


def _first_given(options: Mapping[str, object]) -> str | None:
    return next((f"--{name} ({name}=)" for name, given in options.items() if given), None)
