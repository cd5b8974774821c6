"""A report as the plain values of its JSON."""

import math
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
        "dependence": report.dependence,
        "unit": report.unit,
        "attrition": report.attrition,
        "relative": report.relative,
        "population": report.population,
        "populations": list(report.populations),
        "horizon": report.horizon,
        "design": {
            **_fields(report.design),
            "observational": report.observational,
            "received": report.received,
            "event": report.event,
        },
        "compliance": report.compliance,
        "arms": [unknown | arm._asdict() for arm in report.descriptions or report.arms],
        "order_violation": report.order_violation,
        "mean_gain": _fields(report.mean_gain),
        "bounds_shown": "estimate" if words.workings.curve.estimated else "sample",
        "results": _entries(report.results),
        "sensitivity": [
            {"harmed": harmed, "results": results and _entries(results)}
            for harmed, results, _ in report.sensitivity
        ],
        "ladder": [_fields(rung) for rung in report.ladder],
        "scenarios": [_fields(scenario) for scenario in report.scenarios],
        "quantiles": [_fields(quantile) for quantile in report.quantiles],
        "confounding": _fields(report.confounding),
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


def _fields(record: Any) -> Any:
    """Return a named tuple as a dict, and None as it is."""
    return record and {name: _listed(value) for name, value in record._asdict().items()}


def _listed(value: object) -> object:
    """Return tuples as lists, and None for a number that is not finite, which JSON lacks."""
    if isinstance(value, tuple):
        return [_listed(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
