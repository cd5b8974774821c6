"""The gain of the worst-off quarter.

What does treatment do for the quarter who would fare worst without it? Weigh each gain by whether x
is in that quarter. The weight falls as x rises, so this cost is submodular.
"""

import numpy as np

import mtr

rng = np.random.default_rng(0)
control, treated = rng.uniform(0, 100, 2000), rng.uniform(10, 110, 2000)
quartile = np.quantile(control, 0.25)


class GainOfWorstOff(mtr.CostStrategy):
    submodular = True

    def cost(self, x, y):
        return (y - x) * (x <= quartile) / 0.25


print(f"On average, subjects gain {treated.mean() - control.mean():.1f}.")
for assumption, monotone in ("If no one is harmed", True), ("With nothing assumed", False):
    least, most = (
        GainOfWorstOff(maximize, monotone=monotone).value(control, treated)
        for maximize in (False, True)
    )
    print(f"{assumption}, the worst-off quarter gain {least:.1f} to {most:.1f}.")
