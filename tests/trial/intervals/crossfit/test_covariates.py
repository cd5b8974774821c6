"""Covariates, and the models that use them."""

import pickle

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import mtr
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.ridge import RidgeModel
from tests.process import run_python
from tests.trial.intervals.trials import TRIALS, analysis, arms, method_of, prognostic, shift

TABLE = prognostic(400)(np.random.default_rng(0))


def without(table, *names):
    return {name: column for name, column in table.items() if name not in names}


def test_large_trials_close_in_on_the_bounds_given_the_covariates():
    report = analysis(prognostic(20_000)(np.random.default_rng(0)), [0.25, 3.5], confidence=0.999)
    (lower, _), (_, upper) = (result.interval for result in report.results)
    assert 0 < shift(1.5, 0.25)[0] - lower < 0.035
    assert 0 < upper - shift(1.5, 3.5)[1] < 0.035
    assert report.results[0].lower < lower


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("unit", [1, 10, 3])
def test_gains_of_exactly_k_stay_ties_on_a_lattice(unit, inclusive):
    rng = np.random.default_rng(0)
    t, z = arms(rng, 1000), rng.integers(700, 760, 1000)
    table = {"y": (z + 7 * t) / unit, "t": t, "z": z}
    at, below = analysis(table, np.array([7, 7 - 1e-9]) / unit, inclusive=inclusive).results
    assert below.interval.lower > 0.9
    assert at.interval.lower > 0.9 if inclusive else at.interval.upper < 0.1


@pytest.mark.parametrize("harmed", [0, 0.1])
@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize(
    "name",
    ["a strong covariate, large k", "covariates, counts", "a curved truth that the ridge misses"],
)
def test_no_row_s_scores_overstate_what_that_subject_could_do(name, inclusive, harmed):
    table = TRIALS[name].draw(np.random.default_rng(0))
    scorer = method_of(analysis(table, 1, inclusive=inclusive))
    effects = np.array([-3, -1, 0, 0.5, 1, 1.5, 2, 4]).reshape(-1, 1, 1, 1)
    gains = effects >= 1 if inclusive else effects > 1
    for candidate in scorer.candidates:
        x, problems = candidate.values, candidate.problems
        for end, event in enumerate([gains, ~gains]):
            proof = candidate.for_end(scorer.gain, 1, end, 1).best(harmed)
            y = x + effects / getattr(candidate, "unit", 1)
            excess = proof.control.at(problems, x) - proof.treated.at(problems, y) - event
            assert (excess <= proof.harm_factor[problems] * (effects < 0)).all()


def test_a_fold_s_own_outcomes_never_reach_the_fits_that_score_it():
    folds, x = (np.arange(400) % 5).astype(np.int8), TABLE["z"][:, np.newaxis]
    changed = np.where(folds < 2, 99, TABLE["y"])
    ones = np.ones(400), np.ones(400, int)
    fits = (
        RidgeModel(ModelRows(x, y, TABLE["t"] == 1, *ones)).predict(folds, (0, 1))
        for y in (TABLE["y"], changed)
    )
    np.testing.assert_array_equal(*fits)


def test_the_ridge_is_least_squares_in_each_arm_when_the_signal_is_strong():
    rng = np.random.default_rng(0)
    x, t, folds = rng.normal(size=(2000, 3)), arms(rng, 2000), np.arange(2000) % 5
    y = x @ [1, 2, 3] + t * (1 + x @ [2, 0, -1]) + 0.1 * rng.normal(size=2000)
    found = RidgeModel(ModelRows(x, y, t == 1, *np.ones((2, 2000)))).predict(folds, (3, 4))
    control, treated = (
        LinearRegression().fit(x[rows], y[rows]).predict(x)
        for rows in ((folds < 3) & (t == arm) for arm in (0, 1))
    )
    np.testing.assert_allclose(found, [control, treated - control], atol=0.03)


def test_labels_and_missing_cells_are_used():
    labels = np.array(list("abcdefghi"), object)[
        np.rint(2 * TABLE["z"]).clip(-4, 4).astype(int) + 4
    ]
    labels[::40] = None
    plain = analysis(without(TABLE, "z"), 0.25).results[0].interval.lower
    for z in labels, np.where(np.arange(400) % 40, TABLE["z"], np.nan):
        assert analysis(TABLE | {"z": z}, 0.25).results[0].interval.lower > plain + 0.15


@pytest.mark.parametrize(("y", "z"), [(1e290, 1e-300), (1e-290, 1e290)])
def test_the_units_of_the_columns_do_not_matter(y, z):
    scaled = analysis(TABLE | {"y": TABLE["y"] * y, "z": TABLE["z"] * z}, 0.25 * y)
    assert scaled.results[0].interval == pytest.approx(analysis(TABLE, 0.25).results[0].interval)


def test_lower_is_better_is_the_negated_outcome():
    negated = analysis(TABLE | {"y": -TABLE["y"]}, 1, lower_is_better=True)
    assert negated.results == analysis(TABLE, 1).results


