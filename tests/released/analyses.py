"""Varied analyses, whose whole JSON from release 0.2.0 is in `0.2.0.json`.

The made-up rows come from formulas, since NumPy's random streams may change.
"""

import json
from pathlib import Path

import numpy as np

import mtr

RECORD = Path(__file__).with_name("0.2.0.json")
RAND = Path(mtr.__file__).parent / "_trial" / "data" / "randhie.csv"


def uniform(rows, salt):
    """Numbers in (0, 1) that look independent, from an integer hash."""
    mixed = (np.arange(1, rows + 1, dtype=np.uint64) + np.uint64(salt << 32)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return ((mixed >> np.uint64(40)) + 0.5) / 2**24


def table(rows):
    def bell(salt):
        return 2 * sum(uniform(rows, 10 * salt + part) - 0.5 for part in range(3))

    index = np.arange(rows)
    arm, site, school = index % 2, index // 2 % 6, index // 10
    base, chance = np.round(bell(1), 2), 0.25 + 0.5 * (site % 2)
    noise = np.round(base + 0.5 * bell(2) + site / 4, 2)
    y, drawn = np.round(noise + 1.5 * arm, 2), 1 * (uniform(rows, 1) < chance)
    return {
        "arm": arm,
        "y": y,
        "cured": 1 * (y > 1.5),
        "visits": np.maximum(np.round(2 * y), 0),
        "pain": np.round(10 - y, 2),
        "grade": np.array(["worse", "same", "better"])[np.digitize(y, [0.5, 2])],
        "lossy": np.where(uniform(rows, 2) < 0.05 + 0.15 * arm, np.nan, y),
        "lossy_control": np.where(uniform(rows, 2) < 0.2 - 0.15 * arm, np.nan, y),
        "mixed": np.round(noise * (1 + 2 * arm) + arm, 2),
        "dose": index % 3,
        "y_dose": np.round(noise + index % 3, 2),
        "school": school,
        "school_arm": school % 2,
        "y_school": np.round(noise + 1.5 * (school % 2) + 0.5 * bell(3)[school], 2),
        "chance": chance,
        "drawn": drawn,
        "y_drawn": np.round(noise + 1.5 * drawn, 2),
        "base": base,
        "colour": np.array(["red", "green", "blue"])[(3 * uniform(rows, 3)).astype(int)],
        "site": site,
        "pair": index // 2,
        "w": np.round(0.5 + uniform(rows, 4), 2),
        "n": 1 + (4 * uniform(rows, 5)).astype(int),
    }


class Mean:
    """A user's model, with the least that one needs."""

    def fit(self, x, y):
        self.slopes = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y, rcond=None)[0]

    def predict(self, x):
        return x @ self.slopes[:-1] + self.slopes[-1]


def made_up(rows=400, **options):
    return lambda: mtr.analyze(table(rows), **{"outcome": "y", "arm": "arm", "k": [0, 1]} | options)


def rand(**options):
    return lambda: mtr.analyze(RAND, outcome="mdvis", arm="coins", k=[0, 3], **options)


SCHOOLS = {"outcome": "y_school", "arm": "school_arm", "clusters": "school"}
ANALYSES = {
    "plain": made_up(),
    "large": made_up(30_000, k=1),
    "few rows": made_up(14),
    "binary with counts": made_up(outcome="cured", counts="n", k=0),
    "weights": made_up(weights="w", confidence=0.9, rng=7),
    "lower is better": made_up(outcome="pain", lower_is_better=True, inclusive=True),
    "levels": made_up(outcome="grade", levels=["worse", "same", "better"]),
    "doses": made_up(outcome="y_dose", arm="dose", arms=[0, 1, 2], sensitivity=[0, 0.1]),
    "harm refuted": made_up(2000, outcome="mixed", sensitivity=True),
    "where": made_up(where={"site": [0, 1, 2]}, harmed=0.05),
    "strata": made_up(strata="site", weights="w"),
    "pairs": made_up(strata="pair", covariates="base"),
    "clusters": made_up(**SCHOOLS, covariates=["base", "colour"]),
    "few clusters": made_up(60, **SCHOOLS),
    "clusters with both arms": made_up(clusters="school"),
    "propensity": made_up(outcome="y_drawn", arm="drawn", propensity="chance"),
    "covariates": made_up(covariates=["base", "colour"], strata="site", sensitivity=True),
    "many rows with covariates": made_up(60_000, covariates="base", counts="n", k=1),
    "covariates on a lattice": made_up(outcome="visits", covariates="base", k=[1, 3]),
    "a user's model": made_up(covariates="base", model=Mean()),
    "missing": made_up(outcome="lossy"),
    "trimmed": made_up(outcome="lossy", attrition="trim", covariates="base", harmed=0.02),
    "trimmed control": made_up(outcome="lossy_control", attrition="trim", strata="site"),
    "rand": rand(arms=[95, 50, 25, 0], clusters="household"),
    "rand by site": rand(
        arms=[95, 0], strata="site", clusters="household", covariates=["age", "female", "health"]
    ),
}


def record():
    reports = {name: analysis().to_dict() for name, analysis in ANALYSES.items()}
    lines = [f"{json.dumps(name)}: {json.dumps(report)}" for name, report in reports.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
