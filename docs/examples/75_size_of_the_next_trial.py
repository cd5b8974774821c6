"""Choosing the size of the next trial.

Suppose that you expect normal outcomes which treatment raises by 1.5 standard deviations, and want
to show that over a quarter of subjects gain more than 0.5. First find the bounds for those two
distributions: if the goal lies above their lower end, no trial is large enough. Then simulate
trials of several sizes, and count how often the interval clears the goal.

With 60 trials of each size, a power has a standard error of up to 6 points. Run more before you
commit to a size.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mtr

control, treated = stats.norm(0, 1), stats.norm(1.5, 1)
k, goal = 0.5, 0.25
limit = mtr.bounds(control, treated, k).lower
print(f"An unlimited trial would show that at least {limit:.0%} gain.")

rng = np.random.default_rng(1)
sizes, lower_ends = [100, 200, 400, 800], []
for size in sizes:
    xs, ys = (law.rvs((60, size), random_state=rng) for law in (control, treated))
    ends = np.array([mtr.confidence_interval(x, y, k).lower for x, y in zip(xs, ys, strict=True)])
    lower_ends.append(ends)
    print(f"{size} an arm: power {np.mean(ends > goal):.0%}")

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.boxplot(lower_ends, medianprops={"color": "black"})
ax.axhline(limit, color="C0", label="An unlimited trial")
ax.axhline(goal, color="C1", linestyle="--", label="The goal")
ax.set_xticks(range(1, len(sizes) + 1), sizes)
ax.set(xlabel="Subjects in each arm", ylabel="Lower end of the 95% interval")
ax.legend(loc="lower right")
plt.show()
