import io

import openpyxl
import pandas as pd
import pyreadstat
import pytest

RUSSIAN = ["контроль", "лечение"]
WRITERS = {
    "Stata 13": lambda frame, path, **more: pyreadstat.write_dta(frame, path, version=13, **more),
    "Stata 15": lambda frame, path, **more: pyreadstat.write_dta(frame, path, version=15, **more),
    "SPSS": pyreadstat.write_sav,
    "transport": pyreadstat.write_xport,
}


def text(arms):
    return f"arm,y\n{arms[0]},1\n{arms[1]},2\n"


@pytest.fixture
def encoded(saved):
    """A statistical file whose arms are in any encoding, whatever the file states."""

    def encoded(kind, arms, encoding, as_labels=False):
        raw = [arm.encode(encoding) for arm in arms]
        holders = [letter * len(arm) for letter, arm in zip("@~", raw, strict=True)]
        frame = pd.DataFrame({"arm": [0, 1] if as_labels else holders, "y": [1, 2]})
        more = {"variable_value_labels": {"arm": dict(enumerate(holders))}} if as_labels else {}
        data = saved(lambda path: WRITERS[kind](frame, str(path), **more))
        for holder, arm in zip(holders, raw, strict=True):
            assert data.count(holder.encode()) == 1
            data = data.replace(holder.encode(), arm)
        return data

    return encoded


@pytest.mark.parametrize(
    "encoding", ["koi8-r", "cp866", "Windows-1251", "utf-8-sig", "utf-16", "utf-16-be", "utf-32-le"]
)
def test_text_is_read_in_the_encoding_that_is_named_without_a_note(read, encoding):
    trial = read(text(RUSSIAN).encode(encoding), arms=RUSSIAN, encoding=encoding)
    assert ([one.label for one in trial.samples], trial.notes) == (RUSSIAN, ())


@pytest.mark.parametrize("order", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_text_without_a_byte_order_mark_shows_its_order(values, order):
    assert values(text(RUSSIAN).encode(order), arms=RUSSIAN, encoding=order[:6]) == [[1], [2]]


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252"])
def test_text_that_is_not_in_the_encoding_named_is_refused(read, encoding):
    with pytest.raises(ValueError, match=f"Line 3 is not valid {encoding.upper()}. Give another"):
        read(b"arm,y\n0,1\n\x81,2\n", encoding=encoding)


def test_an_encoding_against_the_byte_order_mark_is_refused(read):
    with pytest.raises(ValueError, match="first bytes say that it is utf-8"):
        read(text([0, 1]).encode("utf-8-sig"), encoding="cp1251")


@pytest.mark.parametrize("name", ["cp9999", "", "hex", "idna", "undefined", "unicode_escape"])
def test_an_unknown_encoding_is_refused(read, name):
    with pytest.raises(ValueError, match="There is no encoding"):
        read(text([0, 1]), encoding=name)


def test_a_source_with_no_use_for_an_encoding_refuses_it(tmp_path, read, encoded):
    frame, book = pd.DataFrame({"arm": [0, 1], "y": [1, 2]}), io.BytesIO()
    openpyxl.Workbook().save(book)
    (tmp_path / "parts").mkdir()
    frame.to_parquet(tmp_path / "parts/0.parquet")
    stating = [encoded(kind, ["é 1", "é 2"], "utf-8") for kind in ("Stata 15", "SPSS")]
    for data in (frame, book.getvalue(), frame.to_parquet(), tmp_path / "parts", *stating):
        with pytest.raises(ValueError, match="'cp1251' was asked for, but"):
            read(data, encoding="cp1251")


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(
    ("arms", "encoding"),
    [(["Álvaro", "Íñigo"], "utf-8"), (RUSSIAN, "cp1251"), (["対照群", "治療群"], "cp932")],
)
def test_a_statistical_file_is_read_in_the_code_page_that_spells_the_names(
    read, encoded, kind, arms, encoding
):
    trial = read(encoded(kind, arms, encoding), arms=arms)
    assert [one.label for one in trial.samples] == arms
    assert [encoding in note for note in trial.notes] == ([] if encoding == "utf-8" else [True])


@pytest.mark.parametrize("kind", ["Stata 13", "SPSS"])
def test_value_labels_show_the_code_page_too(values, encoded, kind):
    assert values(encoded(kind, RUSSIAN, "cp1251", as_labels=True), arms=RUSSIAN) == [[1], [2]]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_statistical_file_that_states_no_fitting_encoding_takes_the_users(read, encoded, kind):
    data = encoded(kind, RUSSIAN, "koi8-r")
    trial = read(data, arms=RUSSIAN, encoding="koi8-r")
    assert ([one.label for one in trial.samples], trial.notes) == (RUSSIAN, ())
    for wrong in ("utf-8", "utf-16"):
        with pytest.raises(ValueError, match=f"is not valid '{wrong}'"):
            read(data, arms=RUSSIAN, encoding=wrong)


def test_the_encoding_that_a_file_states_may_be_named(values, encoded):
    data = encoded("Stata 15", RUSSIAN, "utf-8")
    assert values(data, arms=RUSSIAN, encoding="UTF8") == [[1], [2]]


def test_a_label_cut_within_a_character_leaves_a_file_utf8(saved, values):
    frame = pd.DataFrame({"arm": RUSSIAN, "y": [1, 2]})
    data = saved(lambda path: pyreadstat.write_xport(frame, str(path), column_labels={"y": "ab@"}))
    assert values(data.replace(b"ab@", b"ab\xd0"), arms=RUSSIAN) == [[1], [2]]
