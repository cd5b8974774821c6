"""Text files with more in them than data: headings, summaries, comments, signs and short rows."""

import re

import pytest

from mtr._support.notes import NoteLevel

ROWS = [f"{i},{i % 2},{i + 0.5}" for i in range(1, 9)]
EXPECTED = [[2.5, 4.5, 6.5, 8.5], [1.5, 3.5, 5.5, 7.5]]


def table(*rows, header="id,arm,y"):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (table('Id,Your group,"Your score, today"', "{a},{b},{c}", *ROWS), "2 more rows of head"),
        (table(",,mmHg", *ROWS), "1 more row of headings"),
        (table(*ROWS, "Mean,0,5.5", "Std. dev.,0,2.6", "n,0,4"), "Left out 3 rows marked 'Mean'"),
        (table(*ROWS[:4], "Site A subtotal,1,5", *ROWS[4:], "TOTAL:,,40"), "Left out 2 rows"),
        (table(*ROWS, ",0 Total,22", ",Grand Total,40"), "Left out 2 rows marked '0 Total'"),
        (table(*ROWS, "Mean (SD),1,4.5 (2.6)"), "Left out 1 row"),
        (table(*ROWS, "Mean pain score,0,5.5", "Mittelwert,1,4.5"), "Left out 2 rows"),
        (
            table("# a, b, c, d", *ROWS, "", "Source: the clinic, 2019"),
            "Skipped 2 lines of comment",
        ),
        (table(*ROWS, "(8 rows)"), "Skipped 1 line of comment"),
        (table(*ROWS, header="id,arm,y,remark"), "8 rows with fewer cells than the header"),
        (table(*ROWS[:4], "9,1", *ROWS[4:]), "1 row with fewer cells than the header, from line 6"),
    ],
)
def test_what_is_not_data_is_left_out_with_a_note(read, values, text, note):
    assert values(text) == EXPECTED
    assert note in read(text).notes[0]


@pytest.mark.parametrize(
    "cells",
    [
        ["Max", "Min", "Ann", "Bo", "Cy", "Di", "Ed", "Flo"],
        ["total", "partial"] * 4,
        [f"SUM-{i}" for i in range(8)],
        ["", "missed a total of two visits", *[""] * 6],
        ["good", "average", "poor", "good", "good", "poor", "good", "poor"],
    ],
)
def test_a_label_that_only_sounds_like_a_summary_is_data(read, values, cells):
    text = table(*map(",".join, zip(cells, ROWS, strict=True)), header="about,id,arm,y")
    assert (values(text), read(text).notes) == (EXPECTED, ())


