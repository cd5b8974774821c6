"""The one dealer of folds. It never splits a unit, and never looks at an outcome's value."""

from __future__ import annotations

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import independent_units_by_stratum, spans_strata

FOLDS = 5
# Up to this many subjects, a row with a count is repeated. Beyond it there is only one split.
_REPEATED_UP_TO = 50_000
# Splits are averaged until they have dealt out about this many rows in all.
_ROWS_IN_ALL, _ROWS_IN_ALL_WITH_A_MODEL = 25_000, 50_000 // 3
# A trial of few rows gets the most splits. Past that size they fall as the square of the rows.
_MOST_SPLITS, _FEW_ROWS, _FEW_ROWS_WITH_A_MODEL = 50, 450, 75


class Dealt(NamedTuple):
    """Rows that each go to one fold: their `source` row, `subjects`, and `folds[split, row]`."""

    source: Ints
    subjects: Ints
    folds: NDArray[np.int8]


def split_count(subjects: int, modelled: bool = False, own_model: bool = False) -> int:
    """Return how many splits to average. One split's luck matters less as the rows grow.

    A small trial gets more, where they are needed most and cost least. One that is `modelled` by
    the user's `own_model` does not, since a fit may then take any time.
    """
    if modelled:
        usual, few_rows = min(_ROWS_IN_ALL_WITH_A_MODEL // subjects, 3), _FEW_ROWS_WITH_A_MODEL
    else:
        usual, few_rows = min(_ROWS_IN_ALL // subjects, 10), _FEW_ROWS
    if modelled and own_model:
        return max(usual, 1)
    return max(usual, 1, min(_MOST_SPLITS * few_rows**2 // subjects**2, _MOST_SPLITS))


def seeded(entropy: int, *pattern: Ints) -> np.random.Generator:
    """Return a generator whose seed joins the user's with a pattern of ranks and counts.

    A seed alone would send the same ranks to the same fold in every sample of one size, and the
    luck of that one split would bias them all alike. A change of units leaves the pattern as it is.
    """
    return np.random.default_rng([entropy, zlib.crc32(np.concatenate(pattern).astype("<i8").data)])


def in_small_strata(sample: Sample) -> Bools:
    """Tell which rows are in a stratum that cannot give each fold a unit of each end arm.

    Such a stratum is too small to learn from, and goes whole to one fold, since a pair's mate among
    the training rows would bias its score. Where a cluster spans strata, no stratum can.
    """
    if sample.stratum is None or spans_strata(sample):
        return np.zeros(len(sample.arm), bool)
    fewest = independent_units_by_stratum(sample)[:, [0, -1]].min(axis=1)
    return np.asarray(fewest[sample.stratum] < FOLDS)


def deal(sample: Sample, splits: int, rng: np.random.Generator) -> Dealt:
    """Deal the units of two arms into folds. A sample that has its `fold` already keeps that.

    Each fold gets its share of each arm and stratum. Otherwise a fold with many treated rows would
    be predicted from folds with few, and every prediction would lean against the truth.
    """
    count, source, drawn = sample.subjects, np.arange(len(sample.arm)), None
    if sample.fold is not None:
        return Dealt(source, count, sample.fold[np.newaxis])
    in_small = in_small_strata(sample)
    if sample.cluster is None and count.sum() <= _REPEATED_UP_TO:
        source, count = np.repeat(source, count), np.ones(count.sum(), np.int64)
    elif sample.cluster is None:
        # The subjects behind a count each draw their own fold.
        scattered = (count > 1) & ~in_small
        table = np.zeros((len(count), FOLDS), np.int64)
        table[scattered], table[~scattered, 0] = scatter(count[scattered], rng), count[~scattered]
        source, fold = np.nonzero(table)
        count, drawn = table[source, fold], np.where(scattered[source], fold, -1).astype(np.int8)
    folds = _deal_blocks(sample.take(source), in_small[source], splits, rng)
    return Dealt(source, count, folds if drawn is None else np.where(drawn < 0, folds, drawn))


def _deal_blocks(
    sample: Sample, in_small: Bools, splits: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """Return the folds by split and row. A *block*, a unit or a small stratum, goes to one."""
    size, treated, stratum = len(sample.arm), sample.arm > 0, sample.stratum
    if stratum is None or spans_strata(sample):
        stratum = np.zeros(size, np.int64)
    unit = np.arange(size) if sample.cluster is None else sample.cluster
    _, first_row, block = np.unique(
        np.where(in_small, -1 - stratum, unit), return_index=True, return_inverse=True
    )
    # The blocks that hold control (0), both arms (1) and treatment (2) come in turn, each kind
    # stratum by stratum and then at random, and go to the folds in rotation.
    kind = (np.bincount(block, treated) > 0).astype(np.int64) + (np.bincount(block, ~treated) == 0)
    group = np.where(in_small, 0, 1 + stratum)[first_row] + (stratum.max() + 2) * kind
    order = np.argsort(group + rng.random((splits, len(group))) / 2)
    folds = np.empty(order.shape, np.int8)
    np.put_along_axis(folds, order, np.arange(len(group)) % FOLDS, axis=1)
    return folds[:, block]


def scatter(counts: Ints, rng: np.random.Generator) -> Ints:
    """Return how many of each count's subjects fall in each fold, on a new last axis."""
    return rng.multinomial(counts, [1 / FOLDS] * FOLDS)
