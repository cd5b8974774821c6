import pandas as pd
import pyreadstat
import pytest

SCRIPTS = [("Αθήνα", "Πάτρα"), ("北京", "上海"), ("القاهرة", "أسوان"), ("Åre", "Öre"), ("🙂", "🙁")]


def trial(arms, size=4):
    """Two columns of long strings, among columns of every other width."""
    frame = pd.DataFrame(
        {"y": range(size), "remark": ["", "", "late", "late"] * (size // 4), "code": "abc"}
    )
    for kind in ("int8", "int16", "float32", "float64"):
        frame[kind] = pd.Series(1, frame.index, kind)
    return frame.assign(arm=list(arms) * (size // 2), last=1)


@pytest.fixture
def stata(saved):
    def stata(frame, version, **options):
        options |= {"version": version, "convert_strl": ["remark", "arm"], "write_index": False}
        return saved(lambda path: frame.to_stata(path, **options))

    return stata


@pytest.mark.parametrize("version", [117, 118, 119])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("arms", SCRIPTS)
def test_long_strings_keep_their_script(stata, read, values, version, byteorder, arms):
    data = stata(trial(arms), version, byteorder=byteorder)
    found = read(data, arms=arms)
    assert [(s.label, s.values.tolist()) for s in found.samples] == [
        (arms[0], [0, 2]),
        (arms[1], [1, 3]),
    ]
    assert found.notes == ()
    assert values(data, arms=arms, where={"remark": ""}) == [[0], [1]]


@pytest.mark.parametrize("version", [13, 14, 15])
def test_long_strings_from_pyreadstat_are_read_in_every_row(saved, values, version):
    frame = trial(SCRIPTS[0], 3000).assign(remark=["ω" * 1100, *map(str, range(1, 3000))])
    data = saved(lambda path: pyreadstat.write_dta(frame, str(path), version=version))
    assert values(data, arms=SCRIPTS[0], where={"remark": ["256", "2999"]}) == [[256], [2999]]


@pytest.mark.parametrize(("arms", "page"), [(SCRIPTS[0], "cp1253"), (SCRIPTS[1], "gbk")])
def test_long_strings_in_a_code_page_are_read_like_other_text(stata, read, arms, page):
    holders = [letter * len(arm.encode(page)) for letter, arm in zip("@~", arms, strict=True)]
    data = stata(trial(holders), 117)
    for holder, arm in zip(holders, arms, strict=True):
        data = data.replace(holder.encode(), arm.encode(page))
    assert page in read(data, arms=arms).notes[0]
    assert tuple(s.label for s in read(data, arms=arms, encoding=page).samples) == arms


def test_long_strings_in_utf8_may_stand_beside_a_code_page(stata, values):
    data = stata(trial(SCRIPTS[1]).assign(code=["é", "é", "è", "è"]), 117)
    assert values(data, arms=SCRIPTS[1], where={"code": "è"}) == [[2], [3]]


def test_a_long_string_that_is_lost_is_not_read_as_empty(stata, read):
    data = stata(trial("ab"), 118)
    with pytest.raises(ValueError, match="damaged"):
        read(data.replace(b"GSO\x08", b"GSO\x09", 1), arms=["a", "b"])


def test_a_file_cut_within_its_value_labels_is_refused(stata, read):
    data = stata(trial("ab"), 118, value_labels={"y": {3: "refused"}})
    with pytest.raises(ValueError, match="cut short"):
        read(data[: data.index(b"refused")], arms=["a", "b"])
