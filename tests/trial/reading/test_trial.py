import re

import numpy as np
import pytest


def labelled(*labels):
    return {"arm": list(labels), "y": list(range(len(labels)))}


@pytest.mark.parametrize(
    "labels", [(1, 0), ("1.0", "0.0"), (True, False), ("TRUE", "false"), ("Yes", " No")]
)
def test_a_plain_order_needs_no_list_of_arms(values, labels):
    assert values(labelled(*labels)) == [[1], [0]]


@pytest.mark.parametrize(
    ("labels", "arms", "expected"),
    [
        (("Low dose", "CONTROL"), ["control", "lowdose"], [[1], [0]]),
        (("1.0", "0,5", "1", "０．５"), [0.5, 1], [[1, 3], [0, 2]]),
        (("1.1", "1.10"), ["1.10", "1.1"], [[1], [0]]),
        (("aa", "Aa", "AA"), ["AA", "Aa", "aa"], [[2], [1], [0]]),
        (("None", "NA", ""), ["NA", "None"], [[1], [0]]),
        ((True, False), [1, 0], [[0], [1]]),
    ],
)
def test_a_label_matches_where_only_one_can_be_meant(values, labels, arms, expected):
    assert values(labelled(*labels), arms=arms) == expected


@pytest.mark.parametrize(
    ("labels", "arms", "message"),
    [
        ((2, 1), None, "the arms '1' and '2', whose order is not plain"),
        ((0, 1, "None"), None, "'0', '1' and 'None'"),
        ((0, "NA"), None, "only the label '0'"),
        (("control", "drug"), ["contrl", "drug"], "no arm 'contrl'. Did you mean 'control'?"),
        ((0, 1), [1, 1.0], "name the same arm"),
        ((0, 1), [0], "has 1 label"),
        ((0, 1), ["0,1"], "Put spaces between them"),
        ((0, 1), range(101), "has 101 labels"),
        (range(10_001), None, "more than 10,000 different labels"),
    ],
)
def test_unclear_arms_are_refused(read, labels, arms, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(labelled(*labels), arms=arms)


@pytest.mark.parametrize("arms", ["01", {0, 1}, 2])
def test_arms_must_come_in_an_order(read, arms):
    with pytest.raises(TypeError, match="list of labels"):
        read(labelled(0, 1), arms=arms)


def test_a_long_list_of_other_arms_is_cut_short(read):
    (note,) = read(labelled(*range(12), 11), arms=[0, 1]).notes
    assert note.startswith("Left out 11 rows of other arms: 1 in '2', ")
    assert note.endswith("1 in '9' and the rest in 2 other arms.")


def test_each_row_left_out_is_counted_once_and_with_its_count(read):
    rows = "a,1,1e-30,5000000000 b,2,2,1 NA,,1,20 c,,1,3000 a,,0,40 b,,1,7 a,1,,5 b,1,0, b,1,1,"
    rows += " a,1,1,0"
    text = "\n".join(["Arm,Y,w,n", *rows.split()])
    trial = read(text, arms=["A", "B"], weights="w", counts="n")
    control = trial.samples[0]
    assert (trial.outcome, trial.arm, control.label) == ("Y", "Arm", "a")
    assert (control.weights.tolist(), control.counts.tolist()) == ([1e-30], [5 * 10**9])
    assert control.counts.dtype == np.int64
    assert trial.notes == (
        "Left out 1 row where 'Arm' is missing (written as 'NA'), with a total count of 20.",
        "Left out 1 row of other arms, with a total count of 3,000: 3,000 in 'c'.",
        "Left out 1 row where 'w' is missing, with a total count of 5: 5 in 'a'.",
        "Left out 2 rows where 'w' is zero, with a total count of 40: 40 in 'a' and 0 in 'b'.",
        "Left out 1 row where 'n' is missing: 1 in 'b'.",
        "Left out 1 row where 'n' is zero: 1 in 'a'.",
        "Left out 1 row where 'Y' is missing, with a total count of 7: 7 in 'b'.",
    )


@pytest.mark.parametrize(
    ("role", "cell", "message"),
    [
        ("weights", "-1", "'-1' at line 3, which is negative"),
        ("weights", "0", "Arm '1' has no rows left"),
        ("counts", "1.5", "'1.5' at line 3, which is not a whole number"),
        ("counts", "1.125", "'1.125' at line 3, which is not a whole number"),
        ("counts", "1e300", "add up to"),
    ],
)
def test_impossible_weights_and_counts_are_refused(read, role, cell, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(f"arm,y,w\n0,1,1\n1,2,{cell}\n", **{role: "w"})


def test_a_column_serves_one_purpose(read):
    with pytest.raises(ValueError, match="two purposes"):
        read(labelled(0, 1), weights="Y")
