"""Blank cells that stand for something."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from tests.trial.reading.test_alarms import alarms, text_of
from tests.trial.reading.test_entry import codes, lives


@pytest.mark.parametrize(
    ("yes", "event"), [("Y", "d"), ("Y", {"d": "Y"}), (1, "d"), ("Dead", {"d": "dead"})]
)
def test_a_flag_that_is_yes_or_blank_gives_the_sample_of_one_and_zero(sample, yes, event):
    data = lives(50)
    reading = sample(data.assign(d=[yes if d else None for d in data["d"]]), event=event)
    assert_equal(reading[0].arrays, sample(data, event="d")[0].arrays)
    assert codes(reading) == ["blank_as_no"]


def test_a_blank_is_unknown_where_another_group_has_a_no_and_so_is_a_mark(sample):
    text = "arm,y,d,site\n0,1,1,a\n1,2,1,a\n1,3,,a\n0,4,0,b\n"
    assert sample(text, event="d", where={"site": "a"})[0].outcome.tolist() == [1, 2]
    found, _ = sample("arm,y,d\n0,1,Y\n1,2,\n1,3,U\n", event="d", missing="U")
    assert found.event.tolist() == [True, False]


def test_a_blank_flag_is_of_its_own_endpoint_but_take_up_is_of_the_subject(sample):
    text = "id,test,arm,y,d,took\n1,os,0,9,Y,\n1,pfs,,4,,\n2,os,1,8,,Y\n2,pfs,,8,Y,\n"
    found, _ = sample(text, subject="id", where={"test": "pfs"}, event="d", received="took")
    assert (found.event.tolist(), found.received.tolist()) == ([False, True], [False, True])


@pytest.mark.parametrize(("blank", "missing"), [(None, ()), ("no offer", "no offer")])
def test_take_up_that_is_blank_for_all_of_control_is_none(sample, blank, missing):
    data = {"arm": [0, 0, 1, 1, 1], "y": range(5), "used": [blank, blank, "yes", "no", None]}
    reading = sample(data, received="used", missing=missing)
    assert reading[0].received.tolist() == [False, False, True, False]
    assert "2 rows of arm '0'" in text_of(reading, "blank_as_no")
    with pytest.raises(ValueError, match="no rows left"):
        sample(data | {"used": ["yes", "no", None, None, None]}, received="used")


@pytest.mark.parametrize("size", [40, 3000])
@pytest.mark.parametrize("has_time", [0, 0.5])
def test_survivors_without_a_time_raise_an_alarm_until_they_have_one(sample, size, has_time):
    data = lives(size).assign(d=1 * (np.arange(size) % 5 > 2))
    data["y"] = data["y"].where((data["d"] == 1) | (np.arange(size) < has_time * size / 4))
    reading = sample(data, event="d")
    assert "nearly all are censored" in alarms(reading)["blank_not_at_random"]
    assert "--fill 0" not in " ".join(note.text for note in reading[1])
    assert not alarms(sample(data, event="d", fill=700))


def test_a_blank_cause_for_all_the_long_times_raises_an_alarm(sample):
    data = lives(200).assign(y=lambda rows: rows["y"].clip(upper=250))
    data["d"] = np.where(data["y"] < 250, ["stroke", "cancer"] * 100, "")
    assert "all are high" in alarms(sample(data, event={"d": "stroke"}))["blank_not_at_random"]


@pytest.mark.parametrize("column", ["y", "d"])
def test_cells_that_are_blank_at_random_raise_no_alarm(sample, column):
    for seed in range(30):
        data = lives(100, seed)
        data[column] = data[column].where(np.arange(100) > seed)
        assert not alarms(sample(data, event="d"))


@pytest.mark.parametrize(
    ("name", "mean", "is_offered"), [("y", 1, True), ("y", 9, False), ("spend", 9, True)]
)
def test_zero_is_offered_for_a_blank_only_where_the_outcome_can_be_none(
    sample, name, mean, is_offered
):
    seen = mean + np.random.default_rng(0).exponential(size=20)
    reading = sample({"arm": [0, 1] * 30, name: [*seen, *[None] * 40]}, outcome=name)
    assert ("blank_for_none" in codes(reading)) is is_offered


@pytest.mark.parametrize("role", ["event", "received"])
def test_those_who_lack_both_the_outcome_and_the_flag_were_lost(sample, role):
    data = lives(300).assign(d=["Y", "Y", ""] * 100)
    data.loc[:29, ["y", "d"]] = np.nan, ""
    assert codes(sample(data, **{role: "d"})) == ["blank_as_no", "missing_outcome"]
