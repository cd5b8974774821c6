"""Observational studies: the fitted chances, what the report says of them, and what is refused."""

import functools
import json
import pickle
import re

import numpy as np
import pytest
from scipy.special import expit
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import mtr
from mtr._trial.learning.propensity.training import DealtRows
from mtr._trial.sample.sample import Names, Sample
from tests.process import run_python
from tests.trial.design.observational import HARD_STUDIES, STUDIES, binary, chosen, run
from tests.trial.intervals.trials import analysis


def observed(columns, k=0, **options):
    return analysis(columns, k, observational=True, **options)


def confounded(rows=600, strength=1.0, seed=0):
    """The sicker choose a treatment that does nothing, and have the higher outcome."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=rows)
    return {"y": chosen(rng, 1.5 * z), "t": chosen(rng, strength * z), "z": z}


@functools.cache
def usual():
    return observed(confounded())


def page(report, tmp_path):
    report.save(tmp_path / "report.md")
    return " ".join((tmp_path / "report.md").read_text("utf-8").replace("\\", "").split())


def mean_gain(report):
    return report.to_dict()["mean_gain"]["estimate"]


# Simpson's paradox: treatment gains 0.1 in each group, and 0.46 if the groups are pooled.
SIMPSON = {
    "y": [0, 1, 0, 1, 0, 1, 0, 1],
    "t": [0, 0, 1, 1, 0, 0, 1, 1],
    "z": [0, 0, 0, 0, 1, 1, 1, 1],
    "counts": np.array([720, 80, 160, 40, 60, 140, 160, 640]),
}


@pytest.mark.parametrize("name", STUDIES)
def test_an_interval_lies_about_the_truth_and_says_something(name):
    study = STUDIES[name]
    found = run(study, seed=0)
    # One run in twenty misses, but by less than a standard error, which is about 0.05.
    assert found.lower - 0.05 <= study.truth[0] <= study.truth[1] <= found.upper + 0.05
    assert found.upper - found.lower < 0.9
    assert not found.imbalance_alarm


@pytest.mark.parametrize("name", ["A three-way interaction", "A large step"])
def test_confounding_that_a_straight_regression_misses_is_removed(name):
    study = HARD_STUDIES[f"{name}, 2,000 rows"]
    assert mean_gain(observed(study.draw(np.random.default_rng(0)))) == pytest.approx(0.2, abs=0.05)


def test_a_treatment_that_does_nothing_is_not_credited_with_the_confounding():
    with pytest.warns(mtr.TrialWarning) as alarms:
        analysis(confounded(), 0, covariates="z")
    assert "--observational" in str(alarms[0].message)
    assert analysis(confounded(), 0, covariates=()).results[0].interval[0] > 0.1
    assert usual().results[0].interval[0] == 0
    assert not usual().alarms


@pytest.mark.parametrize("model", [None, LogisticRegression()])
@pytest.mark.parametrize("times", [1, 10**7])
def test_a_table_of_counts_gives_the_standardised_difference(times, model):
    report = observed(SIMPSON | {"counts": SIMPSON["counts"] * times}, propensity_model=model)
    assert report.results[0].lower == pytest.approx(0.1, abs=0.005)


def test_strata_alone_give_their_own_shares_and_need_no_scikit_learn():
    lower = run_python(
        f"""
        import sys, mtr
        sys.modules["sklearn"] = None
        table = { {name: list(map(int, column)) for name, column in SIMPSON.items()} }
        asked = dict(outcome="y", arm="t", counts="counts", k=0, observational=True)
        print(round(mtr.analyze(table, strata="z", **asked).results[0].lower, 9))
        try:
            mtr.analyze(table, covariates="z", **asked)
        except ImportError as error:
            print(error)
        """
    )
    assert lower.startswith("0.1\n")
    assert '"pip install scikit-learn", or install mtr-bounds[learn]' in lower


def test_counts_are_the_same_as_repeated_rows():
    repeated = {name: np.repeat(SIMPSON[name], SIMPSON["counts"]) for name in "ytz"}
    assert observed(repeated).results == observed(SIMPSON).results


def test_the_order_of_rows_the_threads_and_the_global_generator_do_not_matter():
    order = np.random.default_rng(1).permutation(600)
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    with threadpool_limits(2):
        shuffled = observed({name: column[order] for name, column in confounded().items()})
    assert shuffled.results == usual().results
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_weights_that_depend_on_the_arm_are_undone():
    # The treated of the first group are sampled at a quarter of the rate of the rest.
    weights = np.array([1, 1, 4, 4, 1, 1, 1, 1])
    table = SIMPSON | {"counts": SIMPSON["counts"] // weights, "weights": weights}
    for model in None, make_pipeline(StandardScaler(), LogisticRegression()):
        report = observed(table, propensity_model=model)
        assert report.results[0].lower == pytest.approx(0.1, abs=0.01)


def test_a_cell_that_is_missing_can_be_the_confounder():
    rng = np.random.default_rng(0)
    absent = rng.random(2000) < 0.5
    z = np.where(absent, np.nan, rng.integers(2, size=2000))
    columns = {"y": chosen(rng, 3 * absent - 1.5), "t": chosen(rng, 2 * absent - 1.0), "z": z}
    report = observed(columns, propensity_model=LogisticRegression())
    assert mean_gain(report) == pytest.approx(0, abs=0.05)


def test_matched_pairs_keep_their_even_chances():
    rng = np.random.default_rng(0)
    t = np.arange(400) % 2
    columns = {"y": rng.normal(size=400) + t, "t": t, "z": rng.normal(size=400)}
    report = observed(columns | {"strata": np.arange(400) // 2})
    assert report.to_dict()["population"] == "everyone"
    assert mean_gain(report) == pytest.approx(1, abs=0.25)


def test_a_rare_treatment_keeps_its_rows():
    rng = np.random.default_rng(0)
    t = 1 * (np.arange(3000) < 40)
    report = observed({"y": rng.normal(size=3000) + t, "t": t, "z": rng.normal(size=3000)})
    assert sum(arm.size for arm in report.arms) > 2900


def test_the_report_says_what_was_assumed_and_never_that_arms_were_random(tmp_path):
    text = page(usual(), tmp_path)
    for fact in "no unmeasured confounding", "not for bias in the models", "Rosenbaum PR":
        assert fact in text
    assert not re.search("assigned|randomi[sz]ed", text)
    design = usual().to_dict()["design"]
    assert (design["observational"], design["propensity"]) == (True, None)
    assert list(design["covariates"]) == ["z"]


def test_the_report_shows_balance_before_and_after_weighting():
    columns = confounded()
    control, treated = (columns["z"][columns["t"] == arm] for arm in (0, 1))
    expected = (treated.mean() - control.mean()) / np.sqrt((treated.var() + control.var()) / 2)
    before, after = re.search(r"'z' +(-?\d\.\d\d) +(-?\d\.\d\d)", str(usual())).groups()
    assert float(before) == pytest.approx(expected, abs=0.005)
    assert abs(float(after)) < 0.1


def test_with_nothing_to_adjust_for_only_the_words_change(tmp_path):
    report = observed(confounded(), covariates=())
    assert report.results == analysis(confounded(), 0, covariates=()).results
    assert "no adjustment" in page(report, tmp_path)
    assert "assigned" not in page(report, tmp_path)


def test_own_estimates_are_used_as_given_within_the_limits():
    columns = confounded(strength=2)
    columns["propensity"] = chances = expit(2 * columns["z"])
    kept = (chances >= 0.02) & (chances <= 0.98)
    report = observed(columns)
    trial = analysis({n: c[kept] for n, c in columns.items()}, 0)
    assert report.results[0][:3] == trial.results[0][:3]
    assert mean_gain(report) == pytest.approx(mean_gain(trial), abs=0.02)
    assert report.to_dict()["population"] == "overlap"
    assert any(note.startswith(f"Left out {(~kept).sum()} rows whose") for note in report.notes)


def test_a_stratum_of_one_arm_is_left_out():
    table = {name: np.append(column, 1) for name, column in SIMPSON.items()}
    report = observed(table | {"strata": [0, 0, 0, 0, 1, 1, 1, 1, 2]}, covariates=())
    assert report.results[0].lower == pytest.approx(0.1)
    assert report.to_dict()["population"] == "overlap"


def test_poor_overlap_raises_an_alarm():
    with pytest.warns(mtr.TrialWarning, match="overlap poorly"):
        report = observed(confounded(strength=4), harmed=1)
    assert [alarm.code for alarm in report.alarms] == ["overlap"]


def test_chances_that_leave_the_arms_apart_raise_an_alarm():
    with pytest.warns(mtr.TrialWarning, match="differ in 'z'.*do not remove the confounding"):
        observed(confounded(), propensity_model=DummyClassifier())


def test_missing_outcomes_and_a_lower_outcome_that_is_better_are_taken():
    columns = binary(600).draw(np.random.default_rng(0))
    columns["y"] = np.where(np.arange(600) % 10, -columns["y"], np.nan)
    for attrition in "ignore", "trim":
        lower, upper = (
            observed(columns, lower_is_better=True, attrition=attrition).results[0].interval
        )
        assert 0 < lower < 0.2 < upper


def test_a_classifier_is_copied_seeded_and_left_out_of_the_pickle():
    model = RandomForestClassifier(10, min_samples_leaf=40)
    asked = {"outcome": "y", "arm": "t", "covariates": "z", "observational": True}
    one, other = (mtr.Trial(confounded(), propensity_model=model, **asked) for _ in range(2))
    assert not hasattr(model, "estimators_")
    assert b"sklearn" not in pickle.dumps(one)
    report = pickle.loads(pickle.dumps(one)).analyze(k=0)
    assert report.results == other.analyze(k=0).results
    assert json.dumps(report.to_dict())


def test_a_classifier_never_predicts_a_cluster_that_it_was_fitted_to():
    class Forgetful:
        def fit(self, x, arm):
            self.seen = x[:, 0]

        def predict_proba(self, x):
            assert not np.isin(x[:, 0], self.seen).any()
            return np.full((len(x), 2), 0.5)

    rng, cluster = np.random.default_rng(0), np.arange(200) // 5
    columns = {"y": rng.normal(size=200), "t": cluster % 2, "z": cluster, "clusters": cluster}
    observed(columns, propensity_model=Forgetful(), harmed=1)


def test_strata_that_a_classifier_cannot_learn_are_noted():
    columns = confounded(strength=0.3) | {"strata": np.arange(600) // 8}
    report = observed(columns, propensity_model=LogisticRegression(), harmed=1)
    assert any("75 strata of 'strata' are too small" in note for note in report.notes)


class Broken:
    def __init__(self, answer):
        self.answer = answer

    def fit(self, x, arm):
        pass

    def predict_proba(self, x):
        return self.answer(len(x))


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (LogisticRegression, TypeError, "Call it"),
        (StandardScaler(), TypeError, "lacks fit or predict_proba"),
        (Broken(lambda rows: 1 / 0), ValueError, "a Broken, failed.*ZeroDivisionError"),
        (Broken(np.ones), ValueError, "two columns"),
        (Broken(lambda rows: np.full((rows, 2), np.nan)), ValueError, "NaN or outside"),
    ],
)
def test_a_classifier_that_fails_is_named(model, error, message):
    with pytest.raises(error, match=message):
        observed(confounded(), propensity_model=model)


def changed(**columns):
    return lambda: confounded() | columns


Z, OTHER = confounded()["z"], confounded(seed=1)["z"]
MODEL = {"propensity_model": LogisticRegression()}


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (changed(), MODEL | {"observational": False}, "observational=True as well"),
        (changed(propensity=np.full(600, 0.5)), MODEL, "one of the two"),
        (changed(), MODEL | {"covariates": ()}, "nothing to learn from"),
        (changed(t=np.arange(600) % 3), {"arms": [0, 1, 2]}, "adjusts two arms"),
        (changed(t=1 * (np.arange(600) < 4)), {}, "4 subjects.*at least 5"),
        (changed(t=1 * (Z > 0)), {}, "separated completely by the covariate 'z'"),
        (changed(t=1 * (Z > OTHER), z2=OTHER), {}, "separated completely by 'z' and 'z2'"),
        (changed(strata=confounded()["t"]), {"covariates": ()}, "separated completely by 'strata'"),
        (changed(weights=1 + Z**2), {"propensity_model": KNeighborsClassifier()}, "sample_weight"),
    ],
)
def test_what_cannot_be_analysed_is_refused_by_name(columns, options, message):
    with pytest.raises(ValueError, match=message):
        analysis(columns(), 0, **{"observational": True} | options)


def test_a_subsample_keeps_a_rare_arm_and_its_share():
    arm = (np.arange(1000) < 30).astype(np.int8)
    sample = Sample(
        names=Names(outcome="y", arm="t", arms=("0", "1")), arm=arm, outcome=np.arange(1000.0)
    )
    rows = DealtRows.of(sample.canonical())
    kept, masses = rows.subsample(np.ones(1000, bool), 100)
    assert (len(set(kept)), rows.treated[kept].sum()) == (100, 30)
    assert np.bincount(rows.treated[kept], masses) == pytest.approx([97, 3])


def test_an_outcome_with_little_noise_is_fitted_closely_enough_to_show_next_to_no_effect():
    # No one gains. Small trees alone leave enough confounding for a lower end of about 0.06.
    assert run(HARD_STUDIES["A wave with little noise, 3,000 rows"], seed=0).lower < 0.04
