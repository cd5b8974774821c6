"""Both ends of an interval from exact limits: the method named "exact"."""

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.naming import stored
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.intervals.exact import citation
from mtr._trial.intervals.exact.buehler import buehler_limit
from mtr._trial.intervals.exact.lattice_paths import smirnov_limit
from mtr._trial.intervals.method import DualEstimates, Ends, IntervalQuery
from mtr._trial.sample.account import Account, Outline
from mtr._trial.sample.sorted_arm import SortedArm, inverse_size

# The product of the arms' sizes, up to which one limit takes about a tenth of a second at most.
MOST_PAIRS = 100_000
# Up to this product a plot can afford the limits on each of its steps.
_EVERY_STEP_UP_TO = 2_500


@stored
@attrs.frozen(eq=False)
class ExactLimits:
    """Intervals that hold for independent, unweighted rows at any size, and for each k alone.

    Each end is a limit on Makarov's bound, which holds whoever is harmed. The one exception is the
    upper end for a binary outcome where no one is harmed. Such an outcome has `declared_values`:
    the only two that it can take, in the user's sign.
    """

    control: SortedArm
    treated: SortedArm
    declared_values: tuple[float, ...] = ()

    @property
    def curve_points(self) -> int | None:
        return None if self.control.size * self.treated.size <= _EVERY_STEP_UP_TO else 30

    def ends(self, query: IntervalQuery) -> Ends:
        return self.estimate(query).ends(query, "exact")._replace(estimates=None)

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        return self.account_with(outline, query, upper_splits=None)

    def account_with(
        self, outline: Outline, query: IntervalQuery, upper_splits: int | None
    ) -> Account:
        """Say how each end was found, where `upper_splits` of cross-fitting may give the upper."""
        lower = citation.SMIRNOV_LOWER_END
        if self.has_two_values:
            lower = citation.buehler_lower_end(declared=bool(self.declared_values))
        differences = [self.upper_is_a_difference(one.harmed) for one in query.assumptions]
        upper = citation.upper_end(differences, upper_splits)
        said = [citation.EACH_END_APART, lower, upper]
        gains = (self._gains_between_two_values(query.gain, k) for k in query.ks.tolist())
        if any(pairs not in (None, [(0, 1)]) for pairs in gains):
            said.append(citation.NOT_A_DIFFERENCE)
        return Account(methods=tuple(said))

    def estimate(self, query: IntervalQuery) -> DualEstimates:
        """Return the samples' bounds, and how far each lies above its exact lower limit."""
        gain, ks, assumptions, confidence = query
        alpha = (1 - confidence) / 2
        # By assumption, k, end, and then the statistic and its limit.
        found = np.zeros((len(assumptions), len(ks), 2, 2))
        for column, k in enumerate(ks.tolist()):
            found[:, column, 0] = self.lower(gain, k, alpha)
            for line, assumption in enumerate(assumptions):
                found[line, column, 1] = self.one_less_upper(gain, k, assumption.harmed, alpha)
        statistics, limits = found[..., 0], found[..., 1]
        margins = np.maximum(statistics - limits, 0)
        return DualEstimates(statistics, margins, inverse_size(self.control, self.treated))

    def lower(self, gain: Gain, k: float, alpha: float) -> tuple[float, float]:
        """Return the samples' lower bound, and its lower limit.

        Makarov's bound is the greatest P(X ≤ x) − P(Y is no gain over x). For two values it is
        p₁ − p₀, the difference between the arms' rates of the higher one.
        """
        m, n = self.control.size, self.treated.size
        if self._gains_between_two_values(gain, k) == [(0, 1)]:
            a, b = self._rows_at_the_higher_value(gain)
            return b / n - a / m, buehler_limit(a, m, b, n, alpha)
        least_gains = gain.least_gain(self.control.locations, k)
        no_gain = _rows_before(self.treated)[np.searchsorted(self.treated.locations, least_gains)]
        lead = int(np.max(n * _rows_before(self.control)[1:] - m * no_gain))
        return lead / (m * n), smirnov_limit(m, n, lead, alpha)

    def one_less_upper(
        self, gain: Gain, k: float, harm: float, alpha: float
    ) -> tuple[float, float]:
        """Return 1 less the samples' upper bound, and its lower limit.

        By Makarov's bound it is the greatest P(Y ≤ y) − P(y is a gain over X). For two values
        and no harm it is 1 + p₀ − p₁.
        """
        m, n = self.control.size, self.treated.size
        gains = self._gains_between_two_values(gain, k)
        if self.declared_values and gains == []:
            return 1.0, 1.0
        if self.upper_is_a_difference(harm) and gains == [(0, 1)]:
            a, b = self._rows_at_the_higher_value(gain)
            return 1 + a / m - b / n, 1 + buehler_limit(b, n, a, m, alpha)
        least_gains = gain.least_gain(self.control.locations, k)
        passed = np.searchsorted(least_gains, self.treated.locations, "right")
        gained_over = _rows_before(self.control)[passed]
        lead = int(np.max(m * _rows_before(self.treated)[1:] - n * gained_over))
        return lead / (m * n), smirnov_limit(m, n, lead, alpha)

    def is_step(self, query: IntervalQuery) -> list[bool]:
        """Tell at which k the only gain is the step between two values."""
        return [
            self._gains_between_two_values(query.gain, k) == [(0, 1)] for k in query.ks.tolist()
        ]

    def upper_is_a_difference(self, harm: float) -> bool:
        """Tell whether the upper bound is known to be p₁ − p₀.

        That the samples show two values is not enough, as a rare third one would raise the bound.
        """
        return bool(self.declared_values) and harm == 0

    @property
    def has_two_values(self) -> bool:
        """Whether the outcome is declared to have two values, or shows just two."""
        return self._two_values(1.0) is not None

    def _two_values(self, sign: float) -> Floats | None:
        """The outcome's values in rising order, if it has just two."""
        if self.declared_values:
            return np.array(sorted(sign * value for value in self.declared_values))
        values = np.union1d(self.control.locations, self.treated.locations)
        # Two rows show two values whatever their law.
        return values if len(values) == 2 < self.control.size + self.treated.size else None

    def _gains_between_two_values(self, gain: Gain, k: float) -> list[tuple[int, int]] | None:
        """List each (x, y) that is a gain, with 0 for the lower value and 1 for the higher."""
        if (values := self._two_values(gain.sign)) is None:
            return None
        least_gains = gain.least_gain(values, k)
        return [(x, y) for x in (0, 1) for y in (0, 1) if values[y] >= least_gains[x]]

    def _rows_at_the_higher_value(self, gain: Gain) -> list[int]:
        values = self._two_values(gain.sign)
        assert values is not None
        arms = self.control, self.treated
        return [int(arm.counts[arm.locations == values[1]].sum()) for arm in arms]


def _rows_before(arm: SortedArm) -> Ints:
    return arm.counts_before.astype(np.int64)
