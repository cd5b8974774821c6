"""A sample under its design, for one population and one meaning of a gain."""

import functools
from collections.abc import Mapping

import attrs
import numpy as np

from mtr._support.notes import Note, omission
from mtr._trial.design.assignment import Assignment, sampling_account
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.order.diagnosis import OrderDiagnosis
from mtr._trial.estimands.order.order_test import OrderTest
from mtr._trial.estimands.populations.population import Population
from mtr._trial.estimation.hidden_cause import most_moved
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.description import Description, describe
from mtr._trial.sample.sample import Sample

# Fewer units than this in an arm cannot show how much they vary.
FEWEST_UNITS = 5
# A cluster with more of its arm's weight than this sets the mean that its error is judged from.
_DOMINANT = 0.5


@attrs.frozen(eq=False, slots=False)
class Study:
    """The rows that count, with outcomes turned so that higher is better.

    A hidden cause may multiply or divide a subject's odds of treatment by up to `confounding`.
    """

    population: Population
    gain: Gain
    confounding: float = 1.0

    @property
    def assignment(self) -> Assignment:
        """The rows that count, and their weights."""
        return self.population.assignment

    @property
    def sample(self) -> Sample:
        """The rows that count."""
        return self.assignment.sample

    @property
    def is_trimmed(self) -> bool:
        """Whether attrition is trimmed."""
        return self.assignment.response_rates is not None

    @property
    def left_out(self) -> list[Note]:
        """The notes on strata and arms that the design cannot use."""
        return [omission("design", f"Left out {part}") for part in self.assignment.left_out]

    @functools.cached_property
    def notes(self) -> list[Note]:
        """What the reader must know of the population and of its follow-up."""
        censoring = self.population.censoring
        return [*self.population.notes(), *(censoring.notes() if censoring else ())]

    @functools.cached_property
    def without_doses(self) -> "Study":
        """The study of control and full treatment alone."""
        if len(self.sample.names.arms) == 2:
            return self
        ends = attrs.evolve(self.population, assignment=self.assignment.without_doses())
        return attrs.evolve(self, population=ends)

    @functools.cached_property
    def without_covariates(self) -> "Study":
        """The study as it would be with no covariate named."""
        assignment = self.assignment.without_covariates()
        return Study(attrs.evolve(self.population, assignment=assignment), self.gain)

    def under(self, harmed: float) -> "Study":
        """Return the study to use at a share harmed, for which dose arms have no known bounds."""
        return self.without_doses if harmed else self

    @functools.cached_property
    def order_diagnosis(self) -> OrderDiagnosis:
        """The judge of the arms' order."""
        arms = self.population.sorted_arms
        unweighted = self.sample.cluster is None and all(arm.weights is None for arm in arms)
        test = OrderTest(
            self.population.arms,
            counts=[arm.counts for arm in arms] if unweighted else None,
            design_effect=None if self.assignment.is_simple else self._design_effect,
        )
        return OrderDiagnosis(
            test,
            outcome=self.sample.names.outcome,
            labels=self.sample.names.arms,
            lower_is_better=self.gain.lower_is_better,
            compliance=self.population.compliance or 1.0,
            observational=self.assignment.weighting.is_observational,
            confounded=most_moved(self.confounding),
        )

    @property
    def extremes(self) -> tuple[float, ...]:
        """The two ends of the outcome's scale, if levels, yes and no, or a horizon give them."""
        names, horizon = self.sample.names, self.population.horizon
        ends = (0, len(names.levels) - 1) if names.levels else names.binary_values
        return tuple(self.gain.sign * end for end in (ends if horizon is None else (0, horizon)))

    @functools.cached_property
    def dominant_cluster(self) -> tuple[int, float] | None:
        """The first end arm that is mostly one cluster, and that cluster's share of it."""
        for arm in self.assignment.end_arms:
            if (share := float(self.assignment.cluster_shares(arm).max())) > _DOMINANT:
                return arm, share
        return None

    @functools.cached_property
    def descriptions(self) -> tuple[Description, ...]:
        """Each arm's size and figures, in the outcome's own sign."""
        sample, found = self.sample, []
        for arm, name in enumerate(sample.names.arms):
            label = sample.names.arm_spellings.get(name, name)
            size = int(sample.subjects[(sample.arm == arm) & sample.seen].sum())
            outcomes, missing = self.population.sorted_arms[arm], self.assignment.missing[arm]
            found.append(describe(label, size, missing, outcomes, self.gain.sign))
        return tuple(found)

    def outline(self, labels: Mapping[str, str]) -> Outline:
        """Return the facts from which the accounts are written."""
        assignment, ends = self.assignment, self.without_doses.sample
        return Outline(
            names=self.sample.names,
            descriptions=self.descriptions,
            strata=0 if ends.stratum is None else len(np.unique(ends.stratum)),
            clusters=0 if ends.cluster is None else len(np.unique(ends.cluster)),
            whole_clusters=assignment.whole_clusters,
            trimmed=self.is_trimmed,
            rebalanced=assignment.weighting.rebalances and not assignment.whole_clusters,
            observational=assignment.weighting.is_observational,
            confounding=self.confounding,
            weighted=not assignment.weighting.is_uniform or bool(self.sample.names.weights),
            lower_is_better=self.gain.lower_is_better,
            labels=labels,
        )

    def account(self, outline: Outline) -> Account:
        """Say what a gain is, which rows count, how they were weighted, and whose share it is."""
        left_out = tuple(Statement(f"We left out {part}") for part in self.assignment.left_out)
        censoring = self.population.censoring
        return (
            self.gain.account(outline)
            + Account(methods=left_out)
            + self.assignment.weighting.account(outline)
            + sampling_account(outline)
            + self.population.account(outline)
            + (censoring.account(outline) if censoring else Account())
        )

    def _design_effect(self, arm: int, location: float) -> float:
        """Return how many times the design multiplies the variance of an arm's tail."""
        assignment, least_variance = self.assignment, 0.0
        shares = assignment.cluster_shares(arm)
        if len(shares) < FEWEST_UNITS or shares.max() > _DOMINANT:
            # These clusters cannot show how alike their rows are, so each counts as one row.
            least_variance = float(np.square(shares).sum())
        if assignment.weighting.missed_share(self.sample, arm):
            least_variance = max(least_variance, assignment.unseen_share(arm))
        size = self.population.sorted_arms[arm].effective_size
        return max(assignment.design_effect(arm, location), least_variance * size)
