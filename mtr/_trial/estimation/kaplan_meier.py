"""Kaplan and Meier's (1958) curve for weighted rows, with each row's weight and pseudo-values."""

from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.sample.batches import StepFunctions, running_sums


@attrs.frozen(eq=False, kw_only=True)
class KaplanMeier:
    """The curve of some rows. Weights and pseudo-values need their last time to end in the event.

    At each distinct time, r is the weight at risk and d that of the events, as shares of the
    whole. At a tie the event comes first, so a row that is censored then is still at risk.

    Attributes
    ----------
    times
        The distinct times, in rising order. `position` gives each row's index among them.
    survival
        Entry m is Ŝ after the first m times: the product of their 1 − d/r.
    greenwood
        Entry m is the sum of d / (r (r − d)) over the first m times.
    uncensored
        By time: the chance of lasting uncensored until then, which is r over Ŝ just before.
    censoring_weight
        By row: 1 over the chance of lasting uncensored until its event, or 0 if it is censored.
    own_factor
        By row: its pseudo-value of Ŝ(t) over Ŝ(t), for any t from its own time on.
    """

    times: Floats
    position: Ints
    survival: Floats
    greenwood: Floats
    uncensored: Floats
    censoring_weight: Floats
    own_factor: Floats

    @classmethod
    def of(cls, time: Floats, event: Bools, mass: Floats) -> Self:
        """Take each row's time, whether that ended in the event, and its subjects' weight."""
        times, position = np.unique(time, return_inverse=True)
        share = mass / mass.sum()
        events, censored = (np.bincount(position, share * kind) for kind in (event, ~event))
        at_risk = np.cumsum((events + censored)[::-1])[::-1]
        # This is r − d, summed so that it is exactly 0 at the last time.
        survivors = np.append(at_risk[1:], 0) + censored
        survival = np.append(1, np.cumprod(survivors / at_risk))
        # Where no one survives Ŝ is 0, and so is every pseudo-value.
        per_survivor = np.divide(1, survivors, out=np.zeros(len(times)), where=survivors > 0)
        greenwood = running_sums(events / at_risk * per_survivor)
        return cls(
            times=times,
            position=position,
            survival=survival,
            greenwood=greenwood,
            uncensored=at_risk / survival[:-1],
            censoring_weight=event * (survival[:-1] / at_risk)[position],
            own_factor=1 - event * per_survivor[position] + greenwood[position + 1],
        )

    def pseudo_scores(
        self, scores: StepFunctions, problems: Ints, negated: bool, rows: Bools
    ) -> Floats:
        """Return some `rows`' pseudo-values of the mean of f(T), or of f(−T) if `negated`.

        `problems` has those as its last axis, and says which f scores each. A step function is a
        constant plus jumps a_j 1{T > t_j}, so its mean is that constant plus Σ a_j Ŝ(t_j). Row i
        takes the same sum of its own pseudo-values (Andersen and Pohar Perme, 2010),

            Ŝᵢ(t) = Ŝ(t) (1 − δᵢ 1{Tᵢ ≤ t} / (r(Tᵢ) − d(Tᵢ)) + Σ_{s ≤ min(Tᵢ, t)} d / (r (r − d))),

        which average to Ŝ(t) and have Greenwood's variance.
        """
        # Jump j applies to a row that has outlasted the first `outlasted[j]` times.
        if negated:
            constant, jumps = scores.levels[:, -1], -np.diff(scores.levels)[:, ::-1]
            outlasted = np.searchsorted(self.times, -scores.edges[::-1], "right")
        else:
            constant, jumps = scores.levels[:, 0], np.diff(scores.levels)
            outlasted = np.searchsorted(self.times, scores.edges, "left")
        terms = jumps * self.survival[outlasted]
        # By problem and by the number of jumps before a row's own time: the sum over those, in
        # which the row is like any other survivor, and the sum over the rest.
        before = constant[:, np.newaxis] + running_sums(terms * (1 + self.greenwood[outlasted]))
        after = terms.sum(axis=1, keepdims=True) - running_sums(terms)
        passed = np.searchsorted(outlasted, self.position[rows], "right")
        entry = problems * before.shape[1] + passed
        return np.asarray(before.take(entry) + after.take(entry) * self.own_factor[rows])
