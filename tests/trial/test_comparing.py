import csv
import io
import json
import pickle
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr
from mtr._command.main import main
from tests.trial.reports import analysis, prose

ROW = np.arange(360)
DOSE, SITE = ROW % 3, np.array(["A", "B", "C"])[ROW // 120]
# Treatment does great harm in site C.
TABLE = {"y": ROW * 7 % 5 + DOSE * np.where(SITE == "C", -9, 2), "t": DOSE, "site": SITE}
QUESTION = {"outcome": "y", "arm": "t", "arms": [0, 2], "k": [3, 5]}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sites():
    return mtr.compare(TABLE, by="site", **QUESTION)


def saved(table, suffix):
    table.save(f"out{suffix}")
    return Path(f"out{suffix}").read_text("utf-8")


def test_each_group_has_the_report_or_the_refusal_of_where(sites):
    assert (list(sites.reports), list(sites.refused)) == (["A", "B"], ["C"])
    for site, report in sites.reports.items():
        assert report == mtr.analyze(TABLE, where={"site": site}, **QUESTION)
    with pytest.raises(mtr.StochasticOrderError) as caught:
        mtr.analyze(TABLE, where={"site": "C"}, **QUESTION)
    assert sites.refused["C"] == str(caught.value)
    assert "'C' refused" in prose(sites)
    assert "hold one at a time" in prose(sites)


def test_joint_intervals_divide_the_error_among_all_groups_of_values_and_arms():
    question = QUESTION | {"arms": [0, 1, 2], "labels": {"2": "high"}}
    table = mtr.compare(TABLE, by="site", each_arm=True, joint=True, **question)
    assert list(table.reports) == ["A / 1", "A / 2", "B / 1", "B / 2"]
    alone = mtr.analyze(TABLE, where={"site": "B"}, confidence=1 - 0.05 / 6, **QUESTION)
    assert table.reports["B / 2"].results == alone.results
    text = prose(table)
    assert all(words in text for words in ("hold together", "99.167%", "B / high"))
    assert "was not used" not in text


def test_a_comparison_with_no_report_is_refused():
    with pytest.raises(ValueError, match=r"(?s)No group could be analysed.*reverse order fits"):
        mtr.compare(TABLE, by="site", where={"site": "C"}, **QUESTION)


def test_keywords_and_reports_are_checked():
    with pytest.raises(TypeError, match="stratum"):
        mtr.compare(TABLE, by="site", stratum="site", **QUESTION)
    with pytest.raises(ValueError, match="Say what to compare"):
        mtr.compare(TABLE, joint=True, **QUESTION)
    with pytest.raises(TypeError, match="Pass a dict"):
        mtr.Comparison([analysis()])
    with pytest.raises(ValueError, match="from 1 to 200"):
        mtr.Comparison({})


def test_every_format_has_the_groups_and_a_pickle_keeps_them(sites):
    found = json.loads(saved(sites, ".json"))
    assert list(found) == ["version", "by", "joint", "groups"]
    assert found["groups"][0] == {
        "label": "A",
        "report": sites.reports["A"].to_dict(),
        "refused": None,
    }
    assert found["groups"][2] == {"label": "C", "report": None, "refused": sites.refused["C"]}
    most = f"{sites.reports['B'].results[1].interval.upper:.1%}"[:-1]
    assert all(most in saved(sites, suffix) for suffix in (".html", ".md", ".tex", ".txt"))
    frame = sites.to_frame()
    assert frame["label"].tolist() == ["A", "A", "B", "B", "C"]
    assert frame["interval_upper"][3] == sites.reports["B"].results[1].interval.upper
    assert saved(sites, ".csv").splitlines()[0] == ",".join(frame.columns)
    opened = pickle.loads(pickle.dumps(sites))
    assert (opened, str(opened)) == (sites, str(sites))


def test_the_forest_has_each_interval_on_its_own_row(sites):
    ax = sites.plot(Figure().subplots())
    lines = [line.get_xydata() for line in ax.lines[:4:2]]
    assert [tuple(line[:, 0]) for line in lines] == [
        report.results[0].interval for report in sites.reports.values()
    ]
    assert [round(line[0, 1]) for line in lines] == [0, 1]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["'A'", "'B'", "'C'"]


def test_reports_that_ask_different_questions_say_so():
    other = analysis(name="sleep", k=2, harmed=0.1, confidence=0.9)
    text = prose(mtr.Comparison({"Pain": analysis(), "Sleep": other}))
    assert "Group k Harmed Level Confidence interval" in text
    assert "Sleep 2 up to 10% 90%" in text
    assert (
        "Group Sleep: The figures are for the share of subjects for whom arm 'b' raises 'sl" in text
    )


def test_labels_stay_text_in_a_spreadsheet_a_page_and_a_plot():
    labels = ["=1+1", " @x", "a;-b", "-1", "<b>", r"$\nosuch$"]
    table = mtr.Comparison(dict.fromkeys(labels, analysis()))
    cells = [row[0] for row in csv.reader(saved(table, ".csv").splitlines())]
    assert cells[1:5] == ["'=1+1", "' @x", "a;'-b", "-1"]
    assert table.to_frame()["label"].tolist() == labels
    assert ElementTree.fromstring(table._repr_html_()).find(".//b") is None
    table.plot(Figure().subplots()).figure.savefig(io.BytesIO(), format="png")


def test_an_alarm_is_given_with_its_group():
    table = TABLE | {"z": ROW * 11 % 7 + 20 * DOSE * (SITE == "B")}
    with pytest.warns(mtr.TrialWarning, match="^Group 'B': The arms differ in 'z'"):
        found = mtr.compare(table, by="site", covariates="z", **QUESTION)
    text = prose(found)
    assert text.index("ALARM: Group 'B'") < text.index("'B' (ALARM)")
    assert found.to_frame()["alarms"].tolist() == ["", "", "imbalance", "imbalance", ""]


def test_the_command_in_a_saved_comparison_repeats_it(capsys):
    rows = zip(*TABLE.values(), strict=True)
    Path("t.csv").write_text("y,t,site\n" + "".join(f"{y},{t},{site}\n" for y, t, site in rows))
    flags = "t.csv --outcome y --arm t --arms 0 1 2 -k 1 --by site --each-arm --joint --json"
    assert main([*flags.split(), "--output", "a.md", "--plot", "a.svg"]) == 0
    first = capsys.readouterr().out
    _, *again = shlex.split(Path("a.md").read_text("utf-8").splitlines()[-1])
    assert (main([*again, "--json"]), capsys.readouterr().out) == (0, first)
    assert json.loads(first)["joint"] is True
    with pytest.raises(ValueError, match="is the input"):
        mtr.compare("t.csv", by="site", **QUESTION).save("t.csv")


def test_counts_stand_in_the_table_and_each_sentence_of_the_methods_once():
    lost = (DOSE == 0) & (np.where(SITE == "A", 6, 12) > ROW % 120)
    table = TABLE | {"y": np.where(lost, np.nan, TABLE["y"])}
    found = mtr.compare(table, by="site", where={"site": ["A", "B"]}, **QUESTION)
    text, _, methods = saved(found, ".md").partition("## Methods")
    assert all(row in text for row in ("| 'A' | 38 of 40 | 40 |", "| 'B' | 36 of 40 | 40 |"))
    assert not any(words in text for words in ("Chose the", "is missing"))
    assert text.count("in which 'site' is 'A' or 'B'") == 1
    assert methods.count("we bounded") == methods.count("missing for 2–4 of 40 in arm '0'") == 1


def test_methods_that_differ_name_their_groups():
    one, other = analysis(method="band"), analysis(method="crossfit")
    methods = saved(mtr.Comparison({"A": one, "B": other}), ".md").partition("## Methods")[2]
    paragraphs = methods.partition("## References")[0].split("\n\n")
    assert [text[:8] for text in paragraphs if "Massart" in text] == ["Group A:"]
    assert [text[:8] for text in paragraphs if "Spector" in text] == ["Group B:"]
    assert methods.count("We bounded") == 1


def test_each_group_shows_its_own_table_of_take_up():
    took = (DOSE == 2) & (np.where(SITE == "A", 3, 2) > ROW // 3 % 4)
    table = TABLE | {"y": ROW * 7 % 5 + 4 * took, "took": 1 * took}
    text = prose(mtr.compare(table, by="site", received="took", **QUESTION))
    for site, share in {"A": "75.0%", "B": "50.0%"}.items():
        own = text.split(f"Group '{site}': Subjects who took the treatment")[1].split("Group")[0]
        assert f"Difference (compliers) {share}" in own
