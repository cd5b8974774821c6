"""A sample under its design and assumptions: its arms, their order, and the way to an interval."""

import functools
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._support.arrays import Floats, run_starts
from mtr._support.phrases import counted, listed
from mtr._support.progress import Progress
from mtr._trial.design.assignment import Assignment, is_independent, unit_table
from mtr._trial.design.observed import Observed
from mtr._trial.design.order_diagnosis import Verdict
from mtr._trial.design.rows import Rows
from mtr._trial.design.sample import Sample
from mtr._trial.intervals.crossfit.designed import Designed
from mtr._trial.intervals.crossfit.folds import FOLDS
from mtr._trial.intervals.crossfit.iid import Independent
from mtr._trial.intervals.crossfit.units import Units
from mtr._trial.intervals.crossfit.unseen import unseen_share
from mtr._trial.intervals.two_samples import chosen_method, entropy_of
from mtr._trial.reading.notes import Doubt
from mtr._trial.report.results import Description
from mtr._trial.report.wording import refutation
from mtr._trial.settings import Settings

# A cluster with more of its arm's weight than this sets the mean that its error is judged from.
_DOMINANT = 0.5


@attrs.frozen(eq=False, slots=False)
class Study:
    """The rows that count, turned so that higher is better, and each arm sorted once."""

    settings: Settings
    assignment: Assignment
    rows: Sequence[Rows]

    @classmethod
    def of(cls, sample: Sample, settings: Settings) -> tuple[Self, list[str]]:
        """Apply the design, and return notes on the strata and arms that are left out."""
        names, notes = sample.names, []
        if settings.model is not None and not (names.covariates or names.strata):
            raise ValueError(
                "model= has nothing to learn from. Name columns that vary with covariates= or "
                "baseline=, or leave it out."
            )
        if (doses := names.arms[1:-1]) and (settings.trim or settings.harmed):
            option = "trimmed attrition" if settings.trim else "a share harmed"
            notes.append(_without(doses, option))
            sample = sample.of_arms([0, len(names.arms) - 1])
        turned = attrs.evolve(sample, outcome=settings.sign * sample.outcome + 0.0)
        assignment, more = Assignment.of(turned, settings.trim)
        arms = range(len(assignment.sample.names.arms))
        return cls(settings, assignment, [assignment.rows(arm) for arm in arms]), notes + more

    @property
    def sample(self) -> Sample:
        """The rows that count."""
        return self.assignment.sample

    @functools.cached_property
    def observed(self) -> Observed:
        """The arms as measures."""
        measures = [DiscreteMeasure.from_sample(arm.locations, arm.masses) for arm in self.rows]
        sizes = [arm.effective_size for arm in self.rows]
        return Observed(measures, sizes, self.assignment.rates())

    @functools.cached_property
    def ends(self) -> "Study":
        """The study without its dose arms, which bounds under harm cannot use."""
        if len(self.rows) == 2:
            return self
        return Study(self.settings, self.assignment.of_end_arms(), [self.rows[0], self.rows[-1]])

    def judged(self, left_out: Sequence[str]) -> tuple["Study", float, list[str]]:
        """Return the study and the share harmed to lead with, and notes, or refuse the order.

        They are this study and the share asked for, unless the data refute that and allow one in
        the table of sensitivity. The first note then says so.
        """
        asked = self.settings.harmed
        larger = [share for share in self.settings.sensitivity if share > asked]
        if larger and self.refutes(asked):
            for share in (share for share in larger if not self.refutes(share)):
                notes = self.ends._verdict().judge(share)
                if doses := self.sample.names.arms[1:-1]:
                    notes.append(_without(doses, "a share harmed"))
                return self.ends, share, [Doubt(refutation(asked, share)), *notes]
        return self, asked, self._verdict(left_out).judge(asked)

    def under(self, harmed: float) -> "Study":
        """Return the study whose arms can be used at a share harmed."""
        return self.ends if harmed else self

    def refutes(self, harmed: float) -> bool:
        """Tell whether the arms cross by more than a share harmed and chance explain."""
        return self.under(harmed)._verdict().refutes(harmed)

    def _verdict(self, left_out: Sequence[str] = ()) -> Verdict:
        """Return the judge of the arms' order."""
        clustered = self.sample.cluster is not None
        plain = not clustered and all(arm.weights is None for arm in self.rows)
        return Verdict(
            self.observed,
            outcome=self.sample.names.outcome,
            labels=self.sample.names.arms,
            lower_is_better=self.settings.lower_is_better,
            counts=[arm.counts for arm in self.rows] if plain else None,
            design_effect=None if self.assigned_alike else self._design_effect,
            left_out=left_out,
        )

    def _design_effect(self, arm: int, location: float) -> float:
        """Return how many times the design multiplies the variance of an arm's tail."""
        assignment, size = self.assignment, self.rows[arm].effective_size
        shares = assignment.cluster_shares(arm)
        # Where clusters cannot show how alike their rows are, each counts as one row.
        blind = len(shares) < FOLDS or shares.max() > _DOMINANT
        least = float(np.square(shares).sum()) * blind
        if self.sample.propensity is not None:
            least = max(least, unseen_share(assignment, arm))
        return max(assignment.design_effect(arm, location), least * size)

    @property
    def assigned_alike(self) -> bool:
        """Whether rows were assigned one by one, with the same chances."""
        sample = self.sample
        return all(part is None for part in (sample.stratum, sample.cluster, sample.propensity))

    def scorer(self, progress: Progress) -> Independent | Designed | None:
        """Return the way to an interval, or None where there are too few units for any."""
        sample, settings, control, treated = self.sample, self.settings, self.rows[0], self.rows[-1]
        if self.assigned_alike and chosen_method(control, treated) == "band":
            return Independent(control, treated, None) if sample.seen.all() else None
        if is_independent(sample):
            return Independent(control, treated, entropy_of(settings.rng))
        if self.units.min() < FOLDS or self.dominated:
            return None
        entropy = entropy_of(settings.rng)
        return Designed(Units.of(self.assignment, entropy, settings.model, settings.sign, progress))

    @functools.cached_property
    def units(self) -> Floats:
        """The number of clusters, or else of subjects, with an outcome in each end arm."""
        return np.asarray(unit_table(self.sample.take(self.sample.seen)).sum(axis=0)[[0, -1]])

    @functools.cached_property
    def dominated(self) -> dict[str, float]:
        """The end arms that are mostly one cluster, with its share."""
        labels = self.sample.names.arms
        shares = {arm: self.assignment.cluster_shares(arm).max() for arm in (0, len(labels) - 1)}
        return {labels[arm]: float(share) for arm, share in shares.items() if share > _DOMINANT}

    def descriptions(self) -> tuple[Description, ...]:
        """Describe each arm, in the outcome's own sign."""
        arms = zip(self.sample.names.arms, self.rows, self.assignment.missing, strict=True)
        return tuple(_describe(*arm, self.settings.sign) for arm in arms)


def _without(doses: Sequence[str], option: str) -> str:
    return (
        f"Left out {counted(len(doses), 'dose arm')}, {listed(doses)}: the bounds under {option} "
        "are known only for two arms."
    )


def _describe(label: str, rows: Rows, missing: int, sign: float) -> Description:
    starts = run_starts(rows.locations)
    values, masses = rows.locations[starts], np.add.reduceat(rows.masses, starts)
    # A power of two scales exactly, and keeps the sums clear of overflow.
    scale = 2.0 ** np.frexp(np.abs(values[[0, -1]]).max())[1]
    mean = float((values / scale * masses).sum() / rows.total)
    square = float((np.square(values / scale - mean) * masses).sum() / rows.total)
    size, below = rows.effective_size, np.cumsum(masses)
    sd = float(scale * np.sqrt(square * size / (size - 1))) if size > 1 + 1e-9 else None
    slack = 0 if rows.weights is None else 1e-12 * rows.total
    low = values[np.searchsorted(below, rows.total / 2 - slack, "left")]
    high = values[np.searchsorted(below, rows.total / 2 + slack, "right")]
    mean, median = (sign * float(centre) + 0.0 for centre in (mean * scale, (low + high) / 2))
    return Description(label, rows.size, missing, mean, sd, median)
