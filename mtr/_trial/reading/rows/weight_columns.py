"""The columns that say how much a row counts: weights, counts and propensities."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats
from mtr._support.notes import Note
from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.roles import NumberRole
from mtr._trial.reading.values.notation import SAS_ZERO
from mtr._trial.reading.values.parsed import Reals


def read_numbers(
    columns: Columns, role: NumberRole, name: str, used: Bools
) -> tuple[Reals, list[Note]]:
    """A column for all rows, and notes. A used cell that breaks a rule of its role is refused."""
    column = columns.numbers[name]
    values, notes = column.read(used, columns.locate)
    values = np.where(values.astype(float) == SAS_ZERO, 0, values)
    if column.unit(used, columns.locate) and not role.allows_units:
        raise ValueError(
            f"Column {quoted(column.name)} has percent or currency signs. Write each {role.field} "
            "as a plain number."
        )
    checked = values[used].astype(float, copy=False)
    for is_wrong, problem in role.rules:
        wrong = np.zeros(len(values), bool)
        wrong[used] = is_wrong(checked)
        column.refuse_any(wrong, columns.locate, problem)
    return values, notes


def check_totals(counts: Floats, arm: NDArray[np.int8], labels: Sequence[str]) -> None:
    """Refuse an arm with more subjects than a float can count."""
    for position, label in enumerate(labels):
        own = counts[arm == position]
        # The largest is checked first, so that the sum cannot overflow.
        if own.max() >= limits.WHOLE_NUMBER or own.sum() >= limits.WHOLE_NUMBER:
            raise ValueError(
                f"The counts of arm {quoted(label)} add up to 2**53 or more, too large for a float "
                "to hold exactly. If they are sampling weights, use weights= or --weights."
            )
