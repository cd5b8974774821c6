import datetime
import io
import re
import sys
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.xml.constants import SHEET_MAIN_NS

ROWS = [["arm", "y"], [0, 1.5], [1, 2]]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def edited(data, pattern, replacement):
    file, changes = io.BytesIO(), 0
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            text, count = re.subn(pattern, replacement, old.read(name))
            new.writestr(name, text)
            changes += count
    assert changes
    return file.getvalue()


def test_a_title_gaps_and_numbers_kept_as_text_are_read(read, values):
    data = workbook(a=[["Trial"], [], *ROWS, [], ["1", " 3 "], [0, "#N/A"], [0]])
    assert values(data) == [[1.5], [2, 3]]
    assert read(data).notes == (
        "Skipped 1 row above the header in row 3.",
        "Left out 2 rows where 'y' is missing: 2 in '0'.",
    )


def test_the_only_sheet_with_the_columns_is_read_and_named(read):
    assert "sheet 'data'" in read(workbook(about=[["Notes"]], data=ROWS)).notes[0]


def test_two_sheets_with_the_columns_need_a_choice(read, values):
    data = workbook(First=ROWS, Second=[*ROWS, [1, 9]])
    assert values(data, sheet="second") == [[1.5], [2, 9]]
    with pytest.raises(ValueError, match="'First' and 'Second' all have"):
        read(data)
    with pytest.raises(ValueError, match="Did you mean 'Second'"):
        read(data, sheet="Secnd")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([1, "=1+1"], "row 4 of sheet 'a', which is a formula whose result was never calculated"),
        (["#REF!", 1], "'#REF!' at row 4 of sheet 'a', which is a spreadsheet error"),
        ([1, datetime.date(2020, 1, 2)], "row 4 of sheet 'a', which is a datetime"),
    ],
)
def test_a_cell_without_a_number_is_refused(read, row, message):
    with pytest.raises(ValueError, match=message):
        read(workbook(a=[*ROWS, row]))


def test_a_stored_result_is_read_unless_it_is_a_placeholder(read, values):
    data, empty = workbook(a=[*ROWS, [1, "=2+2"]]), rb"<v ?/>|<v></v>"
    assert values(edited(data, empty, b"<v>4</v>")) == [[1.5], [2, 4]]
    zero = edited(data, empty, b"<v>0</v>")
    assert values(edited(zero, b'fullCalcOnLoad="1"', b"")) == [[1.5], [2, 0]]
    with pytest.raises(ValueError, match="never calculated"):
        read(zero)


def test_rows_beyond_the_declared_range_are_read(values):
    assert values(edited(workbook(a=ROWS), b"A1:B3", b"A1:B2")) == [[1.5], [2]]


def test_an_archive_that_swells_is_refused_unopened(read):
    with pytest.raises(ValueError, match="unpacks from"):
        read(edited(workbook(a=ROWS), b"<sheetData>", b"<sheetData>" + b" " * 2**24))


def test_a_damaged_workbook_is_refused(read):
    data = workbook(a=ROWS)
    for damaged in (data[:500], edited(data, b"</sheetData>", b"</oops>")):
        with pytest.raises(ValueError, match="damaged workbook"):
            read(damaged)


def test_a_missing_extra_is_named(monkeypatch, read):
    data = workbook(a=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"mtr-bounds\[excel\]"):
        read(data)


def styled(rows, change):
    book, file = openpyxl.load_workbook(io.BytesIO(workbook(a=rows))), io.BytesIO()
    change(book.active)
    book.save(file)
    return file.getvalue()


def test_a_merged_label_is_each_rows_but_a_merged_outcome_is_one(values):
    def merge(page):
        for cells in ("A2:A4", "A5:A6", "B3:B4"):
            page.merge_cells(cells)

    rows = [["arm", "y", "z"], [0, 1], [None, 2], [None, None, "x"], [1, 3], [None, 4], [None, 5]]
    assert values(styled(rows, merge)) == [[1, 2], [3, 4]]


def test_hidden_rows_are_used_and_counted(read):
    def hide(page):
        for row in (3, 4, 5):
            page.row_dimensions[row].hidden = True

    trial = read(styled([*ROWS, [2, 9], [1, 3]], hide), arms=[0, 1])
    assert trial.samples[1].values.tolist() == [2, 3]
    assert "uses 2 rows that the sheet hides or filters out, from row 3" in trial.notes[0]


