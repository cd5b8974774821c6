import base64
import csv
import errno
import json
import os
import pickle
import re
import stat
import sys
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest

import mtr
from mtr._trial.report.formats.markdown import as_markdown
from mtr._trial.report.formats.page import Bullets, Page
from tests.trial.reports import Y_LOST, X, Y, analysis, designed, with_sensitivity

SUFFIXES = [".html", ".md", ".tex", ".csv", ".json", ".txt"]
ROWS = "y,t\n1,0\n2,0\n3,1\n5,1\n"
OLD = Path(__file__).parents[2] / "released" / "stored" / "0.1.0" / "report_of_doses.pickle"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(report, suffix):
    report.save(f"out{suffix}")
    return Path(f"out{suffix}").read_text("utf-8")


def from_file(name="trial.csv"):
    Path("trial.csv").write_text(ROWS)
    return mtr.analyze(Path(name).absolute(), outcome="y", arm="t", k=1)


def test_text_and_json_are_the_printed_report_and_its_dict():
    report = with_sensitivity({0: None, 1: (0.1, 0.9)})
    assert saved(report, ".TXT") == f"{report}\n"
    assert json.loads(saved(report, ".json")) == report.to_dict()


def test_csv_has_a_row_for_each_k_and_share_harmed():
    report = with_sensitivity({1: (0.1, 0.9), 0: None}, analysis(name="=1+1", k=[2, 0]))
    header, *rows = csv.reader(saved(attrs.evolve(report, harmed=0.5), ".csv").splitlines())
    assert ",".join(header) == (
        "k,harmed,lower,upper,estimate_lower,estimate_upper,interval_lower,interval_upper"
    )
    rows = [[float(cell) if cell else None for cell in row] for row in rows]
    assert [row[:2] for row in rows] == [[k, harmed] for harmed in (0, 0.5, 1) for k in (2, 0)]
    assert rows[0][2:] == [None] * 6
    assert rows[2][-2:] == list(report.results[0].interval)
    assert rows[5][2:] == [0.3, 0.4, 0.31, 0.39, 0.1, 0.9]


def test_the_page_loads_nothing_and_its_labels_stay_text():
    labels = ("<script>x</script>", '"><a href="//b">&')
    report = with_sensitivity({0: (0.1, 0.9)}, analysis(name="<b>体重", labels=labels))
    root = ElementTree.fromstring(text := saved(report, ".html"))
    assert not {"script", "a", "b", "link"} & {node.tag for node in root.iter()}
    assert all(label in "".join(root.itertext()) for label in labels)
    images = [node.get("src").split(",") for node in root.iter() if node.get("src")]
    assert [kind for kind, _ in images] == ["data:image/svg+xml;base64"] * 2
    for _, image in images:
        assert "<b>体重" in "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())
    assert saved(report, ".html") == text


def test_the_call_on_the_page_is_copied_whole_and_wraps_only_between_words():
    root = ElementTree.fromstring(saved(analysis(labels=("<a  b>", "c")), ".html"))
    call = "".join((line := root.find(".//pre")).itertext())
    assert call == "mtr.analyze(data, outcome='y', arm='t', arms=['<a  b>', 'c'], k=[1.0])"
    assert [word.text or "" for word in line] == call.split(" ")


