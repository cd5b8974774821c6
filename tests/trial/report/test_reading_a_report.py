"""What a reader meets first: alarms, labels, the mean gain, and a result that says little."""

import pickle
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr
from mtr._command.main import main
from tests.trial.reports import X, Y, analysis, designed, prose, with_sensitivity

STORED = Path(__file__).parents[2] / "released" / "stored"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(report, suffix):
    report.save(f"out{suffix}")
    return Path(f"out{suffix}").read_text("utf-8")


def write_study():
    row = np.arange(400)
    treated = row >= 200
    columns = {"y": np.append(X, Y) + 1, "t": treated * 1.0, "z": row * 3 % 7, "a": row % 200 // 20}
    columns |= {
        "b": row // 10 % 2 + 2 * treated,
        "cnsr": row % 9 == 0,
        "took": treated & (row % 5 > 0),
    }
    columns["late"] = row % 7 + 9 * treated
    np.savetxt(
        "s.csv",
        np.transpose([*columns.values()]),
        "%.1f",
        ",",
        header=",".join(columns),
        comments="",
    )
    return ["s.csv", "--outcome", "y", "--arm", "t"]


def test_an_alarm_comes_before_the_figures_in_every_format(capsys):
    outputs = [f"--output=a.{suffix}" for suffix in ("txt", "html", "md", "tex", "csv", "json")]
    assert main([*write_study(), "-k", "1", "--covariates", "late", *outputs, "--plot=a.svg"]) == 0
    assert capsys.readouterr().err.startswith("mtr-bounds: alarm: The arms differ in 'late'")
    for suffix in "txt", "html", "md", "tex":
        text = Path(f"a.{suffix}").read_text("utf-8")
        assert text.index("ALARM") < text.index("Do not rely on this until the alarm")
    assert r"\textbf{ALARM:} The arms differ" in Path("a.tex").read_text("utf-8")
    text = Path("a.json").read_text("utf-8")
    assert text.index('"imbalance"') < text.index('"results"')
    assert [line.split(",")[-1] for line in Path("a.csv").read_text().split()] == [
        "alarms",
        "imbalance",
    ]
    assert "ALARM (imbalance)" in Path("a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    "flags",
    [
        "-k 1 --event cnsr=0 --horizon 3 --clusters a+b",
        "-k 0.3 --relative --received took --label 'y=pain (mm)' --label 1=drug --fill 0",
        "-k 1 --observational --method band --encoding utf-8",
    ],
)
def test_the_command_in_a_saved_report_has_each_new_option(flags):
    assert main([*write_study(), *shlex.split(flags), "--output=a.md"]) == 0
    program, *again = shlex.split((first := Path("a.md").read_text("utf-8")).splitlines()[-1])
    assert (program, sorted(again)) == ("mtr-bounds", sorted([*write_study(), *shlex.split(flags)]))
    assert (main([*again, "--output=b.md"]), Path("b.md").read_text("utf-8")) == (0, first)


@pytest.mark.parametrize("options", [{}, {"covariates": "z"}, {"clusters": "home"}])
def test_an_observational_study_is_never_called_a_trial(options):
    text = saved(designed(observational=True, **options), ".md").partition("## References")[0]
    assert not re.search(
        r"\btrials?\b|randomi[sz]ed|as when assigned|were assigned at random", text
    )


def test_labels_replace_names_in_words_and_plots_but_not_in_json():
    report = designed(strata="s", labels={"y": "pain", "b": "drug", "t": "group", "s": "site"})
    ax = report.plot(Figure().subplots())
    text = " ".join([prose(report), ax.get_title(), ax.get_xlabel()])
    assert not re.search("'[ybts]'", text)
    assert text.startswith("Effect of drug on pain:")
    assert all(words in text for words in ("drug raises pain by", "arm of group", "strata of site"))
    assert report.to_dict() == designed(strata="s").to_dict()


def test_a_column_and_an_arm_of_one_name_can_be_labelled_apart():
    table = {"y": [*X, *Y], "drug": np.repeat(["none", "drug"], 200)}
    trial = mtr.Trial(table, outcome="y", arm="drug", arms=["none", "drug"])
    report = trial.analyze(k=1, labels={"arm:drug": "10 mg", "column:drug": "dose"})
    assert "10 mg raises 'y' by more than 1, against arm 'none'," in prose(report)
    assert "each arm of dose" in prose(report)
    assert "arm:drug" in trial.analyze(k=1, labels={"drug": "10 mg"}).notes[0]
    assert "'pain' was not used" in trial.analyze(k=1, labels={"pain": "x"}).notes[0]
    with pytest.raises(ValueError, match="both be called 'none'"):
        trial.analyze(k=1, labels={"arm:drug": "none"})


def test_an_arm_is_called_as_it_was_typed():
    write_study()
    report = mtr.analyze("s.csv", outcome="y", arm="t", arms=[0, 1], k=1)
    assert "arm '1' raises 'y' by more than 1, against arm '0'," in prose(report)


def test_the_mean_gain_follows_the_finding_and_is_positive_for_a_fall():
    _, _, mean, *_ = str(analysis(Y, X, lower_is_better=True)).split("\n\n")
    shown = re.match(r"The mean gain is (\S+) \(95% confidence interval", mean)[1]
    assert float(shown) == pytest.approx(Y.mean() - X.mean(), abs=0.006)


def test_a_relative_k_is_a_percentage_everywhere():
    report = analysis(k=0.35, relative=True, sensitivity=[0, 1])
    assert "0.35" not in saved(report, ".md").partition("## To repeat")[0]
    assert "k = 35%" in prose(report)
    assert "%" in report.plot(Figure().subplots()).xaxis.get_major_formatter()(0.5)


class Doubling(mtr.InfStrategy):
    def threshold(self, x):
        return 2 * x


def test_a_strategy_keeps_its_margin_at_a_k_of_0_and_is_repeated_by_a_call():
    report = analysis(k=Doubling(0))
    assert "raises 'y' by more than the margin that Doubling sets" in prose(report)
    assert "k=Doubling(...)" in saved(report, ".html")


def test_an_interval_that_says_little_opens_the_report_with_its_reason():
    x = np.linspace(0, 1, 2000)
    assert re.match(
        r"At k = 0 the interval rules .* would leave most of that range open",
        prose(analysis(x, x + 0.01, k=0)).split("subjects gain ", 1)[1],
    )
    assert "It needs more clusters" in " ".join(
        str(designed(clusters="u")).split("\n\n")[1].split()
    )


def test_equal_rows_of_sensitivity_become_one():
    report = with_sensitivity({0: (0.1, 0.9), 0.1: (0.1, 0.9), 1: (0.1, 0.9)})
    assert str(report).count("10.0% to 90.0%") == 1
    assert "no one, up to 10% and any share" in prose(report)


def test_unequal_missing_rates_get_only_the_advice_that_the_study_can_take():
    table = {"y": [*[None] * 40, *X[40:], *Y], "t": np.repeat([0, 1], 200)}
    plain, offered = (
        mtr.analyze(table, outcome="y", arm="t", k=1, **options).notes[0]
        for options in ({}, {"received": "t"})
    )
    assert ("--fill 0" in plain, "--attrition trim" in plain) == (True, True)
    assert ("--fill 0" in offered, "--attrition trim" in offered) == (True, False)
    depths = table | {"y": [y if y is None else 20 - y for y in table["y"]]}
    (note, *_) = mtr.analyze(depths, outcome="y", arm="t", k=1, lower_is_better=True).notes
    assert ("--fill" in note, "--attrition trim" in note) == (False, True)


def test_a_result_has_its_estimate_and_method_beside_four_fields():
    report = analysis(method="crossfit")
    result = report.results[0]
    for one in result, pickle.loads(pickle.dumps(result)), result._replace(k=2):
        assert (len(one), one.estimate, one.method) == (4, report.estimates[0], ("crossfit",) * 2)
    old = pickle.loads((STORED / "0.2.0" / "report.pickle").read_bytes())
    assert old.results[1].estimate == old.estimates[1]
    assert pickle.loads((STORED / "0.1.0" / "result.pickle").read_bytes()).estimate is None


def test_the_frame_is_the_csv_file():
    report = analysis(k=[1, 2])
    assert report.to_frame().to_csv(index=False) == saved(report, ".csv")


@pytest.mark.parametrize(("unit", "amount"), [("visits", "1.0 visits"), ("mm", "1 mm")])
def test_a_gain_of_one_reads_well_in_any_unit(unit, amount):
    assert f"by more than {amount}, against" in prose(analysis(unit=unit))


def test_labels_with_an_article_or_the_unit_are_not_doubled():
    table = {"y": [None, *X[1:], *Y], "t": ["a"] * 200 + ["b"] * 200}
    labels = {"y": "the depth (mm)", "a": "the usual care", "b": "a brace"}
    options = {"outcome": "y", "arm": "t", "arms": ["a", "b"], "labels": labels, "unit": "mm"}
    text = saved(mtr.analyze(table, k=1, **options), ".md")
    assert "in the usual care arm" in text
    assert not re.search(r"(the|anyone's) (the|a) |\(mm\) \(mm\)", text)


@pytest.mark.parametrize(
    ("odds", "clause"), [(None, "no hidden confounding"), (1.5, "change the odds 1.5-fold")]
)
def test_the_plot_of_an_observational_study_says_what_it_allows_for(odds, clause):
    ax = analysis(observational=True, confounding=odds).plot(Figure().subplots())
    assert clause in " ".join(ax.get_legend().get_title().get_text().split())


def test_a_comparison_gives_its_advice_on_wide_intervals_once():
    table = {"y": [1, 2, 3, 4, 5, 6] * 2, "t": [0, 1] * 6, "site": ["a"] * 6 + ["b"] * 6}
    text = prose(mtr.compare(table, by="site", outcome="y", arm="t", k=1))
    assert text.count("--ladder shows") == 1


def test_a_table_for_a_paper_names_the_horizon_and_the_assumption_on_confounding():
    table = {"y": [*X, *Y], "t": [0] * 200 + [1] * 200, "e": np.arange(400) % 9 > 0}
    options = {"event": "e", "horizon": 2, "observational": True, "unit": "years"}
    text = saved(mtr.analyze(table, outcome="y", arm="t", k=0, **options), ".tex")
    caption = re.search(r"\\caption\{(.*)\}", text)[1]
    assert caption.endswith("counting time up to 2 years, assuming no hidden confounding.")


def test_arms_that_are_all_but_equal_are_not_said_to_be_reversed():
    x = np.arange(200.0)
    assert "reverse order" not in prose(analysis(x, x - 2))
    assert "reverse order" in prose(analysis(x, x - 20))


def test_a_title_leaves_out_control_rather_than_break_off():
    labels = {"a": "zidovudine alone, at the usual dose", "b": "zidovudine plus didanosine"}
    table = {"y": [*X, *Y], "t": ["a"] * 200 + ["b"] * 200}
    report = mtr.analyze(table, outcome="y", arm="t", arms=["a", "b"], k=1, labels=labels)
    title = report.plot(Figure(figsize=(3, 4)).subplots()).get_title()
    assert " ".join(title.split()) == "Effect of zidovudine plus didanosine"
