import datetime
import gzip
import io
import re
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt

from mtr._trial.reading import limits
from tests.trial.reading.by_arm import read_trial

FRAME = pd.DataFrame(
    {"id": [1, 2, 3, 4, 5], "arm": list("abbab"), "y": [1.7, 0.0, np.nan, -2.5, 80.2]}
)
EXPECTED = [[1.7, -2.5], [0, 80.2]]


def write_xls(path, rows=None, merges=()):
    book = xlwt.Workbook()
    book.add_sheet("about").write(0, 0, "Notes")
    page = book.add_sheet("data", cell_overwrite_ok=True)
    for number, row in enumerate(rows or [list(FRAME), *FRAME.to_numpy().tolist()], 2):
        for column, cell in enumerate(row, 1):
            if not pd.isna(cell):
                page.write(number, column, cell)
    for merge in merges:
        page.write_merge(*merge)
    book.save(str(path))


WRITERS = {
    "dta": lambda path: pyreadstat.write_dta(FRAME, str(path)),
    "old dta": lambda path: FRAME.astype({"y": "float32"}).to_stata(path, version=114),
    "sav": lambda path: pyreadstat.write_sav(FRAME, str(path)),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, str(path), compress=True),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, str(path), file_format_version=5),
    "xpt 8": lambda path: pyreadstat.write_xport(FRAME, str(path), file_format_version=8),
    "parquet": lambda path: pq.write_table(pa.table(FRAME), path, row_group_size=2),
    "xls": write_xls,
    "gzip": lambda path: path.write_bytes(gzip.compress(FRAME.to_csv().encode())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_bytes_packed_or_piped(monkeypatch, saved, values, read, kind):
    data = saved(WRITERS[kind])
    assert values(data, arms=["a", "b"]) == EXPECTED
    if kind != "gzip":
        assert values(gzip.compress(data), arms=["a", "b"]) == EXPECTED
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_trial("-", outcome="y", arm="arm", arms=["a", "b"]) == read(data, arms=["a", "b"])


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_short_is_refused(saved, read, kind):
    data = saved(WRITERS[kind])
    with pytest.raises(ValueError, match="damaged"):
        read(data[: len(data) // 2 + 1], arms=["a", "b"])


@pytest.mark.parametrize("kind", ["old dta", "sav", "xpt"])
def test_a_file_that_lacks_its_last_row_is_refused(saved, read, kind):
    with pytest.raises(ValueError, match="cut short"):
        read(saved(WRITERS[kind])[:-24], arms=["a", "b"])


@pytest.mark.parametrize(
    "start", [b"\x1c" + bytes(7) + b"ENCRYPTEDSAV", b"PARE\x15", bytes(12) + b"\xc2\xea\x81\x60"]
)
def test_an_encrypted_file_is_refused(read, start):
    with pytest.raises(ValueError, match="encrypted"):
        read(start + bytes(range(256)))


def test_a_file_that_is_not_what_its_name_says_is_refused(tmp_path, read):
    (tmp_path / "trial.dta").write_bytes(b"\x07" * 99)
    with pytest.raises(ValueError, match=r"named like a \.dta file"):
        read(tmp_path / "trial.dta")


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("sav", "pyreadstat", "formats"),
        ("parquet", "pyarrow.parquet", "formats"),
        ("xls", "python_calamine", "excel"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, saved, read, kind, module, extra):
    data = saved(WRITERS[kind])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=re.escape(f"mtr-bounds[{extra}]")):
        read(data)


def test_a_file_that_unpacks_past_the_limits_is_refused(monkeypatch, saved, read):
    with pytest.raises(ValueError, match="unpacks from"):
        read(gzip.compress(b"arm,y\n" + b"0,1\n" * 2**23))
    monkeypatch.setattr(limits, "ROWS", 4)
    for kind in ("parquet", "zsav"):
        with pytest.raises(ValueError, match="declares 5 rows"):
            read(saved(WRITERS[kind]))


@pytest.fixture(params=["dta", "sav"])
def coded(request, saved):
    """Labelled codes throughout, with one outcome that the file declares missing."""
    is_stata = request.param == "dta"
    frame = pd.DataFrame(
        {
            "arm": [2, 1, 1, 2, 1, 2],
            "y": pd.Series([1, 5, "r" if is_stata else 99, 3, 3, 1]),
            "sex": [1, 2, 2, 2, 1, 1],
            "pain": [0, 4, 10, 7, 0, 4],
            "seen": [datetime.date(2020, 1, day) for day in (1, 1, 1, 1, 1, 2)],
        }
    )
    labels = {
        "arm": {1: "drug", 2: "sugar"},
        "y": {1: "poor", 3: "fair", 5: "good"},
        "sex": {1: "man", 2: "woman"},
        "pain": {0: "none", 10: "worst"},
    }
    write = pyreadstat.write_dta if is_stata else pyreadstat.write_sav
    gaps = {"missing_user_values": {"y": ["r"]}} if is_stata else {"missing_ranges": {"y": [99]}}
    return saved(lambda path: write(frame, str(path), variable_value_labels=labels, **gaps))


@pytest.mark.parametrize("arms", [["Sugar", "drug"], [2, 1], ["2", "drug"]])
def test_an_arm_matches_by_label_or_code_and_an_outcome_is_its_codes(read, coded, arms):
    found = [(one.label, one.values.tolist()) for one in read(coded, arms=arms).samples]
    assert found == [("sugar", [1, 3, 1]), ("drug", [5, 3])]


def test_value_labels_serve_levels_conditions_and_covariates(tmp_path, values, sample, coded):
    arms = [2, 1]
    assert values(coded, arms=arms, levels=["poor", "fair", "good"]) == [[0, 1, 0], [2, 1]]
    assert values(coded, arms=arms, where={"sex": "woman"}) == [[3], [5]]
    assert values(coded, arms=arms, where={"seen": "2020-01-01"}) == [[1, 3], [5, 3]]
    found, _ = sample(tmp_path / "saved", arms=arms, covariates=["sex", "pain"])
    assert found.labelled == (True, False)
    with pytest.raises(ValueError, match="at row 1, which is a date"):
        values(coded, arms=arms, outcome="seen")


def test_stata_text_in_no_declared_encoding_is_read_with_a_note(saved, read):
    frame = FRAME.assign(arm=["é", "b", "b", "é", "b"])
    data = saved(lambda path: pyreadstat.write_dta(frame, str(path)))
    trial = read(data.replace("é".encode(), b"\xe9\0"), arms=["é", "b"])
    assert "cp1252" in trial.notes[0]


def test_only_the_needed_columns_of_a_parquet_file_are_unpacked(saved, values):
    table = pa.table(FRAME.assign(other=["x" * 500 + str(row) for row in range(5)]))
    data = bytearray(saved(lambda path: pq.write_table(table, path)))
    start = pq.ParquetFile(io.BytesIO(data)).metadata.row_group(0).column(3).dictionary_page_offset
    data[start : start + 20] = b"\xff" * 20
    assert values(bytes(data), arms=["a", "b"]) == EXPECTED
    with pytest.raises(ValueError, match="damaged"):
        values(bytes(data), arms=["a", "b"], strata="other")


def test_an_ordered_parquet_column_gives_its_levels(saved, values):
    y = pd.Categorical(["low", "high", "high"], ["low", "mid", "high"], ordered=True)
    table = pa.table(pd.DataFrame({"arm": [0, 1, 0], "y": y}))
    assert values(saved(lambda path: pq.write_table(table, path))) == [[0, 2], [2]]


def test_an_old_workbook_fills_merged_arms_and_numbers_its_rows(saved, read, values):
    rows = [["arm", "y"], [None, 1], [None, 2], [1, 3]]
    data = saved(lambda path: write_xls(path, rows, [(3, 4, 1, 1, 0)]))
    assert values(data, sheet="data") == [[1, 2], [3]]
    with pytest.raises(ValueError, match="'x' at row 7 of sheet 'data'"):
        read(saved(lambda path: write_xls(path, [*rows, [0, "x"]])))
