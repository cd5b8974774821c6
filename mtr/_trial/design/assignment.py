"""A sample under its design: which rows count, and what each one weighs."""

import functools
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._support.phrases import joined
from mtr._trial.design.weighting import Weighting
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.sorted_arm import SortedArm
from mtr._trial.sample.units import assigned_whole, sum_by_group, units_by_arm

WEIGHTED_SUMMARIES = "Mean, SD and median are weighted as in the analysis."


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Assignment:
    """The rows that count. Nothing computed from them depends on the table's order.

    Attributes
    ----------
    weight
        Each subject's sampling weight over their chance of their arm, or None for all ones.
    missing
        The subjects without an outcome, by arm. Their rows stay only where attrition is trimmed.
    left_out
        The strata and arms that the design cannot use, each in words that follow "Left out".
    """

    sample: Sample
    weighting: Weighting
    weight: Floats | None
    missing: tuple[int, ...]
    left_out: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, weighting: Weighting, keep_missing: bool) -> Self:
        """Apply the design."""
        sample, left_out = weighting.comparable(sample, keep_missing)
        lost = ~sample.seen
        missing = np.bincount(sample.arm[lost], sample.subjects[lost], len(sample.names.arms))
        if lost.any() and not keep_missing:
            sample = sample.take(~lost)
        weight = sample.weight
        if not is_iid(sample):
            sample = sample.canonical()
            weight = weighting.weights(sample)
        return cls(
            sample=sample,
            weighting=weighting,
            weight=weight,
            missing=tuple(map(int, missing)),
            left_out=tuple(left_out),
        )

    @property
    def end_arms(self) -> tuple[int, int]:
        """The positions of control and of full treatment."""
        return 0, len(self.missing) - 1

    @property
    def is_simple(self) -> bool:
        """Whether subjects were assigned one by one, with the same chances."""
        return self.weighting.is_uniform and self.sample.cluster is None

    @functools.cached_property
    def masses(self) -> Floats:
        """The weight of all the subjects of each row."""
        count = self.sample.subjects.astype(np.float64)
        return count if self.weight is None else count * self.weight

    @functools.cached_property
    def whole_clusters(self) -> bool:
        """Whether clusters were assigned, and not the subjects in them."""
        return assigned_whole(self.sample)

    @functools.cached_property
    def units(self) -> Floats:
        """The number of clusters, or else of subjects, with an outcome in each end arm."""
        return units_by_arm(self.sample.take(self.sample.seen))[list(self.end_arms)]

    @functools.cached_property
    def response_rates(self) -> tuple[float, float] | None:
        """The weighted share of each end arm that has an outcome, unless that is all of both."""
        sample = self.sample
        if sample.seen.all():
            return None
        seen = np.bincount(sample.arm, self.masses * sample.seen)
        rates = seen / np.bincount(sample.arm, self.masses)
        return float(rates[0]), float(rates[-1])

    def without_doses(self) -> Self:
        """Leave out the dose arms, which changes no weight."""
        if len(self.missing) == 2:
            return self
        kept = np.isin(self.sample.arm, self.end_arms)
        return attrs.evolve(
            self,
            sample=self.sample.of_arms(self.end_arms),
            weight=None if self.weight is None else self.weight[kept],
            missing=(self.missing[0], self.missing[-1]),
        )

    def without_covariates(self) -> "Assignment":
        """Return what the same table gives when no covariate is named."""
        sample = attrs.evolve(self.sample, covariates=None, labelled=())
        plain = Assignment.of(sample, self.weighting, keep_missing=True)
        return attrs.evolve(plain, missing=self.missing, left_out=self.left_out)

    @functools.cached_property
    def sorted_arms(self) -> list[SortedArm]:
        """Each arm's rows that have an outcome."""
        return self.sorted_with(self.weight)

    def sorted_with(self, weight: Floats | None) -> list[SortedArm]:
        """Return the same under other weights."""
        sample, found = self.sample, []
        for arm in range(len(self.missing)):
            kept = (sample.arm == arm) & sample.seen
            weights, counts = (None if a is None else a[kept] for a in (weight, sample.count))
            found.append(SortedArm.of(sample.outcome[kept], weights, counts))
        return found

    def cluster_shares(self, arm: int) -> Floats:
        """Return each cluster's share of the weight of an arm's rows that have an outcome."""
        sample = self.sample
        if sample.cluster is None:
            return np.zeros(1)
        kept = (sample.arm == arm) & sample.seen
        masses = sum_by_group(sample.cluster[kept], self.masses[kept])
        return np.asarray(masses[masses > 0] / masses.sum())

    def design_effect(self, arm: int, location: float) -> float:
        """Return how many times clusters multiply the variance of an arm's share above a location.

        It is the cluster-robust variance over that of independent rows, and at least 1.
        """
        sample = self.sample
        if sample.cluster is None or self.weight is None:
            return 1.0
        # Trimming counts a missing outcome as the lowest, unless control is seen more often.
        rates = self.response_rates or (1, 1)
        missing_as = np.inf if rates[0] > rates[1] else -np.inf
        # An arm that is all on one side shows nothing of how alike its rows are, and the whole
        # trial then speaks for it.
        for kept in sample.arm == arm, sample.arm >= 0:
            weight, count = self.weight[kept], sample.subjects[kept]
            above = np.nan_to_num(sample.outcome[kept], nan=missing_as) > location
            if above.any() and not above.all():
                influence = weight * (above - np.average(above, weights=weight * count))
                clustered = np.square(sum_by_group(sample.cluster[kept], influence * count)).sum()
                return max(float(clustered / (count * influence * influence).sum()), 1.0)
        return 1.0

    def unseen_share(self, arm: int) -> float:
        """Return the share of an end arm's weight that one unseen row would have.

        Such a row keeps equal scores from proving much. It is as heavy as the heaviest row, or
        cluster if the rows of a cluster never differ. The chances can show that the arm might have
        drawn heavier units than it did, which then raise it.
        """
        sample = self.sample
        shares = np.where(sample.arm == arm, 1.0 if self.weight is None else self.weight, 0)
        shares /= (shares * sample.subjects).sum()
        heaviest_row = heaviest_unit = float(shares.max())
        if sample.cluster is not None:
            heaviest_cluster = float(np.bincount(sample.cluster, shares * sample.subjects).max())
            if not _varies_within_clusters(sample):
                heaviest_row = heaviest_cluster
            if self.whole_clusters:
                heaviest_unit = heaviest_cluster
        missed = self.weighting.missed_share(sample, arm)
        # A unit twice as heavy as any drawn is of a kind that the arm lacks, and counts in full.
        return max(heaviest_row, min(missed, heaviest_row + 2 * (missed - heaviest_unit)))

    def as_end_arms(self) -> EndArms:
        """Return the end arms in the form that an estimate takes, if every row has an outcome."""
        if is_iid(self.sample):
            # Such rows are still in the table's order, on which a sum's last digits depend.
            return EndArms.of_sorted(self.sorted_arms[0], self.sorted_arms[-1])
        ends = self.without_doses()
        assert ends.weight is not None
        return EndArms(
            sample=ends.sample.with_clusters_renumbered(),
            weight=ends.weight,
            response_rates=(1, 1),
            unseen=np.array([ends.unseen_share(arm) for arm in (0, 1)]),
            small_stratum=None,
        )


