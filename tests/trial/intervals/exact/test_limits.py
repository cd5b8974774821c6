"""The exact method as users meet it: its ends, its options, its refusals and its report."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import mtr
from mtr._command.main import main
from mtr._trial.intervals.exact.buehler import buehler_limit
from mtr._trial.intervals.exact.lattice_paths import smirnov_limit

ONE_OF_8, SEVEN_OF_8 = np.arange(8) < 1, np.arange(8) < 7


def exact(control, treated, k, **options):
    return mtr.confidence_interval(control, treated, k, method="exact", **options)


def table_of(control, treated, **columns):
    arm = [0] * len(control) + [1] * len(treated)
    return {"y": np.concatenate([control, treated]), "arm": arm, **columns}


def analyzed(control, treated, k=0, **options):
    return mtr.analyze(table_of(control, treated), outcome="y", arm="arm", k=k, **options)


def methods_of(report):
    return report.to_dict()["results"][0]["method"]


def paragraph_of(report, folder):
    report.save(folder / "report.md")
    return " ".join((folder / "report.md").read_text("utf-8").split())


def by_matching(gains):
    """The ends from a table by x and y, both sorted, of which pairs are gains.

    Each statistic is the largest corner of the table that is all gains, or all not.
    """
    m, n = gains.shape
    corners = [(i, j) for i in range(m + 1) for j in range(n + 1)]
    lower = max(i * n - j * m for i, j in corners if gains[:i, j:].all())
    rest = max(j * m - i * n for i, j in corners if not gains[i:, :j].any())
    return smirnov_limit(m, n, lower, 0.025), 1 - smirnov_limit(m, n, rest, 0.025)


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize(("m", "n"), [(12, 12), (9, 25), (30, 7)])
def test_tied_decimals_give_the_ends_of_the_same_data_in_whole_numbers(m, n, inclusive):
    rng = np.random.default_rng(m)
    x, y = np.sort(rng.poisson(3, m)), np.sort(rng.poisson(9, n))
    for k in range(1, 14):
        gains = y - x[:, np.newaxis] >= k + (not inclusive)
        found = exact(x / 10, y / 10, k / 10, inclusive=inclusive, harmed=1)
        assert found == pytest.approx(by_matching(gains))
        fallen = exact(-x / 10, -y / 10, k / 10, inclusive=inclusive, lower_is_better=True)
        assert fallen == pytest.approx(found)


def test_a_ratio_and_a_threshold_of_ones_own_give_the_ends_of_their_gains():
    class Doubling(mtr.InfStrategy):
        def threshold(self, x):
            return 2 * x

    x, y = np.arange(1, 21), np.arange(6, 24) * 2
    expected = by_matching(y > 2 * x[:, np.newaxis])
    assert exact(x, y, Doubling(0)) == pytest.approx(expected)
    report = analyzed(x, y, k=1, relative=True, method="exact")
    assert report.results[0].interval == pytest.approx(expected)


def test_eight_of_eight_against_none_rules_out_a_small_share():
    lower, upper = mtr.confidence_interval([0] * 8, [1] * 8, 0)
    assert (lower, upper) == pytest.approx((2 * 0.025 ** (1 / 16) - 1, 1), abs=5e-4)


@pytest.mark.parametrize(
    "kind",
    [
        np.asarray,
        np.ndarray.tolist,
        pl.Series,
        lambda values: pd.Series(values, dtype="boolean"),
        lambda values: values.astype(object),
    ],
)
def test_booleans_declare_that_the_upper_bound_is_the_difference_of_rates(kind):
    expected = buehler_limit(1, 8, 7, 8, 0.025), -buehler_limit(7, 8, 1, 8, 0.025)
    assert mtr.confidence_interval(kind(ONE_OF_8), kind(SEVEN_OF_8), 0) == pytest.approx(expected)


def test_numbers_or_harm_leave_the_upper_end_to_makarovs_bound():
    declared = exact(ONE_OF_8, SEVEN_OF_8, 0)
    assert exact(ONE_OF_8 * 1, SEVEN_OF_8 * 1, 0) == (declared.lower, 1)
    assert exact(ONE_OF_8, SEVEN_OF_8 * 1, 0) == (declared.lower, 1)
    assert exact(ONE_OF_8, SEVEN_OF_8, 0, harmed=0.01) == (declared.lower, 1)


def test_a_table_declares_a_binary_outcome_by_booleans_words_or_levels():
    expected = exact(ONE_OF_8, SEVEN_OF_8, 0)
    words = [np.where(arm, "yes", "no") for arm in (ONE_OF_8, SEVEN_OF_8)]
    reports = [
        analyzed(ONE_OF_8, SEVEN_OF_8),
        analyzed(~ONE_OF_8, ~SEVEN_OF_8, lower_is_better=True),
        analyzed(*words),
        analyzed(ONE_OF_8 * 1, SEVEN_OF_8 * 1, levels=[0, 1]),
    ]
    for report in reports:
        assert report.results[0].interval == expected
        assert not any("--levels" in note for note in report.notes)
    assert any("--levels" in note for note in analyzed(ONE_OF_8 * 1, SEVEN_OF_8 * 1).notes)


@pytest.mark.parametrize("value", [False, True])
def test_a_binary_outcome_that_shows_one_value_is_still_a_difference_of_rates(value):
    control, treated = np.full(4, value), np.full(9, value)
    expected = 0, -buehler_limit(9 * value, 9, 4 * value, 4, 0.025)
    assert exact(control, treated, 0) == pytest.approx(expected)
    assert exact(~control, ~treated, 0, lower_is_better=True) == pytest.approx(expected)
    assert analyzed(control, treated).results[0].interval == pytest.approx(expected)


def test_two_values_gain_only_if_their_gap_counts():
    assert exact(ONE_OF_8, SEVEN_OF_8, 1, inclusive=True) == exact(ONE_OF_8, SEVEN_OF_8, 0)
    assert exact(ONE_OF_8, SEVEN_OF_8, 1) == (0, 0)
    assert exact(ONE_OF_8 * 1, SEVEN_OF_8 * 1, 1) == (0, 1 - smirnov_limit(8, 8, 64, 0.025))


def test_at_no_gain_at_all_the_share_is_what_is_assumed():
    assert exact(ONE_OF_8, SEVEN_OF_8, 0, inclusive=True) == (1, 1)
    assert exact([1, 2, 3], [2, 3, 4], 0, inclusive=True, harmed=0.2) == (0.8, 1)


def test_two_rows_are_no_sign_of_a_binary_outcome():
    # With no effect they are in order half of the time.
    assert exact([0.3], [0.8], 0, confidence=0.1).lower == 0


def test_samples_that_cross_keep_an_interval_of_some_width():
    lower, upper = exact(SEVEN_OF_8, ONE_OF_8, 0)
    assert lower == 0
    assert upper > 0.2


def test_counts_give_the_interval_of_the_repeated_rows():
    table = {"y": [0, 1, 2, 1, 2, 5], "arm": [0, 0, 0, 1, 1, 1], "n": [9, 2, 1, 1, 3, 10]}
    report = mtr.analyze(table, outcome="y", arm="arm", counts="n", k=1, method="exact")
    rows = np.repeat(table["y"], table["n"])
    assert report.results[0].interval == exact(rows[:12], rows[12:], 1)
    assert report.results[0].interval.lower > 0


@pytest.mark.parametrize(
    ("m", "n", "values", "expected"),
    [
        (9, 400, 1000, ["exact", "exact"]),
        (10, 10, 1000, ["exact", "crossfit"]),
        (27, 27, 1000, ["exact", "crossfit"]),
        (28, 28, 1000, ["crossfit", "crossfit"]),
        (20, 46, 1000, ["exact", "crossfit"]),
        (47, 20, 1000, ["crossfit", "crossfit"]),
        (12, 12, 3, ["exact", "crossfit"]),
        (13, 13, 3, ["crossfit", "crossfit"]),
        (49, 49, 2, ["exact", "crossfit"]),
        (50, 50, 2, ["crossfit", "crossfit"]),
        (12, 10_000, 1000, ["crossfit", "crossfit"]),
        (5, 30_000, 1000, ["band", "band"]),
    ],
)
def test_the_default_takes_each_end_from_the_method_that_it_names(m, n, values, expected):
    x, y = (np.linspace(0, values, size, endpoint=False) // 1 for size in (m, n))
    y = np.maximum(y, values * 0.8 // 1) + (values > 3) * np.arange(n) / n
    report = analyzed(x, y)
    assert methods_of(report) == expected
    ends = [mtr.confidence_interval(x, y, 0, method=name)[end] for end, name in enumerate(expected)]
    # Cross-fitting alone takes the interval of two values from the mean gain.
    assert list(report.results[0].interval) == pytest.approx(ends, abs=0.005 * (m == 49))


def test_a_binary_outcome_has_a_cross_fitted_upper_end_only_under_harm(tmp_path):
    x, y = np.arange(20) < 4, np.arange(20) < 12
    report = analyzed(x, y, sensitivity=[0, 0.5])
    assert methods_of(report) == ["exact", "exact"]
    assert report.estimates[0] == pytest.approx((0.4, 0.4))
    unharmed, harmed = (row.results[0].interval for row in report.sensitivity)
    assert unharmed == exact(x, y, 0)
    fitted = mtr.confidence_interval(x, y, 0, method="crossfit", harmed=0.5)
    assert harmed == (unharmed.lower, fitted.upper)
    assert "With some harmed, it holds in large samples" in paragraph_of(report, tmp_path)


@pytest.mark.parametrize(
    ("x", "y", "cited"),
    [
        (np.arange(6), np.arange(6) + 4, {"Hodges"}),
        (np.arange(16), np.arange(16) + 9, {"Hodges", "Spector"}),
        (ONE_OF_8, SEVEN_OF_8, {"Buehler", "Newcombe"}),
        (ONE_OF_8 * 1, SEVEN_OF_8 * 1, {"Buehler", "Newcombe", "Hodges"}),
    ],
)
def test_the_methods_cite_just_what_was_used(x, y, cited, tmp_path):
    text = paragraph_of(analyzed(x, y), tmp_path)
    authors = "Buehler", "Hodges", "Massart", "Newcombe", "Spector"
    assert {author for author in authors if author in text} == cited


@pytest.mark.parametrize("size", [6, 16])
def test_a_report_draws_the_same_plot_after_pickling(size):
    report = analyzed(np.arange(size), np.arange(size) + size, k=1)
    shaded = [
        one.plot(Figure().subplots()).collections[0].get_paths()[0].vertices
        for one in (report, pickle.loads(pickle.dumps(report)))
    ]
    assert np.array_equal(*shaded)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"weights": "z"}, "weights"),
        ({"covariates": "z", "observational": True, "harmed": 1}, "covariates"),
        ({"strata": "site"}, "strata"),
        ({"clusters": "family"}, "clusters"),
        ({"propensity": "chance"}, "propensity"),
        ({"attrition": "trim", "missing": [0]}, "trimming"),
        ({"received": "took"}, "received"),
        ({"event": "took", "horizon": 15}, "event"),
    ],
)
def test_a_design_refuses_the_exact_method_and_the_default_does_without_it(options, named):
    rows = np.arange(40)
    columns = {"z": 1 + rows % 3, "site": rows % 2, "family": rows // 2, "took": rows > 21}
    table = table_of(rows[:20], rows[5:25], chance=0.4 + rows % 2 / 5, **columns)
    options |= {"outcome": "y", "arm": "arm", "k": 1}
    with pytest.raises(ValueError, match=f'"exact".*{named}'):
        mtr.analyze(table, method="exact", **options)
    assert "exact" not in methods_of(mtr.analyze(table, **options))


def test_arms_that_are_too_large_are_refused_with_the_limit():
    assert exact(np.arange(20), np.arange(5000), 0).lower > 0.5
    with pytest.raises(ValueError, match="at most 100,000, and these have 20 and 5,001 rows"):
        exact(np.arange(20), np.arange(5001), 0)


def test_the_command_takes_the_method(tmp_path, capsys):
    path = tmp_path / "trial.csv"
    pd.DataFrame(table_of(np.arange(40), np.arange(40) + 30)).to_csv(path, index=False)
    main([str(path), "--outcome", "y", "--arm", "arm", "-k", "0", "--method", "exact"])
    assert f"{smirnov_limit(40, 40, 30 * 40, 0.025):.1%} to 100%" in capsys.readouterr().out
