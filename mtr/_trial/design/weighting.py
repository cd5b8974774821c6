"""How much a row counts: its sampling weight over its chance of its own arm.

A `Weighting` knows where those chances come from. To add one, subclass it and choose it in
`weighting_of_a_trial`. Those of observational studies are in `observational.py`.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sample import Names, Sample
from mtr._trial.sample.units import assigned_whole, units_by_stratum

# The squares of weights that differ by more than this factor leave the range of floats.
_WIDEST = 1e100
# Subjects from whom an arm expects this many units give it none in 2.5% of trials: −ln 0.025.
_EXPECTED_UNITS = 3.69


class Comparable(NamedTuple):
    """The rows whose arms can be compared. Each of `left_out` completes "Left out ..."."""

    sample: Sample
    left_out: list[str]


class Weighting(ABC):
    """The chances by which subjects came to their arms."""

    # Whether everyone had the same chances.
    is_uniform = False
    # Whether chances are counted from the subjects who remain, which makes up for those lost.
    rebalances = False
    # Whether subjects came to their arms otherwise than at random.
    is_observational = False

    def comparable(self, sample: Sample, keep_missing: bool) -> Comparable:
        """Leave out the rows that have no counterpart in another arm."""
        return Comparable(sample, [])

    @abstractmethod
    def chance_of_treatment(self, sample: Sample) -> Floats:
        """Return each row's chance of full treatment, given that it is in an end arm."""

    def chance_of_own_arm(self, sample: Sample) -> Floats | float:
        """Return each row's chance of its own arm, up to a factor for each arm."""
        chance = self.chance_of_treatment(sample)
        return np.where(sample.arm == 0, 1 - chance, chance)

    def weights(self, sample: Sample) -> Floats:
        """Return each subject's inverse-probability weight, times their sampling weight."""
        with np.errstate(over="ignore", under="ignore"):
            weight: Floats = sample.sampling_weight / self.chance_of_own_arm(sample)
        if weight.min() < 1 / _WIDEST or weight.max() > _WIDEST:
            columns = [name for name in (sample.names.weights, sample.names.propensity) if name]
            raise ValueError(
                f"By {listed(columns)}, some rows weigh over {_WIDEST:g} times as much as others. "
                "Check those values, and leave out the rows that stand for no one."
            )
        return weight

    def missed_share(self, sample: Sample, arm: int) -> float:
        """Return the share of an arm that a unit would have, of a kind that it may have missed.

        Chances that are counted from the sample cannot show such a kind, and give 0.
        """
        return 0.0

    def causes_of_imbalance(self, names: Names, covariate: str | None) -> list[str]:
        """Say what may make the arms differ in a covariate, or if None in their chances."""
        causes = []
        if covariate is not None:
            causes += [
                f"If {quoted(covariate)} was measured after treatment began, leave it out of "
                "--covariates, as no other option can make up for that.",
                "If the share who were treated differed between periods or sites, as in a stepped "
                "wedge, name that column with --strata, and do not merely leave it out.",
                "If subjects chose their arm, or it was chosen to suit them, pass --observational.",
            ]
        if names.propensity:
            causes.append(
                f"If {quoted(names.propensity)} holds the chance of the arm that each subject got, "
                f"give --propensity the chance of arm {quoted(names.arms[-1])} instead."
            )
        if names.weights:
            causes.append(
                f"If {quoted(names.weights)} already holds the inverse of those chances, leave out "
                "--weights, which applies them a second time."
                if covariate is None
                else f"Check too that {quoted(names.weights)} holds sampling weights alone."
            )
        if not names.clusters:
            causes.append("If whole groups were assigned together, name them with --clusters.")
        return causes

    @abstractmethod
    def account(self, outline: Outline) -> Account:
        """Say how subjects came to their arms, what that assumes, and how they were weighted."""


@stored
@attrs.frozen
class EqualChances(Weighting):
    """A trial in which everyone had the same chance of each arm."""

    is_uniform = True

    def chance_of_treatment(self, sample: Sample) -> Floats:
        units = units_by_stratum(sample).sum(axis=0)
        return np.full(len(sample.arm), units[-1] / (units[0] + units[-1]))

    def chance_of_own_arm(self, sample: Sample) -> float:
        return 1.0

    def account(self, outline: Outline) -> Account:
        return Account(
            design=(_assignment(outline),),
            assumptions=("The arms are comparable, as when assigned at random.",),
        )


