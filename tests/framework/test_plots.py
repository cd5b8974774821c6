import io
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import mtr


def drawn(coupling, k):
    ax = coupling.plot(k, Figure().subplots())
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    return ax


def chains(ax):
    """The outcomes along each line, for the rest and then for the gains."""
    groups = [one for one in ax.collections if isinstance(one, LineCollection)]
    return [sorted(line[:, 0].tolist() for line in group.get_segments()) for group in groups]


def test_each_chain_is_a_line_through_every_arm_and_gains_stand_apart():
    ax = drawn(mtr.Coupling([[0, 1, 4], [1, 2, 2], [4, 4, 6]], [1, 1, 1]), 2)
    assert chains(ax) == [[[1, 2, 2], [4, 4, 6]], [[0, 1, 4]]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Control", "Dose 1", "Treated"]
    rest, gains = ax.collections[:2]
    assert rest.get_linestyle() != gains.get_linestyle()


def test_a_gain_of_exactly_k_follows_the_tie_rule():
    assert chains(drawn(mtr.Coupling([[0.1, 0.8]], [1]), 0.7)) == [[[0.1, 0.8]], []]


def test_a_large_coupling_has_few_lines_and_keeps_a_rare_gain():
    x = np.random.default_rng(0).normal(size=100_000)
    y = x + np.append(np.zeros(len(x) - 1), 2)
    ax = drawn(mtr.Coupling(np.column_stack([x, y]), np.full(len(x), 1e-5)), 1)
    rest, gains = chains(ax)
    assert 100 < len(rest) <= 120
    assert gains == [[x[-1], y[-1]]]
    assert ax.get_legend().get_texts()[0].get_text() == "Gain above 1: mass 1e-05"


def test_bars_are_the_two_marginals():
    ax = drawn(mtr.Coupling([[0, 0], [0, 1], [1, 1]], [5, 2, 3]), None)
    heights = np.array([bar.get_height() for bar in ax.patches])
    assert heights / heights[-1] * 5 == pytest.approx([-7, -3, 5, 5])


@pytest.mark.parametrize("offset", [0, 10**6])
def test_heavy_tails_leave_room_for_the_middle(offset):
    x = offset + np.random.default_rng(0).standard_cauchy(5000)
    ax = drawn(mtr.ComonotoneStrategy().couple(x, x + 1), 0.5)
    first, last = ax.transData.transform([[offset - 3, 0], [offset + 4, 0]])[:, 0]
    assert (last - first) / ax.bbox.width > 0.1
    assert ax.get_xlim()[0] < x.min() < x.max() < ax.get_xlim()[1]
    assert "compressed" in ax.get_xlabel()


def test_without_axes_a_figure_is_made():
    ax = mtr.Coupling([[1, 1]], [1]).plot()
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_a_figure_is_not_taken_for_axes():
    with pytest.raises(TypeError, match="ax is a Figure"):
        mtr.Coupling([[1, 1]], [1]).plot(ax=Figure())


def test_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"mtr-bounds\[plot\]"):
        mtr.Coupling([[1, 1]], [1]).plot()
