import io
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr
from mtr._runtime.phrases import level, number, percent

X, Y = np.random.default_rng(0).poisson([[1], [3]], (2, 200))


def analysis(x=X, y=Y, *, name="y", labels=("a", "b"), k=1, **options):
    table = {name: [*x, *y], "t": [labels[0]] * len(x) + [labels[1]] * len(y)}
    return mtr.analyze(table, outcome=name, arm="t", arms=labels, k=k, **options)


def prose(report):
    return " ".join(str(report).split())


def steps(ax):
    return [patch.get_data() for patch in ax.patches]


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1, "100%"),
        (0.2362, "23.6%"),
        (0.0004, "0.04%"),
        (0.9996, "99.96%"),
        (1e-12, "<0.0001%"),
        (1 - 1e-12, ">99.9999%"),
    ],
)
def test_only_none_is_0_percent_and_only_all_is_100(share, text):
    assert percent(share) == text


def test_k_and_the_level_are_shown_as_given():
    assert [number(k) for k in (1234567.25, 0.1 + 0.2, -0.0)] == ["1234567.25", "0.3", "0"]
    assert [level(c) for c in (0.57, 0.9999999)] == ["57%", "99.99999%"]


def test_the_interval_comes_before_the_bounds_and_the_assumptions_are_stated():
    report = analysis()
    least, most = report.results[0].interval
    text = prose(report)
    sentence = (
        "With 95% confidence, 'y' would be higher by more than 1 in arm 'b' than in arm 'a' for "
        f"between {least:.1%} and {most:.1%} of subjects."
    )
    assert text.index(sentence) < text.index(f"{report.results[0].lower:.1%} to")
    assert all(words in text for words in ("no one is harmed", "comparable", "independent"))
    assert max(map(len, str(report).splitlines())) < 80


def test_the_words_follow_the_direction_and_the_threshold():
    report = analysis(Y, X, lower_is_better=True, inclusive=True)
    assert "would be lower by at least 1" in prose(report)
    assert "never raises" in prose(report)
    ax = report.plot(Figure().subplots())
    assert ax.get_xlabel() == "k, the fall in 'y'"
    assert ax.get_ylabel() == "Share with a fall of at least k"


def test_labels_stay_text_in_html():
    report = analysis(name="<b>y", labels=("<script>", "a&b"))
    root = ElementTree.fromstring(report._repr_html_())
    assert not {"b", "script"} & {node.tag for node in root.iter()}
    assert "'<script>' (200 rows)" in "".join(root.itertext())


def test_labels_stay_text_on_a_terminal():
    assert "\x1b" not in str(analysis(name="y\x1b[2J", labels=("a\x1b[31m", "b")))


def test_labels_stay_text_in_a_plot():
    figure = Figure()
    analysis(name=r"$\nosuch$", labels=("$a^", "^b$")).plot(figure.subplots())
    # Both would fail to parse as mathematics.
    figure.savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize("inclusive", [False, True])
def test_steps_are_the_bounds_at_every_k(inclusive):
    x, y = [0.1, 0.5, 1.2], [0.4, 1.5, 2.9]
    ax = analysis(x, y, inclusive=inclusive).plot(Figure().subplots())
    (upper, edges, _), (lower, _, _) = steps(ax)
    ks = np.random.default_rng(0).uniform(0, edges[-1], 300)
    expected, at = mtr.bounds(x, y, ks), np.searchsorted(edges, ks) - 1
    assert (lower[at].tolist(), upper[at].tolist()) == tuple(end.tolist() for end in expected)


def test_large_continuous_arms_plot_as_smooth_bounds(monkeypatch):
    monkeypatch.setattr("mtr._trial.estimates._CURVE_WORK", 1)
    report = analysis(np.linspace(0, 2, 2000), np.linspace(0, 4, 2000))
    (upper, edges, _), _ = steps(report.plot(Figure().subplots()))
    # For these uniform laws, all who end above k can have gained more than k.
    inner = edges[1:] < 3.8
    assert upper[inner] == pytest.approx(1 - edges[:-1][inner] / 4, abs=0.003)


def test_the_band_passes_through_the_reported_interval_even_after_a_pickle():
    report = analysis(rng=np.random.default_rng(5))
    ax = pickle.loads(pickle.dumps(report)).plot(Figure().subplots())
    corners = ax.collections[0].get_paths()[0].vertices.tolist()
    assert all([1, end] in corners for end in report.results[0].interval)


def test_an_outlier_does_not_stretch_the_axis_and_a_chosen_k_does():
    y = np.append(Y, 10**6)
    assert analysis(y=y).plot(Figure().subplots()).get_xlim()[1] < 20
    assert analysis(y=y, k=500).plot(Figure().subplots()).get_xlim()[1] > 500


def test_a_constant_outcome_plots_as_no_gain():
    ax = analysis([2, 2], [2], k=0).plot(Figure().subplots())
    assert not any(values.any() for values, _, _ in steps(ax))
