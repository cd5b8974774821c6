"""A trial as aligned arrays, which every step after reading takes."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._runtime.arrays import Bools, Floats, Ints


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
    clusters: str | None = None
    propensity: str | None = None
    covariates: tuple[str, ...] = ()
    # By a stratum's code.
    stratum_labels: tuple[str, ...] = ()
    # An ordinal outcome's labels, by their score.
    levels: tuple[str, ...] = ()
    source: str | None = None


@attrs.frozen(eq=False, kw_only=True)
class Sample:
    """One entry for each row kept, in the table's order.

    `outcome` is NaN where it is missing, and `arm` indexes `names.arms`. Weights and counts are
    positive, and None stands for all ones. Every arm has a row with an outcome.

    Strata and clusters are codes from 0, in an order that does not depend on that of the rows.
    `covariates` has a column for each of `names.covariates`: numbers, or such codes where
    `labelled` says so, and NaN for a missing cell.
    """

    names: Names
    outcome: Floats
    arm: NDArray[np.int8]
    weight: Floats | None = None
    count: Ints | None = None
    stratum: Ints | None = None
    cluster: Ints | None = None
    propensity: Floats | None = None
    covariates: Floats | None = None
    labelled: tuple[bool, ...] = ()

    @property
    def seen(self) -> Bools:
        """Which rows have an outcome."""
        return ~np.isnan(self.outcome)

    def take(self, rows: NDArray[Any]) -> Self:
        """Return some of the rows, chosen by a mask or by their positions."""
        fields = attrs.asdict(self, recurse=False).items()
        parts: dict[str, Any] = {n: v[rows] for n, v in fields if isinstance(v, np.ndarray)}
        return attrs.evolve(self, **parts)

    def of_arms(self, arms: Sequence[int]) -> Self:
        """Return the rows of some arms, given in rising order."""
        part = self.take(np.isin(self.arm, arms))
        names = attrs.evolve(self.names, arms=tuple(self.names.arms[arm] for arm in arms))
        return attrs.evolve(part, names=names, arm=np.searchsorted(arms, part.arm).astype(np.int8))
