"""What a user's model receives: columns, weights and seeds."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sklearn.tree import ExtraTreeRegressor

import mtr
from mtr._support.estimators import fresh_copy
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.user_regression import ModelChoice, UserRegression

RNG, ROWS = np.random.default_rng(0), 200
ARM, AGE, SITE = np.arange(ROWS) % 2, RNG.uniform(20, 80, ROWS), RNG.integers(0, 3, ROWS)
TABLE = {
    "y": AGE / 10 + 3 * SITE + 1.5 * ARM + RNG.normal(size=ROWS),
    "arm": ARM,
    "age": AGE,
    "site": np.array(["east", "north", "west"])[SITE].tolist(),
    "weight": RNG.uniform(1, 5, ROWS),
}
FOLDS = (np.arange(ROWS) % 5).astype(np.int8)


def analysis(data, model, **options):
    covariates = ["age", "site"]
    return mtr.analyze(
        data, outcome="y", arm="arm", k=0.5, covariates=covariates, model=model, **options
    )


def fitted(model):
    """One fit's predictions for weighted rows, and whether it went without the weights."""
    x = AGE[:, np.newaxis]
    rows = ModelRows(x, TABLE["y"], ARM == 1, TABLE["weight"], np.ones(ROWS))
    user = UserRegression(ModelChoice(model, 1.0), rows)
    return np.array(user.predict(FOLDS, (0, 1))), user.ignored_weights


class Mean(RegressorMixin, BaseEstimator):
    """Shows `look` what it is fitted to, and swallows any keyword."""

    def __init__(self, look=len):
        self.look = look

    def fit(self, x, y, **_):
        self.look(x)
        self.mean_ = y.mean()
        return self

    def predict(self, x):
        return np.full(len(x), self.mean_)


@pytest.mark.parametrize(
    ("source", "kind"), [(pd.DataFrame,) * 2, (pl.DataFrame,) * 2, (dict, pd.DataFrame)]
)
def test_a_model_that_asks_for_a_name_gets_the_covariates_as_they_were_read(source, kind):
    seen = []
    analysis(source(TABLE), Mean(lambda x: seen.append((x["age"], x))))
    frame = seen[0][1]
    assert type(frame) is kind
    assert list(frame.columns) == ["age", "site"]
    assert set(zip(frame["age"], frame["site"], strict=True)) <= set(zip(AGE, SITE, strict=True))


def test_columns_chosen_by_name_give_the_fit_of_the_same_columns_in_an_array():
    columns = make_column_transformer(("passthrough", ["age"]), (OneHotEncoder(), ["site"]))
    # The indicators are collinear with the intercept, and a slight penalty settles the fit.
    by_name, plain = (
        analysis(pd.DataFrame(TABLE), model).results[0].interval
        for model in (make_pipeline(columns, Ridge(1e-6)), Ridge(1e-6))
    )
    assert by_name == pytest.approx(plain, abs=1e-3)


def test_a_model_that_takes_the_array_gets_it_from_a_frame_too():
    seen = []
    analysis(pd.DataFrame(TABLE), Mean(seen.append))
    assert {(type(x), x.shape[1]) for x in seen} == {(np.ndarray, 4)}
    assert abs(np.concatenate(seen).std(axis=0) - 1).max() < 0.1


def test_a_mistyped_name_is_shown_beside_the_names_that_there_are():
    with pytest.raises(
        ValueError, match="frame with the columns 'age' and 'site': KeyError: 'Age'"
    ):
        analysis(pd.DataFrame(TABLE), Mean(lambda x: x["Age"]))


def search(model, **grid):
    return GridSearchCV(model, grid, cv=2)


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(Ridge()),
        make_pipeline(make_pipeline(Ridge())),
        search(Ridge(), alpha=[1.0]),
        search(make_pipeline(Ridge()), ridge__alpha=[1.0]),
        make_pipeline(search(Ridge(), alpha=[1.0])),
        TransformedTargetRegressor(make_pipeline(Ridge())),
    ],
)
def test_weights_reach_an_estimator_inside_others(model):
    predicted, ignored = fitted(model)
    train, held = (FOLDS > 1) & (ARM == 0), FOLDS < 2
    weights = TABLE["weight"] / TABLE["weight"].mean()
    direct = Ridge().fit(AGE[train, None], TABLE["y"][train], weights[train])
    assert predicted[0, held] == pytest.approx(direct.predict(AGE[held, None]))
    assert not ignored


