import io
import pickle
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import mtr
from mtr._support.phrases import cautious, level, number, percent
from mtr._trial.sample.description import Description
from tests.trial.reports import X_LOST, Y_LOST, X, Y, analysis, designed, prose, with_sensitivity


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
        "With 95% confidence, arm 'b' raises 'y' by more than 1, against arm 'a', for "
        f"between {least:.1%} and {most:.1%} of subjects."
    )
    assert text.index(sentence) < text.index(f"{report.results[0].lower:.1%} to")
    assert all(words in text for words in ("No one is harmed", "comparable", "independent"))
    assert max(map(len, str(report).splitlines())) < 80


def test_the_words_follow_the_direction_and_the_threshold():
    report = analysis(Y, X, lower_is_better=True, inclusive=True)
    assert "lowers 'y' by at least 1" in prose(report)
    assert "never raises" in prose(report)
    ax = report.plot(Figure().subplots())
    assert ax.get_xlabel() == "k, the fall in 'y'"
    assert ax.get_ylabel() == "Share with a fall of at least k"


@pytest.mark.parametrize(
    ("share", "down", "up"),
    [
        (0.1599, "15%", "16%"),
        (0.29, "29%", "29%"),
        (0.2, "20%", "20%"),
        (0.00456, "0.45%", "0.46%"),
        (0.991, "99%", "100%"),
    ],
)
def test_a_cautious_share_is_rounded_away_from_the_claim(share, down, up):
    assert (cautious(share, up=False), cautious(share, up=True)) == (down, up)


LOST = (Description("a", 200, 50, 1.0, 1.0, 1.0), Description("b", 200, 7, 3.0, 1.5, 3.0))
ASSUMED = {
    "harmless": "No one is harmed",
    "some harm": "At most 5% are harmed",
    "comparable": "The arms are comparable, as",
    "stratified": "comparable within each stratum",
    "chances": "at random, with the chances in 'p'",
    "subjects": "Subjects are independent",
    "clusters": "Clusters are independent",
    "baseline": "measured before treatment",
    "at random": "missing at random",
    "one way": "anyone followed up in arm 'a' would be followed up in arm 'b' too",
    "whose": "subjects who would be followed up in either arm",
}
PLAIN = {"harmless", "comparable", "subjects"}


@pytest.mark.parametrize(
    ("changes", "different"),
    [
        ({}, set()),
        ({"harmed": 0.05}, {"harmless", "some harm"}),
        ({"harmed": 1.0}, {"harmless"}),
        ({"strata": "s"}, {"comparable", "stratified"}),
        ({"propensity": "p"}, {"comparable", "chances"}),
        ({"clusters": "home"}, {"subjects", "clusters"}),
        ({"covariates": "before"}, {"baseline"}),
        ({"y": Y_LOST}, {"at random"}),
        ({"attrition": "trim"}, set()),
        ({"x": X_LOST, "y": Y_LOST, "attrition": "trim"}, {"one way", "whose"}),
    ],
)
def test_a_report_lists_the_assumptions_that_it_made_and_no_other(changes, different):
    text = prose(designed(**changes))
    assert {name for name, words in ASSUMED.items() if words in text} == PLAIN ^ different


def test_covariates_that_the_method_cannot_use_are_not_assumed_to_be_from_before():
    table = {"y": [1, 2, 3, 4, 5, 7], "t": [0, 0, 0, 1, 1, 1], "z": [1, 5, 2, 4, 3, 1]}
    report = mtr.analyze(table, outcome="y", arm="t", covariates="z", k=1)
    assert ASSUMED["baseline"] not in prose(report)


@pytest.mark.parametrize(
    ("clusters", "words"),
    [
        ("home", "200 clusters of 'home', each assigned whole, within 4 strata of 's' by 'u'."),
        ("mixed", "within 4 strata of 's' by 'u', in 200 clusters of 'mixed' that can hold both"),
    ],
)
def test_the_design_is_named_and_counted(clusters, words):
    assert words in prose(designed(strata=["s", "u"], clusters=clusters))


def test_each_arm_is_described():
    arms = (LOST[0]._replace(mean=-0.001, sd=None), LOST[1])
    text = prose(attrs.evolve(analysis(), descriptions=arms))
    assert (
        "With outcome Missing Mean SD Median 'a' 200 50 0.00 - 1.00 'b' 200 7 3.00 1.50 3.00"
        in text
    )


