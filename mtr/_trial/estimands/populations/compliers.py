"""Compliers: those who take the treatment if they are offered it, and only then.

As Imbens and Angrist (1994) do, assume that the offer acts only through the treatment, and turns no
one away from it. Everyone else then has the same outcome in both arms, and cancels from any
difference between them. Write D for what a subject took, and π for the share of compliers, which
is the arms' difference in the mean of D.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from mtr._framework.measures.finite import DiscreteMeasure
from mtr._support.arrays import Floats, run_starts
from mtr._support.naming import stored
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import percent, quoted
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.populations.population import Population, missing_at_random
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.aipw import AipwEstimate, RowScores
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.sample.account import Account, Exhibit, Outline, Statement
from mtr._trial.sample.batches import cumulative, running_sums

# An offer is weak if π is under this many standard errors, which is a first-stage F of 10.
_WEAK = 10**0.5
_KUIPER = 2.5
_PRECISION, _MOST_STEPS = 1e-4, 20
AS_ASSIGNED = "Subjects count here in their own arm, whatever they took."
_REFERENCES = (
    "Imbens GW, Angrist JD (1994). Identification and estimation of local average treatment "
    "effects. Econometrica 62(2), 467–475.",
    "Imbens GW, Rubin DB (1997). Estimating outcome distributions for compliers in instrumental "
    "variables models. Review of Economic Studies 64(4), 555–574.",
    "Anderson TW, Rubin H (1949). Estimation of the parameters of a single equation in a complete "
    "system of stochastic equations. Annals of Mathematical Statistics 20(1), 46–63.",
)


@stored
@attrs.frozen(eq=False, slots=False)
class ComplierScoring(Scoring):
    """Each row is scored by the function of what it took, whatever it was offered."""

    @functools.cached_property
    def take_up(self) -> AipwEstimate:
        """π, and each subject's influence on it."""
        took = self.rows.sample.took
        return self.estimate(RowScores(-took.astype(np.float64), np.zeros(len(took))))

    @functools.cached_property
    def take_up_rates(self) -> tuple[float, float]:
        rows = self.rows
        rates = np.bincount(
            rows.treated, self.variance.shares.of_arm * rows.count * rows.sample.took
        )
        return float(rates[0]), float(rates[1])

    @property
    def weight_in_law(self) -> Floats:
        """A row counts for the law of what it took: with a plus in that arm, else a minus.

        Those who take it without the offer stand for their like among the offered, and so cancel
        them (Imbens and Rubin, 1997). The weights of each law sum to π.
        """
        sign = np.where(self.rows.sample.took == self.rows.treated, 1.0, -1.0)
        return sign * self.variance.shares.of_arm

    @property
    def denominator(self) -> float:
        return float(self.take_up.value)

    @property
    def inverse_size(self) -> float:
        return self.variance.inverse_size / self.denominator**2

    def cdfs(self, masses: Floats, total: float) -> Floats:
        """Make each cdf of signed masses monotone, and cut it to [0, 1].

        The mean of its running maximum from the left and its running minimum from the right is an
        isotonic regression: no rising function lies nearer to it in the largest distance.
        """
        signed = cumulative(masses).clip(0, 1) * (masses.sum(axis=-1, keepdims=True) > 0)
        from_left = np.maximum.accumulate(signed, axis=-1)
        from_right = np.minimum.accumulate(signed[..., ::-1], axis=-1)[..., ::-1]
        return np.asarray((from_left + from_right) / 2 * total)

    def share(
        self, estimate: AipwEstimate, allowance: float, confidence: float
    ) -> tuple[float, float]:
        """Divide by π, and find the limit by inverting a test (Anderson and Rubin, 1949).

        The limit is the least θ at which the arms' difference in S + θD is within its margin of 0,
        or below it. Unlike a margin divided by π, this holds however weak the offer.
        """
        value, influence = estimate
        point = float(value.mean()) / self.denominator

        def margin(theta: float) -> float:
            at_theta = influence - theta * self.take_up.influence
            found = self.variance.margin(at_theta, self.unseen, confidence)
            return float(found.mean()) / self.denominator

        def excess(theta: float) -> float:
            return point - theta - margin(theta)

        low, high = allowance, min(point, 1 + allowance)
        if (at_low := excess(low)) <= 0:
            return point - allowance, point - low - at_low
        if (at_high := excess(high)) >= 0:
            return point - allowance, point - high
        # False position. The excess is concave, so each step stays on the safe side of the root.
        for _ in range(_MOST_STEPS):
            step = at_low * (high - low) / (at_low - at_high)
            low += step
            if abs(step) < _PRECISION or (at_low := excess(low)) < _PRECISION * step:
                break
        return point - allowance, point - low


