import shutil

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mtr

TABLE = pa.table(
    {"site": ["a/b", "a/b", "é c", "é c", None], "arm": [0, 1, 0, 1, 1], "y": [1.5, 2, 3, 4, 5]}
)
WRITERS = {
    "arrow": lambda path, keys: pq.write_to_dataset(TABLE, path, keys),
    "polars": lambda path, keys: pl.from_arrow(TABLE).write_parquet(path, partition_by=keys),
    "duckdb": lambda path, keys: duckdb.from_arrow(TABLE).to_parquet(str(path), partition_by=keys),
}


@pytest.fixture
def folder(tmp_path):
    pq.write_to_dataset(TABLE, tmp_path / "trial", ["site"], basename_template="{i}.parquet")
    return tmp_path / "trial"


def graded(path, grades, levels, **options):
    y = pd.Categorical(grades, levels, ordered=True)
    pd.DataFrame({"arm": [0, 1], "y": y}).to_parquet(path, **options)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("keys", [["site"], ["arm"], ["site", "arm"]])
def test_a_folder_is_read_whole_with_its_partition_columns(tmp_path, values, writer, keys):
    path = tmp_path / "site=above" / "trial"
    path.parent.mkdir()
    WRITERS[writer](path, keys)
    assert list(map(sorted, values(path))) == [[1.5, 3], [2, 4, 5]]
    assert values(path, where={"site": "a/b"}) == [[1.5], [2]]
    assert list(map(sorted, values(path, where={"site": ["é c", ""]}))) == [[3], [4, 5]]


def test_a_note_counts_the_files_read_and_skipped(folder, read):
    for name in ("_SUCCESS", ".0.parquet.crc", "README.txt"):
        (folder / name).write_text("")
    first, second = read(folder).notes
    assert first.startswith("Read 3 Parquet files in the folder as one table")
    assert second == "Skipped 1 other file there: 'README.txt'."


@pytest.mark.parametrize("part", ["site=a%2Fb", "site=a%2Fb/0.parquet"])
def test_one_partition_points_to_the_whole_table(folder, read, part):
    assert "named like one partition" in read(folder / part).notes[0]


def test_a_damaged_part_is_named(folder, read):
    (folder / "late.parquet").write_bytes(b"")
    with pytest.raises(ValueError, match=r"'late\.parquet' is damaged"):
        read(folder)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"arm": [0]}, r"'late\.parquet' has no column 'y'"),
        ({"arm": [0], "y": pa.array([0.1], pa.float32())}, "types 'double' and 'float'"),
    ],
)
def test_a_part_with_other_columns_is_refused(folder, read, columns, message):
    pq.write_table(pa.table(columns), folder / "late.parquet")
    with pytest.raises(ValueError, match=message):
        read(folder)


def test_parts_may_differ_in_order_in_unnamed_columns_and_in_integer_or_float(folder, values):
    pq.write_table(pa.table({"y": [7], "id": [1], "arm": [0.0]}), folder / "late.parquet")
    assert sorted(values(folder)[0]) == [1.5, 3, 7]


@pytest.mark.parametrize("log", ["_delta_log/0.json", ".hoodie/x", "metadata/v1.metadata.json"])
def test_a_table_that_keeps_its_old_files_is_refused(folder, read, log):
    (folder / log).parent.mkdir()
    (folder / log).write_text("{}")
    with pytest.raises(ValueError, match="since changed or deleted"):
        read(folder)


def test_a_linked_partition_is_read_and_a_circle_is_refused(tmp_path, folder, values):
    shutil.move(folder / "site=a%2Fb", tmp_path / "elsewhere")
    (folder / "site=a").symlink_to(tmp_path / "elsewhere")
    assert values(folder, where={"site": "a"}) == [[1.5], [2]]
    (folder / "again").symlink_to(folder)
    with pytest.raises(ValueError, match="reached twice"):
        values(folder)


def test_an_order_saved_without_its_dictionary_is_not_made_up(tmp_path, values):
    levels, path = ["low", "mid", "high"], tmp_path / "trial.parquet"
    graded(path, ["high", "low"], levels, use_dictionary=False)
    with pytest.raises(ValueError, match="--levels"):
        values(path)
    assert values(path, levels=levels) == [[2], [0]]


