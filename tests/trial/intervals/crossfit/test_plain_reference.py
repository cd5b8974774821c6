"""Given the same folds and certificates, the product agrees with the plain reference."""

import copy
import itertools
import math
import warnings

import attrs
import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

import mtr
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.intervals.method import IntervalQuery
from tests.trial.intervals.crossfit import plain_reference as plain
from tests.trial.intervals.crossfit.plain_reference import Row, estimate_and_margin
from tests.trial.intervals.trials import method_of

K, CONFIDENCE, FOLDS = 0.5, 0.9, range(5)
TIMES = {"outcome": "time", "event": "ended", "horizon": 6}
DESIGNS = {
    "strata": {"strata": "site"},
    "pairs": {"strata": "pair"},
    "clusters": {"clusters": "school"},
    "pairs of clusters": {"clusters": "school", "strata": "district"},
    "weights in strata": {"strata": "site", "weights": "w"},
    "a covariate": {"covariates": "z"},
    "trimming": {"outcome": "lossy", "attrition": "trim"},
    "trimming the other way": {"outcome": "lossy_treated", "attrition": "trim", "weights": "w"},
    "compliers": {"received": "took", "outcome": "y_of_took"},
    "compliers and a covariate": {"received": "took", "outcome": "y_of_took", "covariates": "z"},
    "censored times": TIMES,
    "censored times in strata": TIMES | {"strata": "site", "weights": "w"},
    "censored times of compliers": TIMES | {"received": "took", "horizon": 4},
    "censored times with estimated chances": TIMES | {"observational": True, "covariates": "z"},
    "estimated chances": {"observational": True, "covariates": "z"},
    "a share harmed": {"strata": "pair", "harmed": 0.02},
    "a share harmed and a covariate": {"covariates": "z", "harmed": 0.02},
    "all together": {
        "outcome": "lossy",
        "attrition": "trim",
        "strata": "site",
        "clusters": "school",
        "weights": "w",
        "covariates": "z",
    },
}


