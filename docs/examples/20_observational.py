"""A study in which people chose their treatment.

In these simulated data the sicker patients are likelier to take a remedy that does nothing, and
they stay in hospital longer. Analysed as a trial, it seems to lengthen many stays, and the arms'
difference in severity raises an alarm. Weighting by fitted chances removes the false effect.
"""

import warnings

import numpy as np

import mtr

rng = np.random.default_rng(0)
severity = rng.normal(size=1500)
took = rng.random(1500) < 1 / (1 + np.exp(-severity))
table = {"took": took, "severity": severity, "long_stay": severity + rng.normal(size=1500) > 0}
question = {"outcome": "long_stay", "arm": "took", "covariates": "severity", "k": 0}

for observational in False, True:
    with warnings.catch_warnings(action="ignore", category=mtr.TrialWarning):
        report = mtr.analyze(table, **question, observational=observational)
    low, high = report.results[0].interval
    alarms = [alarm.code for alarm in report.alarms]
    print(f"observational={observational}: {low:.0%} to {high:.0%}, alarms {alarms}")
