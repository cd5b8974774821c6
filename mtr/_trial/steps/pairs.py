"""The pairs of options for which there is no method, refused by name before any model is fitted."""

from mtr._support.phrases import joined, quoted
from mtr._trial.intervals.choice import LEAVE_OUT, no_plain_rows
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
        if obstacles := [f"--{name} ({name}=)" for name, given in options.items() if given]:
            raise no_plain_rows(question.method, joined(obstacles))
    if question.method == "exact" and names.weights:
        raise ValueError(
            f'The method "exact" cannot use the weights in {quoted(names.weights)}. If they are '
            f"numbers of subjects, pass them as --counts (counts=). {LEAVE_OUT}"
        )
