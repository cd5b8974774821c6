"""Strata, clusters and propensities, against textbook estimators."""

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimation.margins import student_quantile
from tests.trial.intervals.trials import TRIALS, analysis, simulate, sized

Z = stats.norm.ppf(0.975)


def draw(name, seed=0):
    return TRIALS[name].draw(np.random.default_rng(seed))


def noted(report, words):
    return any(words in note for note in report.notes)


def cells(*rows):
    """A table of counts, from rows of stratum, arm, subjects and events."""
    strata, t, size, events = np.repeat(rows, 2, axis=0).T
    y = np.arange(len(t)) % 2
    return {"strata": strata, "t": t, "y": y, "counts": np.where(y, events, size - events)}


@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.95, 0.999, 1 - 1e-9])
def test_the_quantile_is_that_of_student(confidence):
    freedom = np.array([1, 1.3, 2, 4.5, 11, 40, 1e4, np.inf])
    expected = stats.t.isf((1 - confidence) / 2, freedom)
    assert student_quantile(confidence, freedom) == pytest.approx(
        expected, rel=0.002 / (1 - confidence) ** 0.1
    )


@pytest.mark.parametrize("scale", [100, 10**9])
def test_strata_give_the_stratified_difference_and_its_variance(scale):
    rows = [(0, 0, 300, 30), (0, 1, 100, 20), (1, 0, 50, 25), (1, 1, 150, 135)]
    table = cells(*(np.array(rows) * [1, 1, scale, scale]))
    result = analysis(table, 0).results[0]
    gain = 2 / 3 * 0.1 + 1 / 3 * 0.4
    variance = (4 / 9) * (0.09 / 300 + 0.16 / 100) + (1 / 9) * (0.25 / 50 + 0.09 / 150)
    # The sizes of the strata are themselves sampled.
    margin = Z * np.sqrt((variance + 2 / 9 * 0.3**2 / 600) / scale)
    assert (result.lower, result.upper) == pytest.approx((gain, gain))
    assert np.mean(result.interval) == pytest.approx(gain, abs=margin / 4)
    # Part of the weight goes to the plain candidate, which does not adjust for the strata.
    assert 0.98 < np.ptp(result.interval) / (2 * margin) < 1.15


def test_equal_clusters_give_the_t_interval_of_their_means():
    rates = np.tile(np.linspace(0.1, 0.3, 30), 2) + np.repeat([0, 0.4], 30)
    y = np.arange(100) < np.rint(100 * rates)[:, np.newaxis]
    groups = np.repeat(np.arange(60), 100)
    report = analysis({"y": y.ravel(), "t": groups >= 30, "clusters": groups}, 0)
    means = y.mean(axis=1)
    low, high = stats.ttest_ind(means[30:], means[:30], equal_var=False).confidence_interval()
    lower, upper = report.results[0].interval
    assert report.estimates[0] == pytest.approx((0.4, 0.4))
    assert (lower, upper) == pytest.approx((low, high), abs=0.05 * (high - low))


def test_pairs_take_the_larger_of_the_two_variances():
    # In one pair of five the treated mate has no event and the control mate has.
    pair = np.repeat(np.arange(2000), 2)
    t = np.arange(4000) % 2
    lower = (
        analysis({"y": t == (pair % 5 > 0), "t": t, "strata": pair}, 0).results[0].interval.lower
    )
    assert 0.6 - lower == pytest.approx(Z * 0.8 / 2000**0.5, rel=0.05)


def test_propensities_weight_the_bounds_and_the_descriptions():
    table = draw("known chances from 15% to 85%")
    y, t = table["y"], table["t"] == 1
    weights = 1 / np.where(t, table["propensity"], 1 - table["propensity"])
    means = [np.average(y[arm], weights=weights[arm]) for arm in (~t, t)]
    report = analysis(table, 0)
    assert report.results[0][1:3] == pytest.approx([means[1] - means[0]] * 2)
    assert [arm.mean for arm in report.descriptions] == pytest.approx(means)


def test_a_stratum_s_chances_count_clusters_and_not_rows():
    # Site 0 has a control cluster of 3 rows and a treated one of 1, so each arm's chance is 1/2.
    table = {
        "strata": [0, 0, 0, 0, 1, 1, 1],
        "clusters": [0, 0, 0, 1, 2, 3, 4],
        "t": [0, 0, 0, 1, 0, 1, 1],
        "y": [0, 0, 0, 5, 1, 12, 12],
    }
    means = [arm.mean for arm in analysis(table, 0).descriptions]
    assert means == pytest.approx([3 / (3 * 2 + 3), (2 * 5 + 3 * 12) / (2 + 3)])


def test_a_stratum_without_an_end_arm_and_then_a_dose_arm_are_left_out():
    kept = [(0, 0, 40, 4), (0, 2, 40, 20), (1, 0, 30, 6), (1, 2, 30, 18)]
    table = cells(*kept, (0, 1, 25, 5), (2, 0, 11, 11), (2, 1, 6, 6))
    report = analysis(table, 0, arms=[0, 1, 2])
    assert noted(report, "Left out 1 stratum of 'strata' with no outcome in arm '0' or '2': '2'")
    assert noted(report, "with 17 rows")
    assert noted(report, "Left out 1 dose arm, '1', with 25 rows")
    assert report.results[0][:3] == analysis(cells(*kept), 0, arms=[0, 2]).results[0][:3]
    assert [arm.label for arm in report.arms] == ["0", "2"]