def test_the_order_of_a_writer_that_remakes_dictionaries_is_not_trusted(tmp_path, values):
    graded(path := tmp_path / "trial.parquet", ["high", "low"], ["high", "low"])
    with pytest.raises(ValueError, match="--levels"):
        values(path.read_bytes().replace(b"parquet-cpp", b"parquet-rs "))


def test_an_order_holds_only_if_one_part_has_all_the_levels(tmp_path, values):
    graded(tmp_path / "0.parquet", ["low", "high"], ["low", "high"])
    graded(tmp_path / "1.parquet", ["low", "mid"], ["low", "mid"])
    with pytest.raises(ValueError, match="--levels"):
        values(tmp_path)
    graded(tmp_path / "1.parquet", ["low", "mid"], ["low", "mid", "high"])
    assert values(tmp_path) == [[0, 0], [2, 1]]


def test_saving_a_report_never_replaces_a_file_of_the_folder(tmp_path, folder):
    part = folder / "site=a%2Fb/0.parquet"
    (tmp_path / "link.txt").symlink_to(part)
    shutil.copy(part, folder / "misnamed.txt")
    report = mtr.analyze(f"{folder}/", outcome="y", arm="arm", k=0)
    assert report.source == "trial"
    for path in (part, tmp_path / "link.txt", folder / "misnamed.txt"):
        with pytest.raises(ValueError, match="is the input"):
            report.save(path)
    for _ in range(2):
        report.save(folder / "bounds.txt")


@pytest.mark.parametrize(
    ("later", "group_size", "expected"),
    [
        (["mild", "moderate", "severe"], 2, [[0, 1], [2, 1]]),
        (["mild", "moderate", "severe"], 3, [[0, 1], [2, 1]]),
        (["mild", "moderate", "severe"], 4, None),
        (["severe", "moderate", "mild"], 2, None),
        (["mild", "moderate"], 2, None),
        (["mild", "moderate"], 4, None),
    ],
)
def test_dictionaries_that_differ_give_one_order_or_none(
    tmp_path, values, later, group_size, expected
):
    parts = [([0, 1], ["mild", "severe"]), ([1, 1], later)]
    y = pa.chunked_array([pa.DictionaryArray.from_arrays(*part, ordered=True) for part in parts])
    path = tmp_path / "trial.parquet"
    pq.write_table(pa.table({"arm": [0, 1, 0, 1], "y": y}), path, row_group_size=group_size)
    if expected is None:
        with pytest.raises(ValueError, match="--levels"):
            values(path)
    else:
        assert values(path) == expected
    assert values(path, levels=["mild", "moderate", "severe"]) == [[0, 1], [2, 1]]


@pytest.mark.parametrize("index", [range(70_000), range(500, 0, -5)])
def test_a_named_range_index_is_a_column(tmp_path, values, index):
    frame = pd.DataFrame({"arm": [0, 1] * (len(index) // 2), "y": 1.0})
    frame.set_axis(pd.RangeIndex.from_range(index, "patient")).to_parquet(tmp_path / "a.parquet")
    assert pq.read_schema(tmp_path / "a.parquet").names == ["arm", "y"]
    for path in (tmp_path / "a.parquet", tmp_path):
        assert values(path, outcome="patient") == [list(index[::2]), list(index[1::2])]
        assert values(path, where={"patient": list(index[-2:])}) == [[1], [1]]


def test_a_range_index_gives_way_to_a_column_of_its_name(tmp_path, values):
    pd.DataFrame({"arm": [0, 1], "y": [5, 7]}).rename_axis("Y").to_parquet(tmp_path / "a.parquet")
    assert values(tmp_path, outcome="Y") == [[5], [7]]


def test_a_range_index_that_partitions_lost_is_explained(tmp_path, values):
    TABLE.to_pandas().rename_axis("id").to_parquet(tmp_path, partition_cols=["arm"])
    assert values(tmp_path) == [[1.5, 3], [2, 4, 5]]
    with pytest.raises(ValueError, match="'id' was the index of a pandas frame"):
        values(tmp_path, clusters="id")
