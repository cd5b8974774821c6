"""Subgroups side by side.

In this simulated trial a drug lowers pain by about a third, so it does most for those whose pain is
worst. Who has over 10 points less? With `joint=True` the three intervals hold together.
"""

import matplotlib.pyplot as plt
import numpy as np

import mtr

rng = np.random.default_rng(0)
stage = rng.integers(1, 4, 1800)
drug = rng.integers(0, 2, 1800)
pain_on_placebo = rng.normal(20 * stage, 4).clip(0, 100)
pain = np.round(pain_on_placebo * (1 - drug * rng.uniform(0.1, 0.5, 1800)))

stages = mtr.compare(
    {"stage": stage, "drug": drug, "pain": pain},
    by="stage",
    joint=True,
    outcome="pain",
    arm="drug",
    k=10,
    lower_is_better=True,
    labels={"stage": "stage of disease"},
)
for label, report in stages.reports.items():
    low, high = report.results[0].interval
    print(f"Stage {label}: {low:.0%} to {high:.0%}, mean gain {report.mean_gain.estimate:.0f}")
stages.plot()
plt.show()