@pytest.mark.parametrize(
    "cells", [["", "", "total"], ["1", "2", "3", "Total"], ["1 poor", "2 average", *["3 good"] * 4]]
)
def test_a_category_that_sounds_like_a_summary_is_data(sample, cells):
    about = cells * 20
    data = {"about": about, "arm": [0, 1] * (len(about) // 2), "y": range(len(about))}
    assert len(sample(data)[0].arm) == len(about)


def test_a_row_with_an_id_of_its_own_is_no_summary(read, values):
    rows = (f"{'total' * (i == 2)},{row}" for i, row in enumerate(ROWS))
    text = table(*rows, header="surgery,id,arm,y")
    assert (values(text), read(text).notes) == (EXPECTED, ())


def test_subtotals_under_each_site_are_left_out(read, values):
    rows = [f"{'North' if i < 4 else 'South'},{row}" for i, row in enumerate(ROWS)]
    rows = [*rows[:4], "North Total,,1,12", *rows[4:], "South Total,,1,28"]
    text = table(*rows, header="site,id,arm,y")
    assert values(text) == EXPECTED
    assert "2 rows marked 'North Total' and 'South Total'" in read(text).notes[0]


def test_summaries_may_outnumber_the_subjects(values):
    names = ("Mean", "SD", "SEM", "Median", "n")
    assert values(table(*ROWS, *(f"{name},{arm},4" for name in names for arm in "01"))) == EXPECTED


def test_a_total_among_categories_is_kept_but_in_doubt(read):
    text = table(*(f"north,{row}" for row in ROWS), "Total,9,1,40", header="site,id,arm,y")
    trial = read(text)
    assert trial.samples[1].values[-1] == 40
    assert trial.levels[0] is NoteLevel.DOUBT


def test_an_arm_may_be_called_total(values):
    assert values("arm,y\n" + "part,1\n" * 9 + "Total,2\n", arms=["part", "total"])[1] == [2]


def test_a_first_row_with_a_word_for_its_outcome_is_no_heading(read):
    with pytest.raises(ValueError, match="'absent' at line 2"):
        read(table("0,1,absent", *ROWS))
    with pytest.raises(ValueError, match="'absent' at line 2"):
        read(table("1,,absent", *ROWS), subject="id")


def test_a_label_that_the_first_rows_lack_is_no_sign_of_a_shift(values):
    rows = [f"{i},sugar,{i},remark {i}" for i in range(200)] + ["200,pill", "201,pill,7"]
    assert values(table(*rows, header="id,arm,y,note"), arms=["sugar", "pill"])[1] == [7]


AGED = [f"{row},{50 + i}" for i, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(*AGED, "9,1,53", header="id,arm,y,age"), "Its '53' may belong in a later column"),
        (table(*ROWS, "9,4.5"), "Its '4.5' may belong in a later column"),
        (table(*(f"{r},4" for r in ROWS), "9,0,5,", "10,1,4", header="id,arm,y,z"), "Its '4'"),
        (table(*AGED, header="id,arm,y,age") + "9,1,4", "cut short"),
        (table(*ROWS, "9,1").replace(",", " "), "Write NA"),
        (table(*ROWS, "#A9,1,2,5"), "has 4 cells where the table has 3"),
    ],
)
def test_a_row_whose_cells_may_have_shifted_is_refused(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected", "unit"),
    [
        (["$1,200.50", "-$3", "$-4", ""], ",", [1200.5, -3, -4], "k is in $"),
        (["$1,200", "$950"], ",", [1200, 950], "k is in $"),
        (["1.200 €", "950\u00a0€"], ";", [1200, 950], "k is in €"),
        (["R$ 1.200,50", "-R$ 3"], ";", [1200.5, -3], "k is in R$"),
        (["1 200 kr", "9,5 kr"], ";", [1200, 9.5], "k is in kr"),
        (["CHF 1'200.50", "CHF -3"], ",", [1200.5, -3], "k is in CHF"),
        (["₴12", "₴0.5"], ",", [12, 0.5], "k is in ₴"),
        (["12,5 %", "−3%", "NA"], ";", [12.5, -3], "k is in percentage points"),
    ],
)
def test_one_sign_on_every_cell_is_the_unit_of_k(read, cells, delimiter, expected, unit):
    rows = (f'{arm}{delimiter}"{cell}"' for arm in (0, 1) for cell in cells)
    trial = read(table(*rows, header=f"arm{delimiter}y"))
    assert trial.samples[0].values.tolist() == expected
    assert any(unit in note for note in trial.notes)


@pytest.mark.parametrize("other", ["0.5", "€5", "5%"])
def test_mixed_signs_are_refused(read, other):
    with pytest.raises(ValueError, match=r"sign '\$' at line 2 but not at line 3"):
        read(f"arm,y\n0,$5\n1,{other}\n")


def test_a_comma_in_a_count_separates_thousands(read):
    assert read('arm,y,n\n0,1,"2,500"\n1,1,30\n', counts="n").samples[0].counts.tolist() == [2500]


def test_the_marks_of_statistics_packages_are_missing_and_y_is_yes(values):
    assert values("arm,y\nN,Y\nN,.a\nY,.Z\nY,#NULL!\nY,._\nY,n\n") == [[1], [0]]
