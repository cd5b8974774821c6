"""Given the same folds and certificates, the product agrees with the plain reference."""

import itertools
import math

import attrs
import numpy as np
import pytest

import mtr
from tests.trial.intervals.crossfit import plain_reference as plain
from tests.trial.intervals.crossfit.plain_reference import Row, estimate_and_margin, set_shares

K, CONFIDENCE, FOLDS = 0.5, 0.9, range(5)
DESIGNS = {
    "strata": {"strata": "site"},
    "pairs": {"strata": "pair"},
    "clusters": {"clusters": "school"},
    "pairs of clusters": {"clusters": "school", "strata": "district"},
    "weights in strata": {"strata": "site", "weights": "w"},
    "a covariate": {"covariates": "z"},
    "trimming": {"outcome": "lossy", "attrition": "trim"},
    "trimming the other way": {"outcome": "lossy_treated", "attrition": "trim", "weights": "w"},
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
    report = mtr.analyze(table, **{"outcome": "y", "arm": "t", "k": K} | design)
    method = report._workings.curve.method
    return method if method.predictions else attrs.evolve(method, folds=method.folds[:3])


def rows_scored(method, candidate, solution, split, partner):
    """Every row, scored by the fit that leaves out its own fold and the partner."""
    sample, search = method.scoring.rows.sample, candidate.search
    expected = solution.control.mean(search.control), solution.treated.mean(search.treated)
    values = np.broadcast_to(candidate.values, candidate.problems.shape)[split, partner]
    rows = []
    for at, problem in enumerate(candidate.problems[split, partner]):
        function = solution.treated if sample.arm[at] else solution.control
        rows.append(
            Row(
                arm=int(sample.arm[at]),
                outcome=sample.outcome[at],
                sampling_weight=1 if sample.weight is None else sample.weight[at],
                stratum=0 if sample.stratum is None else sample.stratum[at],
                unit=at if sample.cluster is None else sample.cluster[at],
                score=function.levels[problem, np.sum(function.edges <= values[at])],
                expected=(expected[0][problem], expected[1][problem]),
            )
        )
    return rows


def merit_without(rows, folds, fold, unseen):
    """A candidate's estimate and rough standard error on the rows outside a fold."""
    set_shares(rows)
    others = [row for row, own in zip(rows, folds, strict=True) if own != fold]
    arm_share = plain.totals(others, lambda row: row.arm, lambda row: row.s)
    everyone = sum(row.b for row in others)
    for row in others:
        row.s, row.b = row.s / arm_share[row.arm], row.b / everyone
        # The comparison leaves out the error in the response rate.
        row.score, row.outcome = row.score * row.seen, 0.0
    theta, _ = plain.estimate(others)
    u = plain.totals(others, lambda row: row.unit, lambda row: row.influence)
    return theta, math.sqrt(sum(value**2 for value in [*u.values(), *unseen]))


def mixed_rows(method, solutions, split):
    """Score each fold by its four fits, with the candidates mixed as the other folds advise."""
    candidates, folds = method.candidates, method.folds[split]
    pairs = list(zip(candidates, solutions, strict=True))
    if len(candidates) == 1:
        return rows_scored(method, *pairs[0], split, 0)
    mixed = rows_scored(method, *pairs[0], split, 0)
    for row in mixed:
        row.score, row.expected = 0.0, np.zeros(2)
    scored = [[rows_scored(method, *pair, split, partner) for partner in FOLDS] for pair in pairs]
    for fold in FOLDS:
        unseen = method.scoring.rows.unseen
        judged = [
            merit_without(rows_scored(method, *pair, split, fold), folds, fold, unseen)
            for pair in pairs
        ]
        mean_error = np.mean([error for _, error in judged])
        weights = [
            candidate.prior * math.exp(2 * (theta - 2 * error) / mean_error)
            for candidate, (theta, error) in zip(candidates, judged, strict=True)
        ]
        for (weight, by_partner), partner, at in itertools.product(
            zip(weights, scored, strict=True), set(FOLDS) - {fold}, np.flatnonzero(folds == fold)
        ):
            share, row = weight / sum(weights) / 4, by_partner[partner][at]
            mixed[at].score += share * row.score
            mixed[at].expected += share * np.array(row.expected)
    return mixed


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("name", DESIGNS)
def test_the_estimate_and_its_margin_are_those_of_the_formulas(name, end):
    method = crossfit_of(DESIGNS[name])
    solutions = [next(candidate.solutions(K, end, [0.0], 1)) for candidate in method.candidates]
    by_split = [
        estimate_and_margin(
            mixed_rows(method, solutions, split), "clusters" in DESIGNS[name], CONFIDENCE
        )
        for split in range(len(method.folds))
    ]
    estimate, margin = np.mean(by_split, axis=0)
    found = method.estimate([K], [0.0], CONFIDENCE)
    assert found.proved[0, 0, end] == pytest.approx(estimate, abs=1e-10)
    # The product interpolates Student's quantile.
    assert found.margins[0, 0, end] == pytest.approx(margin, rel=1e-3)


@pytest.mark.parametrize("name", ["clusters", "all together"])
def test_no_row_is_scored_by_a_fit_that_learnt_from_its_cluster(name):
    method = crossfit_of(DESIGNS[name])
    folds, cluster = method.nested_folds, method.scoring.rows.sample.cluster
    for fit, training in enumerate(folds.training):
        scored = (folds.scorer == fit).any(axis=(0, 1))
        assert scored.any()
        assert not set(cluster[scored]) & set(cluster[training])
