"""The end arms of a designed trial as units, dealt into folds, with what the model predicts."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.progress import Progress
from mtr._trial.design.assignment import Assignment, counts_of, unit_table
from mtr._trial.design.sample import Sample
from mtr._trial.intervals.crossfit.folds import FOLDS, deal, scatter, seeded, split_count
from mtr._trial.intervals.crossfit.outcome_model import PAIRS, Borrowed, Ridge, features
from mtr._trial.intervals.crossfit.unseen import unseen_share

# Up to this many subjects, a row with a count is repeated. Beyond it there is only one split.
_REPEATED_UP_TO = 50_000


@attrs.frozen(eq=False, kw_only=True)
class Units:
    """Rows with control's first, turned so that control is the arm seen less often.

    For each subject, `weight` is the design's and `base` the sampling weight. `unit` numbers the
    clusters, and `block` joins the units of each stratum that stays whole. `folds` has a row for
    each split. `predicted` is the level and the effect by split, fit and row, in units of `scale`.
    `unseen` is the share in each arm of a row that it may have missed.
    """

    outcome: Floats
    treated: Bools
    weight: Floats
    base: Floats
    count: Ints
    unit: Ints | None
    block: Ints | None
    folds: NDArray[np.int8]
    rates: tuple[float, float]
    unseen: Floats
    centre: float
    scale: float
    predicted: NDArray[np.float32] | None = None

    @classmethod
    def of(
        cls, assignment: Assignment, entropy: int, model: Any, sign: float, progress: Progress
    ) -> Self:
        """Deal and fit. `sign` turns the sample's outcomes back into the user's."""
        sample, rates = assignment.sample, assignment.rates() or (1.0, 1.0)
        last, mirrored = len(sample.names.arms) - 1, rates[0] > rates[1]
        arms = (last, 0) if mirrored else (0, last)
        rows = np.concatenate([np.flatnonzero(sample.arm == arm) for arm in arms])
        units = unit_table(sample)[:, [0, -1]]
        small = (units.min(axis=1) < FOLDS) & (sample.stratum is not None)
        modelled = sample.covariates is not None or bool(np.count_nonzero(~small) > 1)
        rng = seeded(entropy, np.argsort(sample.outcome[rows], kind="stable"), counts_of(sample))
        pieces, count, folds = _deal(sample.take(rows), small, modelled, rng)
        rows = rows[pieces]
        part, turn = sample.take(rows), -1.0 if mirrored else 1.0
        outcome, treated = turn * part.outcome + 0.0, part.arm == arms[1]
        base = np.ones(len(rows)) if part.weight is None else part.weight / part.weight.max()
        weight = base if assignment.weight is None else assignment.weight[rows]
        unit = None if part.cluster is None else np.unique(part.cluster, return_inverse=True)[1]
        block, strata = None, part.stratum
        if strata is not None:
            block = np.where(small[strata], strata, -1) if small[strata].any() else None
            strata = np.where(small[strata], -1, strata)
        centre, scale = _location(outcome[part.seen])
        found = cls(
            outcome=outcome,
            treated=treated,
            weight=weight,
            base=base,
            count=count,
            unit=unit,
            block=block,
            folds=folds,
            rates=(min(rates), max(rates)),
            unseen=np.array([unseen_share(assignment, arm) for arm in arms]),
            centre=centre,
            scale=scale,
        )
        if modelled and (x := features(part, strata)).size:
            return attrs.evolve(found, predicted=found._fit(x, model, sign * turn, progress))
        return found

    def _fit(self, x: Floats, model: Any, sign: float, progress: Progress) -> NDArray[np.float32]:
        y = (self.outcome - self.centre) / self.scale
        if model is None:
            predict, origin = Ridge(x, y, self.treated, self.weight, self.count).predict, (0.0, 1.0)
        else:
            mass, origin = self.weight * self.count, (self.centre, self.scale)
            predict = Borrowed(model, x, self.outcome, self.treated, mass, sign).predict
        # Single precision also hides the last places, in which linear algebra on threads differs.
        found = np.empty((2, len(self.folds), len(PAIRS), len(y)), np.float32)
        low, high = np.nanmin(y), np.nanmax(y)
        for done, (split, fit) in enumerate(np.ndindex(found.shape[1:3])):
            progress.update(done / len(self.folds) / len(PAIRS))
            level, effect = predict(self.folds[split], PAIRS[fit])
            found[0, split, fit] = np.clip((level - origin[0]) / origin[1], low, high)
            found[1, split, fit] = np.clip(effect / origin[1], 0, high - low)
        return found


def _deal(
    sample: Sample, small: Bools, modelled: bool, rng: np.random.Generator
) -> tuple[Ints, Ints, NDArray[np.int8]]:
    """Return pieces of rows, their counts, and their folds, which never split a unit.

    A `small` stratum stays whole, since a pair's mate in the training folds biases its score.
    """
    rows, count, drawn = np.arange(len(sample.arm)), counts_of(sample), None
    strata = np.zeros(len(rows), np.int64) if sample.stratum is None else sample.stratum
    splits = split_count(int(count.sum()), modelled)
    if sample.cluster is None and count.sum() <= _REPEATED_UP_TO:
        rows, count = np.repeat(rows, count), np.ones(count.sum(), np.int64)
    elif sample.cluster is None:
        many = (count > 1) & ~small[strata]
        table = np.zeros((len(rows), FOLDS), np.int64)
        table[many], table[~many, 0] = scatter(count[many], rng), count[~many]
        rows, drawn = np.nonzero(table)
        count, drawn = table[rows, drawn], np.where(many[rows], drawn, -1)
    strata, arm = strata[rows], sample.arm[rows] > 0
    units = np.arange(len(rows)) if sample.cluster is None else sample.cluster[rows]
    _, first, card = np.unique(
        np.where(small[strata], -1 - strata, units), return_index=True, return_inverse=True
    )
    # Cards that hold control, both arms or treatment are dealt in turn, stratum by stratum.
    holds = np.bincount(card, arm) > 0, np.bincount(card, ~arm) == 0
    groups = np.where(small[strata[first]], 0, 1 + strata[first])
    folds = deal(groups + (len(small) + 1) * np.sum(holds, axis=0), splits, rng)[:, card]
    return rows, count, folds if drawn is None else np.where(drawn < 0, folds, drawn.astype("i1"))


def _location(values: Floats) -> tuple[float, float]:
    """Return a centre and a scale, with no overflow."""
    centre = float(np.median(values))
    largest = float(np.abs(values - centre).max()) or 1.0
    return centre, largest * float(((values - centre) / largest).std()) or 1.0
