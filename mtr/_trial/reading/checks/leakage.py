"""Covariates that give away the arm or the outcome, and so cannot date from before treatment."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._support.phrases import listed, quoted

# Fewer round numbers than this can lie on a line by chance.
_FEWEST_RESCALED = 8
# A fit is exact if it misses by less than this share of the outcome's range.
_EXACT = 1e-6
# An exact fit shows nothing unless it has this many subjects to spare.
_SPARE_SUBJECTS = 12
# The rows that each round adds to the fit, beyond one for each column.
_ROWS_A_ROUND = 100
_MOST_ROUNDS = 8
# A wider fit would be slow, so labels are then left out of it.
_MOST_COLUMNS = 300


@attrs.frozen(eq=False)
class Covariate:
    """A value for each row of the sample, which is a code from 0 if `labelled`."""

    name: str
    values: Floats
    labelled: bool

    @property
    def width(self) -> int:
        """The number of columns that it makes, with one for each label."""
        return int(np.nanmax(self.values)) + 1 if self.labelled else 1


def refuse_formula(covariates: Sequence[Covariate], outcome: Floats, subjects: Ints) -> None:
    """Refuse covariates of which the outcome is an exact linear function, as of base and change."""
    usable = list(covariates)
    if sum(covariate.width for covariate in usable) > _MOST_COLUMNS:
        usable = [covariate for covariate in usable if not covariate.labelled]
    # The fit needs complete rows, so the covariates with most gaps go until there are enough.
    usable.sort(key=lambda covariate: int(np.isnan(covariate.values).sum()))
    complete, chosen = ~np.isnan(outcome), list[Covariate]()
    columns = 1
    for covariate in usable:
        fewer = complete & ~np.isnan(covariate.values)
        if subjects[fewer].sum(dtype=float) >= 2 * (columns + covariate.width + _SPARE_SUBJECTS):
            complete, columns = fewer, columns + covariate.width
            chosen.append(covariate)
    if len(chosen) < 2:
        return
    rows = np.flatnonzero(complete)
    if not (parts := _exact_fit(chosen, outcome, rows)):
        return
    # Rows that share the commonest outcome are fitted by a constant, and so are no evidence.
    sizes = np.bincount(np.unique(outcome[rows], return_inverse=True)[1], subjects[rows])
    if sizes.sum() - sizes.max() >= columns + _SPARE_SUBJECTS:
        names = [covariate.name for covariate in covariates if covariate in parts]
        raise ValueError(
            f"The outcome is determined by {listed(names)} among the covariates: one formula gives "
            f"it exactly in all {len(rows):,} rows that have them. So at least one was measured "
            "after treatment, as a change from baseline is. Keep in covariates= or --covariates "
            "only what dates from before treatment."
        )


def _exact_fit(covariates: list[Covariate], outcome: Floats, rows: Ints) -> list[Covariate]:
    """The covariates that have a part in an exact fit of the outcome, or none if it has none.

    What fits all rows fits any of them, so least squares on a few rows clears nearly every table.
    Otherwise the rows that the fit misses most join those few, until it misses none or fails.
    """
    target = _to_unit_range(outcome[rows])
    size = sum(covariate.width for covariate in covariates) + _ROWS_A_ROUND
    few = np.unique(
        [*np.linspace(0, len(rows) - 1, size, dtype=int), target.argmin(), target.argmax()]
    )
    for _ in range(_MOST_ROUNDS):
        # Each block has the shape (row, column): indicators of labels, or a column of numbers.
        blocks = [_columns_of(covariate, rows[few], rows[few]) for covariate in covariates]
        design = np.column_stack([*blocks, np.ones(len(few))])
        slopes = np.linalg.lstsq(design, target[few], rcond=None)[0]
        if np.abs(design @ slopes - target[few]).max() > _EXACT:
            return []
        *own_slopes, intercept = np.split(slopes, np.cumsum([block.shape[1] for block in blocks]))
        misses, parts = target - intercept, []
        for covariate, own in zip(covariates, own_slopes, strict=True):
            if covariate.labelled:
                term = own[covariate.values[rows].astype(np.intp)]
            else:
                term = _columns_of(covariate, rows, rows[few]) @ own
            misses -= term
            if np.ptp(term) > 100 * _EXACT:
                parts.append(covariate)
        if np.abs(misses).max() <= _EXACT:
            return parts
        few = np.union1d(few, np.argsort(np.abs(misses))[-size:])
    return []


def _columns_of(covariate: Covariate, rows: Ints, scaled_on: Ints) -> Floats:
    values = covariate.values[rows, None]
    if covariate.labelled:
        return np.equal(values, np.arange(covariate.width)).astype(float)
    known = covariate.values[scaled_on]
    return np.asarray((values - known.min()) / (np.ptp(known) or np.inf))


def _to_unit_range(values: Floats) -> Floats:
    return np.asarray((values - values.min()) / (np.ptp(values) or 1.0))


def refuse_copy(covariate: Covariate, outcome: Floats, arm: NDArray[np.int8]) -> None:
    """Refuse the arm under other labels, and the outcome in other units."""
    seen = ~np.isnan(covariate.values)
    both = seen & ~np.isnan(outcome)
    is_copy = _is_relabelled if covariate.labelled else _is_rescaled
    if _is_relabelled(covariate.values[seen], arm[seen].astype(float)):
        copied = "arm"
    elif is_copy(covariate.values[both], outcome[both]):
        copied = "outcome"
    else:
        return
    raise ValueError(
        f"Covariate {quoted(covariate.name)} is a copy of the {copied}: either one gives the other "
        "in every row. Leave it out of the covariates, which must date from before treatment."
    )


def _is_relabelled(first: Floats, second: Floats) -> bool:
    # The first rows clear nearly every column, without sorting the rest.
    for part in (slice(1000), slice(None)):
        sizes = {
            len(np.unique(x)) for x in (first[part], second[part], first[part] + 1j * second[part])
        }
        if len(sizes) > 1:
            return False
    return 1 < sizes.pop() <= len(first) / 2


def _is_rescaled(first: Floats, second: Floats) -> bool:
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        return False
    if len(first) < _FEWEST_RESCALED:
        return bool((first == second).all())
    x, y = _to_unit_range(first), _to_unit_range(second)
    return bool(min(np.abs(x - y).max(), np.abs(x + y - 1).max()) < _EXACT)
