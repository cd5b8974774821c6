"""An arm's size, mean, standard deviation and median."""

from typing import NamedTuple

import numpy as np

from mtr._support.arrays import run_starts
from mtr._support.naming import stored
from mtr._trial.sample.sorted_arm import SortedArm


@stored
class Description(NamedTuple):
    """An arm's rows with and without an outcome, and that outcome's figures in its own sign.

    With weights or a design, each row counts by its weight in the analysis. `sd` is then the root
    of n / (n − 1) times the weighted mean square deviation, with Kish's effective n, and `median`
    lies midway where the weight splits evenly. `sd` is None for a single row.
    """

    label: str
    size: int
    missing: int
    mean: float
    sd: float | None
    median: float


def describe(label: str, size: int, missing: int, arm: SortedArm, sign: float) -> Description:
    """Describe an arm whose outcomes have been multiplied by `sign`."""
    starts = run_starts(arm.locations)
    values, masses = arm.locations[starts], np.add.reduceat(arm.masses, starts)

    # A power of two scales exactly, and keeps the sums clear of overflow.
    scale = 2.0 ** np.frexp(np.abs(values[[0, -1]]).max())[1]
    mean = float((values / scale * masses).sum() / arm.total)
    mean_square = float((np.square(values / scale - mean) * masses).sum() / arm.total)
    n = arm.effective_size
    sd = float(scale * np.sqrt(mean_square * n / (n - 1))) if n > 1 + 1e-9 else None

    below, rounding = np.cumsum(masses), 0 if arm.weights is None else 1e-12 * arm.total
    low = values[np.searchsorted(below, arm.total / 2 - rounding, "left")]
    high = values[np.searchsorted(below, arm.total / 2 + rounding, "right")]
    median = float((low + high) / 2)
    return Description(
        label, size, missing, sign * float(mean * scale) + 0.0, sd, sign * median + 0.0
    )
