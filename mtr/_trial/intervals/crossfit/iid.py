"""Estimates and margins for independent rows, from sums that never expand a count.

Each method gives arrays whose axes are the share harmed, k, and the end: the inf, or 1 − sup.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.threads import thread_map
from mtr._trial.design.rows import Rows
from mtr._trial.intervals.crossfit import margins
from mtr._trial.intervals.crossfit.folds import FOLDS, draw_folds
from mtr._trial.intervals.scores import Laws, Proof, Score, running
from mtr._trial.intervals.search import Search

# Folds are searched together, as many as hold this many entries.
_BATCH = 2**19


@attrs.frozen(eq=False)
class Independent:
    """The end arms' rows, and a seed for their folds. With no seed the method is the band."""

    control: Rows
    treated: Rows
    entropy: int | None

    @property
    def spread(self) -> float:
        """1/m + 1/n, for arms as precise as m and n unweighted rows."""
        return 1 / self.control.effective_size + 1 / self.treated.effective_size

    def estimate(
        self, ks: Sequence[float], harms: Sequence[float], inclusive: bool, confidence: float
    ) -> tuple[Floats, Floats]:
        """Return the estimates and their margins."""
        if self.entropy is None:
            return self._band(ks, harms, inclusive, confidence)
        arms, folds = self._arms, draw_folds(*self._arms, self.entropy)
        entries, problems = sum(len(arm.counts) for arm in arms), len(folds[0].labels) * FOLDS

        def score(batch: Ints) -> tuple[Floats, Floats]:
            parts = [_Parts.of(arm, one.held(batch)) for arm, one in zip(arms, folds, strict=True)]
            search = Search.of(parts[0].training, parts[1].training, math.sqrt(self.spread) / 2)

            def moments(proof: Proof) -> Floats:
                control, treated = parts[0].moments(proof.control), parts[1].moments(proof.treated)
                # Treated scores count against the estimate.
                return np.stack([control, treated * [[-1], [1], [-1]]], axis=-1)

            return search.tabulate(ks, harms, inclusive, moments, problems // len(batch))

        batches = np.array_split(range(problems), min(1 + problems * entries // _BATCH, problems))
        parts, charges = zip(*thread_map(score, batches, entries), strict=True)
        found = np.concatenate(parts, axis=-2)
        # The last axes become the split and the arm.
        sums = found.reshape(*found.shape[:-2], -1, FOLDS, 2).sum(axis=-2)
        mean, variance, third = np.moveaxis(sums, 3, 0)
        rows = [1 / arm.total for arm in arms]
        margin = margins.margin(variance, third, rows, margins.normal(confidence))
        charge = np.concatenate(charges, axis=-1).mean(axis=-1)
        return mean.sum(axis=-1).mean(axis=-1) - charge, margin.mean(axis=-1)

    @property
    def _arms(self) -> tuple[Rows, Rows]:
        return self.control, self.treated

    def _band(
        self, ks: Sequence[float], harms: Sequence[float], inclusive: bool, confidence: float
    ) -> tuple[Floats, Floats]:
        """Return margins that hold together at any size.

        By the Dvoretzky–Kiefer–Wolfowitz inequality, the errors of the two distribution functions
        sum to at most `slack` everywhere. So every certificate holds at once, if it pays that much
        for each pair of values that it reads from them.
        """
        roots = sum(arm.effective_size**-0.5 for arm in self._arms)
        slack = math.sqrt(math.log(4 / (1 - confidence)) / 2) * roots
        x, y = (arm.laws(arm.counts[np.newaxis]) for arm in self._arms)
        search = Search.of(x, y, slack, final=True)

        def proved(proof: Proof) -> Floats:
            return np.append(proof.control.mean(x) - proof.treated.mean(y), proof.price)

        found, charge = search.tabulate(ks, harms, inclusive, proved)
        return found[..., 0] - charge[..., 0], found[..., 1]


@attrs.frozen(eq=False)
class _Parts:
    """One arm in each of a batch of folds: its training law, and sums over the rows held out."""

    rows: Rows
    training: Laws
    # Running sums of the weights, their squares and their cubes. Unweighted, one stands for all.
    held: Floats

    @classmethod
    def of(cls, rows: Rows, held: Floats) -> "_Parts":
        if rows.weights is not None:
            powers = held * rows.weights ** np.arange(1, 4).reshape(3, 1, 1)
            return cls(rows, rows.laws(rows.counts - held), running(powers))
        # Counts subtract exactly, which saves a second running sum.
        sums = running(held)
        before = rows.counts_before - sums
        before /= np.maximum(before[:, -1:], 1)
        return cls(rows, Laws(rows.locations, before), sums[np.newaxis])

    def moments(self, score: Score) -> Floats:
        """Return each fold's part in the mean score, and in that mean's second and third moments.

        Scores are measured from their mean on the rows that chose them. Folds' scores can differ
        by a constant that cancels between the arms, and it then adds neither variance nor bias.
        """
        centre, places = score.mean(self.training), self.rows.locations
        cuts = np.concatenate([[0], np.searchsorted(places, score.edges), [len(places)]])
        errors = (score.levels - centre[:, np.newaxis]) / self.rows.total
        squares = errors * errors
        found = (np.diff(self.held[..., cuts]) * [errors, squares, squares * errors]).sum(axis=-1)
        found[0] += centre / FOLDS
        return np.asarray(found)
