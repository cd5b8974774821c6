"""The end arms of a designed trial, dealt into folds that never split a unit."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._trial.design.assignment import Assignment
from mtr._trial.design.end_arms import EndArms
from mtr._trial.design.sample import Sample
from mtr._trial.design.units import independent_units_by_stratum, spans_strata
from mtr._trial.design.unseen import unseen_share
from mtr._trial.intervals.crossfit.folds import FOLDS, deal, scatter, seeded, split_count

# Up to this many subjects, a row with a count is repeated. Beyond it there is only one split.
_REPEATED_UP_TO = 50_000


class Dealt(NamedTuple):
    """The end arms, and each row's fold by split and row.

    Trimming needs control to be the arm that is seen less often. Where it is not, the rows are
    `mirrored`: the arms swap roles and the outcomes are negated. `large_strata` has each row's
    stratum, or −1 where that is too small to learn from.
    """

    rows: EndArms
    folds: NDArray[np.int8]
    mirrored: bool
    large_strata: Ints | None
    has_predictors: bool


def deal_units(assignment: Assignment, entropy: int, own_model: bool = False) -> Dealt:
    """Deal the units of the end arms, with no regard to the values of their outcomes."""
    sample, rates = assignment.sample, assignment.response_rates or (1.0, 1.0)
    mirrored = rates[0] > rates[1]
    arms = assignment.end_arms[::-1] if mirrored else assignment.end_arms
    rows = np.concatenate([np.flatnonzero(sample.arm == arm) for arm in arms])

    # A cluster that spans strata stays in one fold, so no stratum can.
    nested = sample.stratum is not None and not spans_strata(sample)
    is_small = (independent_units_by_stratum(sample)[:, [0, -1]].min(axis=1) < FOLDS) & nested
    has_predictors = sample.covariates is not None or bool(np.count_nonzero(~is_small) > 1)
    splits = split_count(int(sample.subjects[rows].sum()), has_predictors, own_model)
    rng = seeded(entropy, np.argsort(sample.outcome[rows], kind="stable"), sample.subjects)

    pieces, count, drawn = _pieces(sample, rows, is_small, rng)
    part = sample.take(pieces)
    folds = _folds(part, is_small, nested, splits, rng)
    if drawn is not None:
        folds = np.where(drawn < 0, folds, drawn.astype(np.int8))

    small_stratum = large_strata = None
    if part.stratum is not None:
        in_small = is_small[part.stratum]
        small_stratum = np.where(in_small, part.stratum, -1) if in_small.any() else None
        large_strata = np.where(in_small, -1, part.stratum)
    part = attrs.evolve(
        part.with_clusters_renumbered(),
        arm=(part.arm == arms[1]).astype(np.int8),
        outcome=(-part.outcome if mirrored else part.outcome) + 0.0,
        count=count,
    )
    assert assignment.weight is not None
    end_arms = EndArms(
        sample=part,
        weight=assignment.weight[pieces],
        response_rates=(min(rates), max(rates)),
        unseen=np.array([unseen_share(assignment, arm) for arm in arms]),
        small_stratum=small_stratum,
    )
    return Dealt(end_arms, folds, mirrored, large_strata, has_predictors)


def _pieces(
    sample: Sample, rows: Ints, is_small: Bools, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints | None]:
    """Cut rows with counts into pieces that each go to one fold.

    Returns each piece's row and count, and the fold that it has drawn already, or −1.
    """
    count = sample.subjects[rows]
    if sample.cluster is not None:
        return rows, count, None
    if count.sum() <= _REPEATED_UP_TO:
        return np.repeat(rows, count), np.ones(count.sum(), np.int64), None
    stratum = 0 if sample.stratum is None else sample.stratum[rows]
    scattered = (count > 1) & ~is_small[stratum]
    table = np.zeros((len(rows), FOLDS), np.int64)
    table[scattered], table[~scattered, 0] = scatter(count[scattered], rng), count[~scattered]
    entry, fold = np.nonzero(table)
    return rows[entry], table[entry, fold], np.where(scattered[entry], fold, -1)


def _folds(
    sample: Sample, is_small: Bools, nested: bool, splits: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """Return each row's fold, by split and row.

    A *card* is what goes to one fold: a unit, or the whole of a small stratum, since a pair's mate
    among the training rows would bias its score.
    """
    size, treated = len(sample.arm), sample.arm > 0
    stratum = sample.stratum if nested and sample.stratum is not None else np.zeros(size, np.int64)
    unit = np.arange(size) if sample.cluster is None else sample.cluster
    _, first_row, card = np.unique(
        np.where(is_small[stratum], -1 - stratum, unit), return_index=True, return_inverse=True
    )
    # Cards that hold control (0), both arms (1) and treatment (2) are dealt in turn, each kind
    # stratum by stratum, so that every fold gets its share of each.
    kind = (np.bincount(card, treated) > 0).astype(np.int64) + (np.bincount(card, ~treated) == 0)
    pile = np.where(is_small[stratum[first_row]], 0, 1 + stratum[first_row])
    return deal(pile + (len(is_small) + 1) * kind, splits, rng)[:, card]
