"""The cluster-robust variance of an estimate under a design, and its margin.

A *unit* is a cluster, or a subject where there are no clusters. Influences have the row as their
last axis, and any axes before it are carried along.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._trial.estimation.aipw import RowShares, row_shares, sum_of_products
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.estimation.margins import satterthwaite, student_quantile, wilson_margin
from mtr._trial.sample.units import sum_by_group

_MOST_LEVERAGE = 1 - 1e-6
# Influences leave out the error of fitted chances and of the outcome model, which cancels only if
# both are right. Margins are widened by this factor for it, which is a measured allowance.
_WITH_FITTED_CHANCES = 1.1


class _Pools(NamedTuple):
    """The two sets of units whose variances are estimated apart, as in Welch's test."""

    # By pool and unit: how many units that entry stands for in the pool, or 0.
    members: Floats
    # By unit: its share h of its arm's weight.
    leverage: Floats
    # By pool.
    freedom: Floats


@attrs.frozen(eq=False, slots=False)
class ClusterRobust:
    """The units of one trial, and the sampling error that their influences show.

    Where an estimate rests on some rows more than their weights say, `reliance` gives each row's
    factor. A unit's leverage is then the larger of its shares with that factor and without it.
    """

    rows: EndArms
    reliance: Floats | None = None

    @functools.cached_property
    def shares(self) -> RowShares:
        """The shares among all rows."""
        return row_shares(self.rows)

    @property
    def inverse_size(self) -> float:
        """1/m + 1/n, for arms as precise as m and n units of equal weight."""
        return float((self._multiplicity * np.square(self._unit_shares)).sum())

    @property
    def allowance(self) -> float:
        """The factor on every margin. Only rows with fitted chances were dealt folds beforehand."""
        return 1.0 if self.rows.sample.fold is None else _WITH_FITTED_CHANCES

    def margin(self, influence: Floats, unseen: Floats, confidence: float) -> Floats:
        """Return the margin of a score's estimate. `unseen` is as for `wilson_margin`."""
        by_unit = self._by_unit(influence)
        variance = self._variance_by_pool(by_unit)
        third_moment = self._sum_by_pool(by_unit * by_unit * by_unit)
        if self.rows.sample.cluster is not None:
            # The skew of a few clusters is too rough to narrow a margin.
            third_moment = np.minimum(third_moment, 0)
        with_unseen = variance + np.square(unseen)
        quantile = self._quantile(with_unseen, confidence)
        margin = wilson_margin(variance, third_moment, unseen, quantile)
        widening = self._excess_of_small_strata(by_unit) / with_unseen.sum(axis=-1)
        return np.asarray(margin * np.sqrt(1 + widening))

    def rough_error(self, influence: Floats, unseen: Floats) -> Floats:
        """Return a standard error that is good enough to compare candidates."""
        by_unit = self._by_unit(influence)
        variance = sum_of_products(by_unit, by_unit, self._multiplicity)
        return np.asarray(np.sqrt(variance + np.square(unseen).sum()))

    def covariance(self, first: Floats, second: Floats) -> float:
        """Return the covariance of two estimates, from their influences."""
        products = self._by_unit(first) * self._by_unit(second) / (1 - self._pools.leverage)
        return float(self._sum_by_pool(products).sum())

    def t_quantile(self, influence: Floats, confidence: float) -> float:
        """Return Student's quantile for an estimate, with Welch and Satterthwaite's freedom."""
        variance = self._variance_by_pool(self._by_unit(influence)) + 1e-300
        return float(self._quantile(variance, confidence))

    def _quantile(self, variance: Floats, confidence: float) -> Floats:
        freedom = satterthwaite(variance, self._pools.freedom)
        return self.allowance * student_quantile(confidence, freedom)

    def _variance_by_pool(self, by_unit: Floats) -> Floats:
        """Return Σ u² / (1 − h) in each pool, after Bell and McCaffrey (2002)."""
        return self._sum_by_pool(by_unit * by_unit / (1 - self._pools.leverage))

    def _sum_by_pool(self, values: Floats) -> Floats:
        """Replace the last axis, which is the unit, by the pool."""
        return sum_of_products(values[..., np.newaxis, :], self._pools.members)

    def _excess_of_small_strata(self, by_unit: Floats) -> Floats | float:
        """Return the variance that is added if the small strata, such as pairs, were sampled whole.

        The effect may then vary from one stratum to the next, which moves its units' influences
        together. The excess is the variance with each stratum as one unit, less that with their own
        units. It is never below 0, since the strata may instead be fixed.
        """
        if self.rows.small_stratum is None:
            return 0.0
        inside, stratum, stratum_leverage = self._small_strata
        as_units = sum_of_products(by_unit, by_unit, inside / (1 - self._pools.leverage))
        by_stratum = sum_by_group(stratum, by_unit * inside)
        as_strata = sum_of_products(by_stratum, by_stratum, 1 / (1 - stratum_leverage))
        return np.maximum(as_strata - as_units, 0)

    def _by_unit(self, values: Floats) -> Floats:
        """Sum subjects' values by cluster. Without clusters, a row stands for its equal units."""
        cluster = self.rows.sample.cluster
        return values if cluster is None else sum_by_group(cluster, values * self.rows.count)

    @functools.cached_property
    def _multiplicity(self) -> Floats:
        """The number of units behind each entry of `_by_unit`."""
        cluster = self.rows.sample.cluster
        return self.rows.count if cluster is None else np.ones(cluster.max() + 1)

    @functools.cached_property
    def _unit_shares(self) -> Floats:
        """By arm and unit, the unit's share of that arm's weight."""
        treated = self.rows.treated
        return self._by_unit(self.shares.of_arm * [~treated, treated])

    @functools.cached_property
    def _pools(self) -> _Pools:
        """Each arm's units are a pool, unless some cluster holds both arms.

        The arms' errors are then dependent, so all clusters make the first pool and leave the
        second empty. A cluster's leverage is the mean of its shares in the arms that it holds.
        """
        in_arm = self._unit_shares > 0
        arms_held = in_arm.sum(axis=0)
        share = self._unit_shares.sum(axis=0)
        if self.reliance is not None:
            share = np.maximum(share, self._by_unit(self.shares.of_arm * self.reliance))
        leverage = share / np.maximum(arms_held, 1)
        if arms_held.max() < 2:
            members = in_arm * self._multiplicity
        else:
            members = np.stack([self._multiplicity, np.zeros(len(leverage))])
        # The effective number of units is (Σh²)² / Σh⁴ (Carter, Schnepel and Steigerwald, 2017).
        squares = leverage * leverage
        second, fourth = sum_of_products(members, squares), sum_of_products(members, squares**2)
        freedom = np.where(fourth > 0, second**2 / np.maximum(fourth, 1e-300) - 1, np.inf)
        return _Pools(members, np.minimum(leverage, _MOST_LEVERAGE), np.maximum(freedom, 1))

    @functools.cached_property
    def _small_strata(self) -> tuple[Floats, Ints, Floats]:
        """By unit, its multiplicity if in a small stratum, and its stratum. Then their h."""
        codes, cluster = self.rows.small_stratum, self.rows.sample.cluster
        assert codes is not None
        if cluster is not None:
            codes = codes[np.unique(cluster, return_index=True)[1]]
        inside = (codes >= 0) * self._multiplicity
        stratum = np.unique(codes, return_inverse=True)[1]
        leverage = sum_by_group(stratum, self._unit_shares.mean(axis=0) * inside)
        return inside, stratum, np.minimum(leverage, _MOST_LEVERAGE)
