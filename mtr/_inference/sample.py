"""A trial as aligned arrays, which every step after reading takes."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._runtime.arrays import Bools, Floats, Ints


@attrs.frozen(kw_only=True)
class Names:
    """What the table calls the columns that were read, and its arms from control up."""

    outcome: str
    arm: str
    arms: tuple[str, ...]
    weights: str | None = None
    counts: str | None = None


@attrs.frozen(eq=False, kw_only=True)
class Sample:
    """One entry for each row kept, in the table's order.

    `outcome` is NaN where it is missing, and `arm` indexes `names.arms`. Weights and counts are
    positive, and None stands for all ones. Every arm has a row with an outcome.
    """

    names: Names
    outcome: Floats
    arm: NDArray[np.int8]
    weight: Floats | None = None
    count: Ints | None = None

    @property
    def seen(self) -> Bools:
        """Which rows have an outcome."""
        return ~np.isnan(self.outcome)

    def take(self, rows: NDArray[Any]) -> Self:
        """Return some of the rows, chosen by a mask or by their positions."""
        fields = attrs.asdict(self, recurse=False).items()
        parts: dict[str, Any] = {n: v[rows] for n, v in fields if isinstance(v, np.ndarray)}
        return attrs.evolve(self, **parts)
