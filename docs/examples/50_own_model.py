"""A model of your own.

A built-in regression predicts the outcome from the covariates, unless you pass a scikit-learn
regressor as `model`. Each subject is scored by a copy that was fitted to other subjects, so a poor
model costs width but not validity. In the [tutorial's](tutorial.md) trial, neither gains much.
"""

from importlib.resources import files

from sklearn.ensemble import GradientBoostingRegressor

import mtr

path = files("mtr") / "_trial" / "data" / "randhie.csv"
question = {"outcome": "mdvis", "arm": "coins", "arms": [95, 0], "k": 0}
design = {"strata": "site", "clusters": "household"}
covariates = ["age", "female", "diseases", "limited", "health"]
trees = GradientBoostingRegressor(n_estimators=20, max_depth=2, random_state=0)

for name, adjustment in {
    "No covariates": {},
    "Built-in model": {"covariates": covariates},
    "Boosted trees": {"covariates": covariates, "model": trees},
}.items():
    report = mtr.analyze(path, **question, **design, **adjustment)
    low, high = report.results[0].interval
    print(f"{name:15} {low:.0%} to {high:.0%}")
