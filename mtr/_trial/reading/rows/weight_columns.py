"""The columns that say how much a row counts: weights, counts and propensities."""

import numpy as np

from mtr._support.notes import Note
from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.values.notation import SAS_ZERO
from mtr._trial.reading.values.parsed import Reals


def read_measures(
    columns: Columns, request: Request, units: Observations, notes: list[Note]
) -> dict[str, Reals]:
    """The weights, counts and propensities, by their columns' names."""
    found, used, locate = {}, units.used, columns.locate
    roles = {"weight": request.weights, "count": request.counts, "propensity": request.propensity}
    for role, name in roles.items():
        if name is None:
            continue
        column = columns.numbers[name]
        values, reading = column.read(used, locate)
        values = np.where(values.astype(float) == SAS_ZERO, 0, values)
        notes += reading
        if column.unit(used, locate) and role != "weight":
            raise ValueError(
                f"Column {quoted(column.name)} has percent or currency signs. Write each {role} as "
                "a plain number."
            )
        if role == "propensity":
            problem = "is no chance strictly between 0 and 1. Correct it, or leave out the row."
            column.refuse_any(used & ((values <= 0) | (values >= 1)), locate, problem)
            problem = f"is below the limit of {limits.LEAST_PROPENSITY:g}. Leave out the row."
            tiny = values.astype(float) < limits.LEAST_PROPENSITY
            column.refuse_any(used & tiny, locate, problem)
        column.refuse_any(used & (values < 0), locate, f"is negative. A {role} must be 0 or more.")
        if role == "count":
            problem = (
                "is not a whole number. Drop any thousands separators, or for sampling weights "
                "use weights= or --weights."
            )
            column.refuse_any(used & (values % 1 > 0), locate, problem)
        found[name] = units.take(values)
    return found


def check_total(label: str, counts: Reals) -> None:
    """Refuse an arm with more subjects than a float can count."""
    # The largest is checked first, so that the sum cannot overflow.
    if counts.max() >= limits.WHOLE_NUMBER or counts.sum() >= limits.WHOLE_NUMBER:
        raise ValueError(
            f"The counts of arm {quoted(label)} add up to 2**53 or more, too large for a float to "
            "hold exactly. If they are sampling weights, use weights= or --weights."
        )
