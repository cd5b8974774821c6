import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from mtr._support.notes import NoteLevel

# Subject 3 drops out, and all but the outcome is written once for each subject.
VISITS = """id,visit,site,arm,age,y
1,start,north,0,30,10
1,end,,,,11
2,start,north,1,40,20
2,end,,,,22
3,start,north,1,50,30
4,end,,,,44
4,start,south,0,60,40
5,start,south,1,70,
5,end,,,,55
"""
BY_ID = {"subject": "id", "where": {"visit": "end"}}
nan = np.nan


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"week": 4}, [[1], [2]]),
        ({"Week": ["4.0", 8]}, [[1, 3], [2, 4]]),
        ({"week": 4, "WEEK": "8"}, [[1, 3], [2, 4]]),
        ({"test": "blood pressure", "week": range(4, 12, 4)}, [[1, 3], [2, 4]]),
        ({"week": None}, [[5], [6]]),
    ],
)
def test_where_keeps_the_rows_with_any_value_of_every_column(values, where, expected):
    rows = zip([0, 1] * 4, "123456xx", [4, 4, 8, 8, "", "NA", 0, 0], strict=True)
    text = "arm,y,week,test\n" + "".join(f"{a},{y},{w},BloodPressure\n" for a, y, w in rows)
    assert values(text, where=where) == expected


def test_a_subject_takes_blanks_from_other_rows_and_a_dropout_is_missing(sample):
    found, notes = sample(
        VISITS, **BY_ID, strata="site", clusters="id", covariates="age", baseline={"visit": "start"}
    )
    assert_array_equal(found.outcome, [11, 22, nan, 44, 55])
    assert (found.arm.tolist(), found.stratum.tolist()) == ([0, 1, 1, 0, 1], [0, 0, 0, 1, 1])
    assert_array_equal(found.covariates.T, [[30, 40, 50, 60, 70], [10, 20, 30, 40, nan]])
    assert found.names.covariates == ("age", "y at baseline")
    assert notes[-1].text == "Left out 1 subject where 'y' is missing: 1 in '1'."
    assert all(note.level is NoteLevel.OMISSION for note in notes)


def test_a_condition_on_whole_subjects_makes_none_of_them_missing(sample):
    found, _ = sample(VISITS, subject="id", where={"visit": "end", "site": "south"})
    assert found.outcome.tolist() == [44, 55]


def test_a_flag_on_some_rows_chooses_rows_and_not_subjects(sample):
    text = "id,last,arm,y\n1,,0,1\n1,Y,0,2\n2,,1,3\n2,Y,1,4\n3,,1,5\n"
    assert_array_equal(sample(text, subject="id", where={"last": "Y"})[0].outcome, [2, 4, nan])


def test_a_baseline_is_of_the_same_test_and_is_never_the_outcome(sample):
    rows = [(i, t, v) for i in range(4) for t in (1, 2) for v in (0, 1)]
    text = "id,test,visit,arm,y\n" + "".join(f"{i},{t},{v},{i % 2},{t}{v}{i}\n" for i, t, v in rows)
    found, _ = sample(text, subject="id", where={"test": 2}, baseline={"visit": 0})
    assert found.outcome.tolist() == [210, 211, 212, 213]
    assert found.covariates.ravel().tolist() == [200, 201, 202, 203]


@pytest.mark.parametrize("role", ["covariates", "strata"])
def test_what_changes_within_a_subject_is_in_doubt(sample, role):
    _, notes = sample(VISITS.replace("1,end,,,,", "1,end,,,31,"), **BY_ID, **{role: "age"})
    assert any(note.level is NoteLevel.DOUBT and "differ in 'age'" in note.text for note in notes)


def test_rows_without_an_id_and_copies_of_a_row_are_counted(read):
    trial = read("id,arm,y\n1,0,1\n1.0,0,1\n,1,9\n2,1,2\n3,2,x\n4,,5\n", subject="id", arms=[0, 1])
    assert [one.values.tolist() for one in trial.samples] == [[1], [2]]
    assert trial.notes == (
        "In 'id', '1' and '1.0' were read as one. If they differ, rename one of them.",
        "Left out 1 row with no 'id'.",
        "Counted once the outcome that 1 row gave a second time.",
        "Left out 1 subject where 'arm' is missing.",
        "Left out 1 subject of other arms: 1 in '2'.",
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (VISITS, {"subject": "id"}, "two outcomes, '10' and '11', at line 2 and line 3"),
        (VISITS, {"subject": "id"}, "as with --where visit=end"),
        ("id,eye,arm,y\n1,left eye,0,1\n1,right eye,1,\n", {"subject": "id"}, "'eye=right eye'"),
        (VISITS.replace("2,end,,,", "2,end,,0,"), BY_ID, "Subject '2' has two arms, '1' and '0'"),
        ("id,arm,y\n1,0,1\n1,0,2\n2,1,2\n", {"subject": "id"}, "No other column tells"),
        (VISITS, {"where": {"visit": "end"}}, "pass --subject id"),
        (VISITS, {"where": {"visit": "ends"}}, "no value 'ends'. Did you mean 'end'?"),
        (VISITS, {"where": {"visit": "end", "site": "north"}}, "No row is one where"),
        (VISITS, {"where": {"visit": []}}, "lists no value"),
        (VISITS, {"baseline": {"visit": "start"}}, "with subject= or --subject"),
        (VISITS, BY_ID | {"baseline": {"visit": "end"}}, "not those of the outcome"),
        (VISITS, {"arm": None}, "Name both"),
        (VISITS, {"arm": None, "outcome": None, "arms": ["age", "y"], "subject": "id"}, "its own"),
        ("arm,y\n0,bad\n1,goood\n", {"levels": ["bad", "good"]}, "line 3, which is not among"),
        ("arm,y\n0,bad\n1,good\n", {"levels": ["bad", "Bad", "good"]}, "the same level"),
        ("arm,y\n0,bad\n1,good\n", {}, "levels= or --levels"),
    ],
)
def test_rows_that_cannot_be_chosen_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text, **options)


