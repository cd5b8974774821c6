"""A column of outcomes as the decimals that it stands for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._numbers import checks
from mtr._numbers.grid import near_grid
from mtr._numbers.noise import merge_noise
from mtr._runtime.arrays import Floats
from mtr._runtime.phrases import counted, quoted


def as_outcomes(
    column: NDArray[np.floating[Any]], counts: NDArray[Any] | None, name: str
) -> tuple[Floats, list[str]]:
    """Return floats of any width as float64 without noise, and notes. NaN stays NaN."""
    seen, shown, notes = ~np.isnan(column), quoted(name), []
    values = checks.as_floats(column[seen], f"Column {shown}")
    checks.require_moderate(values, f"Column {shown}")
    repeated = values[:0] if counts is None else values[counts[seen] > 1]
    values, moved, longest = merge_noise(values, repeated, column.dtype == np.float32)
    if moved:
        notes.append(
            f"Removed rounding noise from {counted(moved, 'value')} of {shown}, "
            f"as left by arithmetic such as 80.2 - 80.1. None moved by more than {longest:.2g}."
        )
    if (places := near_grid(values)) is not None:
        notes.append(
            f"The values of {shown} are very nearly multiples of "
            f"{10.0**-places:g}, as when 80.2 is saved as 80.199997. They were used as they are, "
            "so a gain of exactly k may count as more or less than k. If the last digits are "
            "noise, round the column."
        )
    outcomes = np.full(len(column), np.nan)
    outcomes[seen] = values
    return outcomes, notes
