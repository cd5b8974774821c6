import re

import pytest


def table(cells, delimiter=","):
    rows = [("arm", "y"), *(("0", cell) for cell in cells), ("1", "7")]
    return "".join(f'{arm}{delimiter}"{cell}"\n' for arm, cell in rows)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["+1", ".5", "5.", "1E3", "−2e−1", "－１．５"], ",", [1, 0.5, 5, 1000, -0.2, -1.5]),
        (["1.234", "987"], ",", [1.234, 987]),
        (["1,234", "12.5"], ",", [1234, 12.5]),
        (["1,234", "12,5"], ",", [1.234, 12.5]),
        (["1,234", "0,125"], ",", [1.234, 0.125]),
        (["1,001", "1,234,567", "1,23,456"], ",", [1001, 1234567, 123456]),
        (["-1.001", "1.234,5"], ";", [-1001, 1234.5]),
        (["1,234"], ";", [1.234]),
        (["1\u202f234,5", "1'000"], ";", [1234.5, 1000]),
        ([str(2**60)], ",", [2.0**60]),
    ],
)
def test_numbers_are_read_in_the_notation_that_the_file_settles(values, cells, delimiter, expected):
    assert values(table(cells, delimiter))[0] == expected


def test_true_and_false_are_one_and_zero(values):
    assert values("arm,y\n0,TRUE\n0,no\n1,false\n1,Yes\n") == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1,234"], ","),
        (["1,234"], "\t"),
        (["1.234"], ";"),
        (["1.234", "987"], "\t"),
        (["1,234", "987"], ";"),
        (["1,234", "1.234"], ","),
        (["1.234"] * 20 + ["1,5"], ","),
    ],
)
def test_a_mark_that_nothing_settles_is_refused(read, cells, delimiter):
    with pytest.raises(ValueError, match=f"'{cells[0]}' at line 2.*decimals or thousands"):
        read(table(cells, delimiter))


def test_a_cell_in_a_late_block_settles_an_early_one(read):
    trial = read(table(["1,234", *["5"] * 20_000, "2.5"]))
    assert trial.samples[0].values[0] == 1234
    assert "thousands separator, to agree with '2.5' at line 20003" in trial.notes[0]


def test_a_point_that_may_separate_thousands_is_never_read_in_silence(read):
    assert "read as a decimal mark" in read(table(["1.234", "987"])).notes[0]
    assert not read(table(["1.234", "98"])).notes
    with pytest.raises(ValueError, match="decimals or thousands"):
        read('arm,y,z\n0,987,"1,5"\n1,1.234,"2,5"\n')


def test_a_boolean_among_numbers_is_refused(read, values):
    with pytest.raises(ValueError, match="'True' at position 1 among numbers other than 0 and 1"):
        read({"arm": [0, 1], "y": [2.5, True]})
    assert values({"arm": [0, 1], "y": [0, True]}) == [[0], [1]]


def test_another_column_can_settle_a_decimal_point(values):
    assert values("arm;y;z\n0;1.234;0.5\n1;2.345;1\n") == [[1.234], [2.345]]


@pytest.mark.parametrize(
    "cell",
    [
        *("8o.5", "<5", "1_000", "inf", "1e999", "1e-999", "5%%", "-", "None", "no", "NAA", "1 2"),
        *("1.2.3", "1,2", "(3)", "0x10", "#DIV/0!", "2024-01-02", "5²", str(2**53 + 1)),
    ],
)
def test_a_wrong_cell_is_refused_with_its_line_and_text(read, cell):
    with pytest.raises(ValueError, match=re.escape(f"'{cell}' at line 3")):
        read(table(["2.5", cell]))


def test_every_word_for_missing_is_left_out_and_counted(read):
    trial = read(table(["1", "", " ", "NA", "n/a", "#N/A", ".", "NULL", "NaN"]))
    assert trial.samples[0].values.tolist() == [1]
    assert trial.notes[0].startswith("Left out 8 rows where 'y' is missing: 8 in '0'.")


def test_a_quoted_cell_cannot_command_the_terminal(read):
    with pytest.raises(ValueError, match=re.escape(r"'\x1b[2J'")):
        read(table(["\x1b[2J"]))