def test_no_k_affects_another():
    together = analysis(TABLE, [3, 0.25]).results
    assert together == (*analysis(TABLE, 3).results, *analysis(TABLE, 0.25).results)


def test_threads_of_linear_algebra_do_not_change_the_interval():
    code = """
        import numpy as np
        from tests.trial.intervals.trials import analysis, prognostic
        print(analysis(prognostic(6000, useless=30)(np.random.default_rng(0)), 1).results)
        """
    assert len({run_python(code, OPENBLAS_NUM_THREADS=count) for count in "12"}) == 1


def test_a_scikit_learn_model_finds_what_the_ridge_cannot():
    table = TABLE | {"y": TABLE["y"] - 2 * TABLE["z"] + 3 * TABLE["z"] ** 2}
    model = make_pipeline(PolynomialFeatures(2), LinearRegression())
    ridge, curved = (analysis(table, 0.25, model=m).results[0].interval for m in (None, model))
    assert ridge.lower + 0.1 < curved.lower < shift(1.5, 0.25)[0]
    assert not hasattr(model[-1], "coef_")


def test_a_random_model_gives_one_answer_and_is_not_kept():
    model = RandomForestRegressor(2, max_depth=3)
    report = analysis(TABLE, 1, model=model)
    assert report == analysis(TABLE, 1, model=model)
    assert model.random_state is None
    assert b"sklearn" not in pickle.dumps(report)


def test_a_model_sees_outcomes_in_the_user_s_own_sign():
    table = TRIALS["covariates, counts"].draw(np.random.default_rng(0))
    report = analysis(table, 0, arms=[1, 0], lower_is_better=True, model=PoissonRegressor(tol=0.1))
    assert 0.1 < report.results[0].interval.lower < TRIALS["covariates, counts"].truth[0]


class Broken:
    def __init__(self, predict):
        self.predict = predict

    def fit(self, x, y):
        return self


@pytest.mark.parametrize(
    ("model", "error", "words"),
    [
        (Broken(lambda x: np.full(len(x), np.nan)), ValueError, "a Broken, predicted NaN"),
        (Broken(lambda x: np.zeros((len(x), 2))), ValueError, "the wrong shape"),
        (Broken(lambda x: 1 / 0), ValueError, "failed on .* ZeroDivisionError"),
        (LinearRegression, TypeError, "Call it"),
        ("forest", TypeError, "lacks fit or predict"),
    ],
)
def test_a_bad_model_is_named(model, error, words):
    with pytest.raises(error, match=words):
        analysis(TABLE, 1, model=model)


def test_a_model_without_covariates_is_refused():
    with pytest.raises(ValueError, match="nothing to learn from"):
        mtr.analyze(TABLE, outcome="y", arm="t", k=1, model=LinearRegression())


def test_a_model_that_small_strata_leave_idle_gets_a_note():
    table = TRIALS["15 pairs, binary"].draw(np.random.default_rng(0))
    report = analysis(table, 0, model=LinearRegression())
    assert any("The model was not used" in note for note in report.notes)


def test_a_huge_k_against_tiny_outcomes_is_no_gain():
    table = TABLE | {"y": np.rint(TABLE["y"]) * 1e-100}
    assert analysis(table, 1e299).results[0].interval.upper < 0.05


def test_the_note_on_dose_arms_speaks_of_the_estimates_that_are_shown():
    t = np.where(np.arange(400) % 4, 2 * TABLE["t"], 1)
    notes = " ".join(analysis(TABLE | {"t": t}, 1, arms=[0, 1, 2]).notes)
    assert "The bounds and the confidence interval use only '0' and '2'" in notes
    assert "bounds use all" not in notes


def test_unmatched_rows_are_not_blamed_where_any_may_be_harmed():
    reports = (analysis(without(TABLE, "z"), 0, harmed=harmed) for harmed in (0, 1))
    assert ["bound misleads" in " ".join(report.notes) for report in reports] == [True, False]


@pytest.mark.parametrize("censored", [False, True], ids=["strata", "censoring"])
def test_a_heavy_value_counts_among_very_many_distinct_ones(censored):
    # Half of control and all the treated last to 30, and the rest end uniformly before 10. So
    # exactly half gain more than 15.
    rng, t = np.random.default_rng(0), np.arange(600_000) % 2
    y = np.where((t == 1) | (rng.random(len(t)) < 0.5), 30, rng.uniform(0, 10, len(t)))
    if censored:
        end = rng.uniform(0, 90, len(t))
        table = {"y": np.minimum(y, end), "t": t, "event": 1 * (y <= end)}
        report = mtr.analyze(table, outcome="y", arm="t", k=15, event="event", horizon=30)
    else:
        report = analysis({"y": y, "t": t, "strata": np.arange(len(t)) // 2 % 2}, 15)
    assert report.results[0].interval == pytest.approx((0.5, 0.5), abs=0.02)