def test_without_matplotlib_the_page_says_that_it_has_no_plots(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    text = saved(analysis(), ".html")
    assert "<img" not in text
    assert "mtr-bounds[plot]" in text


@pytest.mark.parametrize(
    ("label", "markdown", "latex"),
    [
        ("a|b", r"a\|b", "a$|$b"),
        ("<i>&", "&#60;i&#62;&#38;", r"$<$i$>$\&"),
        ("![x](y)", r"!\[x\](y)", "!{[}x{]}(y)"),
        ("_a_b*`", r"\_a_b\*\`", r"\_a\_b{*}{`}"),
        (r"\input{x}", r"\\input\{x\}", r"$\backslash$input\{x\}"),
        ("$5 #1 9%", r"&#36;5 \#1 9%", r"$\$$5 \#1 9\%"),
        ("^^M~--", "&#94;&#94;M&#126;--", r"\^{}\^{}M\~{}-{}-"),
        ("http://www.a", "http&#58;//www&#46;a", "http://www.a"),
        ("é≥5µg", "é≥5µg", r"\'{e}$\geq$5$\mu$g"),
        ("体", "体", r"\ifdefined\Umathchar 体\else(U+4F53)\fi{}"),
        ("a\x1bb", r"a\\x1bb", r"a$\backslash$x1bb"),
    ],
)
def test_labels_stay_text_in_markdown_and_latex(label, markdown, latex):
    report = analysis(labels=(label, "b"))
    assert f"\n| '{markdown}' | 200 |" in saved(report, ".md")
    assert f"\n`{latex}' & 200 " in saved(report, ".tex")


def test_a_long_latex_label_stays_in_one_cell():
    text = saved(analysis(labels=("usual care with a leaflet on diet", "b")), ".tex")
    assert "`usual care with a leaflet on diet'\\strut} & 200 &" in text


def test_a_label_that_starts_a_line_of_markdown_starts_no_list():
    page = Page("Title", ["1. visit", Bullets(["- or +"])])
    assert as_markdown(page).endswith("\n1\\. visit\n\n- \\- or +\n")


def test_a_long_latex_table_is_cut_into_floats_that_fit_a_page():
    floats = re.findall(
        r"\\begin{table}.*?\\end{table}", saved(analysis(k=range(70)), ".tex"), re.S
    )
    assert [len(re.findall(r"^more than \d+ & ", text, re.M)) for text in floats] == [30, 30, 10, 0]


@pytest.mark.parametrize(
    ("changes", "authors"),
    [
        ({"method": "crossfit"}, ["Côté", "Ji"]),
        ({"method": "band"}, ["Côté", "Massart"]),
        ({"clusters": "u", "harmed": 1.0}, ["Makarov"]),
    ],
)
def test_only_the_methods_used_are_cited(changes, authors):
    references = saved(designed(**changes), ".md").partition("## References")[2]
    assert re.findall(r"^- (\w+)", references, re.M) == authors


@pytest.mark.parametrize("attrition", ["ignore", "trim"])
def test_the_methods_count_those_lost_and_cite_lee_only_for_trimming(attrition):
    text = saved(analysis(y=[*Y, None, None], attrition=attrition), ".md")
    assert "missing for 0 of 200 in arm 'a' and 2 of 202 in arm 'b'" in text
    assert ("Lee DS (2009)" in text) is (attrition == "trim")


WHOLE = {"y": Y_LOST, "strata": "s", "clusters": "home"}
MIXED = WHOLE | {"clusters": "mixed"}
ILL_OR_WELL = {"x": np.where(X > 1, "well", "ill"), "y": np.where(Y > 1, "well", "ill"), "k": 0}


@pytest.mark.parametrize(
    ("options", "sentence", "said"),
    [
        (WHOLE, "share of the stratum's clusters with an outcome.", True),
        (WHOLE, "in each arm, those lost were like the rest", True),
        (MIXED, "share of the stratum's subjects with an outcome.", True),
        (MIXED, "in each arm and stratum, those lost", True),
        ({"clusters": "home"}, "ridge", False),
        ({"covariates": "before"}, "ridge regression", True),
        ({"method": "band", "weights": "w"}, "approximate with weights", True),
        ({"clusters": "u", "weights": "w"}, "Sampling weights were applied", True),
        ({"where": {"week": [8, 12.0]}}, "in which 'week' is '8' or '12'.", True),
        (ILL_OR_WELL | {"levels": ["ill", "well"]}, "scored from 0 to 1: 'ill' and 'well'.", True),
    ],
)
def test_the_methods_say_what_was_done(options, sentence, said):
    assert (sentence in saved(designed(**options), ".md").partition("## Methods")[2]) is said


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_report_of_the_first_release_is_saved_with_nothing_made_up(suffix):
    text = saved(pickle.loads(OLD.read_bytes()), suffix)
    assert not re.search("Median|missing at random|To repeat|None", text)


def test_a_report_of_the_first_release_has_nulls_for_what_it_lacks():
    found = pickle.loads(OLD.read_bytes()).to_dict()
    assert (found["version"], found["source"], found["sensitivity"]) == ("0.1.0", None, [])
    assert (found["arms"][0]["missing"], found["results"][0]["estimate"]) == (None, None)


def test_no_file_and_no_pickle_holds_the_folder(tmp_path):
    report = from_file()
    assert all(tmp_path.name not in saved(report, suffix) for suffix in SUFFIXES)
    assert tmp_path.name.encode() not in pickle.dumps(report)
    assert "'trial.csv'" in saved(report, ".md")


@pytest.mark.parametrize("read", ["trial.csv", "link.csv"])
@pytest.mark.parametrize("written", ["trial.csv", "link.csv", "inner/../trial.csv"])
def test_the_input_is_never_replaced(read, written):
    os.symlink("trial.csv", "link.csv")
    os.mkdir("inner")
    with pytest.raises(ValueError, match="is the input"):
        from_file(read).save(written)
    assert Path("trial.csv").read_text() == ROWS


def test_only_a_pickled_report_takes_any_file_of_that_name_for_its_input():
    report = from_file()
    os.mkdir("results")
    report.save("results/trial.csv")
    report.save("results/trial.csv")
    with pytest.raises(ValueError, match="is the input"):
        pickle.loads(pickle.dumps(report)).save("trial.csv")


def test_a_failed_write_leaves_the_old_file_and_no_other(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.md").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"'out\.md' cannot be saved: No space"):
        analysis().save("out.md")
    assert (os.listdir(), Path("out.md").read_text()) == (["out.md"], "old")


def test_a_replaced_file_keeps_its_permissions_and_its_links():
    Path("private.txt").touch(0o600)
    os.symlink("private.txt", "link.txt")
    analysis().save("link.txt")
    assert Path("private.txt").read_text().startswith("Effect")
    assert stat.S_IMODE(os.stat("private.txt").st_mode) == 0o600


def test_a_name_that_ends_in_a_slash_is_no_file():
    with pytest.raises(ValueError, match="is a folder"):
        analysis().save("out.md/")


def test_a_pipe_is_not_replaced_by_a_file():
    os.mkfifo("pipe.txt")
    with pytest.raises(ValueError, match="no ordinary file"):
        analysis().save("pipe.txt")