@pytest.mark.parametrize(
    ("design", "shown"),
    [({"clusters": "home"}, False), ({"strata": "s"}, True), ({"covariates": "before"}, True)],
)
def test_strata_and_covariates_show_the_estimate_in_place_of_the_sample_bounds(design, shown):
    report = attrs.evolve(designed(**design), estimates=(mtr.Bounds(0.111, 0.777),))
    assert ("11.1% to 77.7%" in str(report)) is shown
    kind = "Estimated" if shown else "Sample"
    assert f"interval {kind} bounds" in prose(report)
    assert f"interval {kind} bounds" in prose(mtr.Comparison({"one": report}))
    assert report.to_dict()["bounds_shown"] == ("estimate" if shown else "sample")
    ax = report.plot(Figure().subplots())
    assert ax.get_legend().get_texts()[0].get_text() == f"{kind} upper bound"
    assert (ax.lines[-1].get_ydata()[0] == 0.111) == shown


@pytest.mark.parametrize(
    ("intervals", "sentence"),
    [
        (
            {0: (0.3, 0.8), 1: (0.1699, 0.9)},
            "least 16% gain more than 1, whatever share is harmed.",
        ),
        (
            {0.2: (0.1, 0.9), 0: (0.3, 0.8)},
            "least 10% gain more than 1, if at most 20% are harmed.",
        ),
        (
            {0: None, 0.05: (0.0789, 0.8), 0.1: (0, 0.9), 1: (0, 1)},
            "least 7.8% gain more than 1, if at most 5% are harmed. If up to 10% are, the share "
            "could be as low as 0%.",
        ),
        (
            {0: (0, 0.3), 1: (0, 0.401)},
            "The share who gain more than 1 could be as low as 0%, even if no one is harmed. With "
            "95% confidence, it is at most 41%, whatever share is harmed.",
        ),
        ({0: (0, 0.3), 1: (0, 1)}, "as low as 0%, even if no one is harmed. 95% confidence"),
        ({0: None}, "The data refute each of these shares."),
    ],
)
def test_what_survives_is_true_of_the_intervals_shown(intervals, sentence):
    assert sentence in prose(with_sensitivity(intervals))


def test_a_refuted_share_is_marked_and_said_first():
    # A fifth of the treated lie below every control.
    report = analysis([1] * 200, [0] * 40 + [5] * 160, sensitivity=[0, 0.25])
    assert "20.0% or more are harmed" in prose(report)
    assert str(report).split("\n\n")[1].startswith("The data refute the assumption that no one")
    least, most = report.results[0].interval
    assert f"no one refuted up to 25% {least:.1%} to {most:.1%}" in prose(report)
    assert report.to_dict()["sensitivity"][0] == {"harmed": 0, "results": None}


def test_a_refutation_is_followed_at_once_by_its_likely_cause():
    _, refuted, cause, *rest = str(analysis(Y, X, sensitivity=True)).split("\n\n")
    assert refuted.startswith("The data refute")
    assert "--lower-is-better" in cause
    assert "--lower-is-better" not in "".join(rest)
    table = {"y": [*X, *(Y + 3), *Y], "t": np.repeat([0, 1, 2], 200)}
    report = mtr.analyze(table, outcome="y", arm="t", arms=[0, 1, 2], k=0, sensitivity=True)
    assert "order of the dose arms" in str(report).split("\n\n")[2]


def test_the_note_on_a_crossing_speaks_of_the_bounds_only_where_they_were_put_in_order():
    x = [30] * 14 + [*X[14:]]
    text = prose(designed(x))
    assert f"'y' is above {Y.max()} in 0% of 'b' against 7.0% of 'a'. That could be" in text
    assert "bounds use the nearest" in text
    adjusted = prose(designed(x, strata="s"))
    assert "chance can explain" in adjusted
    assert "bounds use the nearest" not in adjusted


def test_a_slight_crossing_that_chance_explains_gets_no_note():
    report = analysis([30, 30, *X[2:]])
    assert report.order_violation == pytest.approx(0.01)
    assert not report.notes


@pytest.mark.parametrize(
    ("looser", "said"),
    [((0.1, 0.9), False), ((0.20001, 0.8), False), ((0.21, 0.9), True), ((0.1, 0.79), True)],
)
def test_rows_of_sensitivity_are_put_down_to_chance_only_against_their_order(looser, said):
    report = with_sensitivity({0: (0.2, 0.8), 0.05: None, 0.1: looser})
    assert ("an analysis of its own" in prose(report)) is said


def with_interval(*ends, **options):
    report = analysis(**options)
    return attrs.evolve(report, results=(report.results[0]._replace(interval=mtr.Bounds(*ends)),))


