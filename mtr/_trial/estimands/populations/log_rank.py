"""Tests that censoring is alike among the rows that share a curve, as that curve assumes.

Each is the score test of a Cox (1972) model with a baseline for each curve: a log-rank test.
"""

import math
from collections.abc import Iterator

import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import joined, listed, quoted
from mtr._trial.estimation.pooling import cells_of, latest_horizon
from mtr._trial.learning.features import covariate_columns
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import mean_in_own_group, sum_by_group

_LEVEL, _MOST_NAMED = 0.001, 4


class LogRank:
    """Sets the rows in which something `happened`, censoring or the event, against their curve."""

    def __init__(self, sample: Sample, pools: list[Ints], happened: Bools) -> None:
        assert sample.event is not None
        self.cluster, self.count = sample.cluster, sample.subjects
        # By row: its pool, and that pool's Nelson–Aalen cumulative hazard at the row's own time.
        self.pool, self.expected = np.empty(len(happened), np.int64), np.empty(len(happened))
        for index, rows in enumerate(pools):
            position = np.unique(np.abs(sample.outcome[rows]), return_inverse=True)[1]
            # At a tie the event comes first.
            position, count = 2 * position + ~sample.event[rows], self.count[rows]
            at_risk = np.cumsum(np.bincount(position, count)[::-1])[::-1]
            hazard = np.bincount(position, count * happened[rows]) / at_risk
            self.pool[rows], self.expected[rows] = index, np.cumsum(hazard)[position]
        self.residual = happened - self.expected

    def chi_square(self, rows: Ints, z: Floats | float = 1.0) -> float:
        """Return (Σ z · residual)² over its variance: the robust one, or Σ z² expected if more."""
        total, robust, _ = self._powers(rows, z)
        by_model = float(self.count[rows] @ (z**2 * self.expected[rows]))
        return total**2 / max(by_model, robust, 1e-300)

    def p_of_frailty(self, cells: list[Ints]) -> float:
        """Test whether units of one cell have like residuals (Commenges and Andersen, 1995).

        The statistic sums their products in pairs. It is referred to the χ² of the same skew.
        """
        total, squares, fourths = np.transpose([self._powers(cell) for cell in cells])
        if (variance := np.maximum(2 * (squares**2 - fourths), 0)).sum() < 1e-9:
            return 1.0
        freedom = variance.sum() ** 3 / (variance**1.5).sum() ** 2
        z = (total**2 - squares).sum() / variance.sum() ** 0.5
        return _p(max(freedom + z * (2 * freedom) ** 0.5, 0), freedom)

    def _powers(self, rows: Ints, z: Floats | float = 1.0) -> list[float]:
        """Return Σu, Σu² and Σu⁴, where u is z · residual, summed within any cluster."""
        count, u = self.count[rows], z * self.residual[rows]
        if self.cluster is not None:
            u = sum_by_group(np.unique(self.cluster[rows], return_inverse=True)[1], count * u)
            count = np.ones(len(u), np.int64)
        return [float(count @ power) for power in (u, u * u, np.square(u * u))]


def notes_on_pools(sample: Sample, pools: list[Ints]) -> Iterator[Note]:
    """Say which cells share a curve, with an alarm if their follow-up differs."""
    assert sample.event is not None
    test = LogRank(sample, pools, ~sample.event)
    shared = [cell for cell in cells_of(sample) if len(cell) < len(pools[test.pool[cell[0]]])]
    lacking = [cell for cell in shared if latest_horizon(sample, cell) < math.inf]
    named = [_name(sample, cell[0]) for cell in lacking[:_MOST_NAMED]]
    text = (
        "Too few subjects were followed far enough to estimate censoring apart for "
        f"{joined(named, len(lacking) - _MOST_NAMED)}. Their follow-up was pooled with that of "
        "others in the same arm"
    )
    remedy = "Pass an earlier --horizon, or merge any strata into a few that were followed alike."
    apart = [cell for cell in shared if _p(test.chi_square(cell), 1) * len(shared) < _LEVEL]
    # Pooling moves a curve by at most the share of subjects in all but its largest cell, which
    # matters only beyond the standard error of a share, 1 / (2 √n).
    sizes, largest = [test.count[cell].sum() for cell in shared], np.zeros(len(pools))
    np.maximum.at(largest, [test.pool[cell[0]] for cell in shared], sizes)
    matters = sum(sizes) - largest.sum() > math.sqrt(test.count.sum()) / 2
    if not (matters and (apart or test.p_of_frailty(lacking) < _LEVEL)):
        yield doubt("pooled_follow_up", f"{text}, which assumes that it is alike.")
        return
    if 0 < (time := min((latest_horizon(sample, cell) for cell in apart), default=0)) < math.inf:
        remedy = f"Pass a --horizon (horizon=) of {repr(time).removesuffix('.0')} or less."
    yield alarm(
        "unlike_follow_up",
        f"{text}, yet it differs by much more than chance would give. If their outcomes differ "
        f"too, the figures are biased. {remedy}",
    )


def notes_on_covariates(sample: Sample, pools: list[Ints], horizon: float) -> Iterator[Note]:
    """Note a covariate on which censoring depends, with an alarm if the event does so too."""
    assert sample.event is not None
    censoring = LogRank(sample, pools, ~sample.event)
    event = LogRank(sample, pools, sample.event & (np.abs(sample.outcome) < horizon))
    named, pool, count = sample.names.covariates, censoring.pool, sample.subjects
    arms = [np.flatnonzero(sample.arm == arm) for arm in np.unique(sample.arm)]
    found: list[tuple[str, float, float]] = []
    for position, column in covariate_columns(sample):
        if position < len(named):
            z = column - mean_in_own_group(pool, column, count)
            c, e = (sum(test.chi_square(i, z[i]) for i in arms) for test in (censoring, event))
            found.append((named[position], c, e))
    linked = [one for one in found if _p(one[1], len(arms)) * len(found) < _LEVEL]
    # The bias is roughly half a standard error where the two statistics multiply to n.
    biasing = [name for name, c, e in linked if _p(e, len(arms)) < _LEVEL and c * e > count.sum()]
    if names := list(dict.fromkeys(biasing or [name for name, _, _ in linked])):
        effect = "So does the time to the event, and the figures are then biased"
        if not biasing:
            effect = "That biases the figures if the time to the event does too"
        yield (alarm if biasing else doubt)(
            "censoring_by_covariate",
            f"Censoring depends on {listed(names, 5)}, by much more than chance would give. "
            f"{effect}. Censoring is estimated within strata, so add {quoted(names[0])} to "
            "--strata, cut into a few bands if it is a number.",
        )


def _name(sample: Sample, row: int) -> str:
    name = f"arm {quoted(sample.names.arms[sample.arm[row]])}"
    if sample.stratum is not None:
        name += f" of stratum {quoted(sample.names.stratum_labels[sample.stratum[row]])}"
    if sample.received is not None:
        name = f"the {'treated' if sample.received[row] else 'untreated'} in {name}"
    return name


def _p(chi_square: float, freedom: float) -> float:
    """Return the upper tail of χ², by Wilson and Hilferty's (1931) cube root."""
    variance = 2 / (9 * freedom)
    z = (math.cbrt(chi_square / freedom) - 1 + variance) / math.sqrt(variance)
    return math.erfc(z / math.sqrt(2)) / 2
