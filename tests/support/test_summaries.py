"""Measures and couplings print briefly, and show as tables."""

import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import mtr
from mtr._support.summaries import Summary


def cells(html):
    return [[cell.text for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


def test_a_sample_prints_each_location_once():
    assert str(mtr.AtomicMeasure([3, 1, 1, 2.5])).splitlines() == [
        "AtomicMeasure of mass 1 on 3 locations, from 1 to 3",
        "location  mass",
        "       1   0.5",
        "     2.5  0.25",
        "       3  0.25",
    ]


def test_a_coupling_shows_as_a_table_with_a_column_for_each_arm():
    coupling = mtr.Coupling([[0, 1, 2], [2, 3, 4]], [0.25, 0.75])
    rows = [["x", "z1", "y", "mass"], ["0", "1", "2", "0.25"], ["2", "3", "4", "0.75"]]
    assert cells(coupling._repr_html_()) == rows
    assert str(coupling).startswith("Coupling of 3 arms, with mass 1 on 2 points\n")


@pytest.mark.parametrize("size", [12, 900, 5000])
def test_long_contents_show_only_their_ends(size):
    x = np.arange(size) / 7
    for shown in mtr.as_measure(x), mtr.DiscreteMeasure(x, x + 1), mtr.InfStrategy(1).couple(x, x):
        table = cells(shown._repr_html_())
        assert (len(table), table[1][0], table[6][0]) == (12, "0", "...")
        assert float(table[-1][0]) == pytest.approx(x[-1])
        assert len(str(shown).splitlines()) == 13
        assert len(repr(shown)) < 800


def test_text_stays_text():
    summary = Summary.of_columns("<b>\x1b", {"<i>": ["a & <script>"]})
    assert cells(summary.html()) == [["<i>"], ["a & <script>"]]
    assert ElementTree.fromstring(summary.html()).find("p").text == "<b>\\x1b"
    assert "\x1b" not in summary.text()


def test_a_frame_holds_every_row_and_is_the_users_to_change():
    coupling = mtr.PartialTreatmentStrategy(mtr.SupStrategy(3), [[1, 3]]).couple([0, 2], [2, 4])
    frame = coupling.to_frame()
    assert frame.to_dict("list") == {"x": [0, 2], "z1": [1, 3], "y": [2, 4], "mass": [0.5, 0.5]}
    frame.loc[0, "x"] = 9
    assert coupling.points[0, 0] == 0


def test_a_frame_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r'to_frame needs pandas.*"pip install pandas"\.'):
        mtr.Coupling([[0, 1]], [1]).to_frame()
