import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mtr._support.notes import NoteLevel

Y = [3.5, 1.0, 4.0, 1.5, 9.0, 2.5, 6.0, 5.0]


def trial(**columns):
    return {"arm": [0, 1] * 4, "y": Y} | columns


def long_trial(size, **columns):
    return {"arm": np.arange(size) % 2, "y": np.random.default_rng(0).normal(size=size)} | columns


@pytest.mark.parametrize("kind", [int, float, str, lambda site: f" {site}.0"])
def test_codes_follow_the_labels_in_any_type_and_order_of_rows(sample, kind):
    sites = [kind(site) for site in (10, 10, 9, 9, 200, 200, 9, 10)]
    expected = np.array([1, 1, 0, 0, 2, 2, 0, 1])
    for order in (slice(None), slice(None, None, -1)):
        data = {name: cells[order] for name, cells in trial(site=sites).items()}
        found, notes = sample(data, strata="site", clusters="site")
        assert_array_equal(found.stratum, expected[order])
        assert_array_equal(found.cluster, expected[order])
        assert (found.names.stratum_labels, notes) == (("9", "10", "200"), [])


def test_ids_that_only_look_like_one_number_stay_apart(sample):
    ids = ["1.1", "1.10", "07", "7", str(2**60), str(2**60 + 1), "1e1", "10"]
    assert len(set(sample(trial(id=ids), clusters="id")[0].cluster)) == 8


def test_several_strata_are_crossed(sample):
    found, _ = sample(trial(a=list("xxxxyyyy"), b=list("ppqqqqqq")), strata=["a", "b"])
    assert found.stratum.tolist() == [0, 0, 1, 1, 2, 2, 2, 2]
    assert found.names.stratum_labels == ("x / p", "x / q", "y / q")


VILLAGES = trial(district=list("aaaabbbb"), village=[1, 1, 2, 2] * 2)


@pytest.mark.parametrize("clusters", [["district", "village"], "district+village"])
def test_several_columns_of_clusters_are_crossed(sample, clusters):
    found, notes = sample(VILLAGES, strata="district", clusters=clusters)
    assert found.cluster.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert (found.names.clusters, notes) == (("district", "village"), [])


def test_a_column_with_a_plus_in_its_name_wins_over_its_parts(sample):
    found, _ = sample(VILLAGES | {"district+village": [5] * 7 + [6]}, clusters="district+village")
    assert (found.names.clusters, found.cluster.max()) == ("district+village", 1)
    assert sample(VILLAGES, clusters=["village"])[0].names.clusters == "village"
    with pytest.raises(ValueError, match=r"no column 'vilage'\. Did you mean 'village'"):
        sample(VILLAGES, clusters="district+vilage")
    with pytest.raises(ValueError, match="'short' must have one plain cell for each row"):
        sample(VILLAGES | {"short": [1]}, clusters="district+short")


def test_clusters_that_span_strata_stay_whole_with_a_note_of_both_readings(sample):
    found, (note,) = sample(VILLAGES, strata="district", clusters="village")
    assert found.cluster.tolist() == [0, 0, 1, 1] * 2
    assert note.level is NoteLevel.DOUBT
    assert "stepped wedge" in note.text
    assert note.text.endswith("there are 4 of them: pass --clusters district+village.")


def test_pairs_may_be_far_more_than_arms_could(sample):
    pairs = np.arange(140_000) // 2
    assert_array_equal(sample(long_trial(140_000, pair=pairs), strata="pair")[0].stratum, pairs)


@pytest.mark.parametrize("role", ["strata", "clusters", "propensity"])
def test_a_row_without_its_design_is_left_out_and_counted(sample, role):
    found, (note,) = sample(trial(g=[0.5] * 6 + [None, 0.25]), **{role: "g"})
    assert found.outcome.tolist() == [*Y[:6], Y[7]]
    assert note.level is NoteLevel.OMISSION
    assert note.text == "Left out 1 row where 'g' is missing: 1 in '0'."


def test_groups_that_differ_only_in_case_are_in_doubt(sample):
    found, (note,) = sample(trial(site=["north"] * 6 + ["North"] * 2), strata="site")
    assert found.stratum.max() == 1
    assert note.level is NoteLevel.DOUBT


