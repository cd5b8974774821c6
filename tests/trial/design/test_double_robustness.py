"""Either right chances or a right outcome model is enough, and the fit touches no global state."""

import warnings

import numpy as np
import pytest
import threadpoolctl
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LogisticRegression

from mtr._trial.learning.propensity import stacking
from mtr._trial.learning.propensity.logistic import logistic_fit
from tests.trial.design.observational import binary, bowl, chosen, run
from tests.trial.intervals.trials import analysis


@pytest.mark.parametrize("right", ["chances", "outcome"])
@pytest.mark.parametrize("continuous", [False, True])
def test_one_right_model_is_enough(continuous, right):
    # With neither, each estimate is too high by more than 0.1.
    study = bowl(5000, continuous, right)
    report = analysis(study.draw(np.random.default_rng(0)), study.k, **study.options)
    # A poor outcome model leaves the bounds wider than they need be.
    assert -0.1 < report.estimates[0].lower - study.truth[0] < 0.03
    assert not report.alarms


def test_with_wrong_chances_the_margin_is_that_of_the_efficient_estimate():
    # Hahn's (1998) variance is E[p₀(1 − p₀) / (1 − e) + p₁(1 − p₁) / e] / n, at the true chance e.
    z = np.linspace(-1, 1, 2001)
    e, p = 1 / (1 + np.exp(1.7 - 3.5 * z**2)), 0.05 + 0.7 * z**2
    variance = np.mean(p * (1 - p) / (1 - e) + (p + 0.2) * (0.8 - p) / e) / 20_000
    found = run(bowl(20_000, continuous=False, right="outcome"), seed=0)
    assert (found.upper - found.lower) / 2 == pytest.approx(1.96 * variance**0.5, rel=0.05)


def test_two_wrong_models_make_the_ends_cross():
    found = run(bowl(20_000, continuous=False, right=""), seed=0)
    assert found.crossing_alarm
    assert not found.covered


def test_a_classifier_that_cross_validates_gets_rows_in_no_order():
    columns = binary(2000).draw(np.random.default_rng(0))
    plain, calibrated = (
        analysis(columns, 0, observational=True, propensity_model=model).results[0].interval
        for model in (LogisticRegression(), CalibratedClassifierCV(LogisticRegression()))
    )
    assert calibrated == pytest.approx(plain, abs=0.01)


def test_terms_for_strata_are_those_of_a_column_for_each():
    rng = np.random.default_rng(0)
    x, stratum, mass = rng.normal(size=(300, 3)), rng.integers(0, 40, 300), rng.random(300) + 0.5
    treated = chosen(rng, x[:, 0] + stratum / 20 - 1) == 1
    # A column five times as wide has 25 times the prior variance.
    wide = np.column_stack([x, 5 * np.eye(40)[stratum]])
    model = LogisticRegression(C=4, solver="newton-cholesky", tol=1e-12).fit(wide, treated, mass)
    slopes, log_odds = logistic_fit(x, treated, mass, 4, stratum)
    assert slopes[1:] == pytest.approx(model.coef_[0, :3], abs=1e-5)
    assert log_odds == pytest.approx(model.decision_function(wide), abs=1e-4)


def test_the_fit_leaves_what_other_threads_share_as_it_is(monkeypatch):
    def shared():
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        return list(warnings.filters), [pool["num_threads"] for pool in pools]

    columns, seen, stack = binary(200).draw(np.random.default_rng(0)), [], stacking._stack
    analysis(columns, 0, observational=True)
    monkeypatch.setattr(stacking, "_stack", lambda *given: seen.append(shared()) or stack(*given))
    with threadpoolctl.threadpool_limits(2, "blas"):
        analysis(columns, 0, observational=True)
        assert seen == [shared()]
