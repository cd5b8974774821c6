import re
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import mtr
from mtr._trial.reading.formats.sources import open_source

TABLE = pa.table({"arm": [0, 1, None, 1, 0], "y": [1.5, 2, 3, None, 5]})


class Stream:
    """Offers Arrow's stream interface and nothing else, and can be read only once."""

    def __init__(self, table):
        self.batches = table.to_reader(max_chunksize=2)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.batches.__arrow_c_stream__(requested_schema)


@pytest.fixture(params=[Stream, duckdb.from_arrow, lambda table: pl.from_arrow(table).lazy()])
def query(request):
    return request.param


def test_a_query_or_stream_is_data(query, read):
    assert read(query(TABLE)) == read(TABLE)


def test_a_row_of_means_is_left_out_of_a_query_as_of_a_frame(query, values):
    table = pa.table({"who": ["1", "2", "Mean"], "x": [0, 0, 0], "arm": [0, 1, 1], "y": [1, 2, 2]})
    assert values(query(table)) == [[1], [2]]


def test_a_column_that_is_not_needed_is_never_computed(values):
    relation = duckdb.from_arrow(TABLE).project("error('computed ' || y)::INT AS spare, arm, y")
    spare = pl.col("y").cast(pl.String).str.to_date("%Y-%m-%d").alias("spare")
    for data in (relation, pl.from_arrow(TABLE).lazy().select(spare, "arm", "y")):
        assert values(data) == [[1.5, 5], [2]]
        with pytest.raises((duckdb.Error, pl.exceptions.PolarsError)):
            values(data, strata="spare")


def test_a_stream_keeps_no_memory_for_its_other_columns(lookup):
    def batch():
        return pa.record_batch({"arm": [0, 1], "y": [1, 2], "scan": [bytes(2**20)] * 2})

    before = pa.total_allocated_bytes()
    batches = pa.RecordBatchReader.from_batches(batch().schema, (batch() for _ in range(8)))
    with open_source(batches, lookup) as table:
        assert pa.total_allocated_bytes() - before < 2**20
        assert not table.is_readable(2)


def test_the_columns_that_the_checks_examine_are_fetched_with_the_rest(query, lookup):
    data = query(TABLE.append_column("a", [[9] * 5]).append_column("id", [[5, 4, 3, 2, 1]]))
    with open_source(data, lookup) as table:
        assert (table.is_readable(2), table.is_readable(3)) == (False, True)
        assert [block.columns[0].tolist() for block in table.read([3])] == [[5, 4, 3, 2, 1]]


@pytest.mark.parametrize("name", ["^y$", "*", 'a "b"; c', "#1"])
def test_a_name_is_neither_a_pattern_nor_sql(query, values, name):
    assert values(query(TABLE.rename_columns(["arm", name])), outcome=name) == [[1.5, 5], [2]]


def test_a_stream_that_was_read_before_is_refused(read):
    read(stream := Stream(TABLE))
    with pytest.raises(ValueError, match="read before"):
        read(stream)


@pytest.mark.parametrize("column", [pl.Series([1, 2]), pa.chunked_array([[1, 2]])])
def test_a_stream_of_one_column_is_no_table(read, column):
    with pytest.raises(TypeError, match="must be a table of named columns"):
        read(column)


@pytest.mark.parametrize("options", [{}, {"attrition": "trim"}])
def test_the_manuals_group_by_gives_the_answer_of_the_rows(options):
    manual = (Path(mtr.__file__).parents[1] / "docs/sources.md").read_text("utf-8")
    (sql,) = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    rng = np.random.default_rng(0)
    site = rng.integers(0, 3, 3000)
    arm = (rng.random(3000) < 0.3 + 0.2 * site).astype(int)
    score = rng.integers(0, 8, 3000) + site + 2 * arm
    lost = rng.random(3000) < 0.15 - 0.1 * arm
    database = duckdb.connect()
    database.register(
        "trial", pa.table({"site": site, "arm": arm, "score": pa.array(score, mask=lost)})
    )
    options = options | {"outcome": "score", "arm": "arm", "strata": "site", "k": [1, 3]}
    rows = mtr.analyze(database.table("trial"), **options).to_dict()
    counts = mtr.analyze(database.sql(sql), counts="n", **options).to_dict()
    assert len(database.sql(sql)) == 3 * 2 * (8 + 1)
    assert counts["results"] == rows["results"]
    assert counts["arms"] == rows["arms"]
    assert [one["missing"] for one in counts["arms"]] == np.bincount(arm[lost]).tolist()


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"id": [1, 2, 3, 4] * 10}, "repeated_ids"),
        ({"censored": [0, 0, 0, 1] * 10}, "censored_time"),
    ],
)
def test_the_checks_of_unnamed_columns_see_a_query_as_they_see_a_frame(
    query, sample, columns, code
):
    table = pa.table({"arm": [0, 1] * 20, "days": range(40), "spare": [0] * 40} | columns)
    _, notes = sample(query(table), outcome="days")
    assert code in [note.code for note in notes]
    assert notes == sample(table, outcome="days")[1]


def test_columns_joined_by_a_plus_are_fetched(query, sample):
    rows = np.arange(48)
    table = pa.table({"arm": rows % 2, "y": rows, "district": rows // 16, "village": rows // 4 % 4})
    found, _ = sample(query(table), clusters="district+village")
    assert len(set(found.cluster.tolist())) == 12


def test_a_typed_date_is_a_covariate_like_its_number_of_days(query, sample):
    days = [3, 40, 7, 100, 21, 60, 2, 81]
    table = pa.table({"arm": [0, 1] * 4, "y": range(8), "seen": pa.array(days, pa.date32())})
    found, _ = sample(query(table), covariates="seen")
    assert np.diff(found.covariates[:, 0]).tolist() == np.diff(days).tolist()


@pytest.fixture
def sides():
    """Two relations that share the key `pid`, and each have a subject that the other lacks."""
    database = duckdb.connect()
    left = database.sql("SELECT i pid, i % 2 arm, 100 + i pain FROM range(0, 12) t(i)")
    right = database.sql("SELECT i pid, 7 * i pain, i * i y, -i z FROM range(1, 13) t(i)")
    return left.set_alias("a"), right.set_alias("b")


@pytest.mark.parametrize("how", ["inner", "left", "right", "outer"])
@pytest.mark.parametrize("on", ["pid", "a.pid = b.pid"])
@pytest.mark.parametrize("then", [lambda joined: joined, lambda joined: joined.filter("z < 0")])
def test_a_join_gives_the_column_that_is_named(sides, values, how, on, then):
    found = values(then(sides[0].join(sides[1], on, how)))
    assert list(map(sorted, found)) == [[i * i for i in range(first, 12, 2)] for first in (2, 1)]


@pytest.mark.parametrize(("how", "expected"), [("semi", range(102, 112, 2)), ("anti", [100])])
def test_a_join_that_only_chooses_rows_is_read(sides, values, how, expected):
    other = sides[1].filter("pid != 1" if how == "anti" else "true")
    assert sorted(values(sides[0].join(other, "pid", how), outcome="pain")[0]) == list(expected)


@pytest.mark.parametrize(("outcome", "least"), [("pain", 101), ("pain_1", 7)])
def test_columns_that_share_a_name_are_those_of_the_frame_with_a_note(sides, read, outcome, least):
    joined = sides[0].join(sides[1], "pid").order("pid")
    trial = read(joined, outcome=outcome)
    assert trial.samples == read(joined.df(), outcome=outcome).samples
    assert trial.samples[1].values.min() == least
    assert f"'pain' and 'pain_1', from left to right. '{outcome}' was read" in trial.notes[0]
