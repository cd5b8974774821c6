"""Covariates and strata as columns of numbers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.sample.sample import Sample

# Only the largest strata get an indicator, as many as this and as fit in this many cells.
_MOST_STRATA = 200
_STRATA_CELLS = 5 * 10**7


class ModelRows(NamedTuple):
    """What an outcome model learns from. `x` is by row and column, and the rest are by row."""

    x: Floats
    # NaN for a row that cannot be learnt from.
    y: Floats
    treated: Bools
    # Each subject's weight, and the number of subjects behind the row.
    weight: Floats
    subjects: Floats


def covariate_columns(sample: Sample) -> Iterator[tuple[int, NDArray[Any]]]:
    """Yield each column that varies, with the position of the covariate that it comes from.

    A covariate of labels gives an indicator for each label. One of numbers is divided by its
    largest size, which keeps sums clear of overflow, and its missing cells take its mean.
    """
    if sample.covariates is None:
        return
    for position, values in enumerate(sample.covariates.T):
        known = values[~np.isnan(values)]
        columns = []
        if sample.labelled[position]:
            columns = [values == code for code in np.unique(known)]
        elif known.any():
            largest = np.abs(known).max()
            columns = [np.where(np.isnan(values), (known / largest).mean(), values / largest)]
        yield from ((position, column) for column in columns if _varies(column))


def feature_matrix(sample: Sample, strata: Ints | None) -> Floats:
    """Return, by row and column, the standardised covariates and then indicators of strata.

    `strata` are the rows' codes, or −1 where a stratum is too small to learn from.
    """
    columns = [column for _, column in covariate_columns(sample)]
    if strata is not None:
        codes, sizes = np.unique(strata[strata >= 0], return_counts=True)
        most = min(_MOST_STRATA, _STRATA_CELLS // len(strata))
        largest = codes[np.argsort(-sizes, kind="stable")[:most]]
        columns += filter(_varies, (strata == code for code in largest))
    matrix = np.empty((len(sample.arm), len(columns)))
    for index, column in enumerate(columns):
        matrix[:, index] = (column - column.mean()) / column.std()
    return matrix


def _varies(column: NDArray[Any]) -> bool:
    return bool((column != column[0]).any())
