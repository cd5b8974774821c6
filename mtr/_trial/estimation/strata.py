"""The part of an estimate's error that lies within strata, which is all that assignment leaves."""

import numpy as np

from mtr._trial.estimation.aipw import AipwEstimate, RowScores, RowShares, aipw_estimate
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.units import sum_by_group


def estimate_within_strata(scores: RowScores, shares: RowShares, rows: EndArms) -> AipwEstimate:
    """Return `aipw_estimate`, with influences that have no variance from between strata.

    Where the weights give each stratum the same share of both arms, the estimate does not change
    when each stratum's own centre is taken off its rows' residuals.
    """
    estimate, stratum = aipw_estimate(scores, shares, rows), rows.sample.stratum
    if stratum is None or (stratum == stratum[0]).all():
        return estimate
    mass, cell = shares.of_arm * rows.count, 2 * stratum + rows.treated
    cell_mass = np.bincount(cell, mass, 2 * stratum.max() + 2)
    if not np.allclose(cell_mass[::2], cell_mass[1::2], rtol=1e-9, atol=0):
        # Sampling weights, given chances or clusters of unequal sizes have left them unequal.
        return estimate

    share_of_centre = mass / cell_mass[cell] / 2
    centre = sum_by_group(stratum, share_of_centre * scores.residual)[..., stratum]
    centred = scores._replace(residual=scores.residual - centre)
    # A unit's part h in its stratum's centre shrinks its residual, by half for one of a pair.
    if (cluster := rows.sample.cluster) is None:
        leverage = share_of_centre / rows.count
    else:
        _, piece = np.unique(cluster * len(cell_mass) + stratum, return_inverse=True)
        leverage = sum_by_group(piece, share_of_centre)[piece]
        # A cluster that is a whole stratum is compared with itself, and loses nothing.
        leverage = np.where(leverage > 0.5 + 1e-9, 0, leverage)
    influence = aipw_estimate(centred, shares, rows).influence
    return AipwEstimate(estimate.value, influence / np.sqrt(1 - leverage))
