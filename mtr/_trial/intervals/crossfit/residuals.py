"""The smoothed laws of a model's residuals, on one grid for all fits."""

from typing import Self

import attrs
import numpy as np

from mtr._support import ties
from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.intervals.crossfit.units import Units
from mtr._trial.intervals.scores import Laws, running

# Grids have this many points to a robust standard deviation, and reach this many to each side.
_POINTS, _REACH = 12, 8
# On a lattice with more points than this to a standard deviation, ties with k matter little.
_FINEST_LATTICE = 48
# Effects fall in bins on each side of their mean, this many at most, and no narrower than this
# share of a standard deviation.
_BINS, _NARROWEST = 12, 1 / 8


@attrs.frozen(eq=False, kw_only=True)
class Residuals:
    """Outcomes, and levels by fit and row, in a `unit` that is one step of the search's grid.

    On a `lattice` that is the outcome's own step, and the levels are whole, so that ties with k
    stay ties. `bins` numbers each row's effect, which is `effects[fit, bin]`. `cdfs` are by arm and
    fit, at the points `(i + 1/2) * step`, for i centred on 0.
    """

    unit: float
    lattice: bool
    outcome: Floats
    level: Floats
    bins: Ints
    effects: Floats
    cdfs: Floats
    step: float
    rates: tuple[float, float]

    @classmethod
    def of(cls, units: Units, training: Bools, level: Floats, effect: Floats) -> Self:
        """Take predictions by fit and row, in units of the trial's scale."""
        y, (fits, rows) = (units.outcome - units.centre) / units.scale, np.nonzero(training)
        arm = units.treated[rows]
        errors = y[rows] - level[fits, rows]
        spread = _spread(errors - arm * effect[fits, rows])
        middle = effect.mean(axis=1, keepdims=True, dtype=np.float64)
        width = max(spread * _NARROWEST, 2.5 * float((effect - middle).std()) / _BINS)
        # A grid much finer than the effects are known would be large, and no better.
        spread = max(spread, width / 2, float(middle.std()))
        bins = np.rint((effect - middle) / width).clip(-_BINS, _BINS).astype(np.int8) + _BINS
        effects = np.maximum(middle + width * np.arange(-_BINS, _BINS + 1), 0)
        errors -= arm * effects[fits, bins[fits, rows]]
        laws, mass = arm * len(training) + fits, (units.weight * units.count)[rows]
        shares = mass, mass * units.weight[rows]
        cdfs = _smoothed(errors / spread * _POINTS, laws, *shares, 2 * len(training))
        point, gap = _lattice(units.outcome, spread * units.scale / _FINEST_LATTICE)
        origin = (point - units.centre) / units.scale if gap else 0.0
        unit = gap / units.scale or spread / _POINTS
        outcome, level = (y - origin) / unit, (level.astype(np.float64) - origin) / unit
        return cls(
            unit=gap or unit * units.scale,
            lattice=bool(gap),
            outcome=np.rint(outcome) if gap else outcome,
            level=np.rint(level) if gap else level,
            bins=bins,
            effects=effects / unit,
            cdfs=cdfs.reshape(2, len(training), -1),
            step=spread / _POINTS / unit,
            rates=units.rates,
        )

    def laws(self, fits: Ints, bins: Ints, usable: Bools) -> tuple[Laws, Laws]:
        """Return both arms' laws of outcome less level, for pairs of a fit and a bin."""
        effects, reach = self.effects[fits, bins], int(self.step * _POINTS * _REACH) + 2
        # The grid covers only where some law has mass, however large the effects.
        tiles = np.unique(np.append(effects // reach, 0)[:, np.newaxis] + [-1, 0, 1])
        places = (tiles[:, np.newaxis] * reach + np.arange(reach)).ravel()
        edges = np.append(places, places[-1] + 1) - self.lattice / 2
        found = []
        for cdfs, shifts, rate in zip(self.cdfs, (0 * effects, effects), self.rates, strict=True):
            size = cdfs.shape[1]
            at = ((edges - shifts[:, np.newaxis]) / self.step + (size - 1) / 2).clip(0, size - 1)
            whole = np.minimum(at.astype(np.int64), size - 2)
            low, high = (cdfs[fits[:, np.newaxis], whole + side] for side in (0, 1))
            before = np.maximum.accumulate(low + (at - whole) * (high - low), axis=1)
            before *= rate * usable[:, np.newaxis]
            if self.lattice:
                found.append(Laws(places, before))
            else:
                found.append(Laws(edges, np.column_stack([before, before[:, -1]]), spread=True))
        return found[0], found[1]


def _spread(errors: Floats) -> float:
    """Return a standard deviation that long tails do not inflate, and that is never 0."""
    if not errors.size:
        return 1.0
    some = errors[:: 1 + len(errors) // 20_000]
    low, high = np.quantile(some, [0.1, 0.9])
    return max(min(float(some.std()), (high - low) / 2.56 or np.inf), 1e-5)


def _lattice(values: Floats, least: float) -> tuple[float, float]:
    """Return a point and the step of a lattice that holds the values by the tie rule, or zeros."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) > 1 and (gap := np.diff(distinct).min()) >= least:
        offsets = distinct - distinct[0]
        step = offsets[-1] / np.rint(offsets[-1] / gap)
        if (np.abs(offsets - np.rint(offsets / step) * step) <= slack(distinct)).all():
            return distinct[0], step
    return 0.0, 0.0


def slack(outcomes: Floats) -> float:
    """Return how far a difference of outcomes may lie from a value and still tie with it."""
    return float(ties.margin(np.nanmax(np.abs(outcomes)), 0))


def _smoothed(errors: Floats, laws: Ints, mass: Floats, squares: Floats, size: int) -> Floats:
    """Return cdfs under a normal kernel of Silverman's width, shrunk to keep each variance."""
    reach = _POINTS * _REACH
    errors = errors.clip(-reach, reach)
    total = np.maximum(np.bincount(laws, mass, size), 1e-150)
    mean = np.bincount(laws, mass * errors, size) / total
    errors -= mean[laws]
    sd = np.sqrt(np.bincount(laws, mass * errors * errors, size) / total)
    ratio = 1.06 * (np.bincount(laws, squares, size) / total**2) ** 0.2
    width = ratio * np.minimum(sd, 1.2 * _POINTS)
    kept = np.sqrt(np.maximum(1 - (width / np.maximum(sd, 1e-9)) ** 2, 0))
    at = (mean[laws] + errors * kept[laws]).clip(-reach, reach - 1e-9) + reach
    whole, length = at.astype(np.int64), 3 * reach
    slots, upper = laws * length + whole + reach // 2, mass * (at - whole)
    binned = np.bincount(np.append(slots, slots + 1), np.append(mass - upper, upper), size * length)
    kernel = np.exp(-2 * (np.pi * np.fft.rfftfreq(length) * width[:, np.newaxis]) ** 2)
    masses = np.fft.irfft(np.fft.rfft(binned.reshape(size, length)) * kernel, length)
    # The middle entry is the mass at 0, and what is left of the transform's noise is no mass.
    masses = masses[:, reach // 2 : length - reach // 2 + 1] / total[:, np.newaxis]
    cdfs = running(np.where(masses > 1e-9, masses, 0))
    return cdfs / np.maximum(cdfs[:, -1:], 1e-300)
