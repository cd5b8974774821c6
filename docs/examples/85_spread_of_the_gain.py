"""How much the gain varies between subjects.

The mean gain is known, so a range for the mean squared gain gives one for the gain's standard
deviation. A square is submodular, which lets it take samples of any size. These bounds treat the
samples as whole populations.
"""

import numpy as np

import mtr


class SquaredGain(mtr.CostStrategy):
    submodular = True

    def cost(self, x, y):
        return (y - x) ** 2


rng = np.random.default_rng(0)
control = mtr.as_measure(rng.exponential(10, 50_000))
treated = mtr.as_measure(1 + rng.exponential(14, 50_000))
mean = treated.mean() - control.mean()
print(f"The mean gain is {mean:.1f}.")

for assumption, monotone in ("If no one is harmed", True), ("With nothing assumed", False):
    least, most = (
        np.sqrt(SquaredGain(maximize, monotone=monotone).value(control, treated) - mean**2)
        for maximize in (False, True)
    )
    print(f"{assumption}, its standard deviation is {least:.1f} to {most:.1f}.")
