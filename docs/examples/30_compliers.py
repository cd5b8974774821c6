"""An offer that only some take up.

In this simulated trial, half of the subjects take a course if it is offered. It raises their score
by 15 points, and the offer does nothing for the rest. So the share of everyone who gain from the
offer is half of the share of compliers who gain from the course.
"""

import numpy as np

import mtr

rng = np.random.default_rng(0)
offered = np.arange(3000) % 2
attended = offered * (rng.random(3000) < 0.5)
table = {"offered": offered, "attended": attended, "score": rng.normal(50 + 15 * attended, 10)}

for name, received in {"Everyone, from the offer": None, "Compliers": "attended"}.items():
    report = mtr.analyze(table, outcome="score", arm="offered", received=received, k=5)
    low, high = report.results[0].interval
    print(f"{name:25} {low:.0%} to {high:.0%} gain over 5; mean {report.mean_gain.estimate:.1f}")
