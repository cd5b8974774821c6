import datetime
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

ARMS, OUTCOMES = [0, 1, None, 1, 0], [1, 0, 1, None, 0]


def pandas_frame(arm, y):
    columns = {"arm": pd.Series(ARMS, dtype=arm), "y": pd.Series(OUTCOMES, dtype=y)}
    return pd.DataFrame(columns).set_axis([9, 9, 3, 2, 1])


def polars_frame(*kinds):
    frame = pl.DataFrame({"arm": ARMS, "y": OUTCOMES})
    for kind in kinds:
        frame = frame.cast(kind)
    return frame


@pytest.mark.parametrize(
    "data",
    [
        {"arm": ARMS, "y": tuple(OUTCOMES)},
        {"arm": [0, "1", pd.NA, 1.0, 0], "y": [Decimal(1), "0", True, np.nan, np.uint8(0)]},
        {
            "arm": np.ma.masked_equal([0, 1, 7, 1, 0], 7),
            "y": np.ma.masked_equal([1, 0, 1, 7, 0], 7),
        },
        *(pandas_frame(kind, kind) for kind in ("Int64", "boolean", "category", "Float32", object)),
        pandas_frame("string", float),
        *(polars_frame(kind) for kind in (pl.UInt8, pl.Boolean, pl.Float32, pl.Decimal(9, 2))),
        polars_frame(pl.String, pl.Categorical),
    ],
)
def test_every_kind_of_column_gives_the_same_samples(read, values, data):
    assert values(data) == [[1, 0], [0]]
    assert sum(note.startswith("Left out 1 row") for note in read(data).notes) == 2


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_float32_is_read_as_the_decimals_that_it_stands_for(read, make):
    data = make({"arm": [0, 1], "y": np.float32([0.1, 0.2]), "w": np.uint8([1, 200])})
    sample = read(data, weights="w").samples[0]
    assert (sample.values.tolist(), sample.weights.dtype) == ([0.1], np.float64)