def test_missing_marks_match_as_numbers_or_as_words(values):
    text = "arm;y\n0;1,5\n0;-999,0\n0;−99.9\n1;Not done\n1;2,125\n1;N\n"
    assert values(text, missing=["-999", -99.9, "not done", "n"]) == [[1.5], [2.125]]
    data = {"arm": [0, 1, 1], "y": np.float32([1, 99.9, 2])}
    assert values(data, missing=99.9) == [[1], [2]]


def test_levels_are_scored_in_steps_whether_or_not_they_occur(sample):
    text = "arm,y\n0,None\n0,SEVERE\n1,mild\n1,?\n1,\n"
    found, _ = sample(text, levels=["none", "mild", "fair", "severe"], missing="?")
    assert_array_equal(found.outcome, [0, 3, 1, nan, nan])
    assert found.names.levels == ("none", "mild", "fair", "severe")


def test_an_ordered_categorical_gives_its_levels_unless_they_are_numbers(values):
    def ordered(cells, order):
        return {"arm": [0, 1], "y": pd.Categorical(cells, order, ordered=True)}

    order = ["low", "mid", "high"]
    assert values(ordered(["low", "high"], order)) == [[0], [2]]
    assert values({"arm": [0, 1], "y": pl.Series(["low", "high"], dtype=pl.Enum(order))})[1] == [2]
    assert values(ordered(["low", "high"], order), levels=["high", "low"]) == [[1], [0]]
    assert values(ordered([10, 50], [10, 20, 50])) == [[10], [50]]
    assert values(ordered(["10", "50"], ["10", "50", "refused"])) == [[10], [50]]
    assert values(ordered(["yes", "no"], ["yes", "no"])) == [[1], [0]]


def test_a_column_for_each_arm_ends_at_its_last_outcome(sample):
    text = "pair,drug,sugar\n1,5,1\n2,,2\n3,7,\n4,8,\n"
    found, _ = sample(text, outcome=None, arm=None, arms=["Sugar", "drug"], strata="pair")
    assert_array_equal(found.outcome, [1, 2, 5, nan, 7, 8])
    assert (found.arm.tolist(), found.stratum.tolist()) == ([0, 0, 1, 1, 1, 1], [0, 1, 0, 1, 2, 3])
    assert found.names.arms == ("sugar", "drug")
    with pytest.raises(ValueError, match="one scale"):
        sample("a,b\n1%,$2\n", outcome=None, arm=None, arms=["a", "b"])


def test_spellings_are_one_arm_unless_two_are_listed(read, values):
    text = "arm,y\npill,1\nPill,2\nPILL ,3\nsugar,4\n"
    assert values(text, arms=["sugar", "pill"]) == [[4], [1, 2, 3]]
    assert read(text, arms=["sugar", "pill"]).levels[0] is NoteLevel.DOUBT
    assert values(text, arms=["Pill", "pill"]) == [[2], [1]]


def test_a_cell_is_judged_only_if_its_row_is_used(values):
    text = "arm,y,w\n0,1,1\n1,2,1\nscreened,not done,-1\n,<5,x\n"
    assert values(text, arms=[0, 1], weights="w") == [[1], [2]]


def test_ids_that_start_again_in_each_arm_are_not_blamed_on_the_visit(sample):
    data = {"id": [1] * 4, "week": [0, 4] * 2, "arm": [0, 0, 1, 1], "y": [1, 2, 3, 4]}
    with pytest.raises(ValueError, match=r"two arms.*No other column.*ids start again"):
        sample(data, subject="id", where={"week": 4})


def test_a_refusal_counts_the_rows_that_had_no_id(sample):
    data = {"id": [1, None, 2, None], "week": [0, 4] * 2, "arm": [0, 0, 1, 1], "y": [1, 2, 3, 4]}
    with pytest.raises(ValueError, match=r"no value '4'.*Left out 2 rows with no 'id'"):
        sample(data, subject="id", where={"week": 4})


def test_a_baseline_has_the_limit_of_any_covariate(sample):
    data = {"id": [1, 1, 2, 2], "week": [0, 4] * 2, "arm": [0, 0, 1, 1], "y": [1e305, 2, 3, 4]}
    with pytest.raises(ValueError, match="'y at baseline'"):
        sample(data, subject="id", where={"week": 4}, baseline={"week": 0})


def test_a_level_cannot_also_be_missing(sample):
    with pytest.raises(ValueError, match="'9' is listed both as a level and as missing"):
        sample({"arm": [0, 1, 1], "y": [1, 2, 9]}, levels=[1, 2, 9], missing=[9.0])
