"""Designed trials whose true bounds are known, and the simulation that analyses them.

A truth is that of the population given its covariates, from a closed form or the linear program.
Each trial draws a table whose columns are named for the arguments of `analyze` that take them.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

import mtr
from tests.oracle import both_bounds
from tests.trial.intervals.designs import poisson_law

ROLES = "strata", "clusters", "propensity", "weights", "counts", "received", "event"


class Trial(NamedTuple):
    draw: Callable
    k: float
    truth: tuple[float, float]
    options: dict | None = None
    mean_gain: float | None = None

    @property
    def true_mean_gain(self):
        """Bounds that meet are those of a binary outcome or of no effect, and equal its mean."""
        meet = self.truth[0] == self.truth[1] and self.k == 0
        return self.truth[0] if self.mean_gain is None and meet else self.mean_gain


class Measured(NamedTuple):
    """Shares of the runs, and mean ends. `mean_gain` is the coverage of its interval, if known."""

    coverage: float
    lower: float
    upper: float
    alarms: float
    mean_gain: float | None


def analysis(columns, k, **options):
    roles = {role: role for role in ROLES if role in columns}
    roles["covariates"] = [name for name in columns if name.startswith("z")]
    return mtr.analyze(columns, outcome="y", arm="t", k=k, **roles | options)


def method_of(report):
    """The method behind a report's intervals, less any that wrap it."""
    method = report._workings.curve.method
    while hasattr(method, "method"):
        method = method.method
    return method


def simulate(trial, runs, seed=0):
    """Measure how often the 95% interval holds both true bounds. A refusal counts as a miss."""
    rng, reports = np.random.default_rng(seed), []
    for _ in range(runs):
        with (
            contextlib.suppress(mtr.StochasticOrderError),
            warnings.catch_warnings(action="ignore", category=mtr.TrialWarning),
        ):
            report = analysis(trial.draw(rng), trial.k, **trial.options or {})
            reports.append((report.results[0].interval, bool(report.alarms), report.mean_gain))
    intervals, alarms, means = zip(*reports, strict=True)
    lower, upper = np.transpose(intervals)
    covered = (lower <= trial.truth[0] + 1e-12) & (upper >= trial.truth[1] - 1e-12)
    mean_gain, truth = None, trial.true_mean_gain
    if truth is not None and None not in means:
        # No finite interval claims nothing.
        ends = [mean.interval or (-np.inf, np.inf) for mean in means]
        mean_gain = np.mean([low <= truth <= high for low, high in ends])
    return Measured(covered.sum() / runs, lower.mean(), upper.mean(), np.mean(alarms), mean_gain)


def shift(effect, k, harmed=0.0):
    """The bounds for N(0, 1) against N(effect, 1).

    The inf is Makarov's. The sup is what the best chain of touching intervals proves, which can
    only be too high and so make covering harder.
    """
    if effect == 0 and not harmed:
        return 0.0, 0.0
    if effect > k:
        return 2 * ndtr((effect - k) / 2) - 1, 1.0
    starts = np.linspace(0, k, 400)[:, np.newaxis] + k * np.arange(-12, 13)
    terms = ndtr(starts + k - effect) - ndtr(starts)
    return 0.0, 1 - (np.maximum(terms - harmed, 0).sum(axis=1).max() + harmed)


def mean_of(truths, shares=None):
    return tuple(np.average(truths, axis=0, weights=shares))


def arms(rng, rows):
    return rng.permutation(rows) % 2


def noise_columns(rng, rows, count):
    return {f"z_noise{index}": rng.normal(size=rows) for index in range(count)}


def prognostic(rows, effect=1.5, useless=0, slope=2):
    """2Z + noise. With no `effect`, it is 3 for the half of subjects in whom V is 1."""

    def draw(rng):
        t, z, v = arms(rng, rows), rng.normal(size=rows), rng.integers(2, size=rows)
        y = slope * z + rng.normal(size=rows) + t * (3 * v if effect is None else effect)
        known = {"z": z} if slope else {}
        known |= {"z_v": v} if effect is None else {}
        return {"y": y, "t": t, **known, **noise_columns(rng, rows, useless)}

    return draw


def blocks(rng):
    block = np.repeat([0, 1], 300)
    t = np.concatenate([rng.permutation(300) < treated for treated in (75, 225)])
    return {"y": rng.random(600) < 0.1 + 0.5 * block + 0.2 * t, "t": t, "strata": block}