@attrs.frozen(eq=False, slots=False)
class Compliers(Population):
    """The compliers of a trial of two arms. Their order holds just when that of the arms does."""

    def __attrs_post_init__(self) -> None:
        if self.compliance <= 1e-12:
            names, (control, treated) = self.assignment.sample.names, self._take_up
            raise ValueError(
                f"The offer does not raise take-up: by {quoted(names.received)}, "
                f"{percent(treated)} of arm {quoted(names.arms[1])} took the treatment, and "
                f"{percent(control)} of arm {quoted(names.arms[0])}. Check that the arm without "
                "the offer comes first, and that this column says who took the treatment, and not "
                "who kept to their arm."
            )
        if self.assignment.sample.event is not None and not self.all_comply:
            _, took, weight = self._scoring.training
            if np.bincount(took, weight * self._scoring.rows.count).min() <= 1e-12:
                raise ValueError(
                    "Among those who took the treatment, or those who did not, too few times are "
                    "known to give a curve for compliers. Pass an earlier --horizon (horizon=), or "
                    "leave out --received (received=) for the share who gain from the offer."
                )

    @property
    def compliance(self) -> float:
        return self._take_up[1] - self._take_up[0]

    @property
    def all_comply(self) -> bool:
        """Whether everyone took the treatment of their arm."""
        return self.assignment.sample.received is None

    @functools.cached_property
    def laws(self) -> ObservedArms:
        if self.all_comply:
            return self.arms
        measures = []
        for outcomes, signed in self._signed_masses:
            masses = np.diff(self._scoring.cdfs(signed, 1.0))
            kept = masses > 1e-14
            measures.append(DiscreteMeasure.from_sample(outcomes[kept], masses[kept]))
        return ObservedArms(measures, self.arms.sizes)

    def scoring(self, rows: EndArms) -> Scoring:
        return Scoring(rows) if self.all_comply else ComplierScoring(rows)

    def notes(self) -> Iterator[Note]:
        if self.all_comply:
            return
        yield from self._impossible_laws()
        scoring = self._scoring
        error = scoring.variance.rough_error(scoring.take_up.influence, scoring.unseen)
        if self.compliance < _WEAK * error:
            yield doubt(
                "weak_offer",
                f"The offer raised take-up by only {100 * self.compliance:.1f} percentage points, "
                f"with a standard error of {100 * error:.1f}. So weak an offer can tell little or "
                "nothing about compliers, and the bounds are mostly noise. The interval allows for "
                "that. For the effect of the offer itself, leave out --received.",
            )

    def account(self, outline: Outline) -> Account:
        control, treated = self._take_up
        counted = " with an outcome" if outline.any_missing else ""
        definition = (
            "The share is of compliers: those who would take the treatment in "
            f"{outline.the_arm(1)} and not in {outline.the_arm(0)}. They are about "
            f"{percent(self.compliance)} of all subjects, and nothing is said of the rest."
        )
        exhibit = Exhibit(
            f"Subjects{counted} who took the treatment, by {outline.call(outline.names.received)}.",
            ("Arm", "Took it"),
            (
                (outline.arm(0), percent(control)),
                (outline.arm(1), percent(treated)),
                ("Difference (compliers)", percent(self.compliance)),
            ),
        )
        method = Statement(
            "Not every subject took the treatment of their arm, so the share is that among "
            f"compliers (Imbens and Angrist, 1994), who were {percent(self.compliance)} of "
            "subjects. We estimated their two distributions as Imbens and Rubin (1997) do, and "
            "found each end of the interval by inverting a test, which holds however weak the "
            "offer (Anderson and Rubin, 1949).",
            _REFERENCES,
        )
        if self.all_comply:
            method = Statement(
                f"Every subject{counted} took the treatment of their arm, so all count as "
                "compliers."
            )
        return missing_at_random(outline) + Account(
            populations=("compliers",),
            restrictions=("who would take the treatment only if offered it",),
            definitions=(definition,),
            exhibits=(exhibit,),
            on_summaries=() if self.all_comply else (AS_ASSIGNED,),
            assumptions=(
                "The offer changes the outcome only through the treatment that is taken.",
                "No one would take the treatment without the offer, yet refuse it when offered.",
                *(["Those lost are like the rest in take-up too."] if outline.any_missing else []),
            ),
            methods=(method,),
        )

    def _impossible_laws(self) -> Iterator[Note]:
        """Raise an alarm if a range of outcomes has a negative mass that chance cannot explain.

        The assumptions imply that none has (Kitagawa, 2015). The largest fall of a signed cdf is at
        most Kuiper's statistic, which passes 2.5 √(1/m + 1/n) with a chance of about 0.0002.
        With censoring, m and n are Kish's sizes of the weighted rows whose time is known.
        """
        cdfs = [running_sums(signed) for _, signed in self._signed_masses]
        fall = max(float((np.maximum.accumulate(cdf) - cdf).max()) for cdf in cdfs)
        if fall > _KUIPER * self._scoring.variance.inverse_size**0.5 / self._scoring.noise_factor:
            names = self.assignment.sample.names
            yield alarm(
                "offer_acts_alone",
                f"The arms differ in {quoted(names.outcome)} by more than their difference in "
                "take-up can explain: some outcomes would need a negative share of compliers, "
                f"-{100 * fall / self.compliance:.0f}%. If the offer acts by itself, or turns some "
                "away from the treatment, leave out --received to get the share who gain from the "
                f"offer. Check too that {quoted(names.received)} marks all who took any of it.",
            )

    @functools.cached_property
    def _signed_masses(self) -> list[tuple[Floats, Floats]]:
        """Without treatment and with it, the distinct outcomes and their signed masses."""
        (outcome, took, weight), found = self._scoring.training, []
        for taking in ~took, took:
            known = np.flatnonzero(taking & ~np.isnan(outcome))
            order = known[np.argsort(outcome[known], kind="stable")]
            starts = run_starts(outcome[order])
            signed = np.add.reduceat((weight * self._scoring.rows.count)[order], starts)
            found.append((outcome[order[starts]], signed))
        return found

    @functools.cached_property
    def _scoring(self) -> ComplierScoring:
        return ComplierScoring(self.assignment.as_end_arms())

    @functools.cached_property
    def _take_up(self) -> tuple[float, float]:
        """The weighted share of each arm who took the treatment."""
        sample, masses = self.assignment.sample, self.assignment.masses
        if sample.received is None:
            return 0.0, 1.0
        rates = np.bincount(sample.arm, masses * sample.received) / np.bincount(sample.arm, masses)
        return float(rates[0]), float(rates[1])