def test_an_upper_end_of_all_gives_at_least_and_labels_and_units_are_words():
    labels = {"y": "pocket depth", "a": "usual care", "b": "scaling"}
    report = with_interval(0.199, 1, x=Y, y=X, k=0.2, lower_is_better=True)
    workings = attrs.evolve(report._workings, labels=labels, arm_labels=labels)
    text = prose(attrs.evolve(report, unit="mm", workings=workings))
    assert text.startswith(
        "Effect of scaling on pocket depth: how many subjects gain With 95% confidence, scaling "
        "lowers pocket depth by more than 0.2 mm, against usual care, for at least 19% of subjects."
    )
    assert "between 0% and 100%" in prose(with_interval(0, 1))


def test_a_negative_k_is_a_loss_of_less_than_its_size():
    report = analysis()
    report = attrs.evolve(report, results=(report.results[0]._replace(k=-2),))
    assert "arm 'b' lowers 'y' by less than 2, if at all, against arm 'a'," in prose(report)


@pytest.mark.parametrize("lower_is_better", [False, True])
def test_the_plot_of_the_arms_has_each_weighted_cdf_in_the_outcomes_own_sign(lower_is_better):
    table = {"y": [1, 2, 4, 1, 2, 4], "t": [0, 0, 0, 1, 1, 1], "w": [1, 1, 2, 3, 1, 1]}
    report = mtr.analyze(
        table, outcome="y", arm="t", weights="w", k=1, harmed=1, lower_is_better=lower_is_better
    )
    control, treated = (
        line.get_xydata()[1:-1] for line in report.plot_arms(Figure().subplots()).lines
    )
    assert control == pytest.approx(np.array([[1, 0.25], [2, 0.5], [4, 1]]))
    assert treated == pytest.approx(np.array([[1, 0.6], [2, 0.8], [4, 1]]))


def test_a_time_past_the_horizon_is_no_event_and_a_median_there_is_not_reached():
    table = {"y": [1, 2, 3, 9, 2, 8, 9, 9], "t": [0] * 4 + [1] * 4, "died": [1] * 8}
    trial = mtr.Trial(table, outcome="y", arm="t", event="died", horizon=5)
    report = trial.analyze(k=1)
    assert (str(trial).count("not reached"), str(report).count("not reached")) == (1, 1)
    ends = [line.get_xydata()[-1].tolist() for line in report.plot_arms(Figure().subplots()).lines]
    assert ends == [[5, 0.75], [5, 0.25]]


def test_to_gain_more_than_nothing_is_to_do_better():
    assert "at least 10% do better, if" in prose(with_sensitivity({0: (0.1, 0.9)}, analysis(k=0)))


def test_many_k_and_long_labels_fit_a_terminal():
    report = analysis(labels=("a" * 58, "b " * 29 + "b"), k=np.arange(20) / 3)
    report = with_sensitivity({0: (0.1, 0.9)}, report)
    assert max(map(len, str(report).splitlines())) < 80
    assert str(report).count("10.0% to 90.0%") == 20


def test_the_plot_of_sensitivity_has_a_bar_for_each_share_allowed():
    report = with_sensitivity({0: None, 0.05: (0.2, 0.8), 1: (0.1, 0.9)})
    ax = report.plot_sensitivity(Figure().subplots())
    assert [line.get_xydata().tolist() for line in ax.lines] == [
        [[0.2, 1], [0.8, 1]],
        [[0.1, 2], [0.9, 2]],
    ]
    assert ax.get_yticklabels()[0].get_text().replace("\n", " ") == "if no one is harmed"
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("refuted", 0)]
    with pytest.raises(ValueError, match="sensitivity=True"):
        analysis().plot_sensitivity()


def test_labels_stay_text_in_html():
    report = analysis(name="<b>y", labels=("<script>", "a&b"))
    root = ElementTree.fromstring(report._repr_html_())
    assert not {"b", "script"} & {node.tag for node in root.iter()}
    assert "against arm '<script>'" in "".join(root.itertext())


def test_labels_stay_text_on_a_terminal():
    assert "\x1b" not in str(analysis(name="y\x1b[2J", labels=("a\x1b[31m", "b")))


def test_labels_stay_text_in_a_plot():
    figure = Figure()
    report = attrs.evolve(analysis(name=r"$\nosuch$", labels=("$a^$", "^b$")), unit="$_$")
    report.plot(figure.add_subplot(211))
    report.plot_arms(figure.add_subplot(212))
    # Each would fail to parse as mathematics.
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
    monkeypatch.setattr("mtr._trial.intervals.curve._CURVE_WORK", 1)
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
