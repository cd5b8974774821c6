"""Who would spend half as much again.

Medical spending varies too much for one sum in dollars to be worthwhile for everyone. This asks how
many people in the RAND experiment would spend over 50% more with free care than they themselves
would spend if they paid 95% of the cost. Any rise from no spending at all counts.
"""

from importlib.resources import files

import mtr

trial = mtr.Trial(
    files("mtr") / "_trial" / "data" / "randhie.csv",
    outcome="meddol",
    arm="coins",
    arms=[95, 0],
    strata="site",
    clusters="household",
)
for result in trial.analyze(k=[0.5, 1, 4], relative=True).results:
    low, high = result.interval
    print(f"Over {result.k:.0%} more: {low:.0%} to {high:.0%}")
