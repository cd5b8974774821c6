"""Who lives six months longer.

These simulated patients live 12 months on average without the drug, and 30 with it. Follow-up ends
at some time between one and five years, so the question is asked within a horizon of three.
"""

import matplotlib.pyplot as plt
import numpy as np

import mtr

rng = np.random.default_rng(0)
drug = np.arange(1200) % 2
death, last_seen = rng.exponential(12 + 18 * drug), rng.uniform(12, 60, 1200)
table = {"drug": drug, "months": np.minimum(death, last_seen), "died": death <= last_seen}

report = mtr.analyze(table, outcome="months", arm="drug", event="died", horizon=36, k=6)
low, high = report.results[0].interval
print(f"{low:.0%} to {high:.0%} live over 6 months longer, within 36 months")
print(f"The mean gain is {report.mean_gain.estimate:.1f} months")
report.plot()
plt.show()
