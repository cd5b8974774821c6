"""A report's tables. Each row is what a call of its own would give."""

from collections.abc import Sequence

import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.intervals.method import Ends, IntervalQuery
from mtr._trial.intervals.nesting import is_out_of_reach
from mtr._trial.intervals.scenarios import copula_share, scenario_interval
from mtr._trial.report.results import (
    Result,
    Results,
    Rung,
    RungWords,
    Scenario,
    Sensitivity,
    estimates_of,
)
from mtr._trial.sample.account import Outline
from mtr._trial.steps.refutation import Objection

_NOTHING = "Nothing need be believed of how a subject's two outcomes go together."


def results_under(
    assumption: Assumption, ends: Ends, study: Study, query: IntervalQuery
) -> Results:
    """Return the result at each k, with the sample bounds beside the interval."""
    laws = study.under(assumption.harmed).population.laws
    bounds = np.transpose(assumption.sample_bounds(laws, query.gain, query.ks))
    estimates = bounds if ends.estimates is None else ends.estimates[0]
    columns = (column.tolist() for column in (query.ks, bounds, ends.intervals[0], estimates))
    return tuple(
        Result(k, lower, upper, Bounds(*interval))._replace(
            estimate=Bounds(*estimate), method=ends.methods[0]
        )
        for k, (lower, upper), interval, estimate in zip(*columns, strict=True)
    )


def sensitivity_row(
    assumption: Assumption, ends: Ends | None, study: Study, query: IntervalQuery
) -> Sensitivity:
    """Return the row of a share harmed. One that the data refute has no `ends`."""
    if ends is None:
        return Sensitivity(assumption.harmed, None, None)
    results = results_under(assumption, ends, study, query)
    return Sensitivity(assumption.harmed, results, estimates_of(results))


def rung(
    assumption: Assumption, ends: Ends | None, study: Study, against: Objection | None
) -> Rung:
    """Return a rung. Without `ends`, an objection or else its own test of the data refutes it."""
    if ends is None:
        reason = against.evidence if against else assumption.refutation(study)
        return Rung(assumption.harmed, assumption.dependence, None, reason)
    intervals = tuple(Bounds(*pair) for pair in ends.intervals[0].tolist())
    return Rung(assumption.harmed, assumption.dependence, intervals, None)


def rung_words(assumption: Assumption, outline: Outline) -> RungWords:
    """Name a rung, and say what it asks one to believe."""
    return RungWords(assumption.name, " ".join(assumption.account(outline).assumptions) or _NOTHING)


def scenarios(
    correlations: Sequence[float], study: Study, means: ScoreMeans | None, query: IntervalQuery
) -> tuple[Scenario, ...]:
    """Return a scenario for each correlation and k. Without `means`, an interval is 0 to 1."""

    def estimate(gain: Gain, k: float, correlation: float) -> tuple[float, Bounds]:
        if is_out_of_reach(gain, k, study.extremes):
            return 0.0, Bounds(0.0, 0.0)
        found = copula_share(study.population.laws, gain, k, correlation)
        if means is None:
            return found.share, Bounds(0.0, 1.0)
        return scenario_interval(found, means, query.confidence)

    found = []
    for correlation in correlations:
        unharmed, _ = estimate(Difference(inclusive=True), 0.0, correlation)
        for k in query.ks.tolist():
            share, interval = estimate(query.gain, k, correlation)
            found.append(Scenario(correlation, k, share, interval, round(1 - unharmed, 12) + 0.0))
    return tuple(found)