def crossfit_of(design):
    rng, school = np.random.default_rng(0), np.arange(320) // 8
    t = school % 2 * (school != 1) if design.get("strata") == "site" else school % 2
    z, lost = rng.normal(size=320), rng.random(320)
    y = z + rng.normal(size=320) / 2 + 1.2 * t
    table = {"y": y, "t": t, "z": z, "school": school, "site": school // 20}
    table |= {"district": school // 2, "pair": school // 2 * 8 + np.arange(320) % 8}
    table |= {"w": rng.uniform(1, 3, 320), "lossy": np.where(lost < 0.2 - 0.1 * t, np.nan, y)}
    table |= {"lossy_treated": np.where(lost < 0.05 + 0.15 * t, np.nan, y)}
    took = np.where(lost < 0.7, t, lost > 0.9)
    table |= {"took": took, "y_of_took": y + 1.2 * (took - t)}
    time, end = np.ceil(np.exp(y) * 2), rng.integers(1, 15, 320)
    table |= {"time": np.minimum(time, end), "ended": time <= end}
    report = mtr.analyze(table, **{"outcome": "y", "arm": "t", "k": K} | design)
    method = method_of(report)
    return method if method.predictions else attrs.evolve(method, folds=method.folds[:3])


def rows_scored(method, candidate, solution, split, second):
    """Every row, scored by the fit that leaves out its own fold and the second."""
    sample, search = method.scoring.rows.sample, candidate.search
    expected = solution.control.mean(search.control), solution.treated.mean(search.treated)
    values = np.broadcast_to(candidate.values, candidate.problems.shape)[split, second]
    rows = []
    for at, problem in enumerate(candidate.problems[split, second]):
        steps = solution.treated if sample.took[at] else solution.control
        # A row's value is its outcome less any prediction.
        shift = values[at] - sample.outcome[at]

        def function(y, steps=steps, problem=problem, shift=shift, at=at):
            value = values[at] if y == sample.outcome[at] else y + shift
            return steps.levels[problem, np.sum(steps.edges <= value)]

        rows.append(
            Row(
                arm=int(sample.arm[at]),
                took=int(sample.took[at]),
                outcome=sample.outcome[at],
                known=sample.event is None or sample.event[at],
                sampling_weight=1 if sample.weight is None else sample.weight[at],
                stratum=0 if sample.stratum is None else sample.stratum[at],
                unit=at if sample.cluster is None else sample.cluster[at],
                chance=None if sample.propensity is None else sample.propensity[at],
                function=function,
                means=(expected[0][problem], expected[1][problem]),
            )
        )
    plain.set_shares(rows)
    plain.set_scores(rows)
    return rows


def merit_without(rows, folds, fold, unseen):
    """A candidate's estimate and rough standard error on the rows outside a fold."""
    others = [row for row, own in zip(rows, folds, strict=True) if own != fold]
    arm_share = plain.totals(others, lambda row: row.arm, lambda row: row.s)
    everyone = sum(row.b for row in others)
    for row in others:
        row.s, row.b = row.s / arm_share[row.arm], row.b / everyone
    theta = plain.estimate(others)
    u = plain.totals(others, lambda row: row.unit, lambda row: row.influence)
    return theta, math.sqrt(sum(value**2 for value in [*u.values(), *unseen]))


def with_hinges(z, first):
    """Each arm here has between 100 and 200 rows, and so one knot: the first fold's median."""
    return np.concatenate([z, np.maximum(z - np.median(first, axis=1, keepdims=True), 0)], axis=2)


def predictors(method, split, fold):
    """By arm and row: the outcome predicted by the fits that omit a fold, and the log odds."""
    fits, own = method.nested_folds.scorer[split], method.folds[split]
    chance, found = method.scoring.rows.sample.propensity, [[], []]
    for arm, at in itertools.product((0, 1), range(len(own))):
        table = method.predictions.control[:, at] + arm * method.predictions.effect[:, at]
        seconds = sorted(set(FOLDS) - {fold}) if own[at] == fold else [fold]
        predicted = np.mean(table[fits[seconds, at]], dtype=float)
        found[arm].append([predicted, math.log(chance[at] / (1 - chance[at]))])
    return np.array(found)


def mixed_rows(method, solutions, split, harmed):
    """Score each fold by its four fits, with the candidates mixed as the other folds advise.

    Returns the rows, and the harm allowance.
    """
    candidates, folds = method.candidates, method.folds[split]
    pairs = list(zip(candidates, solutions, strict=True))
    seconds = FOLDS if len(candidates) > 1 else [0]
    scored = [[rows_scored(method, *pair, split, second) for second in seconds] for pair in pairs]
    mixed, allowance = [copy.copy(row) for row in scored[0][0]], 0.0
    for row in mixed:
        row.residual = row.gap = 0.0
    for fold in FOLDS:
        members, others = np.flatnonzero(folds == fold), set(seconds) - {fold} or {0}
        factors = [
            np.mean([solution.harm_factor[one.problems[split, j, members[0]]] for j in others])
            for one, solution in pairs
        ]
        # By candidate, row and arm: what a regression adds to the scores expected for this fold.
        m = np.zeros((len(scored), len(folds), 2))
        if method.observational:
            columns = with_hinges(predictors(method, split, fold), predictors(method, 0, 0))
            m = [plain.regress_scores(rows[fold], folds, fold, columns) for rows in scored]
        weights = [1.0]
        if len(candidates) > 1:
            judged = [
                merit_without(map(plain.less, rows[fold], own), folds, fold, method.scoring.unseen)
                for rows, own in zip(scored, m, strict=True)
            ]
            mean_error = np.mean([error for _, error in judged])
            weights = [
                one.prior * math.exp(2 * (theta - harmed * factor - 2 * error) / mean_error)
                for one, factor, (theta, error) in zip(candidates, factors, judged, strict=True)
            ]
        for weight, factor, by_second, own in zip(weights, factors, scored, m, strict=True):
            for second, at in itertools.product(others, members):
                share = weight / sum(weights) / len(others)
                row = plain.less(by_second[second][at], own[at])
                mixed[at].residual += share * row.residual
                mixed[at].gap += share * row.gap
                allowance += share * row.b * harmed * factor
    return mixed, allowance


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("name", DESIGNS)
def test_the_estimate_and_its_margin_are_those_of_the_formulas(name, end):
    method, harmed = crossfit_of(DESIGNS[name]), DESIGNS[name].get("harmed", 0.0)
    gain = method.gain
    solutions = [one.for_end(gain, K, end, 1).best(harmed) for one in method.candidates]
    splits, allowances = zip(
        *(mixed_rows(method, solutions, split, harmed) for split in range(len(method.folds))),
        strict=True,
    )
    clustered = "clusters" in DESIGNS[name]
    estimate, margin = estimate_and_margin(splits, clustered, CONFIDENCE, np.mean(allowances))
    found = method.estimate(IntervalQuery(gain, np.array([K]), [LimitedHarm(harmed)], CONFIDENCE))
    assert found.proved[0, 0, end] == pytest.approx(estimate, abs=1e-9)
    # The product interpolates Student's quantile.
    assert found.margins[0, 0, end] == pytest.approx(margin, rel=2e-3)


def test_fitted_chances_and_certificates_leave_out_the_same_folds():
    held_out = []

    class Spy(DummyClassifier):
        def predict_proba(self, x):
            held_out.append(len(x))
            return np.full((len(x), 2), 0.1 * len(held_out))

    design = {"observational": True, "covariates": "z", "propensity_model": Spy(), "harmed": 1}
    with warnings.catch_warnings(action="ignore", category=mtr.TrialWarning):
        method = crossfit_of(design)
    # The spy's chance names the fold that it was predicting.
    (folds,) = method.folds
    assert method.scoring.rows.sample.propensity == pytest.approx(0.1 * (folds + 1))


@pytest.mark.parametrize("name", ["clusters", "all together"])
def test_no_row_is_scored_by_a_fit_that_learnt_from_its_cluster(name):
    method = crossfit_of(DESIGNS[name])
    folds, cluster = method.nested_folds, method.scoring.rows.sample.cluster
    for fit, training in enumerate(folds.training):
        scored = (folds.scorer == fit).any(axis=(0, 1))
        assert scored.any()
        assert not set(cluster[scored]) & set(cluster[training])
