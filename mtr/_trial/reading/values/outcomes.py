"""A column of outcomes as the decimals that it stands for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support import checks, decimals
from mtr._support.arrays import Floats
from mtr._support.notes import Note, remark
from mtr._support.phrases import counted, quoted
from mtr._trial.reading.values.notation import SAS_ZERO

_SINGLE = "single precision, which saves 80.2 as 80.199997"
_ARITHMETIC = "arithmetic such as 80.2 - 80.1"


def as_outcomes(
    column: NDArray[np.floating[Any]], counts: NDArray[Any] | None, name: str
) -> tuple[Floats, list[Note]]:
    """Return floats of any width as float64 without noise, and notes. NaN stays NaN."""
    seen, shown, notes = ~np.isnan(column), quoted(name), []
    if not seen.any():
        raise ValueError(f"Column {shown} has no outcome in the rows chosen. Check that column.")
    values = checks.as_floats(column if seen.all() else column[seen], f"Column {shown}")
    checks.require_moderate(values, f"Column {shown}")
    if zeros := int(np.count_nonzero(values == SAS_ZERO)):
        values = np.where(values == SAS_ZERO, 0.0, values)
        text = (
            f"Read {counted(zeros, 'value')} of {shown} as 0, not as {SAS_ZERO:.2g}, which is "
            "what pandas.read_sas gives for zero."
        )
        notes.append(remark("sas_zero", text))
    given, repeated = values, values[:0] if counts is None else values[counts[seen] > 1]
    values, single = decimals.denoise(given, repeated)
    if moved := int(np.count_nonzero(values != given)):
        text = (
            f"Removed rounding noise from {counted(moved, 'value')} of {shown}, as left by "
            f"{_SINGLE if single else _ARITHMETIC}. None moved by more than "
            f"{np.abs(values - given).max():.2g}."
        )
        notes.append(remark("rounding_noise", text))
    if (places := decimals.common_places(np.unique(values))) is not None:
        text = (
            f"The values of {shown} are very nearly multiples of "
            f"{10.0**-places:g}, as when 0.1 comes out as 0.099998. They were used as they "
            "are, so a gain of exactly k may count as more or less than k. If the last digits "
            "are noise, round the column."
        )
        notes.append(remark("near_multiples", text))
    outcomes = np.full(len(column), np.nan)
    outcomes[seen] = values
    return outcomes, notes
