"""Observational studies whose true bounds are known.

Each draws a table whose columns are named for the arguments of `analyze` that take them. A binary
outcome gains 0.2 whatever the covariates, and a normal one is shifted alike for all, so that
leaving out rows for their chances changes no truth.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mtr
from tests.trial.intervals.trials import Trial, analysis, shift

OBSERVATIONAL = {"observational": True}
STRAIGHT = {"propensity_model": LogisticRegression(C=100)}


class Run(NamedTuple):
    covered: bool
    lower: float
    upper: float
    imbalance_alarm: bool
    overlap_alarm: bool
    crossing_alarm: bool


def run(study, seed):
    """Draw and analyse one study. A refusal is a miss, with no ends."""
    columns = study.draw(np.random.default_rng(seed))
    try:
        with warnings.catch_warnings(action="ignore", category=mtr.TrialWarning):
            report = analysis(columns, study.k, **study.options)
    except mtr.StochasticOrderError:
        return Run(False, np.nan, np.nan, False, False, False)
    (lower, upper), codes = report.results[0].interval, [alarm.code for alarm in report.alarms]
    covered = lower <= study.truth[0] + 1e-12 and upper >= study.truth[1] - 1e-12
    return Run(
        covered, lower, upper, *(one in codes for one in ("imbalance", "overlap", "ends_cross"))
    )


def covariates(z):
    return {f"z{index}": column for index, column in enumerate(z)}


def chosen(rng, log_odds):
    return (rng.random(len(log_odds)) < expit(log_odds)).astype(int)


def binary_outcome(rng, risk, t):
    """A chance from 0.05 to 0.75 under control, which rises with `risk`."""
    return (rng.random(len(t)) < 0.05 + 0.7 * expit(risk) + 0.2 * t).astype(int)


def linear(z):
    return 0.6 * z[0] - 0.4 * z[1] + 0.3 * z[2]


def binary(rows, confounder=linear, strength=1.0, useless=0):
    """One function of four normal covariates drives both the choice of arm and the outcome."""

    def draw(rng):
        z = rng.normal(size=(4 + useless, rows))
        t = chosen(rng, strength * confounder(z))
        return {"y": binary_outcome(rng, 1.5 * confounder(z) + 0.5 * z[3], t), "t": t} | covariates(
            z
        )

    return Trial(draw, 0, (0.2, 0.2), OBSERVATIONAL)


def square(z):
    return 0.6 * (z[0] ** 2 - 1) + 0.3 * z[1]


def product(z):
    return 0.8 * z[0] * z[1] + 0.3 * z[2]


def step(z):
    return 1.4 * (z[0] > 0.5) - 0.5 + 0.3 * z[1]


def three_way(z):
    return 1.2 * z[0] * z[1] * z[2]


def large_step(z):
    return 3.0 * (z[0] > 0.3) - 1.5


def band(z):
    return 3.0 * (np.abs(z[0] - z[1]) > 1) - 1.5


def kang_schafer(rows, continuous):
    """Kang and Schafer's (2007) design, whose four confounders are seen only through a warp."""

    def draw(rng):
        z = rng.normal(size=(4, rows))
        # The arms are swapped, so that confounding looks like a gain and not like harm.
        t = 1 - chosen(rng, -z[0] + 0.5 * z[1] - 0.25 * z[2] - 0.1 * z[3])
        level = 27.4 * z[0] + 13.7 * z[1:].sum(axis=0)
        if continuous:
            y = 210 + level + rng.normal(size=rows)
        else:
            y = binary_outcome(rng, level / 18, t)
        seen = [np.exp(z[0] / 2), z[1] / (1 + np.exp(z[0])) + 10]
        seen += [(z[0] * z[2] / 25 + 0.6) ** 3, (z[1] + z[3] + 20) ** 2]
        return {"y": y, "t": t} | covariates(seen)

    return Trial(draw, 0, (0.0, 0.0) if continuous else (0.2, 0.2), OBSERVATIONAL)


def wave(rng):
    """The treatment does nothing, and the outcome is all but fixed by a wave in two covariates."""
    z = rng.normal(size=(4, 3000))
    confounder = 1.5 * np.sin(2 * z[0]) * z[1]
    t = chosen(rng, 0.7 * confounder)
    return {"y": confounder + z[3] + 0.1 * rng.normal(size=3000), "t": t} | covariates(z)


def shifted(rng, rows):
    """Given the covariates, N(0, 1) against N(1.5, 1), with a square in both models."""
    z = rng.normal(size=(4, rows))
    t = chosen(rng, square(z))
    return {"y": 2 * square(z) + z[3] + rng.normal(size=rows) + 1.5 * t, "t": t} | covariates(z)


