import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_equal

from mtr._trial.reading.steps import read_groups, read_sample

NAMED = {"outcome": "y", "arm": "arm", "arms": ["none", "low", "high"]}


def visits():
    """Thirty subjects at three visits. Site 'far' has no high dose, and one subject no site."""
    rng = np.random.default_rng(0)
    sites = ["North", "north", "east", "east", "East"] * 5 + ["far", "far", "", "far", "far"]
    rows = [
        (f"p{i}", f"week {week}", site, NAMED["arms"][i % 3 if i < 25 else i % 2], 30 + i % 7)
        for week in (0, 2, 10)
        for i, site in enumerate(sites)
    ]
    frame = pd.DataFrame(rows, columns=["id", "visit", "site", "arm", "age"])
    return frame.assign(y=rng.integers(0, 9, 90)).drop(index=[64, 70])


def outcome_of(read):
    try:
        result = read()
    except ValueError as error:
        result = error
    return (
        str(result)
        if isinstance(result, ValueError)
        else (result[0].names, result[0].arrays, result[1])
    )


@pytest.mark.parametrize(
    ("by", "options", "labels"),
    [
        ("visit", {}, ["week 0", "week 2", "week 10"]),
        (
            "visit",
            {"where": {"site": "east"}, "covariates": "age"},
            ["week 0", "week 2", "week 10"],
        ),
        ("site", {"where": {"visit": "week 10"}, "subject": "id"}, ["East", "far", "North"]),
        ("site", {"where": {"visit": "week 10"}, "clusters": "age"}, ["East", "far", "North"]),
    ],
)
def test_each_group_is_what_where_gives(by, options, labels):
    groups, _ = read_groups(visits(), by, **NAMED, **options)
    assert [group.label for group in groups] == labels
    for group in groups:
        chosen = NAMED | options | {"where": options.get("where", {}) | {by: group.label}}
        expected = outcome_of(lambda chosen=chosen: read_sample(visits(), **chosen))
        assert_equal(outcome_of(lambda group=group: group.result), expected)
        assert_equal(
            outcome_of(lambda group=group: read_sample(visits(), **group.keywords)), expected
        )
        assert isinstance(group.result, ValueError) == (group.label == "far")


def test_each_later_arm_is_set_against_control_within_each_group():
    groups, _ = read_groups(visits(), "site", each_arm=True, **NAMED, where={"visit": "week 2"})
    assert [group.label for group in groups][1:4] == ["East / high", "far / low", "far / high"]
    assert groups[1].result[0].names.arms == ("none", "high")
    assert groups[2].result[0].arm.tolist() == [1, 0, 0, 1]
    assert "no arm 'high' in the rows chosen" in str(groups[3].result)


def test_each_arm_serves_a_column_for_each_arm_and_arms_that_need_no_naming():
    groups, _ = read_groups({"a": [1], "b": [2], "c": [3]}, None, each_arm=True, arms=list("abc"))
    assert {g.label: g.result[0].outcome.tolist() for g in groups} == {"b": [1, 2], "c": [1, 3]}
    (group,), _ = read_groups({"y": [1, 2], "t": [0, 1]}, None, each_arm=True, outcome="y", arm="t")
    assert group.label == "1"


@pytest.mark.parametrize(("options", "lost"), [({}, "3 rows"), ({"subject": "id"}, "1 subject")])
def test_rows_in_no_group_are_counted(options, lost):
    _, (note,) = read_groups(visits(), "site", **NAMED, **options)
    assert note.text == f"Left out of every group {lost} where 'site' is missing."


def test_where_chooses_among_the_groups():
    groups, notes = read_groups(visits(), "site", **NAMED, where={"Site": ["north", "far"]})
    assert ([group.label for group in groups], notes) == (["far", "North"], [])


def test_groups_follow_the_order_that_the_source_declares(tmp_path):
    def labels(data):
        return [group.label for group in read_groups(data, "g", outcome="y", arm="t")[0]]

    frame = pd.DataFrame({"y": 1, "t": [0, 1] * 3, "g": [10, 10, 2, 2, -1, None]})
    assert labels(frame) == ["-1", "2", "10"]
    meanings = {-1: "mild", 2: "fair", 10: "bad"}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels={"g": meanings})
    categories = pd.Categorical(frame["g"].map(meanings), list(meanings.values()), ordered=True)
    assert (
        labels(tmp_path / "a.sav") == labels(frame.assign(g=categories)) == ["mild", "fair", "bad"]
    )


def test_standard_input_serves_every_group(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(visits().to_csv(index=False)))
    groups, _ = read_groups("-", "visit", **NAMED)
    assert [len(group.result[0].arm) for group in groups] == [30, 30, 28]


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("row", "201 groups, over the limit of 200"),
        ("t", "--each-arm"),
        ("gap", "is empty"),
        (None, "--by"),
    ],
)
def test_a_column_that_cannot_make_groups_is_refused(by, message):
    data = {"y": np.ones(201), "t": np.arange(201) % 2, "row": np.arange(201), "gap": [""] * 201}
    with pytest.raises(ValueError, match=message):
        read_groups(data, by, outcome="y", arm="t")
