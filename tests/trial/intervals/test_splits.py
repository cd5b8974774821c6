"""Small trials average enough splits that the seed hardly matters."""

import numpy as np
from sklearn.linear_model import LinearRegression

import mtr


def table_with_a_baseline(size):
    rng = np.random.default_rng(1)
    before, arm = rng.normal(size=size), np.arange(size) % 2
    return {"y": before + 2 * arm + rng.normal(size=size), "arm": arm, "before": before}


def test_the_seed_hardly_moves_the_ends_of_a_small_trial():
    rng = np.random.default_rng(2)
    control, treated = rng.normal(0, 1, 30), rng.normal(2, 1, 30)
    ends = [
        mtr.confidence_interval(control, treated, 0.1, method="crossfit", rng=seed)
        for seed in range(12)
    ]
    assert 0 < np.std(ends, axis=0).max() < 0.01


def test_the_seed_hardly_moves_the_ends_of_a_small_trial_with_a_covariate():
    trial = mtr.Trial(table_with_a_baseline(44), outcome="y", arm="arm", covariates="before")
    ends = [
        trial.analyze(k=0.5, method="crossfit", rng=seed).results[0].interval for seed in range(4)
    ]
    assert 0 < np.std(ends, axis=0).max() < 0.01


def test_a_users_model_is_fitted_no_more_often_in_a_small_trial_than_in_a_larger_one():
    fits = []

    class Counted(LinearRegression):
        def fit(self, *args, **options):
            fits[-1] += 1
            return super().fit(*args, **options)

    for size in (60, 600):
        fits.append(0)
        table = table_with_a_baseline(size)
        mtr.analyze(table, outcome="y", arm="arm", covariates="before", k=1, model=Counted())
    assert fits[0] == fits[1] > 0
