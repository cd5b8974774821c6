"""The rows that the chances are fitted to, dealt into folds that keep each cluster whole."""

import zlib
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.design.sample import Sample
from mtr._trial.design.units import holds_both_arms

FOLDS = 5
# A penalty has no effect beyond this many subjects, but must still keep a solver's matrix regular.
_MOST_MASS = 1e6


@attrs.frozen(eq=False)
class DealtRows:
    """A sample of two arms, with one entry of each array for each of its rows.

    `mass` is a row's sampling weight times its count. The masses sum to the number of independent
    choices of arm that the sample is worth, which is what a learner's penalty is set against.
    `turn` is a row's place in a random order, by which a learner takes a subsample.
    """

    sample: Sample
    fold: Ints
    mass: Floats
    turn: Ints

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """Deal a sample in canonical order. Equal subjects are spread over the folds."""
        # A constant seed would give the same ranks the same folds in every study of one size.
        pattern = np.argsort(sample.outcome, kind="stable").astype("<i8")
        rng = np.random.default_rng(zlib.crc32(pattern.tobytes()))
        if sample.cluster is None:
            sample, fold = _deal_subjects(sample, rng)
        else:
            fold = _deal_clusters(sample, sample.cluster, rng)
        return cls(sample, fold, _masses(sample), rng.permutation(len(fold)))

    @property
    def treated(self) -> Bools:
        """Which rows are in the treated arm."""
        return np.asarray(self.sample.arm == 1)

    def held_out(self, by_fold: Floats) -> Floats:
        """Return what each row is told by the fit that never saw its fold, the first axis."""
        return by_fold[self.fold, np.arange(len(self.fold))]

    def subsample(self, rows: Bools, most: int) -> tuple[Ints, Floats]:
        """Return at most so many of some rows, and masses that keep each arm's share.

        The smaller arm is thinned only where it would fill over half of the places.
        """
        if rows.sum() <= most:
            return np.flatnonzero(rows), self.mass[rows]
        smaller, larger = sorted(
            (np.flatnonzero(rows & (self.treated == t)) for t in (0, 1)), key=len
        )
        places = min(len(smaller), most // 2)
        kept, masses = [], []
        for members, size in (smaller, places), (larger, most - places):
            kept.append(members[np.argsort(self.turn[members])[:size]])
            if size:
                masses.append(
                    self.mass[kept[-1]] * self.mass[members].sum() / self.mass[kept[-1]].sum()
                )
        return np.concatenate(kept), np.concatenate(masses) * most / rows.sum()


def _deal_subjects(sample: Sample, rng: np.random.Generator) -> tuple[Sample, Ints]:
    """Give each fold an equal part of each count, and deal out the subjects who are left over."""
    each, left = np.divmod(sample.subjects, FOLDS)
    shared = np.repeat(np.flatnonzero(each), FOLDS)
    single = np.repeat(np.arange(len(left)), left)
    strata = np.zeros(len(left), np.int64) if sample.stratum is None else sample.stratum
    dealt = _deal([strata[single], sample.arm[single]], rng)
    count = np.concatenate([each[shared], np.ones(len(single), np.int64)])
    pieces = attrs.evolve(sample.take(np.concatenate([shared, single])), count=count)
    return pieces, np.concatenate([np.arange(len(shared)) % FOLDS, dealt])


def _deal_clusters(sample: Sample, clusters: Ints, rng: np.random.Generator) -> Ints:
    """Deal the clusters of control, then those that hold both arms, and then the treated ones."""
    _, first, cluster = np.unique(clusters, return_index=True, return_inverse=True)
    treated_share = np.bincount(cluster, sample.arm) / np.bincount(cluster)
    kind = (treated_share > 0).astype(np.int64) + (treated_share == 1)
    strata = np.zeros(len(first), np.int64) if sample.stratum is None else sample.stratum[first]
    return np.asarray(_deal([strata, kind], rng)[cluster])


def _deal(keys: list[NDArray[Any]], rng: np.random.Generator) -> Ints:
    """Deal units like cards, in the order of their keys, of which the last counts most.

    The folds then hold like shares of each arm. Otherwise a fold with many treated rows would be
    predicted from folds with few, and every prediction would lean against the truth.
    """
    order = np.lexsort([rng.random(len(keys[0])), *keys])
    fold = np.empty(len(order), np.int64)
    fold[order] = np.arange(len(order)) % FOLDS
    return fold


def _masses(sample: Sample) -> Floats:
    """Scale the weights to sum to Kish's number of subjects, or of clusters that chose as one."""
    weight = np.ones(len(sample.arm)) if sample.weight is None else sample.weight
    weight = weight / weight.max()
    mass = weight * sample.subjects
    squares = float((mass * weight).sum())
    if sample.cluster is not None and not holds_both_arms(sample):
        squares = float(np.square(np.bincount(sample.cluster, mass)).sum())
    return np.asarray(mass / mass.sum() * min(mass.sum() ** 2 / squares, _MOST_MASS))
