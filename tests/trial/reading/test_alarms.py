"""Each alarm of the reader, the sample that its advice gives, and its silence on sound trials."""

import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from mtr._command.arguments import keywords, parse
from mtr._support.notes import NoteLevel
from mtr._trial.reading.request import KEYWORDS


def alarms(reading):
    return {note.code: note.text for note in reading[1] if note.level is NoteLevel.ALARM}


def text_of(reading, code):
    (text,) = (note.text for note in reading[1] if note.code == code)
    return text


def advised(text, flags):
    """The keywords for some flags, which the text must name."""
    assert flags in text
    given = keywords(parse(["f", "--outcome=y", "--arm=arm", "-k=0", *shlex.split(flags)]))
    return {name: given[name] for name in given if name in KEYWORDS[2:]}


def people(size=40, **columns):
    y = np.random.default_rng(0).integers(0, 20, size)
    return pd.DataFrame({"arm": np.arange(size) % 2, "y": y} | columns)


@pytest.mark.parametrize("name", ["_mi_m", "Imputation_", "_Imputation_", ".imp", "imputation"])
def test_stacked_imputations_point_to_the_original_rows(sample, name):
    original = people().assign(y=lambda rows: rows["y"].where(rows.index > 3))
    copies = [original.fillna(m or np.nan).assign(**{name: m}) for m in range(4)]
    text = alarms(sample(pd.concat(copies)))["stacked_imputations"]
    found = sample(pd.concat(copies), **advised(text, f"--where {name}=0"))
    assert_array_equal(found[0].outcome, original["y"])
    assert not alarms(found)


def test_one_imputation_is_in_doubt_and_a_flag_of_that_name_is_not(sample):
    stack = pd.concat([people(id=range(40)).assign(_mi_m=m, y=m) for m in (1, 2)])
    assert list(alarms(sample(stack))) == ["stacked_imputations"]
    assert "taken as observed" in text_of(sample(stack, where={"_mi_m": 1}), "imputed_outcomes")
    with pytest.raises(ValueError, match="'_mi_m' numbers imputed copies"):
        sample(stack, subject="id")
    assert not sample(people(IMP=[1, 2] * 20, imputation=[0] * 30 + [1] * 10))[1]


@pytest.mark.parametrize(
    "name", ["hh_id", "hhid", "Household No", "customerID", "id_hogar", "customer", "SEQN"]
)
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, "text"])
def test_any_id_whose_rows_keep_to_one_arm_names_clusters(sample, name, kind):
    frame = people(60, **{name: np.arange(60) % 20})
    data = frame.to_csv(index=False) if kind == "text" else kind(frame.to_dict("list"))
    text = alarms(sample(data))["repeated_ids"]
    found, notes = sample(data, **advised(text, f"--clusters {shlex.quote(name)}"))
    assert (found.cluster.max(), notes) == (19, [])


def test_a_lazy_frame_gives_the_columns_of_crossed_clusters(sample):
    data = pl.LazyFrame(people(a=[1] * 20 + [2] * 20, b=[1, 2] * 20).to_dict("list"))
    assert sample(data, clusters="a+b")[0].cluster.max() == 3