def test_the_methods_own_to_the_strata_and_arms_left_out(tmp_path):
    table = cells((0, 0, 40, 4), (0, 2, 40, 20), (2, 0, 11, 11), (2, 1, 6, 6))
    analysis(table, 0, arms=[0, 1, 2]).save(tmp_path / "report.md")
    methods = (tmp_path / "report.md").read_text("utf-8").partition("## Methods")[2]
    assert "We left out 1 stratum of 'strata'" in methods
    assert "We left out 1 dose arm, '1'" in methods


def test_strata_that_never_hold_both_arms_are_refused():
    with pytest.raises(ValueError, match="name them with --clusters"):
        analysis(cells((0, 0, 40, 4), (1, 1, 40, 20)), 0)


def test_four_clusters_in_an_arm_give_no_interval():
    groups = np.repeat(np.arange(12), 50)
    report = analysis({"y": groups > 7, "t": groups > 7, "clusters": groups}, 0)
    assert report.results[0][1:] == (1, 1, (0, 1))
    assert noted(report, "Arm 'True' has only 4 clusters")


@pytest.mark.parametrize(("treated", "warned"), [(5, True), (19, True), (20, False)])
def test_few_clusters_bring_a_note_on_what_they_can_miss(treated, warned):
    columns = sized([10] * 30, [10] * treated)(np.random.default_rng(0))
    note = f"Arm '1' has only {treated} clusters with an outcome. If most of the effect"
    assert noted(analysis(columns, 0), note) is warned


def test_an_arm_that_is_mostly_one_cluster_gives_no_interval():
    report = analysis(draw("a cluster of 87% of its arm"), 0)
    assert report.results[0].interval == (0, 1)
    assert noted(report, "One cluster makes up 87.0% of arm '1'")
    assert analysis(draw("a cluster of 49% of its arm"), 0).results[0].interval != (0, 1)


def test_clusters_without_an_event_prove_no_more_than_as_many_rows():
    groups = np.repeat(np.arange(40), 100)
    report = analysis({"y": 0 * groups, "t": groups % 2, "clusters": groups}, 0)
    assert report.results[0].interval.upper > 1 - 0.025 ** (1 / 20)


@pytest.mark.parametrize("arm", [0, 1])
def test_subjects_whom_an_arm_had_little_chance_to_draw_stay_unknown(arm):
    # None of the first 30% is in that arm, so all of them may gain or none.
    rows = np.arange(1000)
    seldom, chance = rows < 300, np.where(rows < 300, 0.001, 0.5)
    table = {
        "t": np.where(seldom, 1 - arm, rows % 2),
        "propensity": chance if arm else 1 - chance,
    }
    assert analysis(table | {"y": 0 * rows}, 0).results[0].interval.upper > 0.3
    assert noted(analysis(table | {"y": seldom == arm}, 0), "chance can explain")


@pytest.mark.parametrize("sizes", [[500, 500], [50] * 10 + [5000, 50]])
def test_one_cluster_cannot_refute_the_order(sizes):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    y = np.arange(len(groups)) % 10 < np.where(groups == len(sizes) - 2, 7, 3)
    assert noted(analysis({"y": y, "t": groups % 2, "clusters": groups}, 0), "chance can explain")


def test_weights_too_unequal_to_square_are_refused():
    rows = np.arange(40)
    weights = np.where(rows == 1, 1e-200, 1)
    with pytest.raises(ValueError, match="By 'weights', some rows weigh over"):
        analysis({"y": rows, "t": rows % 2, "strata": rows // 20, "weights": weights}, 0)


def test_clusters_soften_the_test_of_the_order():
    groups = np.repeat(np.arange(12), 200)
    table = {"y": np.isin(groups, [0, 1, 2, 6, 7]), "t": groups > 5}
    with pytest.raises(mtr.StochasticOrderError):
        analysis(table, 0)
    assert noted(analysis(table | {"clusters": groups}, 0), "chance can explain")


@pytest.mark.parametrize(
    "name",
    ["clusters within strata", "15 pairs, binary", "covariates, counts", "trimmed, clusters"],
)
def test_the_order_of_rows_and_counts_for_repeats_change_nothing(name):
    table = {key: np.asarray(column) for key, column in draw(name).items()}
    options = TRIALS[name].options or {}
    counts = np.random.default_rng(1).integers(1, 4, len(table["y"]))
    order = np.random.default_rng(2).permutation(counts.sum())
    repeated = {key: np.repeat(column, counts)[order] for key, column in table.items()}
    one, other = (analysis(t, [0, 1], **options) for t in (table | {"counts": counts}, repeated))
    assert (one.results, one.estimates) == (other.results, other.estimates)
    assert one.descriptions == other.descriptions


@pytest.mark.parametrize(
    "name",
    [
        "two blocks, treated 25% and 75%",
        "20 unequal clusters an arm, binary",
        "30 clusters that each hold both arms",
        "weights with clusters",
        "10% harmed",
        "trimmed, treated lose more",
    ],
)
def test_a_small_study_covers(name):
    runs, (lower, upper) = 40, TRIALS[name].truth
    found = simulate(TRIALS[name], runs)
    assert found.coverage >= stats.binom.ppf(0.002, runs, 0.95) / runs
    assert found.upper - found.lower < upper - lower + 0.45
