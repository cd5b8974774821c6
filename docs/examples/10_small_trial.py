"""A small trial.

Seven of eight subjects respond with the drug, and one of eight without it. For so few rows the
default is an exact interval, which is proved to hold at any size. The outcomes are booleans, which
declares that no third value is possible, and that lowers the upper end.
"""

import mtr

table = {
    "responded": [True] * 1 + [False] * 7 + [True] * 7 + [False] * 1,
    "arm": ["placebo"] * 8 + ["drug"] * 8,
}
trial = mtr.Trial(table, outcome="responded", arm="arm", arms=["placebo", "drug"])
for method in "auto", "band":
    low, high = trial.analyze(k=0, method=method).results[0].interval
    print(f"{method}: {low:.0%} to {high:.0%} respond only with the drug")
