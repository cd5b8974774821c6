"""The guard against leakage: which rows each fit learns from, and which rows it may score.

A *fit* is all that is learnt from one set of training rows: any outcome model, and the
certificates. No row is ever scored by a fit that saw its fold (Chernozhukov and others, 2018).

Without a model there is one candidate, and a fit for each fold left out. With a model there are
several, and the choice among them must not see the fold either. So there is a fit for each *pair*
of folds left out. Of the four fits that leave out fold j, each scores the other fold that it left
out, and those scores choose the candidates for fold j. The same four fits then score fold j.
"""

import functools
import itertools
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.learning.folds import FOLDS

PAIRS = list(itertools.combinations(range(FOLDS), 2))


@attrs.frozen(eq=False, slots=False)
class NestedFolds:
    """The fits of all splits, numbered on from one split to the next.

    `folds[split, row]` is a row's fold, and `usable` marks the rows that can be learnt from.
    """

    folds: NDArray[np.int8]
    usable: Bools
    paired: bool

    @property
    def left_out(self) -> list[tuple[int, ...]]:
        """The folds that each fit of one split leaves out."""
        return list(PAIRS) if self.paired else [(fold,) for fold in range(FOLDS)]

    @functools.cached_property
    def training(self) -> Bools:
        """By fit and row, whether the fit learns from the row."""
        learns_from = ~self._leaves_out
        by_split = [learns_from[:, folds] & self.usable for folds in self.folds]
        return np.concatenate(by_split)

    @functools.cached_property
    def scorer(self) -> Ints:
        """By split, second fold and row, the fit that leaves out the row's fold and the second.

        Without pairs the middle axis has length 1. Where the second is the row's own fold the
        entry only fills the table, and `is_outside` gives it no weight.
        """
        if self.paired:
            fit_of = np.zeros((FOLDS, FOLDS), np.int64)
            for fit, (one, other) in enumerate(PAIRS):
                fit_of[one, other] = fit_of[other, one] = fit
                # Any fit that leaves a fold out can be its filler.
                fit_of[one, one] = fit_of[other, other] = fit
        else:
            fit_of = np.arange(FOLDS)[np.newaxis]
        fits_per_split = len(self.left_out)
        by_split = [fit_of[:, folds] + s * fits_per_split for s, folds in enumerate(self.folds)]
        return np.stack(by_split)

    @functools.cached_property
    def is_outside(self) -> Floats:
        """By split, fold and row, 1 if the row is outside the fold, and otherwise 0."""
        return np.where(self.folds[:, np.newaxis] == np.arange(FOLDS)[:, np.newaxis], 0.0, 1.0)

    def at_scorers(self, table: NDArray[Any]) -> NDArray[Any]:
        """Look up each row, in a table by fit and row, at each fit that scores it."""
        return table[self.scorer, np.arange(table.shape[1])]

    def without_each_fold(self, table: NDArray[Any]) -> Floats:
        """Return, by split, fold and row, what the fits that leave that fold out say of the row.

        `table` is by fit and row. A row inside the fold has four such fits, and gets their mean.
        """
        by_scorer = self.at_scorers(table).astype(np.float64)
        return np.where(
            self.is_outside, by_scorer, self.mean_over_scorers(by_scorer)[:, np.newaxis]
        )

    def mean_over_scorers(self, values: Floats) -> Floats:
        """Average values by split, second fold and row over each row's fits, by split and row."""
        if not self.paired:
            return values[:, 0]
        # This multiplies the two tables and sums over the second fold, with no table between.
        return np.asarray(np.einsum("sjr,sjr->sr", values, self.is_outside) / (FOLDS - 1))

    def mean_by_fold(self, values: Floats) -> Floats:
        """Average a value of each fit over the fits that score a fold, by split and fold."""
        by_split = values.reshape(len(self.folds), -1)
        means = [by_split[:, scores_fold].mean(axis=1) for scores_fold in self._leaves_out.T]
        return np.stack(means, axis=1)

    @functools.cached_property
    def _leaves_out(self) -> Bools:
        """By fit within a split and by fold, whether the fit leaves the fold out."""
        return np.array([[fold in folds for fold in range(FOLDS)] for folds in self.left_out])
