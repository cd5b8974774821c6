"""The rows that the chances are fitted to, dealt into folds that keep each cluster whole."""

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.learning.folds import deal, seeded
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import holds_both_arms

# A penalty has no effect beyond this many subjects, but must still keep a solver's matrix regular.
_MOST_MASS = 1e6


@attrs.frozen(eq=False)
class DealtRows:
    """A sample of two arms, with one entry of each array for each of its rows.

    `mass` is a row's sampling weight times its count. The masses sum to the number of independent
    choices of arm that the sample is worth, which is what a learner's penalty is set against.
    `rank` is a row's position in a random order, by which a learner takes a subsample.
    """

    sample: Sample
    fold: NDArray[np.int8]
    mass: Floats
    rank: Ints

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """Deal a sample in canonical order. Its `fold` then serves the intervals too."""
        rng = seeded(0, np.argsort(sample.outcome, kind="stable"))
        source, count, (fold,) = deal(sample, 1, rng)
        sample = attrs.evolve(sample.take(source), count=count, fold=fold).canonical()
        assert sample.fold is not None
        return cls(sample, sample.fold, _masses(sample), rng.permutation(len(sample.arm)))

    @property
    def folds(self) -> list[int]:
        """The folds that hold a row. A few small strata, each in one fold, can leave some empty."""
        return [int(fold) for fold in np.unique(self.fold)]

    @property
    def treated(self) -> Bools:
        """Which rows are in the treated arm."""
        return np.asarray(self.sample.arm == 1)

    def held_out(self, by_fold: Floats) -> Floats:
        """Return what each row is told by the fit that never saw its fold, the first axis."""
        return by_fold[self.fold, np.arange(len(self.fold))]

    def subsample(self, among: Bools, most: int) -> tuple[Ints, Floats]:
        """Return at most so many of some rows, and masses that keep each arm's share.

        The smaller arm is thinned only where it would fill over half of the subsample.
        """
        if among.sum() <= most:
            return np.flatnonzero(among), self.mass[among]
        smaller, larger = sorted(
            (np.flatnonzero(among & (self.treated == t)) for t in (0, 1)), key=len
        )
        of_smaller = min(len(smaller), most // 2)
        kept, masses = [], []
        for members, size in (smaller, of_smaller), (larger, most - of_smaller):
            kept.append(members[np.argsort(self.rank[members])[:size]])
            if size:
                masses.append(
                    self.mass[kept[-1]] * self.mass[members].sum() / self.mass[kept[-1]].sum()
                )
        return np.concatenate(kept), np.concatenate(masses) * most / among.sum()


def _masses(sample: Sample) -> Floats:
    """Scale the weights to sum to Kish's number of subjects, or of clusters that chose as one."""
    mass = sample.masses
    squares = float((mass * sample.sampling_weight).sum())
    if sample.cluster is not None and not holds_both_arms(sample):
        squares = float(np.square(np.bincount(sample.cluster, mass)).sum())
    return np.asarray(mass / mass.sum() * min(mass.sum() ** 2 / squares, _MOST_MASS))
