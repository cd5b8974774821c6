"""Two different texts are never one group without a word."""

import pandas as pd
import pytest

from mtr._trial.reading.steps import read_groups
from tests.trial.reading.test_alarms import text_of

NUMERALS, WORDS = [("2.1", "2.10"), ("007", "7")], [("B", "b"), ("st paul", "stpaul")]


def table(first, second):
    return {"arm": [0, 0, 1, 1] * 2, "y": [1, 2, 3, 5, 8, 13, 21, 34], "g": [first, second] * 4}


@pytest.mark.parametrize("pair", NUMERALS)
def test_numerals_that_are_written_differently_are_different_groups(sample, pair):
    groups, _ = read_groups(table(*pair), "g", outcome="y", arm="arm")
    outcomes = {group.label: group.result[0].outcome.tolist() for group in groups}
    assert outcomes == {pair[0]: [1, 3, 8, 21], pair[1]: [2, 5, 13, 34]}
    assert "kept apart" in text_of(sample(table(*pair), where={"g": pair[0]}), "labels_kept_apart")


@pytest.mark.parametrize("pair", [*WORDS, ("3", "3.0")])
def test_by_and_where_say_what_they_pooled(sample, pair):
    (group,), _ = read_groups(table(*pair), "g", outcome="y", arm="arm")
    for reading in (group.result, sample(table(*pair), where={"g": pair[1]})):
        assert "'{}' and '{}' were read as one".format(*pair) in text_of(reading, "labels_pooled")


@pytest.mark.parametrize("pair", NUMERALS + WORDS)
def test_strata_clusters_and_subjects_are_as_written(sample, pair):
    found, _ = sample(table(*pair), strata="g", clusters="g")
    assert (found.stratum.max(), found.cluster.max()) == (1, 1)
    assert len(sample({"arm": [0, 1], "y": [1, 2], "g": pair}, subject="g")[0].arm) == 2


@pytest.mark.parametrize("pair", NUMERALS + WORDS)
def test_a_covariate_says_what_it_pooled(sample, pair):
    text = pd.DataFrame(table(*pair)).to_csv(index=False) + "0,55,9\n"
    assert all(f"'{one}'" in text_of(sample(text, covariates="g"), "labels_pooled") for one in pair)


def test_categories_that_are_numerals_stay_apart_in_a_covariate(sample):
    data = pd.DataFrame(table("2.1", "2.10")).astype({"g": "category"})
    assert sample(data, covariates="g")[0].covariates.ravel().tolist() == [0, 1] * 4


def test_no_group_takes_the_label_of_another_where_labels_hold_a_slash():
    arms = ["none", "oral", "EU / oral"]
    data = {"arm": arms * 2, "y": range(6), "g": ["UK"] * 3 + ["UK / EU"] * 3}
    groups, _ = read_groups(data, "g", each_arm=True, outcome="y", arm="arm", arms=arms)
    assert {group.label: group.result[0].outcome.tolist() for group in groups} == {
        "'UK' / oral": [0, 1],
        "'UK' / EU / oral": [0, 2],
        "'UK / EU' / oral": [3, 4],
        "'UK / EU' / EU / oral": [3, 5],
    }
