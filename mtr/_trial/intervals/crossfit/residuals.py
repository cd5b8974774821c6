"""The smoothed laws of an outcome model's residuals, on one grid for all fits."""

from typing import Self

import attrs
import numpy as np

from mtr._support import ties
from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.learning.predictions import Predictions, finite_stand_ins
from mtr._trial.sample.batches import CdfBatch
from mtr._trial.sample.units import kish_size

# Grids have this many points to a robust standard deviation, and reach this many to each side.
_POINTS, _REACH = 12, 8
# On a lattice with more points than this to a standard deviation, ties with k matter little.
_FINEST_LATTICE = 48
# Effects fall in bins on each side of their mean, this many at most, and no narrower than this
# share of a standard deviation.
_BINS, _NARROWEST = 12, 1 / 8
# An infinite outcome is scored here: beyond every finite one, and within reach of an infinite k.
_FAR = 1e200


@attrs.frozen(eq=False, kw_only=True)
class ResidualLaws:
    """Each fit's law of residuals in each arm, in a `unit` that is one step of the search's grid.

    Attributes
    ----------
    lattice
        Whether the unit is the outcome's own step. Outcomes and predictions are then whole
        numbers, so that a gain of exactly k stays a tie.
    outcome, predicted
        Each row's outcome, and by fit and row its predicted control outcome.
    bins, effects
        By fit and row, the bin of the predicted effect. By fit and bin, the effect itself.
    cdfs
        By arm, fit and point. The points are `(i + 1/2) * step`, for i centred on 0.
    """

    unit: float
    lattice: bool
    outcome: Floats
    predicted: Floats
    bins: Ints
    effects: Floats
    cdfs: Floats
    step: float
    response_rates: tuple[float, float]

    @classmethod
    def of(cls, scoring: Scoring, outcome: Floats, training: Bools, model: Predictions) -> Self:
        """Take outcomes on the model's scale, and `training` by fit and row."""
        finite = finite_stand_ins(outcome)
        y = (finite - model.centre) / model.scale
        # Each entry of these is one training row of one fit.
        fit, row = np.nonzero(training)
        treated = scoring.training.in_treated_law[row]
        above_control = y[row] - model.control[fit, row]

        sd = _robust_sd(above_control - treated * model.effect[fit, row])
        mean_effect = model.effect.mean(axis=1, keepdims=True, dtype=np.float64)
        deviation = model.effect - mean_effect
        bin_width = max(sd * _NARROWEST, 2.5 * float(deviation.std()) / _BINS)
        # A grid much finer than the effects are known would be large, and no better.
        sd = max(sd, bin_width / 2, float(mean_effect.std()))
        bins = np.rint(deviation / bin_width).clip(-_BINS, _BINS).astype(np.int8) + _BINS
        effects = mean_effect + bin_width * np.arange(-_BINS, _BINS + 1)

        residual = above_control - treated * effects[fit, bins[fit, row]]
        weight = scoring.training.weight
        masses = _kernel_smoothed(
            residual / sd * _POINTS,
            law=treated * len(training) + fit,
            mass=(weight * scoring.rows.count)[row],
            weight=weight[row],
            law_count=2 * len(training),
        )

        point, gap = _lattice(finite, sd * model.scale / _FINEST_LATTICE)
        origin = (point - model.centre) / model.scale if gap else 0.0
        unit = gap / model.scale or sd / _POINTS
        scored = np.where(np.isinf(outcome), np.copysign(_FAR, outcome), (y - origin) / unit)
        predicted = (model.control.astype(np.float64) - origin) / unit
        return cls(
            unit=gap or unit * model.scale,
            lattice=bool(gap),
            outcome=np.rint(scored) if gap else scored,
            predicted=np.rint(predicted) if gap else predicted,
            bins=bins,
            effects=effects / unit,
            cdfs=scoring.cdfs(masses, 1.0).reshape(2, len(training), -1),
            step=sd / _POINTS / unit,
            response_rates=scoring.rows.response_rates,
        )

    def cdfs_of(self, fits: Ints, bins: Ints, usable: Bools) -> tuple[CdfBatch, CdfBatch]:
        """Return both arms' laws of outcome less prediction, for pairs of a fit and a bin."""
        effects, reach = self.effects[fits, bins], int(self.step * _POINTS * _REACH) + 2
        # The grid is made of tiles, and has only those where some law has mass.
        tiles = np.unique(np.append(effects // reach, 0)[:, np.newaxis] + [-1, 0, 1])
        points = (tiles[:, np.newaxis] * reach + np.arange(reach)).ravel()
        edges = np.append(points, points[-1] + 1) - self.lattice / 2
        found = []
        for arm, shifts in enumerate([np.zeros(len(effects)), effects]):
            before = self._interpolated(arm, fits, edges - shifts[:, np.newaxis])
            before *= self.response_rates[arm] * usable[:, np.newaxis]
            if self.lattice:
                found.append(CdfBatch(points, before))
            else:
                with_total = np.column_stack([before, before[:, -1]])
                found.append(CdfBatch(edges, with_total, continuous=True))
        return found[0], found[1]

    def _interpolated(self, arm: int, fits: Ints, residuals: Floats) -> Floats:
        """Return each fit's cdf at its own line of rising residuals."""
        size = self.cdfs.shape[-1]
        position = (residuals / self.step + (size - 1) / 2).clip(0, size - 1)
        point = np.minimum(position.astype(np.int64), size - 2)
        low, high = (self.cdfs[arm][fits[:, np.newaxis], point + side] for side in (0, 1))
        return np.maximum.accumulate(low + (position - point) * (high - low), axis=1)


def tie_tolerance(outcomes: Floats) -> float:
    """Return how far a difference of outcomes may lie from a value and still tie with it."""
    return float(ties.margin(np.abs(outcomes[np.isfinite(outcomes)]).max(), 0))


def _robust_sd(residuals: Floats) -> float:
    """Return a standard deviation that long tails do not inflate, and that is never 0."""
    if not residuals.size:
        return 1.0
    some = residuals[:: 1 + len(residuals) // 20_000]
    # A normal law's first and last deciles are 2.56 standard deviations apart.
    low, high = np.quantile(some, [0.1, 0.9])
    return max(min(float(some.std()), (high - low) / 2.56 or np.inf), 1e-5)


def _lattice(values: Floats, least_step: float) -> tuple[float, float]:
    """Return a point and the step of a lattice that holds the values by the tie rule, or zeros."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) > 1 and (gap := np.diff(distinct).min()) >= least_step:
        offsets = distinct - distinct[0]
        step = offsets[-1] / np.rint(offsets[-1] / gap)
        if (np.abs(offsets - np.rint(offsets / step) * step) <= tie_tolerance(distinct)).all():
            return distinct[0], step
    return 0.0, 0.0


def _kernel_smoothed(
    residual: Floats, *, law: Ints, mass: Floats, weight: Floats, law_count: int
) -> Floats:
    """Return masses by law and grid point, of residuals that are measured in grid points.

    The kernel is normal, with Silverman's (1986) width 1.06 sd n^(−1/5). Residuals are first drawn
    in towards their mean, so that smoothing leaves each law's variance as it was.
    """
    reach = _POINTS * _REACH
    total = np.bincount(law, mass, law_count)
    total = np.where(total > 0, total, np.inf)
    residual = residual.clip(-reach, reach)
    mean = np.bincount(law, mass * residual, law_count) / total
    residual -= mean[law]
    sd = np.sqrt(np.maximum(np.bincount(law, mass * residual * residual, law_count) / total, 0))
    size = kish_size(
        np.where(np.isinf(total), 1, total), np.bincount(law, mass * weight, law_count)
    )
    bandwidth = 1.06 * size**-0.2 * np.minimum(sd, 1.2 * _POINTS)
    shrinkage = np.sqrt(np.maximum(1 - (bandwidth / np.maximum(sd, 1e-9)) ** 2, 0))

    # Each residual is shared between its two nearest points, on a grid padded against wrapping.
    position = (mean[law] + residual * shrinkage[law]).clip(-reach, reach - 1e-9) + reach
    point, length, padding = position.astype(np.int64), 3 * reach, reach // 2
    slots, upper = law * length + point + padding, mass * (position - point)
    binned = np.bincount(
        np.append(slots, slots + 1), np.append(mass - upper, upper), law_count * length
    )
    kernel = np.exp(-2 * (np.pi * np.fft.rfftfreq(length) * bandwidth[:, np.newaxis]) ** 2)
    masses = np.fft.irfft(np.fft.rfft(binned.reshape(law_count, length)) * kernel, length)
    masses = masses[:, padding : length - padding + 1] / total[:, np.newaxis]
    # What is left of the transform's noise is no mass.
    return np.where(np.abs(masses) > 1e-9, masses, 0)
