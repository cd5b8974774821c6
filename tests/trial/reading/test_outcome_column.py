import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest


def trial(y):
    return {"arm": [0, 1] * (len(y) // 2), "y": y}


@pytest.mark.parametrize(
    ("y", "options", "expected"),
    [
        ([True, False, None, True], {}, True),
        (pl.Series([True, False, None, True]), {}, True),
        (["yes", "No", "", "no"], {}, True),
        (["yes"] * 4, {}, True),
        (["ill", "well"] * 2, {"levels": ["ill", "well"]}, True),
        ([0, 1, 1, 0], {"levels": [0, 1]}, True),
        (["yes", "no", "", "no"], {"fill": "no"}, True),
        ([True, False, None, True], {"fill": 0}, True),
        ([True, False, None, True], {"fill": 0.5}, False),
        ([0, 1, 1, 0], {}, False),
        (["yes", 0, 1, 0], {}, False),
        (["ill", "well"] * 2, {"levels": ["dead", "ill", "well"]}, False),
    ],
)
def test_only_an_outcome_with_no_room_for_a_third_value_is_declared_binary(
    sample, y, options, expected
):
    assert bool(sample(trial(y), **options)[0].names.binary_values) is expected


@pytest.mark.parametrize(
    ("labels", "expected"),
    [({0: "No", 1: "Yes"}, True), ({0: "No", 1: "Yes", 2: "Often"}, False), ({0: "No"}, False)],
)
def test_codes_labelled_no_and_yes_are_declared_binary(sample, tmp_path, labels, expected):
    path = tmp_path / "trial.sav"
    frame = pd.DataFrame(trial([0, 1, 1, None]))
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"y": labels})
    found, _ = sample(path, fill="no")
    assert found.names.binary_values == ((0, 1) if expected else ())
    assert found.outcome.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("fill", [0.1, "0.1", "0,1"])
def test_fill_is_the_value_of_every_missing_outcome(sample, fill):
    y = np.array([np.nan, 2.2, -999, np.nan], np.float32)
    found, (note,) = sample(trial(y) | {"n": [1, 1, 2, 4]}, fill=fill, missing=-999, counts="n")
    assert found.outcome.tolist() == [0.1, 2.2, 0.1, 0.1]
    assert note.text.endswith("for the 7 subjects for whom it is missing: 3 in '0' and 4 in '1'.")


def test_a_subject_without_the_visit_is_filled_with_a_level(sample):
    text = "id,week,arm,y\n1,0,0,ill\n2,0,1,ill\n2,9,1,well\n"
    found, _ = sample(text, subject="id", where={"week": 9}, levels=["ill", "well"], fill="Ill")
    assert found.outcome.tolist() == [0, 1]


def test_a_fill_that_changes_nothing_says_so(sample):
    assert "none was filled" in sample(trial([1, 2]), fill=0)[1][0].text


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 5], {"fill": "no"}, "not a plain number"),
        ([1, 5], {"fill": "1,000"}, "not a plain number"),
        ([1, 5], {"fill": "1e999"}, "not a plain number"),
        ([1, 5], {"fill": np.nan}, "fill is nan"),
        (["a", "b"], {"fill": 0, "levels": ["a", "b"]}, "not among the levels"),
        ([None, None], {"fill": 0}, "has no outcome"),
    ],
)
def test_a_fill_that_is_no_outcome_is_refused(sample, y, options, message):
    with pytest.raises(ValueError, match=message):
        sample(trial(y), **options)