def test_covariates_are_numbers_or_labels_with_gaps(sample):
    text = "arm,y,age,sex,smokes\n0,1,30,M,yes\n1,2,-9,f,no\n0,4,,F,no\n1,3,41,?,\n0,,50,m,yes\n"
    found, _ = sample(text, covariates=["age", "sex", "smokes", "AGE"], missing=[-9, "?"])
    nan = np.nan
    expected = [[30, nan, nan, 41, 50], [1, 0, 0, nan, 1], [1, 0, 0, nan, 1]]
    assert_array_equal(found.covariates.T, expected)
    assert found.labelled == (False, True, False)
    assert (found.names.covariates, found.names.source) == (("age", "sex", "smokes"), "trial.csv")


def test_a_categorical_of_numbers_is_labels_and_may_also_be_the_strata(sample):
    data = pd.DataFrame(trial(site=pd.Categorical([30, 30, 4, 4, 4, 100, 100, 4])))
    found, _ = sample(data, covariates="site", strata="site")
    assert found.labelled == (True,)
    assert found.covariates[:, 0].tolist() == found.stratum.tolist() == [1, 1, 0, 0, 0, 2, 2, 0]


def test_a_stray_word_never_makes_labels_in_silence(sample):
    with pytest.raises(ValueError, match=r"'unknown' at position 39.*--missing"):
        sample(long_trial(40, age=[*range(39), "unknown"]), covariates="age")
    found, (note,) = sample(trial(kids=[0, 1, 1, 2, "3+", 0, 2, 2]), covariates="kids")
    assert found.covariates[:, 0].tolist() == [0, 1, 1, 2, 3, 0, 2, 2]
    assert note.level is NoteLevel.DOUBT


def test_a_categorical_of_numbers_and_a_word_is_judged_as_any_other_column(sample):
    ages = pd.Categorical([*range(20), *range(19), "refused"])
    with pytest.raises(ValueError, match="'refused' at position 39"):
        sample(long_trial(40, age=ages), covariates="age")
    assert sample(long_trial(40, age=ages), covariates="age", missing="refused")[0].labelled == (
        False,
    )


def test_a_constant_or_empty_covariate_is_dropped_with_a_note(sample):
    found, notes = sample(trial(a=["x"] * 8, b=[None] * 8), covariates=["a", "b"])
    assert (found.covariates, found.labelled, found.names.covariates) == (None, (), ())
    assert ["one value" in notes[0].text, "empty" in notes[1].text] == [True, True]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (trial(), {"covariates": "Y"}, "as the outcome and as a covariate"),
        (trial(), {"covariates": "arm"}, "as the arm and as a covariate"),
        (trial(), {"strata": "arm"}, "as the arm and as the strata"),
        (trial(x=Y), {"covariates": "x"}, "'x' is a copy of the outcome"),
        (trial(x=[7 - 2.2 * y for y in Y]), {"covariates": "x"}, "copy of the outcome"),
        (trial(x=["pill", "sugar"] * 4), {"covariates": "x"}, "'x' is a copy of the arm"),
        (long_trial(40, x=[f"p{i % 35}" for i in range(40)]), {"covariates": "x"}, "nearly one"),
        (long_trial(999, x=[f"p{i % 201}" for i in range(999)]), {"covariates": "x"}, "of 200"),
        (trial(), {"covariates": list(map(str, range(501)))}, "limit of 500"),
        (
            long_trial(999, **{x: [f"p{i % 199}" for i in range(999)] for x in "abcdefghijk"}),
            {"covariates": list("abcdefghijk")},
            "2,189 columns",
        ),
        (trial(p=[0.5] * 7 + [1]), {"propensity": "p"}, "'1' at position 7, which is no chance"),
        (trial(p=[0] + [0.5] * 7), {"propensity": "p"}, "'0' at position 0, which is no chance"),
        (trial(p=[0.5] * 8), {"propensity": "p", "arms": [0, 1, 2]}, "two arms"),
    ],
)
def test_a_design_that_cannot_be_is_refused(sample, data, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        sample(data, **options)


@pytest.mark.parametrize(
    "options",
    [{"where": "visit=2"}, {"covariates": [["a"]]}, {"clusters": [["a"]]}, {"levels": "abc"}],
)
def test_an_argument_of_the_wrong_type_is_named(sample, options):
    with pytest.raises(TypeError, match=next(iter(options))):
        sample(trial(), **options)


def test_a_propensity_whose_weight_would_overflow_is_refused(sample):
    with pytest.raises(ValueError, match="at position 1, which is below the limit"):
        sample({"arm": [0, 1], "y": [1, 2], "p": [0.5, 1e-200]}, propensity="p")