def test_the_callers_array_is_neither_changed_nor_shared(read):
    y = np.ma.masked_array([1.0, 2.0, 3.0], [0, 0, 1])
    trial = read({"arm": [0, 1, 1], "y": y})
    assert y.data.tolist() == [1, 2, 3]
    assert not any(np.shares_memory(sample.values, y) for sample in trial.samples)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1, np.inf, 2], "'inf' at position 1"),
        ([1, 2], "differ in length: 2 and 3"),
        (np.ones((3, 2)), "shape (3, 2)"),
        ([1, 2j, 3], "is a complex"),
        ([datetime.date(2020, 1, 2)] * 3, "is a date"),
        (np.arange(3).astype("timedelta64[ns]"), "is a timedelta64"),
        (pd.Series(pd.date_range("2020", periods=3)), "is a datetime64"),
        (["1", "2\0003", "4"], "at position 1"),
        ([0.5, 2**53 + 1, 1], "too large"),
        ([-1, 2**63 + 1, 1], "too large"),
        ([1, 10**5000, 1], "too large"),
        (pd.Series([1, 2**53 + 1, None], dtype="Int64"), "too large"),
        (pl.Series([1, 2**53 + 1, None]), "too large"),
    ],
)
def test_a_wrong_column_is_refused(read, y, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read({"arm": [0, 1, 1], "y": y})


def test_series_with_different_indexes_are_refused(read):
    with pytest.raises(ValueError, match="different indexes"):
        read({"arm": pd.Series([0, 1]), "y": pd.Series([5, 6], index=[1, 0])})


@pytest.mark.parametrize("data", [None, [[0, 1]], np.ones((2, 2)), {"arm": 0, "y": 1}])
def test_the_wrong_kind_of_object_is_a_type_error(read, data):
    with pytest.raises(TypeError, match="must be"):
        read(data)


@pytest.mark.parametrize("kind", [pa.int8(), pa.float32(), pa.bool_(), pa.string()])
def test_an_arrow_table_or_batch_is_data(values, kind):
    table = pa.table({"arm": pa.array(ARMS).cast(kind), "y": pa.array(OUTCOMES).cast(kind)})
    sliced = pa.concat_tables([table, table]).slice(5)
    for data in (table, sliced, table.to_batches()[0], table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert values(data) == [[1, 0], [0]]


def test_a_null_in_a_chunked_dictionary_is_in_no_arm(values):
    chunks = [pa.array(part).dictionary_encode() for part in (["a", None, "b"], ["b", "a", None])]
    arms, y = pa.chunked_array(chunks), list(range(6))
    table = pa.table({"arm": arms, "y": y})
    for data in ({"arm": arms, "y": y}, table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert values(data, arms=["a", "b"]) == [[0, 4], [2, 3]]


@pytest.mark.parametrize("name", ["^y$", "*"])
def test_a_polars_name_is_no_pattern(values, name):
    data = pl.DataFrame({"arm": ARMS, name: OUTCOMES})
    assert values(data, outcome=name) == [[1, 0], [0]]


def test_what_pandas_makes_of_a_sas_file_is_read(values):
    zero = 16.0**-65
    assert values({"arm": [b"a", "é".encode("cp1252")], "y": [1, 2]}, arms=["a", "é"]) == [[1], [2]]
    data = {"arm": [zero, 1.0, 1.0], "y": [zero, 2.0, 3.0], "n": [1.0, zero, 2.0]}
    assert values(data, counts="n") == [[0], [3]]


@pytest.mark.parametrize("other", [7, "ab", [1], np.ones((2, 2)), iter([1, 1]), [[1], [1]]])
def test_a_column_that_no_one_named_cannot_stop_the_reading(values, other):
    assert values({"id": other, "arm": [0, 1], "y": [1, 2]}) == [[1], [2]]


def test_a_record_array_is_data(values):
    records = np.rec.fromrecords([(b"a", 1.5), (b"b", 2), (b"b", 3)], names="arm,y")
    assert values(records, arms=["a", "b"]) == [[1.5], [2, 3]]
    masked = np.ma.masked_array(np.asarray(records), [(0, 0), (0, 1), (0, 0)])
    assert values(masked, arms=["a", "b"]) == [[1.5], [3]]


@pytest.mark.parametrize("index", [["arm"], ["visit", "arm"], ["arm", "y", "visit"]])
def test_the_named_levels_of_an_index_are_columns(values, index):
    y = pd.Categorical(["bad", "good", "bad", "good"], ["bad", "fair", "good"], ordered=True)
    frame = pd.DataFrame({"visit": [2, 2, 1, 2], "arm": [0, 1, 1, None], "y": y})
    assert values(frame.set_index(index), where={"visit": 2}) == [[0], [2]]


@pytest.mark.parametrize("name", ["y", "Y"])
def test_a_column_wins_over_a_level_of_its_name(values, name):
    frame = pd.DataFrame({"arm": [0, 1], "y": [1, 2]}, pd.Index([8, 9], name=name))
    assert values(frame, outcome=name) == [[1], [2]]


def test_an_arrow_dictionary_of_string_views_is_read(values):
    y = pl.Series(["good", "bad", "bad"], dtype=pl.Enum(["bad", "fair", "good"]))
    frame = pl.DataFrame({"arm": pl.Series(["b", None, "a"], dtype=pl.Categorical), "y": y})
    table = pa.table(frame)
    assert table["arm"].type.value_type == pa.string_view()
    assert values(table, arms=["a", "b"]) == [[0], [2]]


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame])
@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("ms")])
def test_a_date_out_of_range_is_named(read, make, kind):
    far = 99_999_999 if kind == pa.date32() else 2**60
    data = make(pa.table({"arm": [0, 1], "y": [1, 2], "d": pa.array([0, far], kind)}))
    with pytest.raises(ValueError, match=r"'d' has .* at position 1, which is out of range"):
        read(data, strata="d")
