"""A report as the plain values of its JSON."""

from collections.abc import Sequence
from typing import Any

from mtr._trial.report.results import Result
from mtr._trial.report.wording import Wording
from mtr._trial.sample.description import Description


def as_dict(words: Wording) -> dict[str, Any]:
    """Return values that `json.dumps` takes, at full precision."""
    report = words.report
    unknown = dict.fromkeys(Description._fields)
    return {
        "version": report.version,
        "source": report.source,
        "alarms": [{"code": alarm.code, "text": alarm.text} for alarm in report.alarms],
        "outcome": report.outcome,
        "inclusive": report.inclusive,
        "lower_is_better": report.lower_is_better,
        "confidence": report.confidence,
        "harmed": report.harmed,
        "attrition": report.attrition,
        "relative": report.relative,
        "population": report.population,
        "horizon": report.horizon,
        "design": {
            **{role: _listed(names) for role, names in report.design._asdict().items()},
            "observational": report.observational,
            "received": report.received,
            "event": report.event,
        },
        "compliance": report.compliance,
        "arms": [unknown | arm._asdict() for arm in report.descriptions or report.arms],
        "order_violation": report.order_violation,
        "mean_gain": report.mean_gain
        and {name: _listed(value) for name, value in report.mean_gain._asdict().items()},
        "results": _entries(report.results),
        "sensitivity": [
            {"harmed": harmed, "results": results and _entries(results)}
            for harmed, results, _ in report.sensitivity
        ],
        "notes": list(report.notes),
    }


def _entries(results: Sequence[Result]) -> list[dict[str, Any]]:
    return [
        {
            **result._asdict(),
            "interval": list(result.interval),
            "estimate": _listed(result.estimate),
            "method": _listed(result.method),
        }
        for result in results
    ]


def _listed(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
