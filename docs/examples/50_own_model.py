"""A model of your own.

Covariates narrow the interval as far as they predict the outcome. A built-in regression does the
predicting, unless you pass a scikit-learn regressor as `model`. Each subject is scored by a copy
that was fitted to other subjects, so a poor model costs width but not validity.

The question here is how many people in the RAND experiment would see a doctor more often with free
care (arm 0) than when they pay 95% of the cost. These five covariates say little about a person's
visits, so neither model gains much.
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
