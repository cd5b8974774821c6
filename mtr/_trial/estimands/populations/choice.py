"""Whose share the arguments ask for, and which of them cannot go together."""

import attrs

from mtr._support import checks
from mtr._support.phrases import number, quoted
from mtr._trial.design.assignment import Assignment
from mtr._trial.estimands.populations.always_seen import AlwaysSeen
from mtr._trial.estimands.populations.censoring import check_follow_up, within_horizon
from mtr._trial.estimands.populations.compliers import Compliers
from mtr._trial.estimands.populations.population import Population
from mtr._trial.sample.sample import Sample


def as_horizon(horizon: object, event: object) -> float | None:
    """Check the horizon, and the argument that it needs."""
    if event is None and horizon is not None:
        raise ValueError(
            "A horizon is for times that may be censored. Name the column that says which times "
            "ended in the event with --event (event=), or leave out --horizon (horizon=)."
        )
    if event is None:
        return None
    if horizon is None:
        raise ValueError(
            "Censored times need a horizon, since nothing is known beyond the end of follow-up. "
            "Pass --horizon (horizon=) with a time at which some in each arm are still followed."
        )
    if (time := checks.as_number(horizon, "horizon")) <= 0:
        raise ValueError(f"The horizon is {number(time)}. Pass a time above 0.")
    return time


def prepared(sample: Sample, horizon: float | None) -> Sample:
    """Cut times at any horizon, and drop a column of take-up or events that has nothing to add."""
    if horizon is not None:
        sample = within_horizon(sample, horizon)
    if sample.received is None:
        return sample
    if len(sample.names.arms) > 2:
        raise ValueError(
            f"{quoted(sample.names.received)} says who took the treatment, which has no meaning "
            "with dose arms. With --received (received=), name two arms: without the offer, and "
            "with it."
        )
    all_comply = (sample.received == (sample.arm > 0))[sample.seen].all()
    return attrs.evolve(sample, received=None) if all_comply else sample


def population_of(assignment: Assignment, horizon: float | None) -> Population:
    """Return the population of a prepared sample."""
    if horizon is not None:
        check_follow_up(assignment.sample, horizon)
    if assignment.sample.names.received:
        return Compliers(assignment, horizon)
    kind = Population if assignment.response_rates is None else AlwaysSeen
    return kind(assignment, horizon)