def _varies_within_clusters(sample: Sample) -> bool:
    """Tell whether two rows of one cluster and arm have different outcomes."""
    assert sample.cluster is not None
    cells = (sample.cluster * len(sample.names.arms) + sample.arm)[sample.seen]
    outcome, some_outcome = sample.outcome[sample.seen], np.empty(cells.max() + 1)
    some_outcome[cells] = outcome
    return bool((some_outcome[cells] != outcome).any())


def is_iid(sample: Sample) -> bool:
    """Tell whether each row is an outcome and no more, apart from its weight and count."""
    return sample.arrays.keys() <= {"arm", "outcome", "weight", "count"} and bool(sample.seen.all())


def sampling_account(outline: Outline) -> Account:
    """Say what is assumed of the units and the sampling weights, whatever the weighting."""
    names = outline.names
    if names.clusters:
        account = Account(
            assumptions=("Clusters are independent. Subjects in one cluster may be alike.",)
        )
    else:
        account = Account(assumptions=("Subjects are independent of each other.",))
    if outline.weighted:
        account += Account(on_summaries=(WEIGHTED_SUMMARIES,))
    if names.covariates:
        shown = joined(
            [outline.call(name) for name in names.covariates[:12]], len(names.covariates) - 12
        )
        account += Account(design=(f"Covariates: {shown}.",))
    if names.weights:
        account += Account(
            assumptions=("With their weights, the subjects represent the population.",),
            methods=(Statement("Sampling weights were applied, and taken as known."),),
        )
    return account