@pytest.mark.parametrize("chance", [0.5, 0.05])
@pytest.mark.parametrize("members", [2, 5, 50])
def test_groups_within_which_subjects_were_assigned_raise_no_alarm(sample, chance, members):
    rng = np.random.default_rng(0)
    for _ in range(20):
        data = people(400, arm=1 * (rng.random(400) < chance), site_id=np.arange(400) // members)
        assert not alarms(sample(data))


def test_ids_that_the_design_explains_raise_no_alarm(sample):
    rows = np.arange(120)
    assert not sample(people(120, hh_id=rows % 40, school=rows % 10), clusters="school")[1]
    assert not sample(people(120, kit_id=rows % 10, group_id=rows % 2, paid=rows % 12))[1]
    assert not sample(people(120, hh_id=["NA", ""] * 50 + list("abcdefghijklmnopqrst")))[1]
    cohort = people(120, id=rows % 40, clinic=rows % 10, period=rows // 40)
    assert not alarms(sample(cohort, strata="period", clusters="clinic"))


def test_clusters_finer_than_those_assigned_raise_an_alarm(sample):
    data = people(120, hh_id=np.arange(120) % 60, school_id=np.arange(120) % 20)
    assert "20 ids have 60 clusters" in alarms(sample(data, clusters="hh_id"))["repeated_ids"]


def adam():
    """Twenty subjects at one visit. Two have a spare record, and five are carried forward."""
    rows = people(20, USUBJID=[f"S{i}" for i in range(20)], ANL01FL="Y")
    rows = rows.assign(AVAL=rows["y"] + np.arange(20), DTYPE=["LOCF"] * 5 + [""] * 15)
    return pd.concat([rows, rows[-2:].assign(y=25, AVAL=[70, 71], ANL01FL="")])


def test_spare_records_are_chosen_by_their_flag_and_never_by_a_measurement(sample):
    with pytest.raises(ValueError, match="as with --where ANL01FL=Y"):
        sample(adam(), subject="USUBJID")
    assert "--where ANL01FL=Y" in alarms(sample(adam()))["repeated_ids"]
    with pytest.raises(ValueError, match="No other column tells"):
        sample(adam().drop(columns="ANL01FL"), subject="USUBJID")


def test_outcomes_carried_forward_are_counted_and_can_be_made_missing(sample):
    text = text_of(sample(adam(), subject="USUBJID", where={"ANL01FL": "Y"}), "carried_forward")
    assert text.startswith("In 5 rows, 'DTYPE' is 'LOCF': 3 in '0' and 2 in '1'.")
    where = advised(text, "--where DTYPE= ")["where"] | {"ANL01FL": "Y"}
    found, notes = sample(adam(), subject="USUBJID", where=where)
    assert found.seen.tolist() == [False] * 5 + [True] * 15
    assert "carried_forward" not in {note.code for note in notes}


@pytest.mark.parametrize(
    ("typed", "advice"),
    [("pil", "Did you mean 'pill'? Correct that label at position 21"), ("sugar", "mistyped")],
)
def test_a_mistyped_arm_in_one_row_points_to_the_label(sample, typed, advice):
    data = people(id=np.arange(40) % 20, week=np.arange(40) // 20, arm=["sugar", "pill"] * 20)
    data.loc[21, "arm"] = typed
    with pytest.raises(ValueError, match=re.escape(advice)) as error:
        sample(data, arms=["sugar", "pill"], subject="id", where={"week": 1})
    assert "--where" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "flag"),
    [("died", "--event died=1"), ("CNSR", "--event CNSR=0"), ("alive", "--event alive=0")],
)
def test_a_censored_time_names_the_event_and_the_horizon(sample, name, flag):
    marks = np.arange(40) % 3 == 0
    data = people(**{name: 1 * marks}).rename(columns={"y": "days"})
    text = alarms(sample(data, outcome="days"))["censored_time"]
    found, notes = sample(data, outcome="days", **advised(text, flag))
    assert ("--horizon" in text, notes) == (True, [])
    assert_array_equal(found.event, marks == (name == "died"))
    assert "censored_time" in alarms(sample(data, outcome="days", where={name: 1}))


@pytest.mark.parametrize("name", ["cens", "oscensor", "censor_date", "Censored?"])
@pytest.mark.parametrize("cells", [[0, 1] * 20, [0] * 40, range(40)])
def test_any_column_named_for_censoring_gets_a_note(sample, name, cells):
    (note,) = sample(people(**{name: cells, "census": cells, "license": cells}))[1]
    assert (note.code, note.level is NoteLevel.ALARM) == ("censoring_column", False)


@pytest.fixture
def labelled(sample, tmp_path):
    def read(labels, codes=None, **options):
        path, codes = tmp_path / "trial.sav", list(codes or labels)
        frame = people(4 * len(codes)).assign(y=np.repeat(codes, 4))
        pyreadstat.write_sav(frame, str(path), variable_value_labels={"y": labels})
        return sample(path, **options)

    return read


SCALE = {1: "Poor", 2: "Fair", 3: "Good"}


@pytest.mark.parametrize(
    ("code", "label"),
    [
        (8, "Don’t know"),
        (4, "Not sure"),
        (0, "N/A"),
        (8, "En osaa sanoa"),
        (-9, "Ei vastausta"),
        (4, "Not sure / refused"),
        (4, "Unknown or not reported"),
        (0, "Not tested"),
    ],
)
def test_a_label_for_no_answer_names_its_code(labelled, code, label):
    (text,) = alarms(labelled(SCALE | {code: label})).values()
    found = labelled(SCALE | {code: label}, **advised(text, f"--missing {code}"))
    assert (np.nanmin(found[0].outcome), np.nanmax(found[0].outcome), alarms(found)) == (1, 3, {})
    assert text_of(found, "value_labels") == "In 'y', 1 is 'Poor', 2 is 'Fair' and 3 is 'Good'."


@pytest.mark.parametrize(
    ("labels", "codes"),
    [
        ({0: "No", 1: "Yes"}, None),
        ({0: "Refused", 1: "Accepted"}, None),
        ({1: "Yes, worse", 2: "No change", 3: "Better, or not known to be worse"}, None),
        ({0: "No response", 1: "Partial", 2: "Complete"}, None),
        ({1: "Disagree", 2: "Don't know", 3: "Agree"}, None),
        ({-1: "Worse", 0: "Same", 1: "Better"}, None),
        ({0: "None", 1: "Once", 7: "7 or more"}, None),
        ({1: "Least", 9: "Most"}, range(1, 10)),
        (SCALE | {8: "Refused"}, [1, 2, 3]),
    ],
)
def test_a_sound_scale_is_shown_without_an_alarm(labelled, labels, codes):
    assert [note.code for note in labelled(labels, codes)[1]] == ["value_labels"]


@pytest.mark.parametrize(
    ("yes", "no"), [("Yes", "No"), ("1. Ja", "2. Nein"), ("Yes, once", "No, never")]
)
def test_yes_below_no_names_the_levels_that_turn_it(labelled, yes, no):
    text = alarms(labelled({1: yes, 2: no}))["yes_below_no"]
    found = labelled({1: yes, 2: no}, **advised(text, shlex.join(["--levels", no, yes])))
    assert (found[0].outcome.tolist(), alarms(found)) == ([1] * 4 + [0] * 4, {})


def test_a_code_beyond_a_scale_with_labelled_ends_is_no_answer(labelled):
    reading = labelled({1: "Vähän", 5: "Paljon", 8: "EOS"}, [1, 2, 3, 4, 5, 8])
    assert "--missing 8" in alarms(reading)["missing_code"]


def test_missing_may_name_a_code_by_its_label(labelled):
    found = labelled(SCALE | {8: "Don't know"}, missing=["don't know"])
    assert_array_equal(found[0].outcome, np.repeat([1, 2, 3, np.nan], 4))
    assert not alarms(found)


def test_a_code_for_no_answer_that_no_outcome_has_is_not_shown(labelled):
    assert "Refused" not in text_of(labelled(SCALE | {8: "Refused"}, [1, 2, 3]), "value_labels")


@pytest.mark.parametrize(
    ("order", "flags", "scores"),
    [
        (["Poor", "Fair", "Good", "Not known"], "--missing 'Not known'", [0, 1, 2, np.nan]),
        (["Yes", "Often", "Seldom", "No"], "--levels No Seldom Often Yes", [3, 2, 1, 0]),
    ],
)
def test_ordered_categories_raise_the_alarms_of_value_labels(sample, order, flags, scores):
    data = people(y=pd.Categorical(np.repeat(order, 10), order, ordered=True))
    (text,) = alarms(sample(data)).values()
    found = sample(data, **advised(text, flags))
    assert_array_equal(found[0].outcome, np.repeat(scores, 10))
    assert not alarms(found)
    assert not alarms(sample(data, levels=order))


@pytest.mark.parametrize(
    ("outcome", "name", "cells", "is_alarm"),
    [
        ("_t", "_d", [0, 1], True),
        ("PFS", "progressed", [0, 1], True),
        ("fu_yrs", "deceased", [0, 1], True),
        ("time", "status", ["Alive", "Dead"], True),
        ("time", "status", ["C", "D"], True),
        ("pain_6_months", "died", [0, 1], False),
        ("sick_days", "status", ["single", "married"], False),
    ],
)
def test_only_a_time_beside_events_is_taken_as_censored(sample, outcome, name, cells, is_alarm):
    data = people(**{name: np.repeat(cells, 20)}).rename(columns={"y": outcome})
    assert ("censored_time" in alarms(sample(data, outcome=outcome))) is is_alarm


def test_strata_of_visits_do_not_hide_repeated_ids(sample):
    data = people(60, id=np.arange(60) % 20, visit=np.arange(60) // 20)
    text = alarms(sample(data, strata="visit"))["repeated_ids"]
    found = sample(data, strata="visit", **advised(text, "--clusters id"))
    assert (found[0].cluster.max(), alarms(found)) == (19, {})


def test_ids_that_start_again_in_each_site_are_not_cured_by_choosing_a_site(sample):
    data = people(60, id=np.arange(60) % 20, site=np.arange(60) // 20)
    text = alarms(sample(data))["repeated_ids"]
    assert ("--strata" in text, "--where" in text) == (True, False)
    assert not alarms(sample(data, strata="site"))


def test_levels_that_are_all_labels_match_by_label_though_one_is_unused(labelled):
    labels = {1: "0", 2: "1", 3: "2", 4: "3"}
    found, _ = labelled(labels, [1, 2, 3], levels=[0, 1, 2, 3])
    assert found.outcome[::4].tolist() == [0, 1, 2]
    assert "labels of 'y' are numbers" in text_of(labelled({1: "0", 2: "50"}), "numbers_as_labels")


def test_an_outcome_that_is_mostly_blank_and_else_positive_names_fill(sample):
    data = people().assign(y=[None] * 30 + [5, 8] * 5)
    found, _ = sample(data, **advised(text_of(sample(data), "blank_for_none"), "--fill 0"))
    assert found.outcome.tolist() == [0] * 30 + [5, 8] * 5


def test_an_arm_has_the_name_that_was_typed_but_for_its_case_or_added_zeros(sample):
    text = "arm,y\n0.50,1\n2.0,2\n3,3\nTop,4\n"
    assert sample(text, arms=[0.5, 2, 3.0, "top"])[0].names.arms == ("0.5", "2", "3", "Top")


@pytest.mark.parametrize(
    ("rows", "most", "scale", "decimals"),
    [(2, 9000, 1, 3), (20, 900, 1, 2), (20, 9000, 100, 1), (30, 12, 1, 9), (8, 90, 100, 2)],
)
def test_rates_with_counts_say_how_to_give_successes_and_failures(
    sample, rows, most, scale, decimals
):
    rng, arm = np.random.default_rng(0), np.arange(rows) % 2
    n = rng.integers(most // 3, most, rows)
    wins = rng.binomial(n, 0.3 + 0.1 * arm)
    data = {"arm": arm, "n": n, "y": (scale * wins / n).round(decimals)}
    assert "count of failures" in alarms(sample(data, counts="n"))["rates_as_outcomes"]
    data = {"arm": [*arm, *arm], "n": [*wins, *(n - wins)], "y": [1] * rows + [0] * rows}
    assert not alarms(sample(data, counts="n"))


def test_frequencies_of_fractions_are_no_rates_and_means_get_a_note(sample):
    tenths = {
        "arm": [0] * 9 + [1] * 9,
        "y": [*np.arange(1, 10) / 10] * 2,
        "n": range(100, 1900, 100),
    }
    assert not sample(tenths, counts="n")[1]
    reading = sample(tenths | {"y": 140.3 + np.arange(18)}, counts="n")
    assert ("mean" in text_of(reading, "rates_as_outcomes"), alarms(reading)) == (True, {})


@pytest.mark.parametrize("period", [{}, {"period": [1, 2, 2, 1] * 10}])
def test_everyone_in_both_arms_is_refused_as_a_crossover(sample, period):
    with pytest.raises(ValueError, match=r"crossover.*gain is then seen, and needs no bounds"):
        sample(people(patient=np.arange(40) // 2, **period), subject="patient")
    with pytest.raises(ValueError, match="'site' tells those rows apart"):
        sample(people(patient=np.arange(40) // 2, site=[1, 2] * 20), subject="patient")
