"""The ladder, scenarios and quantiles, with figures set by hand."""

import csv
import itertools
import json
import math
import pickle
import shlex
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr
from mtr import Bounds
from mtr._command.main import main
from mtr._trial.report.results import Confounding, GainQuantile, Rung, RungWords, Scenario
from tests.trial.reports import X, Y, analysis, prose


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


@pytest.fixture
def saved(tmp_path):
    def text(report, suffix):
        report.save(path := tmp_path / f"out{suffix}")
        return path.read_text("utf-8")

    return text


def test_the_ladder_runs_from_the_weakest_rung_to_the_scenarios_and_says_what_each_takes():
    text = prose(laddered())
    assert (
        "Nothing assumed 12.5% to 100% No one harmed refuted Scenario: correlation 0.5 (8.0% "
        "harmed) 74.0% (46.0% to 91.0%)" in text
    )
    assert "Nothing assumed. Any pairing of the outcomes may be the true one." in text
    assert "No one harmed: the data refute this. The arms cross." in text
    assert "what-if, and not a finding" in prose(
        attrs.evolve(analysis(), scenarios=laddered().scenarios)
    )


@pytest.mark.parametrize("suffix", [".txt", ".html", ".md", ".tex"])
def test_every_format_of_a_report_and_a_comparison_has_each_part(saved, suffix):
    for one in laddered(), mtr.Comparison({"A": laddered(), "B": analysis()}):
        text = saved(one, suffix).replace("\\%", "%")
        assert all(words in text for words in ("12.5% to 100%", "refuted", "8.0% harmed", "3.3"))


def test_groups_that_a_scenario_harms_unequally_each_show_their_share():
    one = laddered()
    other = attrs.evolve(one, scenarios=(one.scenarios[0]._replace(harmed=0.2),))
    assert "8.0% harmed 20.0% harmed" in prose(mtr.Comparison({"A": one, "B": other}))


def test_a_ladder_of_many_k_fits_a_terminal():
    text = str(laddered(k=range(7)))
    assert (max(map(len, text.splitlines())) < 80, text.count("74.0%")) == (True, 7)


def test_each_row_of_the_csv_file_names_its_part(saved):
    result, *rest = csv.DictReader(saved(laddered(), ".csv").splitlines())
    assert result["part"] == "result"
    assert [" ".join(f"{k}={v}" for k, v in row.items() if v) for row in rest] == [
        "k=1.0 harmed=1.0 interval_lower=0.125 interval_upper=1.0 part=ladder",
        "k=1.0 harmed=0.0 refused=The arms cross. part=ladder",
        "k=1.0 harmed=0.08 interval_lower=0.46 interval_upper=0.91 part=scenario correlation=0.5 "
        "share=0.74",
        "harmed=0.0 part=quantile q=0.75 gain_lower=3.379",
    ]


def test_the_plot_of_the_ladder_sets_a_scenario_apart():
    ax = laddered().plot_ladder(Figure().subplots())
    assert [(line.get_xydata().tolist(), line.get_linestyle()) for line in ax.lines] == [
        ([[0.125, 0], [1, 0]], "-"),
        ([[0.46, 2], [0.91, 2]], "--"),
        ([[0.74, 2], [0.74, 2]], "-"),
    ]
    with pytest.raises(ValueError, match="ladder=True"):
        analysis().plot_ladder()


@pytest.mark.parametrize(
    ("q", "ends", "sentence"),
    [
        (0.75, (3.379, math.inf), "At least a quarter of subjects gain more than 3.3 kg."),
        (0.25, (2, math.inf), "At least three quarters of subjects gain more than 2 kg."),
        (0.5, (0, 12.01), "half of subjects gain 0 kg or more, and at most half gain more than 13"),
        (0.5, (10.87, 11.01), "more than 10.8 kg, and at most half gain more than 11.1 kg."),
        (0.95, (-math.inf, 1234.5), "At most 5% of subjects gain more than 1235 kg."),
        (0.9, (-0.121, math.inf), "a tenth of subjects gain more than -0.13 kg. A negative gain"),
        (0.5, (-math.inf, math.inf), "The data set no limit"),
    ],
)
def test_a_quantile_is_said_in_the_outcomes_unit_and_rounded_outwards(q, ends, sentence):
    report = attrs.evolve(analysis(), unit="kg", quantiles=(GainQuantile(q, Bounds(*ends)),))
    assert sentence in prose(report)


def test_a_relative_quantile_is_a_percentage():
    quantiles = (GainQuantile(0.5, Bounds(0.337, math.inf)),)
    report = attrs.evolve(analysis(relative=True), unit="kg", quantiles=quantiles)
    assert "half of subjects gain more than 33%." in prose(report)


def test_the_command_in_a_saved_ladder_repeats_it_and_its_unit_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("s.csv", np.transpose([X[:40], Y[:40]]), "%d", ",", header="a,b", comments="")
    flags = "s.csv --arms a b -k 1 -1 --harmed 0.2 --dependence positive --ladder --unit <b>$x^$"
    flags += " --correlation -0.5 0.5 --quantiles 0.5 --output a.md --output a.html --plot a.png"
    assert main(flags.split()) == 0
    assert ElementTree.parse("a.html").find(".//b") is None
    _, *again = shlex.split((first := Path("a.md").read_text("utf-8")).splitlines()[-1])
    assert "Scenario: correlation -0.5" in first
    assert (main([*again, "--output=b.md"]), Path("b.md").read_text("utf-8")) == (0, first)


def test_each_belief_of_a_ladder_is_stated_once():
    text = prose(analysis(ladder=True))
    assert text.count("two outcomes go together: those who") == 1
    assert "No harm and positive dependence. Both of those." in text


@pytest.mark.parametrize("inches", [3.5, 4.8, 7.5])
def test_the_names_of_a_ladder_do_not_touch_on_axes_of_any_height(inches):
    figure = Figure(figsize=(7, inches), layout="constrained")
    ax = analysis(ladder=True).plot_ladder(figure.subplots())
    figure.draw_without_rendering()
    boxes = [name.get_window_extent() for name in ax.get_yticklabels()]
    assert all(above.y0 > below.y1 for above, below in itertools.pairwise(boxes))