def normal_outcome(rng, groups, t):
    """A standard deviation of 1, a correlation of 0.16 within groups, and an effect of 1."""
    shared = 0.4 * rng.normal(size=groups.max() + 1)[groups]
    return shared + 0.84**0.5 * rng.normal(size=len(t)) + t


def binary_outcome(rng, groups, t, base=0.0):
    """Each group has its own rate and its own effect, which is 0.2 on average."""
    rate, effect = rng.uniform([[0.05], [0]], [[0.45], [0.4]], (2, groups.max() + 1))[:, groups]
    return 1 * (rng.random(len(t)) < base + rate + effect * t)


def rare_outcome(rng, groups, t):
    rate = rng.exponential(0.01, groups.max() + 1)[groups].clip(0, 0.3)
    return 1 * (rng.random(len(t)) < rate * (1 + 2 * t))


def skewed_outcome(rng, groups, t):
    """Most groups gain little and a few gain nearly all: 19.6% of subjects on average."""
    effect = rng.beta(0.5, 2, groups.max() + 1)[groups]
    return 1 * (rng.random(len(t)) < 0.02 + 0.98 * effect * t)


def clustered(count, outcome, size=None, mixed=False):
    """`count` clusters an arm, whose sizes by default are log-normal about 15."""

    def draw(rng):
        sizes = size or 1 + rng.lognormal(2.5, 0.7, 2 * count).astype(int)
        groups = np.repeat(np.arange(2 * count), sizes)
        t = arms(rng, len(groups)) if mixed else groups % 2
        return {"y": outcome(rng, groups, t), "t": t, "clusters": groups}

    return draw


def sized(control, treated, outcome=binary_outcome, mixed=0):
    """Clusters of the sizes given for each arm. The first few of control's may hold both arms."""

    def draw(rng):
        groups = np.repeat(np.arange(len(control) + len(treated)), control + treated)
        t = np.where(groups < mixed, arms(rng, len(groups)), groups >= len(control))
        return {"y": outcome(rng, groups, t), "t": t, "clusters": groups}

    return draw


def outbreaks(rng, groups, t):
    """The outcome belongs to the cluster."""
    return 1 * (rng.random(groups.max() + 1)[groups] < 0.02 + 0.2 * t)


def blurred_outbreaks(rng, groups, t):
    """3% of rows differ from their cluster, so a trial with no outbreak looks like plain rows."""
    return outbreaks(rng, groups, t) ^ (rng.random(len(t)) < 0.03)


def sized_effects(rng):
    """Clusters of 40 gain 0.4 and clusters of 10 nothing, so that 32% of subjects gain."""
    large = rng.integers(2, size=60)
    groups = np.repeat(np.arange(60), 10 + 30 * large)
    t = groups % 2
    return {"y": rng.random(len(t)) < 0.2 + 0.4 * t * large[groups], "t": t, "clusters": groups}


