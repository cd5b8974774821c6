"""An arm's size, mean, standard deviation and median."""

from typing import NamedTuple

import numpy as np

from mtr._support.arrays import run_starts
from mtr._support.naming import stored
from mtr._trial.design.rows import Rows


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


def describe(label: str, size: int, missing: int, rows: Rows, sign: float) -> Description:
    """Describe rows whose outcomes have been multiplied by `sign`."""
    starts = run_starts(rows.locations)
    values, masses = rows.locations[starts], np.add.reduceat(rows.masses, starts)

    # A power of two scales exactly, and keeps the sums clear of overflow.
    scale = 2.0 ** np.frexp(np.abs(values[[0, -1]]).max())[1]
    mean = float((values / scale * masses).sum() / rows.total)
    mean_square = float((np.square(values / scale - mean) * masses).sum() / rows.total)
    n = rows.effective_size
    sd = float(scale * np.sqrt(mean_square * n / (n - 1))) if n > 1 + 1e-9 else None

    below, rounding = np.cumsum(masses), 0 if rows.weights is None else 1e-12 * rows.total
    low = values[np.searchsorted(below, rows.total / 2 - rounding, "left")]
    high = values[np.searchsorted(below, rows.total / 2 + rounding, "right")]
    median = float((low + high) / 2)
    return Description(
        label, size, missing, sign * float(mean * scale) + 0.0, sd, sign * median + 0.0
    )
