"""How a row's outcome enters a mean: as it was seen, or through a curve where times are censored.

This is the one step that censoring changes, whatever the population. A row is read by the score
of what it took: f₀ without treatment, and f₁ with it.
"""

import functools

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._trial.estimation.kaplan_meier import KaplanMeier
from mtr._trial.estimation.pooling import pools_of
from mtr._trial.sample.batches import Score
from mtr._trial.sample.sample import Sample


@attrs.frozen(eq=False, slots=False)
class FollowUp:
    """Rows in the order of their arms, whose outcomes are seen as they are or not at all.

    `mass` is the weight of each row's subjects.
    """

    sample: Sample
    mass: Floats

    # Whether a row can be scored at its outcome less a prediction.
    takes_residuals = True

    @property
    def censoring_weight(self) -> Floats | None:
        """By row: 1 over the chance of lasting uncensored until its event, or 0 if censored."""
        return None

    def scores(self, control: Score, treated: Score, problems: Ints, values: Floats) -> Floats:
        """Return each row's score. The last axis of `problems` and `values` is the row."""
        found = np.empty(problems.shape)
        for score, members in zip((control, treated), self._by_treatment, strict=True):
            found[..., members] = score.at(problems[..., members], values[..., members])
        return found

    @functools.cached_property
    def _by_treatment(self) -> tuple[slice | Ints, slice | Ints]:
        took = self.sample.took
        if self.sample.received is None:
            first = int(took.argmax())
            return slice(first), slice(first, None)
        return np.flatnonzero(~took), np.flatnonzero(took)


@attrs.frozen(eq=False, slots=False)
class CensoredFollowUp(FollowUp):
    """Every row, censored or not, is scored by its pseudo-value of its pool's curve.

    The laws that are searched take the rows whose time is known, with their censoring weights. A
    margin from those weights would be far wider under heavy censoring.
    """

    # A step in a residual falls at another time in each row, which no one running sum could serve.
    takes_residuals = False

    @functools.cached_property
    def pools(self) -> list[Ints]:
        """The rows that share each curve."""
        return pools_of(self.sample)

    @functools.cached_property
    def curves(self) -> list[tuple[Ints, KaplanMeier]]:
        """Each pool's rows, and its curve under the design's weights.

        As in Efron (1967), a last time counts as an event. `pools_of` sees that this moves little.
        """
        sample, found = self.sample, []
        assert sample.event is not None
        for members in self.pools:
            time = np.abs(sample.outcome[members])
            event = sample.event[members] | (time == time.max())
            found.append((members, KaplanMeier.of(time, event, self.mass[members])))
        return found

    @functools.cached_property
    def censoring_weight(self) -> Floats:
        found = np.empty(len(self.mass))
        for members, curve in self.curves:
            found[members] = curve.censoring_weight
        return found

    def scores(self, control: Score, treated: Score, problems: Ints, values: Floats) -> Floats:
        found, took = np.empty(problems.shape), self.sample.took
        # Times have been negated where a shorter one is better.
        negated = bool(self.sample.outcome.min() < 0)
        for members, curve in self.curves:
            outcomes = -curve.times[::-1] if negated else curve.times
            for score, own in (control, ~took[members]), (treated, took[members]):
                if own.any():
                    rows, steps = members[own], score.as_steps(outcomes)
                    found[..., rows] = curve.pseudo_scores(steps, problems[..., rows], negated, own)
        return found
