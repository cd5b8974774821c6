"""A table of counts.

A paper often gives only the number of patients at each level of a scale, and that is all that the
analysis needs. `counts` names the column of frequencies, and the answer is that of the rows written
out one by one. In this invented trial, disability runs from 0 (none) to 5 (severe), so a gain is a
fall. With `inclusive`, k = 1 asks who improves by one level or more.
"""

import matplotlib.pyplot as plt

import mtr

table = {
    "arm": ["usual care"] * 6 + ["new care"] * 6,
    "disability": [0, 1, 2, 3, 4, 5] * 2,
    "patients": [20, 45, 70, 95, 110, 60, 55, 85, 90, 75, 60, 35],
}
report = mtr.analyze(
    table,
    outcome="disability",
    arm="arm",
    arms=["usual care", "new care"],
    counts="patients",
    k=[1, 2],
    inclusive=True,
    lower_is_better=True,
)
for result in report.results:
    low, high = result.interval
    print(
        f"Better by {result.k:g} or more: {result.lower:.0%} to {result.upper:.0%} in the sample, "
        f"{low:.0%} to {high:.0%} with 95% confidence"
    )

report.plot()
plt.show()
