import re

import pandas as pd
import pyreadstat
import pytest

from mtr._support.notes import NoteLevel

ANSWERS = [False, True, False, False, True, True]


def trial(no=0, yes=1, name="d", **columns):
    cells = [yes if answer else no for answer in ANSWERS]
    return {"arm": [0, 1] * 3, "y": [1, 2, 3, 4, 5, 6], name: cells} | columns


@pytest.mark.parametrize("role", ["received", "event"])
@pytest.mark.parametrize("cells", [(0, 1), (0.0, 1.0), (False, True), ("no", "Yes "), ("N", "Y")])
def test_the_usual_words_for_no_and_yes_need_no_value(sample, role, cells):
    found, notes = sample(trial(*cells), **{role: "D"})
    assert (getattr(found, role).tolist(), getattr(found.names, role), notes) == (ANSWERS, "d", [])


@pytest.mark.parametrize("arms", [["sugar", "pill"], [1, 2], [2, 1]])
def test_what_was_received_may_be_the_labels_of_the_arms(sample, arms):
    for cells in (arms, (0, 1)):
        found, _ = sample(trial(*cells, arm=arms * 3), arms=arms, received="d")
        assert found.received.tolist() == ANSWERS
    found, _ = sample(trial(arm=arms * 3), arms=arms, received="arm")
    assert found.received.tolist() == [False, True] * 3


def test_ones_that_may_be_either_yes_or_the_control_arm_are_refused(sample):
    with pytest.raises(ValueError, match=r"two ways.*--received d=VALUE"):
        sample(trial(), arms=[1, 0], received="d")
    assert sample(trial(1, 0), arms=[1, 0], received={"d": 0})[0].received.tolist() == ANSWERS
    assert sample(trial(False, True), arms=[1, 0], received="d")[0].received.tolist() == ANSWERS


def test_an_event_is_where_the_column_has_the_value_given(sample):
    found, notes = sample(trial(1, 0, "CNSR"), event={"CNSR": 0})
    assert (found.event.tolist(), notes) == (ANSWERS, [])
    status = ["alive", "died", "moved", "alive", "relapsed", "died"]
    found, (note,) = sample(trial(d=status), event={"d": ["died", "relapsed"]})
    assert found.event.tolist() == ANSWERS
    assert "each of 'alive' and 'moved'" in note.text


def test_a_subgroup_may_have_no_event(sample):
    data = trial("alive", "died", site=[1, 2, 1, 1, 2, 2])
    assert not sample(data, event={"d": "died"}, where={"site": 1})[0].event.any()


def test_a_column_named_for_censoring_is_no_event_until_its_value_is_given(sample):
    (note,) = sample(trial(name="censored"), event="censored")[1]
    assert (note.level, "--event censored=0." in note.text) == (NoteLevel.ALARM, True)
    assert not sample(trial(name="censored"), event={"censored": 1})[1]


def test_value_labels_say_which_code_is_yes(sample, tmp_path):
    def saved(data, labels):
        path = tmp_path / "trial.sav"
        pyreadstat.write_sav(pd.DataFrame(data), str(path), variable_value_labels={"d": labels})
        return sample(path, event="d")

    assert saved(trial(2, 1), {1: "Yes", 2: "No"})[0].event.tolist() == ANSWERS
    found, (note,) = saved(trial(), {0: "Alive", 1: "Dead"})
    assert (found.event.tolist(), note.text.endswith("It is 'Dead'.")) == (ANSWERS, True)
    assert saved(trial(), {0: "Dead", 1: "Alive"})[1][-1].level is NoteLevel.ALARM


@pytest.mark.parametrize("role", ["received", "event"])
def test_a_row_without_the_answer_is_left_out_unless_it_is_lost_to_follow_up(sample, role):
    data = trial(d=[0, 1, None, -9, 1, 1], y=[1, 2, None, 4, 5, 6])
    found, notes = sample(data, missing=-9, **{role: "d"})
    assert found.seen.tolist() == [True, True, False, True, True]
    assert [note.text for note in notes] == [
        "Left out 1 row where 'd' is missing: 1 in '1'.",
        "Left out 1 row where 'y' is missing: 1 in '0'.",
    ]
    assert len(sample(data, missing=-9, fill=0, **{role: "d"})[0].arm) == 4


def test_a_subjects_event_is_that_of_the_chosen_endpoint(sample):
    text = "id,test,arm,y,d,took\n1,os,0,9,0,0\n1,pfs,,4,1,\n2,os,1,8,1,1\n2,pfs,,8,0,\n"
    found, _ = sample(text, subject="id", where={"test": "pfs"}, event="d", received="took")
    assert (found.event.tolist(), found.received.tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (trial(1, 2), {"event": "d"}, "'2' at position 1. As the event, it must hold 0/1"),
        (trial(0, 0.5), {"received": "d"}, "or the arms' labels '0' and '1'"),
        (trial("alive", "died"), {"event": {"d": "dead"}}, "no value 'dead'"),
        (trial(y=[1, 2, -3, 4, 5, 6]), {"event": "d"}, "'-3' at position 2, which is negative"),
        (trial(), {"event": "d", "fill": -1}, "a time must be 0 or more"),
        (trial(), {"event": "d", "levels": range(1, 7)}, "--event the outcome is a time"),
        (trial(y=pd.Categorical(list("abcabc"), ordered=True)), {"event": "d"}, "must be a time"),
        (trial(), {"event": {"d": 1, "y": 1}}, "names 2 columns"),
        (trial(), {"event": "y"}, "as the outcome and as the event"),
        (trial(), {"received": "d", "covariates": "d"}, "Leave it out of the covariates"),
        (trial(), {"received": "d", "strata": "d"}, "as the strata and as the treatment received"),
        (trial(), {"event": "d", "outcome": None, "arm": None, "arms": ["arm", "y"]}, "each arm"),
    ],
)
def test_what_cannot_be_take_up_or_an_event_is_refused(sample, data, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        sample(data, **options)


@pytest.mark.parametrize(
    ("name", "of_ones", "level"),
    [
        ("cens", range(1, 11), NoteLevel.DOUBT),
        ("CNSR", range(1, 11), NoteLevel.DOUBT),
        ("censor", range(21, 31), NoteLevel.DOUBT),
        ("alive", range(21, 31), NoteLevel.ALARM),
        ("cens", [30] * 10, NoteLevel.ALARM),
    ],
)
def test_a_name_for_censoring_is_an_alarm_only_if_the_times_agree(sample, name, of_ones, level):
    data = {"arm": [0, 1] * 10, "y": [*of_ones, *range(11, 21)], name: [1] * 10 + [0] * 10}
    (note,) = sample(data, event=name)[1]
    assert (note.level, f"--event {name}=0." in note.text) == (level, True)


def test_a_third_value_of_the_event_is_called_a_competing_event(sample):
    found, (note,) = sample(trial(d=[0, 1, 3, 3, 1, 1]), event={"d": 1})
    assert found.event.tolist() == ANSWERS
    assert (note.level, "competing event" in note.text) == (NoteLevel.DOUBT, True)
