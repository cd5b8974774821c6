import io

import numpy as np
import pandas as pd
import pytest

from mtr._support.notes import NoteLevel


@pytest.fixture
def doubts(sample):
    return lambda *data, **options: [
        n.text for n in sample(*data, **options)[1] if n.level in (NoteLevel.ALARM, NoteLevel.DOUBT)
    ]


def trial(y, **columns):
    return {"arm": np.arange(len(y)) % 2, "y": y} | columns


def visits(name="id"):
    rows = [(f"p{i}", week, i % 2, i + week) for week in (0, 4, 12) for i in range(12)]
    return pd.DataFrame(rows, columns=[name, "Week", "arm", "y"]).assign(row=range(36))


@pytest.mark.parametrize(
    "name", ["id", "USUBJID", "record_id", "Patient No", "subjectID", "ptno", "MRN", "id_patient"]
)
def test_an_id_that_repeats_names_the_visit_and_the_flags(doubts, name):
    (note,) = doubts(visits(name).to_csv(index=False))
    assert "12 ids have 36 rows" in note
    assert "--where Week=12" in note
    assert "--subject" in note


def test_an_id_is_screened_across_a_large_file(doubts):
    rows = "".join(f"patient-{i},{i % 2},{i % 7}\n" for i in range(30_000))
    assert not doubts("id,arm,y\n" + rows)
    assert "30,000 ids have 30,001 rows" in doubts("id,arm,y\n" + rows + "patient-4,0,1")[0]


def test_an_id_that_repeats_beside_a_column_for_each_arm_is_noticed(doubts):
    data, options = visits().assign(z=1), {"outcome": None, "arm": None, "arms": ["z", "y"]}
    (note,) = doubts(data, **options)
    assert "--where Week=12, and pass --clusters id" in note
    assert not doubts(data, **options, where={"Week": 12})


@pytest.mark.parametrize("size", [20, 2000])
@pytest.mark.parametrize(("label", "shown"), [("", "nothing"), ("Keskiarvo", "'Keskiarvo'")])
def test_a_row_without_an_id_among_numbered_rows_is_noticed(doubts, size, label, shown):
    text = "id,arm,y\n" + "".join(f"{i},{i % 2},{i % 7}\n" for i in range(size))
    assert not doubts(f"{text}{label},,\n")
    text += f"{label},1,3.1\n"
    (note,) = doubts(text)
    assert f"has {shown} in place of an id in 1 row, from line {size + 2}" in note
    assert len(doubts(pd.read_csv(io.StringIO(text)))) == 1


def test_repeats_that_the_options_or_the_arms_explain_get_no_note(doubts):
    data = visits()
    assert not doubts(data, where={"Week": 12})
    assert not doubts(data, clusters="id")
    assert not doubts(data.rename(columns={"Week": "site"}), strata="site")
    assert not doubts(visits("school_id").assign(arm=np.arange(36) // 18))
    assert not doubts(trial(np.arange(40), id=np.arange(40) // 2))
    assert not doubts(trial(np.arange(40), STUDYID=["A"] * 40))
    assert not doubts(trial(np.arange(40), id=[""] * 20 + list(range(20))))


def test_subjects_who_lack_the_chosen_visit_are_counted(doubts):
    data = visits()[:-1].assign(site=lambda rows: rows["id"].isin(["p0", "p1"]))
    (note,) = doubts(data, where={"Week": 12, "site": False})
    assert "lack 1 id of 'id': 1 in '1'" in note
    assert not doubts(data, where={"Week": 4, "site": False})


def test_an_arm_on_one_of_a_subjects_rows_names_subject(doubts):
    (note,) = doubts(visits().assign(arm=lambda rows: rows["arm"].where(rows["Week"] == 0)))
    assert "blank in 24 rows" in note
    assert "--subject id" in note


@pytest.mark.parametrize(
    "codes", [[-999], [99], [999], [-9], [-88], [-99, -88], [98, 99], [999.9], [995, 999]]
)
def test_a_code_apart_from_the_outcomes_is_named(doubts, codes):
    data = trial([*np.random.default_rng(0).integers(0, 21, 60), *codes])
    (note,) = doubts(data)
    assert note.endswith(f"--missing {' '.join(map(str, codes))}.")
    assert not doubts(data, missing=codes)


@pytest.mark.parametrize("code", [-9, -99])
def test_a_negative_code_is_named_however_wide_the_positive_outcomes(doubts, code):
    assert f"--missing {code}." in doubts(trial([*range(0, 50_000, 700), code]))[0]


def test_minus_one_is_a_code_only_below_a_scale_that_has_no_zero(doubts):
    assert "--missing -1." in doubts(trial([1, 2, 3, 4, 5] * 8 + [-1, -1]))[0]
    assert not doubts(trial([0, 1, 2, 3] * 8 + [-1, -1]))


def test_a_nine_on_a_short_scale_and_a_code_in_a_table_of_counts_are_named(doubts):
    assert "--missing 9." in doubts(trial([1, 2, 3, 4, 5] * 8 + [9, 9]))[0]
    assert "--missing 99." in doubts(trial([0, 0, 60, 60, 99], n=[50] * 5), counts="n")[0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.negative_binomial(0.5, 0.1, size),
        lambda rng, size: rng.poisson(rng.lognormal(0, 1.5, size)),
        lambda rng, size: rng.zipf(2.2, size),
        lambda rng, size: rng.poisson(2, size) * rng.integers(0, 2, size),
        lambda rng, size: rng.integers(0, 100, size),
        lambda rng, size: np.rint(rng.normal(0, 4, size)),
    ],
)
def test_long_tails_and_full_scales_hold_no_code(doubts, draw):
    rng = np.random.default_rng(0)
    assert not any(doubts(trial(draw(rng, size))) for size in (30, 100, 1000) * 30)


@pytest.mark.parametrize(
    ("outcome", "flag", "expected"),
    [
        ("time", "status", 1),
        ("os_months", "os_event", 1),
        ("AVAL", "CNSR", 1),
        ("survivalDays", "is_censored", 1),
        ("score", "cens", 0),
        ("week_12", "status", 0),
        ("days", "marital_status", 0),
    ],
)
def test_a_time_beside_a_flag_of_events_may_be_censored(doubts, outcome, flag, expected):
    data = {"arm": [0, 1] * 3, outcome: [5, 8, 13, 21, 34, 55], flag: [1, 1, 0, 1, 0, 0]}
    assert sum("censored" in note for note in doubts(data, outcome=outcome)) == expected
    assert not doubts(data | {flag: [1] * 6}, outcome=outcome)


def test_censoring_is_noticed_beside_a_competing_event_and_among_the_covariates(doubts):
    data = {"arm": [0, 1] * 3, "time": [5, 8, 13, 21, 34, 55], "status": [1, 2, 0, 1, 0, 0]}
    assert "censored" in doubts(data, outcome="time", covariates="status")[0]
