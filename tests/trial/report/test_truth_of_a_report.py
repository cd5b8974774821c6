"""Each sentence of a report is true of the study at hand."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.linear_model import LogisticRegression

import mtr
from tests.trial.reports import X, Y, analysis, designed, prose

FEW, MOST = [False] * 6 + [True] * 2, [False] * 2 + [True] * 6


@pytest.fixture
def saved(tmp_path):
    def text(report, suffix=".txt"):
        report.save(path := tmp_path / f"out{suffix}")
        return " ".join(path.read_text("utf-8").split())

    return text


def table(**columns):
    return {"y": np.append(X, Y), "t": np.repeat([0, 1], 200), **columns}


@pytest.mark.parametrize(
    ("options", "assumed"),
    [({}, "no confounding"), ({"propensity": "p"}, "no unmeasured confounding")],
)
def test_an_observational_finding_says_that_it_rests_on_no_confounding(options, assumed):
    report = designed(observational=True, **options)
    sentence = f"The study is observational, so the figures assume that there is {assumed}."
    assert f"This holds if no one is harmed. {sentence}" in prose(report)
    assert sentence in prose(mtr.Comparison({"one": report}))
    assert "confounding" not in prose(designed(**options))


@pytest.mark.parametrize("observational", [False, True])
def test_crossed_arms_are_put_down_to_confounding_only_in_an_observational_study(observational):
    with pytest.raises(mtr.StochasticOrderError) as refusal:
        analysis(Y, X, observational=observational)
    assert ("confounding" in str(refusal.value)) == observational


def test_the_mean_gain_is_said_to_be_adjusted_and_a_model_is_named_in_the_call(saved):
    report = designed(observational=True, covariates="z", propensity_model=LogisticRegression())
    text = saved(report, ".md")
    assert "same design and weights, adjusted for the covariates by a regression" in text
    assert "observational=True, propensity_model=LogisticRegression(...), k=" in text


def test_the_methods_say_when_the_mean_gain_has_more_than_a_t_interval(saved):
    for x, y, is_wider in (X, Y, False), (FEW, MOST, True):
        report = analysis(x, y, k=0)
        welch = stats.ttest_ind(np.multiply(y, 1), np.multiply(x, 1), equal_var=False)
        assert (
            report.mean_gain.interval.lower < welch.confidence_interval().low - 0.01
        ) == is_wider
        assert ("Wilson" in saved(report, ".md")) == is_wider


def test_the_methods_say_when_two_values_do_not_get_buehlers_limit(saved):
    for inclusive in False, True:
        report = analysis(FEW, MOST, k=0, inclusive=inclusive, harmed=1, method="exact")
        assert ("takes the place of Buehler's" in saved(report, ".md")) == inclusive


def test_bounds_that_meet_are_not_said_to_leave_a_range():
    assert "50.0% In this table the two bounds meet" in (text := prose(analysis(FEW, MOST, k=0)))
    assert not any(words in text for words in ("a range", "50.0% to 50.0%"))
    assert "not one figure" in prose(analysis(FEW, MOST, k=0, harmed=0.1))


def test_two_values_are_advised_to_be_named_and_never_to_try_a_larger_k():
    opening = prose(analysis(np.multiply(FEW, 1), np.multiply(MOST, 1), k=0)).split("With 95%")[0]
    assert "(--levels)" in opening
    assert "a larger k" not in opening


def test_a_plot_of_times_names_its_horizon(saved):
    times = table(y=np.append(X, Y) + 1, died=np.arange(400) % 9 > 0)
    report = mtr.analyze(times, outcome="y", arm="t", k=1, event="died", horizon=4)
    assert "counting time up to 4" in " ".join(
        report.plot(Figure().subplots()).get_legend().get_title().get_text().split()
    )
    forest = mtr.Comparison({"one": report}).plot(Figure().subplots())
    assert "counting time up to 4" in " ".join(forest.get_legend().get_title().get_text().split())
    assert "restricted mean times" in saved(report, ".md")


def test_the_table_of_arms_is_said_to_be_of_more_than_compliers():
    offers = table(took=np.arange(400) >= 210)
    assert "whatever they took" in prose(
        mtr.analyze(offers, outcome="y", arm="t", k=1, received="took")
    )


def test_a_page_keeps_a_flag_on_one_line(saved):
    page = saved(analysis(observational=True), ".html")
    assert '<span style="white-space: nowrap">--covariates</span>' in page


@pytest.mark.parametrize(
    ("write", "name"), [(pyreadstat.write_dta, "s.dta"), (pyreadstat.write_sav, "s.sav")]
)
def test_a_files_variable_labels_name_its_columns_unless_others_are_given(
    write, name, tmp_path, saved
):
    path = tmp_path / name
    write(pd.DataFrame(table()), str(path), column_labels={"y": "Steps <b>", "t": "Regimen"})
    report = mtr.analyze(path, outcome="y", arm="t", k=1)
    assert "Summary of 'Steps <b>' in each arm of 'Regimen'" in prose(report)
    assert "<b>" not in saved(report, ".html")
    assert "--outcome y --arm t" in saved(report, ".md")
    renamed = mtr.analyze(path, outcome="y", arm="t", k=1, labels={"y": "Walks"})
    assert "Summary of Walks in each arm of 'Regimen'" in prose(renamed)


def test_the_legend_clears_an_axis_label_of_several_lines():
    ax = analysis(name="a very long name " * 4).plot(Figure((4, 4)).subplots())
    ax.figure.draw_without_rendering()
    assert "\n" in ax.get_xlabel()
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0