def pairs(count, outcome, size=1):
    def draw(rng):
        units = np.repeat(np.arange(2 * count), size)
        columns = {"y": outcome(rng, units // 2, units % 2), "t": units % 2, "strata": units // 2}
        return columns | ({"clusters": units} if size > 1 else {})

    return draw


def opposed(rng, groups, t):
    """In 30% of groups everyone gains, and in the others no one does."""
    gains, level = rng.random((2, groups.max() + 1))[:, groups]
    return np.where(gains < 0.3, t, level < 0.5)


def clusters_in_strata(rng):
    """Three sites of 20 clusters, which treat 6, 10 and 14 of them."""
    groups = np.repeat(np.arange(60), rng.integers(4, 20, 60))
    site = groups // 20
    t = 1 * (groups % 20 < 6 + 4 * site)
    y = binary_outcome(rng, groups, t, base=0.07 * site)
    return {"y": y, "t": t, "clusters": groups, "strata": site}


def stepped_wedge(count, effect):
    """Clusters of 15 a period switch to treatment in four steps, while the rate rises with time."""

    def draw(rng):
        groups, period = np.repeat(np.indices((count, 5)).reshape(2, -1), 15, axis=1)
        t = 1 * (period > rng.permutation(count)[groups] % 4)
        rate = rng.uniform(0.05, 0.25, count)[groups] + 0.1 * period
        rate += rng.uniform(-0.05, 0.05, (count, 5))[groups, period]
        y = rng.random(len(t)) < rate + effect * rng.uniform(0.5, 1.5, count)[groups] * t
        return {"y": y, "t": t, "clusters": groups, "strata": period}

    return draw


def crossover(rng):
    """16 clusters have each arm for one period, in a random order."""
    groups, period = np.repeat(np.indices((16, 2)).reshape(2, -1), 20, axis=1)
    t = (period + rng.permutation(16)[groups]) % 2
    y = binary_outcome(rng, groups, t, base=0.15 * period)
    return {"y": y, "t": t, "clusters": groups, "strata": period}


def propensities(covariate):
    def draw(rng):
        u = rng.random(500)
        chance = 0.15 + 0.7 * u
        t = 1 * (rng.random(500) < chance)
        y = rng.random(500) < 0.1 + 0.5 * u + 0.2 * t
        return {"y": y, "t": t, "propensity": chance, **({"z": u} if covariate else {})}

    return draw


def seldom_treated(units, chance, size=1):
    """All who gain are among the 30% of units with a small chance of treatment."""

    def draw(rng):
        groups, seldom = np.repeat(np.arange(units), size), rng.random(units) < 0.3
        chances = np.where(seldom, chance, 0.5)
        t = 1 * (rng.random(units) < chances)[groups]
        y = rng.random(len(t)) < 0.1 + 2 / 3 * t * seldom[groups]
        columns = {"y": y, "t": t, "propensity": chances[groups]}
        return columns | ({"clusters": groups} if size > 1 else {})

    return draw


def weighted_clusters(rng):
    """Half of the population gains 0.4, and is sampled a quarter as often as the other."""
    groups = np.repeat(np.arange(60), rng.integers(5, 25, 60))
    rare, t = (rng.random(60) < 0.2)[groups], groups % 2
    y = rng.random(len(t)) < rng.uniform(0.1, 0.4, 60)[groups] + 0.4 * rare * t
    return {"y": y, "t": t, "clusters": groups, "weights": 1 + 3 * rare}


def curved(rng):
    """The ridge is badly wrong: the level is curved in Z, and the effect falls on both tails."""
    t, z = arms(rng, 400), rng.normal(size=400)
    y = 2 * np.cos(3 * z) + np.exp(z) + rng.normal(size=400) + 2 * t * (np.abs(z) > 0.6744898)
    return {"y": y, "t": t, "z": z}


class Memoriser:
    """A model that predicts its nearest training row, on noise as readily as on signal."""

    def fit(self, x, y):
        self.x, self.y = x[:, -1], y

    def predict(self, x):
        return 3 * self.y[np.abs(x[:, -1:] - self.x).argmin(axis=1)]


def covariate_outcome(outcome, rows=400):
    def draw(rng):
        t, z = arms(rng, rows), rng.integers(3, size=rows)
        return {"y": outcome(rng, z, t), "t": t, "z": z, **noise_columns(rng, rows, 2)}

    return draw


def logistic(base):
    def outcome(rng, z, t):
        return rng.random(len(t)) < expit(base + z + t)

    gain = np.mean(expit(base + np.arange(3) + 1) - expit(base + np.arange(3)))
    return covariate_outcome(outcome), 0, (gain, gain)


def poisson_counts(rng, z, t):
    return rng.poisson((1 + z) * (1 + t) / 2)


def many_zeros(rng, z, t):
    """Treatment takes a fifth of subjects off zero, and changes no one else's law."""
    return rng.exponential(1 + z) * (rng.random(len(t)) < 0.1 + 0.2 * z + 0.2 * t)


def clustered_covariates(rng):
    columns = clustered(15, normal_outcome)(rng)
    groups = columns["clusters"]
    own, shared = rng.normal(size=len(groups)), rng.normal(size=30)[groups]
    return columns | {"y": columns["y"] + own + shared, "z": own, "z_shared": shared}


def harmful(rows, clusters=False, covariate=False):
    """On four values, arms that cross by 10%: exactly that share must be harmed."""

    def draw(rng):
        groups = np.repeat(np.arange(rows // 10), 10)
        t, u = groups % 2 if clusters else arms(rng, rows), rng.random(rows)
        u = np.where((rng.random(rows) < 0.4) & clusters, rng.random(rows // 10)[groups], u)
        y = np.choose(t, [np.digitize(u, np.cumsum(masses)[:-1]) for _, masses in _CROSSED])
        known = {"z": rng.normal(size=rows), "strata": groups // 2 % 2} if covariate else {}
        return {"y": y, "t": t, **known, **({"clusters": groups} if clusters else {})}

    return draw


def dropouts(draw, rates):
    """The extra subjects whom one arm keeps have the outcomes that leave least room for error."""

    def lossy(rng):
        columns = draw(rng)
        t, y, u = columns["t"], columns["y"] * 1.0, rng.random(len(columns["t"]))
        y = np.where(u < min(rates), y, 1.0 * (rates[1] > rates[0]))
        return columns | {"y": np.where(u < np.take(rates, t), y, np.nan)}

    return lossy


def coins(rows, covariate=False):
    def draw(rng):
        t, z = arms(rng, rows), rng.integers(2, size=rows)
        y = rng.random(rows) < 0.15 + 0.2 * z + 0.2 * t
        return {"y": y, "t": t, **({"z": z} if covariate else {})}

    return draw


def independent(rows, outcome):
    def draw(rng):
        t = arms(rng, rows)
        return {"y": outcome(rng, t), "t": t}

    return draw


def normal_dropouts(rng):
    columns = prognostic(600)(rng)
    return columns | {"y": np.where(rng.random(600) < 0.8, columns["y"], np.nan)}


_POISSON = mean_of([both_bounds([poisson_law(m / 2), poisson_law(m)], 0) for m in (1, 2, 3)])
_NORMAL, _BINARY = shift(1, 0.2), (0.2, 0.2)
_CROSSED = [([0, 1, 2, 3], [0.3, 0.15, 0.45, 0.1]), ([0, 1, 2, 3], [0.1, 0.45, 0.15, 0.3])]
_HARMED = functools.partial(
    Trial, k=0, truth=both_bounds(_CROSSED, 0, harmed=0.1), options={"harmed": 0.1}
)
_TRIMMED = functools.partial(Trial, k=0, options={"attrition": "trim"})
# Each extra treated subject who is seen has the event, and may be any of the others' match.
_SPARE = 0.2, 0.2 + 0.2 / 0.7
_BOTH = {"attrition": "trim", "harmed": 0.1}

# With each, the mean ends that it is held to.
REFERENCE = {
    "40 clusters of 25": (
        Trial(clustered(20, normal_outcome, 25), 0.2, _NORMAL, mean_gain=1),
        (0.187, 1),
    ),
    "two blocks, treated 25% and 75%": (Trial(blocks, 0, _BINARY), (0.098, 0.288)),
    "a strong covariate, small k": (
        Trial(prognostic(400), 0.25, shift(1.5, 0.25), mean_gain=1.5),
        (0.378, 1),
    ),
    "a strong covariate, large k": (Trial(prognostic(400), 3.5, shift(1.5, 3.5)), (0, 0.395)),
    "a covariate that marks who gains": (
        Trial(prognostic(2000, None), 1, mean_of([shift(3, 1), (0, 0)])),
        (0.309, 0.589),
    ),
    "a normal outcome with no effect": (
        Trial(prognostic(1000, 0, slope=0), 0.2, (0, 0)),
        (0, 0.758),
    ),
}
TRIALS = {name: trial for name, (trial, _) in REFERENCE.items()} | {
    **{
        f"{count} unequal clusters an arm, {kind}": Trial(
            clustered(count, outcome), k, truth, mean_gain=mean
        )
        for count in (5, 10, 20, 50)
        for kind, outcome, k, truth, mean in [
            ("normal", normal_outcome, 0.2, _NORMAL, 1),
            ("binary", binary_outcome, 0, _BINARY, 0.2),
        ]
    },
    "8 rows an arm, Poisson": Trial(
        independent(16, lambda rng, t: rng.poisson(1 + t)),
        0,
        both_bounds([poisson_law(1), poisson_law(2)], 0),
        mean_gain=1,
    ),
    "500 rows an arm, rare events": Trial(
        independent(1000, lambda rng, t: rng.random(1000) < 0.002 + 0.008 * t), 0, (0.008, 0.008)
    ),
    "10 unequal clusters an arm, rare": Trial(clustered(10, rare_outcome), 0, (0.02, 0.02)),
    "10 clusters an arm, skewed": Trial(clustered(10, skewed_outcome, 50), 0, (0.196, 0.196)),
    "effect tied to cluster size": Trial(sized_effects, 0, (0.32, 0.32)),
    "6 clusters that each hold both arms": Trial(
        clustered(3, binary_outcome, 60, True), 0, _BINARY
    ),
    "30 clusters that each hold both arms": Trial(
        clustered(15, binary_outcome, mixed=True), 0, _BINARY
    ),
    "60 control clusters against 5 treated": Trial(sized([15] * 60, [15] * 5), 0, _BINARY),
    "clusters in the treated arm only": Trial(sized([1] * 120, [25] * 6), 0, _BINARY),
    "16 clusters, of which 2 hold both arms": Trial(sized([15] * 8, [15] * 8, mixed=2), 0, _BINARY),
    "a cluster of 49% of its arm": Trial(sized([40] * 10, [40] * 9 + [350]), 0, _BINARY),
    "a cluster of 87% of its arm": Trial(sized([10] * 10, [10] * 9 + [600]), 0, _BINARY),
    "an outcome that a whole cluster shares": Trial(clustered(8, outbreaks, 30), 0, _BINARY),
    **{
        f"{count} clusters an arm, nearly all or none": Trial(
            clustered(count, blurred_outbreaks, 30), 0, (0.188, 0.188)
        )
        for count in (5, 8, 20)
    },
    "known chances as low as 1%": Trial(seldom_treated(400, 0.01), 0, _BINARY),
    "clusters with known chances as low as 5%": Trial(seldom_treated(60, 0.05, 20), 0, _BINARY),
    "15 pairs, binary": Trial(pairs(15, opposed), 0, (0.3, 0.3)),
    "200 pairs, binary": Trial(pairs(200, binary_outcome), 0, _BINARY),
    "200 pairs, normal": Trial(pairs(200, normal_outcome), 0.2, _NORMAL, mean_gain=1),
    "20 pairs of clusters": Trial(pairs(20, opposed, 10), 0, (0.3, 0.3)),
    "clusters within strata": Trial(clusters_in_strata, 0, _BINARY),
    **{
        f"a stepped wedge of {count} clusters, {words}": Trial(
            stepped_wedge(count, effect), 0, (effect, effect)
        )
        for count in (12, 24)
        for words, effect in [("no effect", 0), ("with an effect", 0.2)]
    },
    "a crossover of 16 clusters": Trial(crossover, 0, _BINARY),
    "known chances from 15% to 85%": Trial(propensities(False), 0, _BINARY),
    "known chances and a covariate": Trial(propensities(True), 0, _BINARY),
    "weights with clusters": Trial(weighted_clusters, 0, _BINARY),
    "clusters with covariates": Trial(clustered_covariates, 0.2, _NORMAL),
    "eight useless covariates": Trial(prognostic(400, useless=8), 0.25, shift(1.5, 0.25)),
    "a curved truth that the ridge misses": Trial(curved, 1, mean_of([shift(2, 1), (0, 0)])),
    "a model that memorises": Trial(
        prognostic(200, 1, useless=1, slope=0), 0.2, _NORMAL, {"model": Memoriser()}
    ),
    "100 covariates, 80 rows": Trial(prognostic(80, 2, 100, 0), 0.2, shift(2, 0.2)),
    "covariates, binary": Trial(*logistic(-1.5)),
    "covariates, rare": Trial(*logistic(-5.5)),
    "covariates, counts": Trial(covariate_outcome(poisson_counts), 0, _POISSON, mean_gain=1),
    "covariates, many zeros": Trial(covariate_outcome(many_zeros), 0, (0.2, 0.5), mean_gain=0.4),
    "10% harmed, 20 rows": _HARMED(harmful(20)),
    "10% harmed": _HARMED(harmful(600)),
    "10% harmed, clusters": _HARMED(harmful(600, clusters=True)),
    "10% harmed, strata and a covariate": _HARMED(harmful(600, covariate=True)),
    "5% may be harmed, normal": Trial(
        prognostic(600, 0.5, slope=0), 1, shift(0.5, 1, 0.05), {"harmed": 0.05}
    ),
    "any share may be harmed, with a covariate": Trial(
        prognostic(400), 3.5, (0, 2 * ndtr(-1)), {"harmed": 1}
    ),
    "trimmed, equal rates": _TRIMMED(dropouts(coins(600), (0.8, 0.8)), truth=_BINARY),
    "trimmed, control loses more": _TRIMMED(dropouts(coins(600), (0.7, 0.9)), truth=_SPARE),
    "trimmed, treated lose more": _TRIMMED(dropouts(coins(600), (0.9, 0.7)), truth=(0.2, 0.45)),
    "trimmed, close rates": _TRIMMED(dropouts(coins(600), (0.78, 0.8)), truth=(0.2, 17.6 / 78)),
    "trimmed, clusters": _TRIMMED(
        dropouts(clustered(20, binary_outcome), (0.7, 0.9)), truth=_SPARE
    ),
    "trimmed, a covariate": _TRIMMED(dropouts(coins(600, True), (0.7, 0.9)), truth=_SPARE),
    "trimmed, equal rates, normal": _TRIMMED(normal_dropouts, k=0.25, truth=shift(1.5, 0.25)),
    "trimmed, 10% harmed": _HARMED(dropouts(harmful(600), (0.8, 0.8)), options=_BOTH),
}
