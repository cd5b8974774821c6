import inspect

import attrs
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from mtr._command.arguments import keywords, parse
from mtr._trial.reading.roles import ROLES, FieldRole
from mtr._trial.reading.steps import read_sample
from mtr._trial.sample.sample import Names, Sample

DATA = {"arm": [0, 1, 0, 1], "y": [1, 2, 3, 4]}


def test_each_array_of_the_sample_is_filled_by_a_role():
    arrays = {f.name for f in attrs.fields(Sample)} - {"names", "labelled"}
    filled = {role.field if isinstance(role, FieldRole) else role.keyword for role in ROLES}
    # The folds are dealt after the reading.
    assert arrays - {"fold"} == filled - {"subject"}
    assert {role.keyword for role in ROLES} - set(inspect.signature(Names).parameters) == {
        "subject"
    }


@pytest.mark.parametrize("role", ROLES, ids=lambda role: role.keyword)
def test_each_role_has_a_flag(role):
    given = keywords(parse(["f", "--outcome=x", "--arm=x", "-k=0", f"--{role.keyword}=x"]))
    assert given[role.keyword] in ("x", ["x"])


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="no argument 'cluster'"):
        read_sample(DATA, outcome="y", arm="arm", cluster="y")


@pytest.mark.parametrize(
    ("make", "library"), [(dict, None), (pd.DataFrame, "pandas"), (pl.DataFrame, "polars")]
)
def test_the_names_say_whose_frame_the_data_were(sample, make, library):
    names = sample(make(DATA))[0].names
    assert names.frame_library == library


def test_the_names_keep_the_variable_labels_of_the_columns_used(sample, tmp_path):
    frame, path = pd.DataFrame(DATA).assign(spare=1), tmp_path / "trial.sav"
    pyreadstat.write_sav(frame, str(path), column_labels={"y": "Pain (mm)", "spare": "Unused"})
    assert sample(path)[0].names.variable_labels == {"y": "Pain (mm)"}