def log_normal(rng):
    columns = shifted(rng, 600)
    return columns | {"y": np.exp(columns["y"] / 2)}


def clusters_choose(rng):
    """80 clusters of 8 choose as one, by a covariate of the cluster, and differ besides."""
    cluster = np.repeat(np.arange(80), 8)
    shared, own = rng.normal(size=(3, 80)), rng.normal(size=len(cluster))
    t = chosen(rng, 0.8 * shared[0])[cluster]
    risk = (shared[0] + 0.5 * shared[2])[cluster] + 0.5 * own
    z = [*shared[:2, cluster], own]
    return {"y": binary_outcome(rng, risk, t), "t": t, "clusters": cluster} | covariates(z)


def members_choose(rng):
    """Subjects choose one by one in 40 clusters, each with its own level and its own effect."""
    cluster, z = np.repeat(np.arange(40), 15), rng.normal(size=(3, 600))
    t, effect = chosen(rng, linear(z)), rng.uniform(0, 0.4, 40)[cluster]
    chance = 0.05 + 0.5 * expit(1.5 * linear(z) + rng.normal(size=40)[cluster]) + effect * t
    return {"y": 1 * (rng.random(600) < chance), "t": t, "clusters": cluster} | covariates(z)


def small_strata(rng, count=50, size=12):
    """Each stratum has its own pull on both the arm and the outcome."""
    stratum, z = np.repeat(np.arange(count), size), rng.normal(size=(3, count * size))
    pull = 0.7 * rng.normal(size=count)[stratum] + linear(z)
    t = chosen(rng, pull)
    return {"y": binary_outcome(rng, 1.5 * pull, t), "t": t, "strata": stratum} | covariates(z)


def oversampled(rng):
    """Half of the population gains 0.4 and half nothing, but the first is 75% of the sample."""
    z, gains = rng.normal(size=(3, 600)), rng.random(600) < 0.75
    t = chosen(rng, linear(z))
    y = rng.random(600) < 0.05 + 0.5 * expit(1.5 * linear(z)) + 0.4 * gains * t
    return {"y": 1 * y, "t": t, "weights": np.where(gains, 1, 3)} | covariates(z)


def offered(rng):
    """An offer that depends on the covariates. 60% comply, and 15% take the treatment anyway."""
    z, kind = rng.normal(size=(3, 1000)), rng.random(1000)
    t, always = chosen(rng, linear(z)), kind < 0.3 * expit(2 * z[0])
    took = np.where(kind > 0.4, t, always)
    y = binary_outcome(rng, 1.5 * linear(z) + always, took)
    return {"y": y, "t": t, "took": took} | covariates(z)


def on_power(power, model):
    """A model that sees only this power of the first covariate."""
    return make_pipeline(FunctionTransformer(lambda x: x[:, :1] ** power), model)


def bowl(rows, continuous, right):
    """The arm and the outcome both rise with z squared. Only the `right` models are told so."""

    def draw(rng):
        z = rng.uniform(-1, 1, rows)
        t = chosen(rng, 3.5 * z**2 - 1.7)
        if continuous:
            return {"y": 3 * z**2 + rng.normal(size=rows) + 1.5 * t, "t": t, "z": z}
        return {"y": 1 * (rng.random(rows) < 0.05 + 0.7 * z**2 + 0.2 * t), "t": t, "z": z}

    models = {
        "propensity_model": on_power(1 + ("chances" in right), LogisticRegression(C=100)),
        "model": on_power(1 + ("outcome" in right), LinearRegression()),
    }
    return study(draw, 0.5, shift(1.5, 0.5), **models) if continuous else study(draw, **models)


def most_and_least(p, odds):
    """The chance of an event in the arm where it is not seen, under Tan's model."""
    return np.minimum(p * odds, 1 - (1 - p) / odds), np.maximum(p / odds, 1 - (1 - p) * odds)


def worst_binary(rows, odds, adjusted=True):
    """The truth runs from the worst hidden cause of these odds to the best, in closed form."""

    def chances(z):
        return expit(0.6 * z * adjusted), 0.15 + 0.3 * expit(1.5 * z * adjusted)

    def draw(rng):
        z = rng.normal(size=rows)
        e, p = chances(z)
        t = 1 * (rng.random(rows) < e)
        return {"y": 1 * (rng.random(rows) < p + 0.3 * t), "t": t} | covariates([z] * adjusted)

    e, p = chances(ndtri((np.arange(2000) + 0.5) / 2000))
    control, treated = most_and_least(p, odds), most_and_least(p + 0.3, odds)
    ends = (e * (p + 0.3 - control[i]) + (1 - e) * (treated[1 - i] - p) for i in (0, 1))
    return study(
        draw,
        0,
        tuple(end.mean() for end in ends),
        confounding=odds,
        **(STRAIGHT if adjusted else {}),
    )


