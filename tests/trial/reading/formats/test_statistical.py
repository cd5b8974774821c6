import datetime
import warnings

import pandas as pd
import pyreadstat
import pytest

from mtr._trial.reading.formats.sources import open_table
from tests.trial.reading.formats.sas7bdat import sas7bdat

TRIAL = {"arm": [0, 0, 0, 1, 1, 1], "y": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]}
WRITE = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}


@pytest.fixture
def written(saved):
    """The bytes of a file of the trial and some more columns."""

    def written(kind, columns=(), **options):
        frame = pd.DataFrame(TRIAL | dict(columns))
        return saved(lambda path: WRITE[kind](frame, str(path), **options))

    return written


def test_a_sas_data_set_is_read(values):
    data = sas7bdat({"arm": ["é", "b", "b", "é"], "y": [1.5, float("nan"), 3.0, 0.0]})
    assert values(data, arms=["é", "b"]) == [[1.5, 0], [3]]


def test_the_deleted_rows_of_a_sas_data_set_are_no_data(values):
    assert values(sas7bdat(TRIAL, deleted=[1, 5])) == [[1, 3], [4, 5]]


def test_a_sas_data_set_cut_short_is_refused(read):
    with pytest.raises(ValueError, match="cut short"):
        read(sas7bdat(TRIAL)[:-1000])


@pytest.mark.parametrize("kind", [*WRITE, "sas7bdat"])
def test_variable_labels_reach_the_table(tmp_path, written, lookup, kind):
    labels = {"y": "Größe (mm)"}
    data = sas7bdat(TRIAL, labels) if kind == "sas7bdat" else written(kind, column_labels=labels)
    (tmp_path / "trial").write_bytes(data)
    with open_table(str(tmp_path / "trial"), lookup) as table:
        assert table.variable_labels == {1: "Größe (mm)"}


@pytest.mark.parametrize(("version", "second"), [(5, "VISITS"), (8, "VISITS_OF_THE_TRIAL")])
@pytest.mark.parametrize("library_header", [b"", None])
def test_a_transport_file_of_two_data_sets_is_refused(
    written, read, version, second, library_header
):
    one, two = (written("xpt", table_name=n, file_format_version=version) for n in ("DM", second))
    with pytest.raises(ValueError, match=f"2 data sets: 'DM' and '{second}'"):
        read(one + (two if library_header is None else two[240:]))


@pytest.mark.parametrize(
    ("kind", "shown"), [("sav", "TIME8"), ("sav", "DTIME11"), ("xpt", "TIME8")]
)
@pytest.mark.parametrize(
    ("time", "expected"),
    [("00:00:00", [[1], [4]]), ("24:00:00", [[2], [5]]), ("-100:01:30.500000", [[3], [6]])],
)
def test_times_a_day_apart_are_not_pooled(written, values, kind, shown, time, expected):
    data = written(kind, {"t": [0, 86400, -360090.5] * 2}, variable_format={"t": shown})
    assert values(data, where={"t": time}) == expected


def test_a_clock_shows_its_date_only_if_the_days_differ(written, values):
    hour, formats = 3_600_000.0, {"t": "%tcHH:MM"}
    data = written("dta", {"t": [hour, 2 * hour, hour] * 2}, variable_format=formats)
    assert values(data, where={"t": "02:00:00"}) == [[2], [5]]
    data = written("dta", {"t": [hour, 25 * hour, hour] * 2}, variable_format=formats)
    assert values(data, where={"t": "1960-01-02 01:00:00"}) == [[2], [5]]


@pytest.mark.parametrize("kind", WRITE)
@pytest.mark.parametrize(
    "cell", [datetime.date(1959, 2, 28), datetime.datetime(2024, 2, 29, 13, 5, 9)]
)
def test_dates_are_those_that_were_saved(tmp_path, written, lookup, kind, cell):
    written(kind, {"d": pd.Series([cell] * 5 + [None], dtype=object)})
    with open_table(str(tmp_path / "saved"), lookup) as table:
        (block,) = table.read([2])
    assert block.columns == ([cell] * 5 + [None],)


@pytest.mark.parametrize(("kind", "shown"), [("dta", "%td"), ("sav", "DATE11"), ("xpt", "DATE9")])
def test_a_date_out_of_range_is_named_only_if_it_is_needed(written, read, values, kind, shown):
    data = written(kind, {"id": [1, 2, 3, 9e12, 5, 6]}, variable_format={"id": shown})
    with pytest.raises(
        ValueError, match="'id' has '9000000000000' at row 4, which is out of range"
    ):
        read(data, strata="id")
    assert values(data) == [[1, 2, 3], [4, 5, 6]]


def test_a_lack_of_memory_is_no_damage(monkeypatch, written, read):
    def exhausted(*arguments, **options):
        raise MemoryError

    data = written("dta")
    monkeypatch.setattr(pyreadstat, "read_dta", exhausted)
    with pytest.raises(MemoryError):
        read(data)


@pytest.mark.filterwarnings("ignore:column 'y' is duplicated")
def test_a_name_that_occurs_twice_is_refused(written, read):
    data = written("xpt", {"twin": [9.0] * 6}).replace(b"twin", b"y   ")
    with pytest.raises(ValueError, match="damaged"):
        read(data)


@pytest.mark.parametrize("options", [{}, {"row_compress": True}, {"compress": True}])
def test_an_spss_file_cut_anywhere_is_refused(written, read, options):
    data = written("sav", variable_value_labels={"arm": {0: "sham", 1: "real"}}, **options)
    # The last bytes may be padding.
    for size in range(4, len(data) - 8, 4):
        with pytest.raises(ValueError, match="cut short"):
            read(data[:size])


@pytest.mark.parametrize("kind", [*WRITE, "xlsx"])
def test_reading_leaves_the_warning_filters_alone(monkeypatch, saved, written, values, kind):
    data = (
        written(kind)
        if kind in WRITE
        else saved(lambda path: pd.DataFrame(TRIAL).to_excel(path, engine="openpyxl"))
    )
    values(data)
    with monkeypatch.context() as patch:
        for name in ("catch_warnings", "simplefilter", "filterwarnings"):
            patch.delattr(warnings, name)
        assert values(data) == [[1, 2, 3], [4, 5, 6]]
