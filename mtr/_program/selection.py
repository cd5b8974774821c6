"""Which pairs, or which windows, the solver sees in the next round."""

import numpy as np

from mtr._program.flows import NOISE
from mtr._runtime.arrays import Bools, Floats


class Selection:
    """A changing set of a matrix's cells. Those that it starts with stay."""

    def __init__(self, start: Bools) -> None:
        self.chosen = start.copy()
        self._kept = start
        self._idle = np.zeros(start.shape, np.int32)
        self._patience = np.full(start.shape, 2, np.int32)
        # The seed is fixed so that one problem always gets one coupling.
        self._rng = np.random.default_rng(0)

    def retire(self, idle: Bools) -> None:
        """Drop the cells that have long been idle. One that returns waits longer, so none cycle."""
        self._idle = np.where(idle & self.chosen & ~self._kept, self._idle + 1, 0)
        leaving = self._idle > self._patience
        self.chosen &= ~leaving
        self._patience[leaving] *= 2

    def add_best(self, scores: Floats, wanted: Bools, blur: float = NOISE) -> None:
        """Add the wanted cell with the least score in each row and in each column."""
        # Breaking ties at random keeps all rows from choosing one column.
        noisy = scores + blur * self._rng.random(scores.shape)
        noisy[~wanted | self.chosen] = np.inf
        rows, columns = map(np.arange, scores.shape)
        for cells in (rows, noisy.argmin(axis=1)), (noisy.argmin(axis=0), columns):
            self.chosen[cells] |= np.isfinite(noisy[cells])

    def add_promising(self, reduced: Floats) -> None:
        """Add pairs that lower the cost now, or would once the prices adjust."""
        saving = reduced < -NOISE
        # The best pairs crowd together. The best of a random few spread over the matrix.
        for share in (1, 0.3, 0.1):
            self.add_best(reduced, saving & (self._rng.random(reduced.shape) < share))
        adjusted = reduced - reduced.min(axis=1, keepdims=True)
        adjusted -= np.nan_to_num(adjusted.min(axis=0))
        self.add_best(adjusted, np.isfinite(reduced))
