"""A difference of two means under a design, by augmented inverse-probability weighting (AIPW).

The last axis of every array is the row. Those before it, such as the split, are carried along.
"""

from typing import NamedTuple

import numpy as np

from mtr._support.arrays import Floats
from mtr._trial.estimation.end_arms import EndArms


class RowScores(NamedTuple):
    """What each row brings to the estimate of E f₀(X) − E f₁(Y).

    Write m₀ and m₁ for the scores that a row is expected to have in each arm, which AIPW calls the
    outcome model. `residual` is its score less the m of its own arm, and `expected_gap` is m₀ − m₁.
    """

    residual: Floats
    expected_gap: Floats


class RowShares(NamedTuple):
    """Each subject's share of their own arm's weight, and of the sampling weight of all."""

    of_arm: Floats
    of_all: Floats


class AipwEstimate(NamedTuple):
    """An estimate, and each subject's influence: their part in its error."""

    value: Floats
    influence: Floats


def row_shares(rows: EndArms, included: Floats | float = 1.0) -> RowShares:
    """Return the shares among the rows for which `included` is 1. The others have none."""
    of_arm, of_all = included * rows.weight, included * rows.sample.sampling_weight
    for arm in rows.arms:
        of_arm[..., arm] /= _total(of_arm[..., arm], rows.count[arm])
    of_all /= _total(of_all, rows.count)
    return RowShares(of_arm, of_all)


def aipw_estimate(scores: RowScores, shares: RowShares, rows: EndArms) -> AipwEstimate:
    """Estimate E f₀(X) − E f₁(Y) as Robins, Rotnitzky and Zhao (1994) do, with Hájek's weights.

        θ = Σ b (m₀ − m₁) + Σ_control s (f₀ − m₀) − Σ_treated s (f₁ − m₁)

    Here b is `shares.of_all` and s is `shares.of_arm`. Each of the three terms is a weighted mean,
    and a subject's influence on a mean is their share times their deviation from it.
    """
    control, treated = rows.arms
    gap = _weighted_mean(scores.expected_gap, shares.of_all, rows.count)
    control_residual, treated_residual = (
        _weighted_mean(scores.residual[..., arm], shares.of_arm[..., arm], rows.count[arm])
        for arm in (control, treated)
    )
    influence = gap.influence
    influence[..., control] += control_residual.influence
    influence[..., treated] -= treated_residual.influence
    return AipwEstimate(gap.value + control_residual.value - treated_residual.value, influence)


def _weighted_mean(values: Floats, shares: Floats, count: Floats) -> AipwEstimate:
    mean = sum_of_products(values, shares, count)
    return AipwEstimate(mean, (values - mean[..., np.newaxis]) * shares)


def sum_of_products(*factors: Floats) -> Floats:
    """Multiply arrays, and sum over their last axis.

    Unlike a matrix product, this gives the same last digits on any number of threads.
    """
    return np.asarray(np.einsum(",".join(["...i"] * len(factors)) + "->...", *factors))


def _total(weights: Floats, count: Floats) -> Floats:
    return np.maximum(sum_of_products(weights, count), 1e-300)[..., np.newaxis]