def worst_normal(rows, odds, k):
    """N(0, 1) against N(1.5, 1) given z. The truth is Makarov's, of each z's worst laws."""

    def draw(rng):
        z = rng.normal(size=rows)
        t = chosen(rng, 0.6 * z)
        return {"y": z + rng.normal(size=rows) + 1.5 * t, "t": t, "z": z}

    e, cut = expit(0.6 * ndtri((np.arange(200) + 0.5) / 200))[:, None], np.linspace(-6, 6, 1201)
    f, g = ndtr(cut), ndtr(cut + k - 1.5)
    f_most, f_least = ((1 - e) * f + e * unseen for unseen in most_and_least(f, odds))
    g_most, g_least = (e * g + (1 - e) * unseen for unseen in most_and_least(g, odds))
    truth = (f_least - g_most).max(axis=1).mean(), 1 + (f_most - g_least).min(axis=1).mean()
    return study(draw, k, np.clip(truth, 0, 1), confounding=odds, harmed=1, **STRAIGHT)


def hidden_cause(rng, rows=4000):
    """Treatment does nothing. A cause u, in half of the subjects, is worth odds of under 1.8."""
    z, u = rng.normal(size=rows), rng.random(rows) < 0.5
    t = chosen(rng, 0.3 * z + (u - 0.5))
    return {"y": 1 * (rng.random(rows) < 0.05 + 0.1 * expit(z) + 0.8 * u), "t": t, "z": z}


def study(draw, k=0, truth=(0.2, 0.2), **options):
    return Trial(draw, k, truth, OBSERVATIONAL | options)


STUDIES = {
    "Binary, linear confounding, 1,000 rows": binary(1000),
    "Binary, a square in both models, 2,000 rows": binary(2000, square),
    "Binary, a product in both models, 2,000 rows": binary(2000, product),
    "Binary, a step in both models, 2,000 rows": binary(2000, step),
    "Binary, poor overlap, 1,000 rows": binary(1000, strength=3),
    "Normal, a square in both models, 600 rows": study(
        lambda rng: shifted(rng, 600), 0.5, shift(1.5, 0.5)
    ),
    "Binary, 80 clusters of 8 that choose as one": study(clusters_choose),
    "Binary, 40 clusters of 15 whose members choose": study(members_choose),
    "Binary, 50 strata of 12 that confound": study(small_strata),
    "Binary, sampling weights, 600 rows": study(oversampled),
    "Binary, up to 10% harmed, 600 rows": study(binary(600).draw, 0, (0.2, 0.3), harmed=0.1),
    "Binary, eight useless covariates, 600 rows": binary(600, useless=8),
    "Log-normal, a relative gain, 600 rows": study(
        log_normal, np.expm1(0.25), shift(1.5, 0.5), relative=True
    ),
    "Binary, 60% comply with an offer, 1,000 rows": study(offered, received="took"),
}
# Studies in which the models are strained, so that their bias shows.
HARD_STUDIES = {
    "A three-way interaction, 2,000 rows": binary(2000, three_way),
    "A large step, 2,000 rows": binary(2000, large_step),
    "A large step, 20,000 rows": binary(20_000, large_step),
    "Kang and Schafer's, continuous, 5,000 rows": kang_schafer(5000, continuous=True),
    "Kang and Schafer's, binary, 20,000 rows": kang_schafer(20_000, continuous=False),
    "A band along a diagonal, 2,000 rows": binary(2000, band),
    "A wave with little noise, 3,000 rows": study(wave, truth=(0.0, 0.0)),
}
ONE_MODEL_RIGHT = {
    f"{kind}, right {right}, {rows:,} rows": bowl(rows, kind == "Normal", right)
    for kind in ("Binary", "Normal")
    for right in ("chances", "outcome")
    for rows in (2000, 20_000)
}
HIDDEN_CAUSES = {
    "Binary, the worst cause worth 1.5, 2,000 rows": worst_binary(2000, 1.5),
    "Binary, the same with no covariate": worst_binary(2000, 1.5, adjusted=False),
    "Normal, the worst cause worth 2, 2,000 rows": worst_normal(2000, 2, 0.3),
    "No effect, a cause worth under 1.8, 4,000 rows": study(
        hidden_cause, truth=(0.0, 0.0), confounding=1.8, **STRAIGHT
    ),
}