def test_with_routing_turned_on_weights_go_where_they_are_requested():
    expected, _ = fitted(Ridge())
    with sklearn.config_context(enable_metadata_routing=True):
        predicted, ignored = fitted(make_pipeline(Ridge().set_fit_request(sample_weight=True)))
        assert predicted == pytest.approx(expected)
        assert not ignored
        assert fitted(make_pipeline(Ridge()))[1]


@pytest.mark.parametrize(
    "model",
    [
        Mean(),
        KNeighborsRegressor(),
        make_pipeline(KNeighborsRegressor()),
        search(Pipeline([("last", Ridge())]), last=[Ridge(), KNeighborsRegressor()]),
    ],
)
def test_a_model_that_cannot_take_weights_is_fitted_without_them(model):
    assert fitted(model)[1]


def test_a_note_says_when_weights_went_unused():
    def noted(model, **options):
        return any("without weights" in note for note in analysis(TABLE, model, **options).notes)

    assert noted(Mean(), weights="weight")
    assert not noted(Mean())
    assert not noted(make_pipeline(Ridge()), weights="weight")


def test_shuffled_folds_and_random_candidates_give_one_answer_and_spare_the_global_generator():
    candidates = {"last": [ExtraTreeRegressor(max_depth=depth) for depth in (2, 3)]}
    model = GridSearchCV(Pipeline([("last", Ridge())]), candidates, cv=KFold(2, shuffle=True))
    before = np.random.get_state()  # noqa: NPY002
    np.testing.assert_array_equal(fitted(model)[0], fitted(model)[0])
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    assert model.cv.random_state is candidates["last"][0].random_state is None


def test_a_seed_that_the_user_set_is_kept():
    model = GridSearchCV(ExtraTreeRegressor(), {}, cv=KFold(shuffle=True, random_state=7))
    copy = fresh_copy(model)
    assert (copy.cv.random_state, copy.estimator.random_state) == (7, 0)


def observed(propensity_model):
    return analysis(TABLE, None, observational=True, propensity_model=propensity_model)


def test_a_stack_is_accepted_before_it_is_fitted():
    regressor = StackingRegressor([("ridge", Ridge())], cv=2)
    classifier = StackingClassifier([("logit", LogisticRegression())], cv=2)
    # Everyone gains 1.5 but for the noise, which is more than k.
    assert analysis(TABLE, regressor).results[0].interval.lower > 0
    assert observed(classifier).results[0].interval.lower > 0


def broken(*_):
    raise ZeroDivisionError("a slip of the user's")


def test_a_pipeline_that_fails_inside_gives_its_own_error():
    model = make_pipeline(FunctionTransformer(broken), Ridge())
    with pytest.raises(ValueError, match="a slip of the user's") as refusal:
        analysis(TABLE, model, weights="weight")
    assert isinstance(refusal.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (make_pipeline(FunctionTransformer(broken), LogisticRegression()), "a slip of the user's"),
        (search(LogisticRegression(), C=[1, -1]), "The 'C' parameter"),
        (make_pipeline(search(LogisticRegression(), C=[1, -1])), "The 'C' parameter"),
        (GridSearchCV(LogisticRegression(), {"C": [1]}, scoring=broken), "a slip of the user's"),
    ],
)
def test_a_model_of_propensities_that_fails_in_any_part_gives_its_own_error(model, error):
    with pytest.raises(ValueError, match=error):
        observed(model)


@pytest.mark.parametrize(
    ("model", "observational"), [(None, False), (Ridge(), False), (None, True)]
)
def test_calls_on_several_threads_keep_the_filters_and_lose_no_alarm(model, observational):
    table = TABLE | {"y": [-999, *TABLE["y"][1:]]}
    # The first call imports libraries, which add filters of their own.
    options = {"observational": observational, "harmed": 1}
    analysis(TABLE, model, **options)
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always", mtr.TrialWarning)
        filters = list(warnings.filters)
        list(pool.map(lambda _: analysis(table, model, **options), range(4)))
        assert warnings.filters == filters
    assert sum("-999" in str(warning.message) for warning in caught) == 4
