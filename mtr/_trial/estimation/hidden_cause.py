"""What a hidden cause can do to a difference of two means, under Tan's (2006) model.

The cause multiplies or divides a subject's odds of treatment by up to Λ, which is `odds` here.
Among subjects with the same covariates z, an outcome's law in the arm where it is not seen then
has a density from 1/Λ to Λ times that in the arm where it is.
"""

from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._trial.estimation.aipw import RowScores
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.learning.folds import FOLDS
from mtr._trial.sample.batches import CdfBatch
from mtr._trial.sample.units import units_by_arm

# Rows are binned by their expected score, into at most so many bins of so many units on average.
_MOST_BINS, _UNITS_A_BIN = 16, 100
# The q of each bin is one of these quantiles of its arm's scores.
_LEVELS = np.linspace(0, 1, 33)


def most_moved(odds: float) -> float:
    """Return the most that a hidden cause can add to a difference of two shares."""
    return (odds - 1) / (odds + 1)


def tilted(cdfs: CdfBatch, odds: float, unseen: float) -> CdfBatch:
    """Move laws as far up as the model allows, or with 1/Λ as far down, in the share `unseen`."""
    seen = cdfs.before
    extreme = (np.maximum if odds > 1 else np.minimum)(seen / odds, 1 - (1 - seen) * odds)
    return attrs.evolve(cdfs, before=seen + unseen * (extreme - seen))


class _Losses(NamedTuple):
    """One arm's scores S in one split. A *cell* is a fold and a bin, and every row has one.

    `above` and `below` are by cell and q: the means of (S − q)₊ and (q − S)₊ in the other folds.
    """

    scores: Floats
    cell: Ints
    q: Floats
    above: Floats
    below: Floats


@attrs.frozen(eq=False)
class ConfoundedScores:
    """Scores whose estimate allows for a hidden cause of any strength (Dorn, Guo and Kallus, 2024).

    For any q(z), the mean of S where it is not seen exceeds its mean where it is by at most

        λ(z) = E[L | z],   L = (Λ − 1) (S − q)₊ + (1 − 1/Λ) (q − S)₊

    with equality if q is the Λ / (1 + Λ) quantile of S given z. The mean of that excess is
    estimated by λ in the other arm's rows, and by (1 − e)/e · (L − λ) in those of the arm, whose
    chance is e. That holds if either e or λ is right. S is −f₀ for control and f₁ for the treated.
    """

    rows: EndArms
    scores: RowScores
    # By split and arm.
    losses: list[list[_Losses]]

    @classmethod
    def of(
        cls, rows: EndArms, folds: NDArray[np.int8], raw: Floats, scores: RowScores, binned: bool
    ) -> "ConfoundedScores":
        """Take each row's score, `raw` and as AIPW has it. All are by split and row."""
        expected_in_control = raw - scores.residual + rows.treated * scores.expected_gap
        expected = -expected_in_control, expected_in_control - scores.expected_gap
        signed = np.where(rows.treated, raw, -raw)
        losses = [
            [
                _losses(rows, arm, fold, signed[split], expected[arm][split], binned)
                for arm in (0, 1)
            ]
            for split, fold in enumerate(folds)
        ]
        return cls(rows, scores, losses)

    def at(self, odds: float) -> RowScores:
        """Return scores whose estimate is the least that E f₀(X) − E f₁(Y) can be."""
        residual, gap = self.scores.residual.copy(), self.scores.expected_gap.copy()
        rise, fall, other_chance = odds - 1, 1 - 1 / odds, chance_of_other_arm(self.rows)
        for split, by_arm in enumerate(self.losses):
            for arm, (scores, cell, q, above, below) in enumerate(by_arm):
                own, others = self.rows.arms[arm], self.rows.arms[1 - arm]
                # The quantile is the q with the least mean loss.
                mean_loss = rise * above + fall * below
                excess, expected = scores - q[mean_loss.argmin(axis=1)][cell[own]], mean_loss.min(1)
                loss = np.maximum(rise * excess, -fall * excess)
                # AIPW divides a residual by e, and takes control's with a plus sign.
                surprise = other_chance[own] * (loss - expected[cell[own]])
                residual[split, own] += surprise if arm else -surprise
                gap[split, others] -= expected[cell[others]]
        return RowScores(residual, gap)


def chance_of_other_arm(rows: EndArms) -> Floats:
    """Return 1 − e for each row. Without fitted chances, e is its arm's share of all."""
    treated: Floats | float | None = rows.sample.propensity
    if treated is None:
        treated = float(np.average(rows.treated, weights=rows.sample.masses))
    return np.where(rows.treated, 1 - treated, treated)


def _losses(
    rows: EndArms, arm: int, fold: NDArray[np.int8], signed: Floats, expected: Floats, binned: bool
) -> _Losses:
    own, units = rows.arms[arm], float(units_by_arm(rows.sample)[arm])
    bins = int(np.clip(units // _UNITS_A_BIN, 1, _MOST_BINS)) if binned else 1
    position = (expected - expected.min()) / (np.ptp(expected) or 1.0)
    cell = fold.astype(np.int64) * bins + np.minimum(position * bins, bins - 1).astype(np.int64)
    scores = signed[own]
    q = np.unique(np.quantile(scores, _LEVELS, method="nearest"))

    # These weights make the arm's rows stand for the other arm's.
    mass = (rows.weight * rows.count * chance_of_other_arm(rows))[own]
    slot = cell[own] * len(q) + np.searchsorted(q, scores, "right") - 1
    # The mass and the sum of scores, by fold, bin and the greatest q that a score has reached.
    sums = np.array([np.bincount(slot, m, FOLDS * bins * len(q)) for m in (mass, mass * scores)])
    sums = sums.reshape(2, FOLDS, bins, len(q))
    sums = sums.sum(axis=1, keepdims=True) - sums
    # Each bin borrows a unit's worth from all bins, so that none is empty.
    sums += sums.sum(axis=2, keepdims=True) / units
    mass_from, sum_from = np.cumsum(sums[..., ::-1], axis=-1)[..., ::-1].reshape(2, -1, len(q))
    total = np.maximum(mass_from[:, :1], 1e-300)
    above = (sum_from - q * mass_from) / total
    return _Losses(scores, cell, q, above, above + q - sum_from[:, :1] / total)
