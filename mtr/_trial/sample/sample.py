"""A trial as aligned arrays, which every step after reading takes."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.naming import StoredFields, stored


@stored
@attrs.frozen(kw_only=True)
class Names:
    """What the table calls the columns that were read, and its arms from control up.

    A table with a column for each arm has no name for its `outcome` or its `arm`, and the reader
    supplies plain words. `source` is a file's name without its folder.
    """

    outcome: str
    arm: str
    arms: tuple[str, ...]
    weights: str | None = None
    counts: str | None = None
    strata: tuple[str, ...] = ()
    # A tuple only where several columns are crossed.
    clusters: str | tuple[str, ...] | None = None
    propensity: str | None = None
    covariates: tuple[str, ...] = ()
    received: str | None = None
    event: str | None = None
    # The table's "2.0" for an arm that the user typed as 2. Results keep it, and words do not.
    arm_spellings: dict[str, str] = attrs.Factory(dict)
    # By a stratum's code.
    stratum_labels: tuple[str, ...] = ()
    # An ordinal outcome's labels, by their score.
    levels: tuple[str, ...] = ()
    # The only values that the outcome can take, in rising order and its own sign, where it is
    # booleans, yes and no, or two levels.
    binary_values: tuple[float, ...] = ()
    # What a statistical file says that its columns hold, by their names.
    variable_labels: dict[str, str] = attrs.Factory(dict)
    source: str | None = None
    # "pandas" or "polars", where the data came as a frame of that library.
    frame_library: str | None = None


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class Sample(StoredFields):
    """One entry for each row kept. Every array field is cut, sorted and merged with the rest.

    `outcome` is NaN where it is missing, and `arm` indexes `names.arms`. Weights and counts are
    positive, and None stands for all ones. Every arm has a row with an outcome.

    Strata and clusters are codes from 0, in an order that does not depend on that of the rows.
    `covariates` has a column for each of `names.covariates`: numbers, or such codes where
    `labelled` says so, and NaN for a missing cell. `received` says who took the treatment, whatever
    their arm. `event` says whose outcome is the time of the event, and not of censoring. Both
    are False where the table does not say, which is so only in rows without an outcome. `fold` is
    set once anything has been predicted out of fold, so that every later fit keeps to those folds.
    """

    names: Names
    arm: NDArray[np.int8]
    outcome: Floats
    cluster: Ints | None = None
    stratum: Ints | None = None
    weight: Floats | None = None
    propensity: Floats | None = None
    covariates: Floats | None = None
    received: Bools | None = None
    event: Bools | None = None
    fold: NDArray[np.int8] | None = None
    count: Ints | None = None
    labelled: tuple[bool, ...] = ()

    @property
    def seen(self) -> Bools:
        """Which rows have an outcome."""
        return ~np.isnan(self.outcome)

    @property
    def took(self) -> Bools:
        """Which rows took the treatment, or any dose of it."""
        return self.arm > 0 if self.received is None else self.received

    @property
    def subjects(self) -> Ints:
        """The number of subjects behind each row."""
        return np.ones(len(self.arm), np.int64) if self.count is None else self.count

    @property
    def sampling_weight(self) -> Floats:
        """Each subject's sampling weight, of which the largest is 1."""
        return np.ones(len(self.arm)) if self.weight is None else self.weight / self.weight.max()

    @property
    def masses(self) -> Floats:
        """Each row's number of subjects times their sampling weight."""
        return self.subjects * self.sampling_weight

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every field that has an entry for each row, by its name."""
        fields = attrs.asdict(self, recurse=False).items()
        return {name: value for name, value in fields if isinstance(value, np.ndarray)}

    def take(self, chosen: NDArray[Any]) -> Self:
        """Return some of the rows, chosen by a mask or by their positions."""
        parts: dict[str, Any] = {name: values[chosen] for name, values in self.arrays.items()}
        return attrs.evolve(self, **parts)

    def of_arms(self, arms: Sequence[int]) -> Self:
        """Return the rows of some arms, given in rising order."""
        part = self.take(np.isin(self.arm, arms))
        names = attrs.evolve(self.names, arms=tuple(self.names.arms[arm] for arm in arms))
        return attrs.evolve(part, names=names, arm=np.searchsorted(arms, part.arm).astype(np.int8))

    def with_clusters_renumbered(self) -> Self:
        """Number the clusters from 0 with no gaps, in the same order."""
        if self.cluster is None:
            return self
        return attrs.evolve(self, cluster=np.unique(self.cluster, return_inverse=True)[1])

    def canonical(self) -> Self:
        """Sort the rows by arm and then by all that they hold, and merge equal ones into a count.

        The result is the same for any order of the table's rows, and for counts as for repeats.
        """
        arrays = [values for name, values in self.arrays.items() if name != "count"]
        keys = [column for values in arrays for column in values.reshape(len(values), -1).T]
        order = np.lexsort(keys[::-1])
        differs = np.zeros(len(order) - 1, bool)
        for key in keys:
            # NaN is the only value that differs from itself, and no cell is infinite.
            ranked = np.nan_to_num(key[order], nan=np.inf)
            differs |= ranked[1:] != ranked[:-1]
        starts = np.flatnonzero(np.append(True, differs))
        counts = np.add.reduceat(self.subjects[order], starts)
        return attrs.evolve(self.take(order[starts]), count=counts)


def has_two_values(outcomes: Floats) -> bool:
    """Tell whether the outcomes that are not missing take no more than two values."""
    return not ((outcomes > np.nanmin(outcomes)) & (outcomes < np.nanmax(outcomes))).any()
