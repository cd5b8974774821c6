"""The ladder, scenarios and quantiles, with figures set by hand."""

import json
import math
import pickle

import attrs

from mtr import Bounds
from mtr._trial.report.results import Confounding, GainQuantile, Rung, RungWords, Scenario
from tests.trial.reports import analysis


def laddered(**options):
    report = analysis(**options)
    ks = [result.k for result in report.results]
    rungs = (
        RungWords("Nothing assumed", "Any pairing of the outcomes may be the true one."),
        RungWords("No one harmed", "No one does worse with treatment."),
    )
    return attrs.evolve(
        report,
        ladder=(
            Rung(1.0, None, (Bounds(0.125, 1.0),) * len(ks), None),
            Rung(0.0, None, None, "The arms cross."),
        ),
        scenarios=tuple(Scenario(0.5, k, 0.74, Bounds(0.46, 0.91), 0.08) for k in ks),
        quantiles=(GainQuantile(0.75, Bounds(3.379, math.inf)),),
        confounding=Confounding(1.0, (1.12,) * len(ks)),
        workings=attrs.evolve(report._workings, rungs=rungs),
    )


def test_json_has_each_part_and_null_for_an_end_that_is_not_finite():
    report = pickle.loads(pickle.dumps(laddered()))
    values = report.to_dict()
    assert json.loads(json.dumps(values, allow_nan=False)) == values
    assert values["ladder"] == [
        {"harmed": 1.0, "dependence": None, "intervals": [[0.125, 1.0]], "refused": None},
        {"harmed": 0.0, "dependence": None, "intervals": None, "refused": "The arms cross."},
    ]
    assert values["scenarios"] == [
        {"correlation": 0.5, "k": 1.0, "share": 0.74, "interval": [0.46, 0.91], "harmed": 0.08}
    ]
    assert values["quantiles"] == [{"q": 0.75, "interval": [3.379, None]}]
    assert values["confounding"] == {"odds": 1.0, "tipping_points": [1.12]}


def test_json_has_the_parts_empty_unless_they_were_asked_for():
    values = analysis().to_dict()
    assert [values[key] for key in ("ladder", "scenarios", "quantiles")] == [[], [], []]
    assert [values[key] for key in ("dependence", "unit", "confounding")] == [None] * 3