@stored
@attrs.frozen
class StratumShares(Weighting):
    """A trial in which the chance of an arm is that arm's share of the stratum's units."""

    rebalances = True

    def comparable(self, sample: Sample, keep_missing: bool) -> Comparable:
        """Leave out the strata that lack an end arm, and then any dose arm that one lacks."""
        assert sample.stratum is not None
        names, columns, left_out = sample.names, listed(sample.names.strata), []
        # By stratum and arm.
        present = units_by_stratum(sample if keep_missing else sample.take(sample.seen)) > 0
        complete = present[:, 0] & present[:, -1]
        ends = f"{quoted(names.arms[0])} or {quoted(names.arms[-1])}"
        arms_seen = sample.arm[complete[sample.stratum] & sample.seen]
        if not np.isin([0, len(names.arms) - 1], arms_seen).all():
            raise ValueError(
                f"Every stratum of {columns} lacks an outcome in arm {ends}, so the arms cannot be "
                "compared within any. If whole groups were assigned to one arm, name them with "
                "--clusters (clusters=), not --strata."
            )
        if (lost := ~complete[sample.stratum]).any():
            labels = [names.stratum_labels[code] for code in np.unique(sample.stratum[lost])]
            strata = "1 stratum" if len(labels) == 1 else f"{len(labels):,} strata"
            left_out.append(
                f"{strata} of {columns} with no outcome in arm {ends}: {listed(labels, 6)}, with "
                f"{counted(int(sample.subjects[lost].sum()), 'row')}. The figures describe the "
                "other strata."
            )
            sample = sample.take(~lost)
        everywhere = np.asarray(present[complete].all(axis=0))
        if not everywhere.all():
            doses = [names.arms[arm] for arm in np.flatnonzero(~everywhere)]
            left_out.append(
                f"{counted(len(doses), 'dose arm')}, {listed(doses)}, with "
                f"{counted(int(sample.subjects[~everywhere[sample.arm]].sum()), 'row')}: a dose "
                f"arm must be in every stratum of {columns}."
            )
            sample = sample.of_arms(np.flatnonzero(everywhere).tolist())
        return Comparable(sample, left_out)

    def chance_of_treatment(self, sample: Sample) -> Floats:
        units = units_by_stratum(sample)[sample.stratum]
        return np.asarray(units[:, -1] / (units[:, 0] + units[:, -1]))

    def chance_of_own_arm(self, sample: Sample) -> Floats:
        units = units_by_stratum(sample)
        in_end_arms = units[:, 0] + units[:, -1]
        return np.asarray(units[sample.stratum, sample.arm] / in_end_arms[sample.stratum])

    def account(self, outline: Outline) -> Account:
        units = "clusters" if outline.whole_clusters else "subjects"
        if outline.any_missing and not outline.trimmed:
            units += " with an outcome"
        method = (
            f"Within {outline.the_strata()}, subjects were weighted by the inverse of their arm's "
            f"share of the stratum's {units}."
        )
        return Account(
            design=(_assignment(outline),),
            assumptions=(
                "The arms are comparable within each stratum, as when assigned at random.",
            ),
            methods=(Statement(method),),
        )


@stored
@attrs.frozen
class KnownChances(Weighting):
    """A trial of two arms, in which the sample's `propensity` is each row's chance of treatment."""

    def chance_of_treatment(self, sample: Sample) -> Floats:
        assert sample.propensity is not None
        return sample.propensity

    def missed_share(self, sample: Sample, arm: int) -> float:
        """Take the subjects least likely to be in the arm, until it expects 3.69 units of them.

        The arm may well have drawn none of these. One of them would stand for 1/3.69 of their mass.
        """
        treated, masses = self.chance_of_treatment(sample), sample.masses
        units = sample.subjects.astype(np.float64)
        if sample.cluster is not None and assigned_whole(sample):
            units /= np.bincount(sample.cluster, units)[sample.cluster]
        expected = units * (treated if arm else 1 - treated)
        order = np.argsort(expected / masses, kind="stable")
        drawn, mass = (np.append(0, np.cumsum(part[order])) for part in (expected, masses))
        return float(np.interp(_EXPECTED_UNITS, drawn, mass) / mass[-1]) / _EXPECTED_UNITS

    def account(self, outline: Outline) -> Account:
        chances = f"with the chances in {outline.call(outline.names.propensity)}"
        method = "Subjects were weighted by the inverse of their known chance of their arm."
        return Account(
            design=(_assignment(outline, chances),),
            assumptions=(f"Arms were assigned at random, {chances}.",),
            methods=(Statement(method),),
        )


def weighting_of_a_trial(names: Names) -> Weighting:
    """Return the weighting of a randomised trial, from the columns that it names."""
    if names.propensity:
        return KnownChances()
    return StratumShares() if names.strata else EqualChances()


def _assignment(outline: Outline, chances: str | None = None) -> str:
    """Say what was assigned, and within what."""
    names = outline.names
    if outline.whole_clusters:
        parts = [f"{outline.the_clusters()}, each assigned whole"]
    else:
        parts = ["subjects assigned individually"]
    if names.strata:
        parts.append(f"within {outline.the_strata()}")
    if chances:
        parts.append(chances)
    if names.clusters and not outline.whole_clusters:
        parts.append(f"in {outline.the_clusters()} that can hold both arms")
    if not (names.strata or names.clusters or chances):
        parts.append("with no strata or clusters")
    return f"Design: {', '.join(parts)}."
