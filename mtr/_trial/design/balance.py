"""The test of balance: if the design is as stated, the weighted arms are alike at baseline.

One test therefore catches confounding, a covariate that treatment changed, a wrong column of
chances, weights applied twice, and a trend in time. It cannot see a confounder that was not named,
and it has no power with a dozen clusters or fewer.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._support.notes import Note, alarm
from mtr._support.phrases import listed, quoted
from mtr._trial.design.weighting import Weighting
from mtr._trial.estimation.aipw import sum_of_products
from mtr._trial.learning.features import covariate_columns
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import sum_by_group

# An alarm needs Bonferroni's p to be under the first, and the difference in standard deviations to
# be over the second.
_LEVEL, _LEAST_DIFFERENCE = 0.001, 0.1


class Imbalance(NamedTuple):
    """How the weighted end arms differ in one column."""

    # None for the design's own chance of treatment.
    covariate: str | None
    # The treated arm's mean less control's, in pooled standard deviations.
    standardised_difference: float
    # Two-sided, for this column alone.
    p_value: float


def imbalances(sample: Sample, weighting: Weighting) -> list[Imbalance]:
    """Compare the end arms in each covariate's columns, and in the chance of treatment.

    All who were assigned count, with an outcome or not, so that dropout is not blamed.
    """
    sample = weighting.comparable(sample, keep_missing=True).sample
    if weighting.is_uniform and sample.covariates is None:
        return []
    if len(sample.names.arms) > 2:
        sample = sample.of_arms([0, len(sample.names.arms) - 1])
    chance, treated = weighting.chance_of_treatment(sample), sample.arm > 0
    count = sample.subjects.astype(np.float64)

    # Each subject's share s of their arm, with a minus sign in control, and their share b of all.
    weight = weighting.weights(sample)
    signed_share = weight / np.bincount(sample.arm, weight * count)[sample.arm] * (2 * treated - 1)
    share_of_all = sample.sampling_weight / sample.masses.sum()
    design_share = share_of_all / np.sqrt(chance * (1 - chance))
    signed_mass = signed_share * count
    mass = np.abs(signed_mass) / 2

    def variance(influence: Floats) -> float:
        if sample.cluster is None:
            return float(sum_of_products(influence, influence, count))
        return float(np.square(sum_by_group(sample.cluster, influence * count)).sum())

    def compared(name: str | None, column: NDArray[Any]) -> Imbalance:
        deviation = column - sum_of_products(column, mass)
        difference = float(sum_of_products(deviation, signed_mass))
        total_variance = float(sum_of_products(deviation, deviation, mass))
        within_arms = max(total_variance - difference**2 / 4, 1e-12 * total_variance, 1e-300)
        # A small arm can understate the variance, so it is no less than what the design implies:
        # the sum over units of (Σ b (z − z̄) / √(e (1 − e)))², for the chance e.
        error = math.sqrt(
            max(variance(signed_share * deviation), variance(design_share * deviation))
        )
        p_value = math.erfc(abs(difference) / error / math.sqrt(2)) if error else 1.0
        return Imbalance(name, difference / math.sqrt(within_arms), p_value)

    named = sample.names.covariates
    found = [
        compared(named[at], column) for at, column in covariate_columns(sample) if at < len(named)
    ]
    if np.ptp(chance) > 1e-9:
        found.append(compared(None, chance))
    return found


def balance_alarms(sample: Sample, weighting: Weighting) -> list[Note]:
    """Return an alarm if the arms differ by more than the design allows."""
    tested = imbalances(sample, weighting)
    failed = [
        one
        for one in tested
        if one.p_value * len(tested) < _LEVEL
        and abs(one.standardised_difference) > _LEAST_DIFFERENCE
    ]
    if not failed:
        return []
    # A covariate says more to the reader than the chances do, so the worst of those leads.
    failed.sort(key=lambda one: (one.covariate is None, -abs(one.standardised_difference)))
    worst, names = failed[0], sample.names
    what = "their chance of treatment" if worst.covariate is None else quoted(worst.covariate)
    size = abs(worst.standardised_difference)
    arms = "The arms" if weighting.is_uniform and not names.weights else "The weighted arms"
    sentences = [
        f"{arms} differ in {what} by {'over 10' if size > 10 else f'{size:.2f}'} standard "
        "deviations, much more than chance would give under this design."
    ]
    if others := [
        n for n in dict.fromkeys(f.covariate for f in failed) if n not in (None, worst.covariate)
    ]:
        sentences.append(f"They also differ in {listed(others, 5)}.")
    sentences += weighting.causes_of_imbalance(names, worst.covariate)
    return [alarm("imbalance", " ".join(sentences))]
