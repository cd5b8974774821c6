import io
import re
from pathlib import Path

import pytest

from mtr._trial.reading import limits
from tests.trial.reading.by_arm import read_trial

CLEAN = "arm,y\n0,1.5\n1,-2\n0,3\n"
SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": "arm,y,é\n0,1.5,é\n1,-2,\n0,3,\n".encode("cp1252"),
    **{repr(mark): CLEAN.replace(",", mark) for mark in ";\t| "},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n \n,,,\n")},
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": '"Open title\ny by arm\n\n' + CLEAN,
    "title with another delimiter": "y, arm\n" + CLEAN.replace(",", ";"),
    "decimal comma": "arm;y\n0;1,5\n1;−2\n0;3\n",
    "spaces": ' Arm , "Y" \n 0, "1.5" \n1 ,-2\u00a0\n0,3 \n',
    "write.csv": '"","arm","y"\n"1",0,1.5\n"2",1,-2\n"3",0,3\n',
    "write.table": '"arm" "y"\n"7" 0 1.5\n"2" 1 -2\n"9" 0 3\n',
    "write.table with commas": '"id","n","arm","y"\n"7",1,2,0,1.5\n"2",1,2,1,-2\n"9",1,2,0,3\n',
    "write.table with an empty cell": '"arm";"y";"z"\n"1";0;1.5;\n"2";1;-2;4\n"3";0;3;\n',
    "remarks under no name": "arm,y,\n0,1.5,\n1,-2,late\n0,3,\n",
    "bare row names": "arm\ty\n1\t0\t1.5\n2\t1\t-2\n3\t0\t3\n",
    "rows end in a delimiter": "arm,y\n0,1.5,\n1,-2,\n0,3,\n",
    "header ends in a delimiter": CLEAN.replace("y", "y,"),
    "quoted notes": 'note,arm,y\n"a\nb",0,1.5\n"c, ""d""",1,-2\n5" nail,0,3\n',
}


def test_quoted_row_names_are_known_from_two_rows(values):
    assert values('"arm" "y"\n"1" 0 1.5\n"2" 1 3\n') == [[1.5], [3]]


@pytest.mark.parametrize("style", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(values, style):
    assert values(SAVED[style]) == [[1.5, 3], [-2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("arm,y\n", "no rows"),
        (CLEAN + "2.5\n", "Line 5 has 1 cell where the table has 2: '2.5'"),
        ("arm,y\n0,1,5\n1,2,5\n2,3,5\n", "Line 2 has 3 cells"),
        ("id,arm,y\n1,0,1,5\n2,1,0,5\n3,1,1,7\n", "one name short of rows such as '1,0,1,5'"),
        ('"id","y","arm"\n"a",1,5,0\n"b",2,5,1\n', "put quotes around the numbers"),
        ('"x";"arm";"y";"z"\n"1";0;1;5;\n"2";1;0;6;\n', "remove the ';' that ends each row"),
        ("arm,y,\n0,987,\n1,1,500\n", "'1,1,500' has digits after column 'y'"),
        ("arm,y,note\n0,1,\n1,2,5,\n", "Line 3 has 4 cells"),
        ("arm,y\n0,1\n1\n0,1,1\n", "Line 4 has 3 cells"),
        ("arm,y\n0,1,\n1,2,5\n", "Line 3 has 3 cells"),
        ('arm,y,z\n0,1,"a\n1,2,b\n', "Line 2 has a quote that is never closed"),
        ('arm,y\n0,1\n1,"8"5\n', "Line 3 has a quote"),
        ('arm,y,z\n0,1,a\n0,2,"\n1,3,"\n1,4,b\n', "opens in line 3 and takes in '1,3,'"),
        ('t\n\narm,y,z\n0,1,"a\nb"\n\n1,8o.5,\n', "'8o.5' at line 7"),
        ("arm,y,y\n0,1,2\n", "Columns 2 and 3 in line 1 are both named 'y'"),
        ("arms,y\n0,1\n", "no column 'arm'. Did you mean 'arms'?"),
        ("ARM,Arm,y\n0,1,2\n", "could mean any of the columns 'ARM' and 'Arm'"),
        (b"\xef\xbb\xbfarm,y\n0,1\n\xe9,2\n", "Line 3 is not valid UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "not valid UTF-16"),
        ("arm,y\n0,1\0\n", "Line 2 has a zero byte"),
        (b"ARROW1\0", "pandas.read_feather("),
        pytest.param(CLEAN + "0," + "1" * 200_000, "Line 5 starts a cell longer", id="long cell"),
        pytest.param(CLEAN + "0," * 2**22, "Line 5 is longer than the limit", id="long line"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_lines_are_counted_across_blocks(read):
    with pytest.raises(ValueError, match="'x' at line 80002"):
        read("arm,y\r\n" + "0,1\r\n1,2\r\n" * 40_000 + "1,x\r\n")


@pytest.mark.parametrize("size", [4, 8, 12, 2**18])
def test_the_size_of_a_block_changes_nothing(monkeypatch, values, size):
    monkeypatch.setattr("mtr._trial.reading.formats.decoding._CHUNK", size)
    monkeypatch.setattr("mtr._trial.reading.formats.delimited._FEWEST_PACKED", 1)
    for text in SAVED.values():
        assert values(text) == [[1.5, 3], [-2]]


def test_skipped_titles_are_noted(read):
    assert read("My trial\n\n" + CLEAN).notes == ("Skipped 1 line above the header in line 3.",)


def test_the_code_page_that_spells_the_names_is_chosen(read):
    trial = read("arm,вес\n0,1\n1,2\n".encode("cp1251"), outcome="вес")
    assert trial.outcome == "вес"
    assert "cp1251" in trial.notes[0]


def test_a_dash_reads_standard_input(monkeypatch, read):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_trial("-", outcome="y", arm="arm") == read(CLEAN)


def test_a_file_over_the_limit_is_refused(monkeypatch, read):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(CLEAN)


def test_an_unknown_file_gets_a_suggestion(tmp_path, read):
    read(CLEAN)
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'trial\.csv'"):
        read(tmp_path / "trail.csv")
    with pytest.raises(OSError, match="is a folder"):
        read(tmp_path)


def test_the_rand_arms_have_their_sizes(read):
    path = Path(__file__).parents[4] / "mtr/_trial/data/randhie.csv"
    trial = read(path, outcome="mdvis", arm="coins", arms=[95, 50, 25, 0])
    assert [len(sample.values) for sample in trial.samples] == [784, 374, 1119, 1872]