@pytest.mark.parametrize(("style", "notes"), [("0.0%", 1), ('0.0"%"', 0), (r"0\%", 0), ("0.0", 0)])
def test_an_outcome_shown_a_hundred_times_larger_gets_a_note(read, style, notes):
    def show(page):
        page["B2"].number_format = page["B3"].number_format = style

    trial = read(styled(ROWS, show))
    assert trial.samples[0].values.tolist() == [1.5]
    assert sum("as a percentage in 2 rows" in note for note in trial.notes) == notes


def test_a_formula_in_a_cell_that_is_not_used_needs_no_result(values):
    rows = [["id", "arm", "y"], [1, 0, 1.5], [2, 1, 2], ["Mean", 1, "=AVERAGE(C2:C3)"], ["=A3+1"]]
    assert values(workbook(a=rows)) == [[1.5], [2]]


def test_an_escaped_control_character_is_no_part_of_a_label(values):
    rows = [["arm_x000D_", "y"], ["a_x000D_\n", "1_x0009_"], ["a", 2], ["b_x0041_", 3]]
    assert values(workbook(a=rows), arms=["a", "b_x0041_"]) == [[1, 2], [3]]


def test_a_strict_workbook_is_read_like_any_other(values):
    ordinary = rb"schemas.openxmlformats.org/(officeDocument|spreadsheetml)/2006"
    assert values(edited(workbook(a=ROWS), ordinary, rb"purl.oclc.org/ooxml/\1")) == [[1.5], [2]]


def test_rows_and_cells_without_references_count_up(values):
    assert values(edited(workbook(a=ROWS), rb' r="[A-Z]*\d+"', b"")) == [[1.5], [2]]


def test_text_that_cells_share_is_looked_up(values):
    kinds = b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = b'<Relationship Id="s" Type="%s/sharedStrings" Target="words.xml"/>' % kinds
    data = edited(workbook(a=ROWS), b"(<Relationship [^>]*styles)", link + rb"\1")
    file = io.BytesIO(edited(data, rb'(r="A[23]") t="n"', rb'\1 t="s"'))
    with zipfile.ZipFile(file, "a") as archive:
        words = "<si><t>sham</t></si><si><t>real</t></si>"
        archive.writestr("xl/words.xml", f'<sst xmlns="{SHEET_MAIN_NS}">{words}</sst>')
    assert values(file.getvalue(), arms=["real", "sham"]) == [[2], [1.5]]


def test_rows_out_of_order_are_refused_and_not_dropped(read):
    with pytest.raises(ValueError, match="damaged workbook"):
        read(edited(workbook(a=ROWS), b'<row r="3"', b'<row r="2"'))


def test_a_stray_cell_far_from_the_table_is_one_more_row(values):
    data = styled(ROWS, lambda page: page.cell(2**20, 2**14, "x"))
    assert values(data) == [[1.5], [2]]


def test_a_label_in_several_fonts_is_whole_without_its_phonetic_guide(values):
    data = workbook(a=[["arm", "y"], ["対照", 1], ["@", 2], ["治療", 3]])
    runs = '<r><t>対</t></r><r><rPr><b/></rPr><t>照</t></r><rPh sb="0" eb="1"><t>タイ</t></rPh>'
    assert values(edited(data, b"<t>@</t>", runs.encode()), arms=["対照", "治療"]) == [[1, 2], [3]]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("as_text", [False, True])
def test_dates_are_those_that_were_saved(values, epoch, as_text):
    book, file = openpyxl.Workbook(iso_dates=as_text), io.BytesIO()
    book.epoch = epoch
    book.active.append(["arm", "y", "seen"])
    for y in range(4):
        book.active.append([y % 2, y, datetime.date(2024, 2, 28 + y // 2)])
    book.save(file)
    assert values(file.getvalue(), where={"seen": "2024-02-29"}) == [[2], [3]]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (b"</worksheet>", b'<extLst><ext uri="{0}"/></extLst></worksheet>'),
        (b"<cellStyles.*</cellStyles>", b""),
        (b"<cellXfs.*</cellXfs>", b""),
    ],
)
def test_features_that_hold_no_data_raise_no_warning(values, pattern, replacement):
    assert values(edited(workbook(a=ROWS), pattern, replacement)) == [[1.5], [2]]
