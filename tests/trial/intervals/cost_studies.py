"""Costs, and studies whose arms have known laws, for the interval of a cost."""

import numpy as np
from scipy import special, stats

import mtr

COSTS = {
    "layer": lambda x, y: np.clip(y - x - 0.5, 0, 1),
    "square": lambda x, y: (y - x) ** 2,
    "root": lambda x, y: np.sqrt(y - x),
    "gain": lambda x, y: y - x,
}
LAWS = {
    "normal": (stats.norm(0), stats.norm(1)),
    "Poisson": (stats.poisson(2), stats.poisson(3)),
    "lognormal": (stats.lognorm(0.5), stats.lognorm(0.5, scale=np.exp(0.5))),
    "heavy": (stats.lognorm(1), stats.lognorm(1, scale=np.exp(0.5))),
    "times": (stats.randint(1, 7), stats.randint(3, 9)),
}
DESIGNS = ["clusters", "strata", "pairs", "weights", "covariates", "observational", "compliers"]


def samples(rng, law, rows):
    return [arm.rvs(rows, random_state=rng) for arm in LAWS[law]]


def study(rng, law, rows, design):
    """Return a trial of about `rows` an arm. An outcome's rank goes with a row's trait z.

    Several designs choose rows or arms by z, so that ignoring them is biased. Clusters have ten
    rows, and a quarter of the variance of the ranks' normal scores.
    """
    size, options = 2 * rows, {}
    z, noise = rng.normal(size=(2, size))
    table = {"t": np.arange(size) % 2}
    if design in ("clusters", "pairs"):
        group = np.arange(size) // (10 if design == "clusters" else 2)
        if design == "clusters":
            table["t"] = group % 2
        z, table["g"] = z[group], group
        options = {"clusters" if design == "clusters" else "strata": "g"}
    elif design == "strata":
        table = {"t": 1 * (rng.random(size) < np.where(z > 0, 0.7, 0.3)), "g": 1 * (z > 0)}
        options = {"strata": "g"}
    elif design == "weights":
        z = np.abs(z) * np.where(rng.random(size) < 0.75, 1, -1)
        table["w"], options = np.where(z > 0, 1, 3), {"weights": "w"}
    elif design in ("covariates", "observational"):
        table["z"], options = z, {"covariates": ["z"]}
        if design == "observational":
            table["t"] = 1 * (rng.random(size) < special.expit(0.8 * z))
            options["observational"] = True
    share = 0.25 if design == "clusters" else 0.6
    rank = special.ndtr(share**0.5 * z + (1 - share) ** 0.5 * noise)
    took = table["t"]
    if design == "compliers":
        kind = rng.random(size)
        took = np.where(kind < 0.1, 1, np.where(kind > 0.8, 0, took))
        rank = np.where(kind > 0.8, rank / 3, rank)
        table["d"], options = took, {"received": "d"}
    table["y"] = np.where(took, LAWS[law][1].ppf(rank), LAWS[law][0].ppf(rank))
    if design == "censored":
        lost = rng.uniform(0, 20, size)
        table["e"], table["y"] = table["y"] <= lost, np.minimum(table["y"], lost)
        options = {"event": "e", "horizon": 8 - 1e-9}
    return mtr.Trial(table, outcome="y", arm="t", **options)
