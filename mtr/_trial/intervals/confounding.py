"""Intervals that allow for a hidden cause, and the strength at which their lower end reaches 0."""

import bisect
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Self

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._support.naming import StoredFields, stored
from mtr._support.progress import Progress
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.study import Study
from mtr._trial.estimation.hidden_cause import ConfoundedScores, most_moved
from mtr._trial.intervals.choice import has_cross_fitting_size
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.exact.mixed import ExactLowerEnd
from mtr._trial.intervals.mean_gain import MeanGain, has_rare_events
from mtr._trial.intervals.method import (
    DualEstimates,
    Ends,
    IntervalMethod,
    IntervalQuery,
    NoInterval,
    inside,
)
from mtr._trial.intervals.nesting import intersection
from mtr._trial.intervals.two_values import TwoValues
from mtr._trial.sample.account import Account, Outline, Statement

# A tipping point is a whole number of hundredths, from 1 to 100.
_HUNDREDTHS = range(100, 10_001)
_TAN = (
    "Tan Z (2006). A distributional approach for causal inference using propensity scores. Journal "
    "of the American Statistical Association 101(476), 1619–1637."
)
_DORN_GUO_KALLUS = (
    "Dorn J, Guo K, Kallus N (2024). Doubly-valid/doubly-sharp sensitivity analysis for causal "
    "inference with unmeasured confounding. Journal of the American Statistical Association."
)


@stored
@attrs.frozen(eq=False, slots=False)
class Confounded(StoredFields):
    """The intervals of a `method`, widened for a hidden cause that is worth these `odds`.

    With a `crossfit`, each certificate pays what such a cause can do to its own scores. Without
    one, as in a small study or with censoring, Makarov's interval pays the most that it can do to
    any scores of 0 and 1.
    """

    method: IntervalMethod
    crossfit: DesignCrossFit | None
    odds: float

    @classmethod
    def of(cls, method: IntervalMethod, study: Study, may_crossfit: bool, entropy: int) -> Self:
        """Use the method's own cross-fitting, or in an unadjusted study deal folds for one."""
        own = method.method if isinstance(method, TwoValues) else method
        if isinstance(own, NoInterval) or not study.population.is_directly_seen:
            return cls(method, None, study.confounding)
        if isinstance(own, DesignCrossFit):
            return cls(method, own, study.confounding)
        if isinstance(own, ExactLowerEnd) or not (may_crossfit and has_cross_fitting_size(study)):
            return cls(method, None, study.confounding)
        return cls(method, DesignCrossFit.of(study, entropy, None, Progress()), study.confounding)

    @property
    def curve_points(self) -> int | None:
        return (self.crossfit or self.method).curve_points

    def ends(self, query: IntervalQuery) -> Ends:
        """Return intervals that hold the method's own, so that less belief never narrows one."""
        plain = self.method.ends(query)
        if self.crossfit is None:
            free = self.method.ends(query._replace(assumptions=[LimitedHarm(1.0)]))
            ends = Ends.joined([free] * len(query.assumptions))
            shift = most_moved(self.odds) * np.array([-1, 1])
            points = None if ends.estimates is None else ends.estimates + shift
            ends = Ends((ends.intervals + shift).clip(0, 1), points, ends.methods, ends.crossed)
        else:
            # The first certificates are those of the tipping point, so a call never falls short.
            ends = intersection(self._ends(query, 1), self._ends(query.as_second_chance, self.odds))
        both = np.array([plain.intervals, ends.intervals])
        intervals = np.stack([both[..., 0].min(axis=0), both[..., 1].max(axis=0)], axis=-1)
        estimates = None if ends.estimates is None else inside(ends.estimates, intervals)
        return ends._replace(intervals=intervals, estimates=estimates)

    def tipping_point(self, query: IntervalQuery) -> float:
        """Return odds up to which a lower end above 0 stays so, for one assumption and one k."""
        (assumption,), (k,) = query.assumptions, query.ks.tolist()
        if assumption.harmed < 1 and query.gain.is_assumed(query.ks).all():
            return _HUNDREDTHS[-1] / 100
        if self.crossfit is None:
            free = self.method.ends(query._replace(assumptions=[LimitedHarm(1.0)]))
            return _last_odds(lambda odds: free.intervals[0, 0, 0] > most_moved(odds))
        parts = query._replace(assumptions=LimitedHarm(assumption.harmed).parts)
        found = list(self._certificates(parts, k, for_sup=False, searched_at=1))

        def is_above_0(odds: float) -> bool:
            limits = (self._limit(scores, odds, query.confidence) for scores, _ in found)
            return any(v - m > less for (v, m), (_, less) in zip(limits, found, strict=True))

        return _last_odds(is_above_0)

    def mean_gain(self, plain: MeanGain | None, confidence: float) -> MeanGain | None:
        """Widen the mean gain's interval, or withhold it if there is no way to."""
        if plain is None or plain.interval is None or self.crossfit is None:
            return plain and plain._replace(interval=None)
        scoring = self.crossfit.scoring
        scale = float(np.ptp(scoring.rows.outcome))
        # Unless events are rare, a row that was missed lies a standard deviation off, not a range.
        step = (
            1.0 if has_rare_events(scoring) else float(self._mean_scores[0].scores.residual.std())
        )
        least, most = (self._limit(one, self.odds, confidence, step) for one in self._mean_scores)
        low, high = scale * (least[0] - least[1]), scale * (most[1] - most[0])
        ends = Bounds(min(low, plain.interval.lower), max(high, plain.interval.upper))
        return plain._replace(interval=ends)

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        return self.method.account(outline, query)

    @property
    def statement(self) -> Statement:
        """Say how a hidden cause is allowed for, in the intervals or only in a tipping point."""
        text = "Hidden confounding was limited by a factor Λ on the odds of treatment (Tan, 2006). "
        if self.crossfit is None:
            text += "For it, the interval with no limit on harm was widened by (Λ − 1)/(Λ + 1)."
            text += " The mean gain's interval was withheld." * (self.odds > 1)
            return Statement(text, (_TAN,))
        text += "Each score was given its worst mean under that limit (Dorn, Guo and Kallus, 2024)."
        text += " So was the outcome, for the mean gain's interval." * (self.odds > 1)
        return Statement(text, (_TAN, _DORN_GUO_KALLUS))

    def _ends(self, query: IntervalQuery, searched_at: float) -> Ends:
        assert self.crossfit is not None
        proved, margins = np.empty((2, len(query.assumptions), len(query.ks), 2))
        for (column, k), end in itertools.product(enumerate(query.ks.tolist()), (0, 1)):
            found = self._certificates(query, k, bool(end), searched_at)
            for line, (scores, allowance) in enumerate(found):
                value, margins[line, column, end] = self._limit(scores, self.odds, query.confidence)
                proved[line, column, end] = value - allowance
        estimates = DualEstimates(proved, margins, self.crossfit.scoring.inverse_size)
        return estimates.ends(query, "crossfit")

    def _certificates(
        self, query: IntervalQuery, k: float, for_sup: bool, searched_at: float
    ) -> Iterator[tuple[ConfoundedScores, float]]:
        """Yield each assumption's scores for one end, and what to take off their estimate."""
        assert self.crossfit is not None
        is_step = isinstance(self.method, TwoValues) and self.method.is_step(query.gain, [k])[0]
        if is_step and searched_at == 1 and not for_sup:
            yield from [(self._mean_scores[0], 0.0)] * len(query.assumptions)
            return
        mixtures = self.crossfit.mixtures(query, k, for_sup, searched_at)
        for assumption, mixture in zip(query.assumptions, mixtures, strict=True):
            if is_step and searched_at == 1 and not assumption.harmed:
                # With no harm, 1 − sup is 1 less the mean gain.
                yield self._mean_scores[1], -1.0
            else:
                yield self.crossfit.confounded(mixture), mixture.allowance

    @functools.cached_property
    def _mean_scores(self) -> list[ConfoundedScores]:
        """The scores of the mean gain and of its negative, in units of the outcome's range."""
        assert self.crossfit is not None
        outcome = self.crossfit.scoring.rows.outcome
        raw = (outcome.min() - outcome) / np.ptp(outcome)
        return [self.crossfit.confounded_mean(sign * raw) for sign in (1, -1)]

    def _limit(
        self, scores: ConfoundedScores, odds: float, level: float, step: float = 1.0
    ) -> tuple[float, float]:
        """Return the least difference of means that these odds allow, and its margin."""
        assert self.crossfit is not None
        scoring = self.crossfit.scoring
        value, influence = self.crossfit.difference(scores.at(odds))
        # A kind of row that an arm has missed can be Λ times as common in the other arm.
        unseen = step * scoring.unseen * (1 + (odds - 1) * (1 - self.crossfit.arm_shares))
        return float(value.mean()), float(scoring.variance.margin(influence, unseen, level).mean())


def _last_odds(holds: Callable[[float], bool]) -> float:
    """Bisect for the greatest odds at which something holds that fails as they grow, or 1."""
    most = next((end for end in (64, 512) if not holds(_HUNDREDTHS[end] / 100)), len(_HUNDREDTHS))
    failed = bisect.bisect_left(_HUNDREDTHS, True, 1, most, key=lambda odds: not holds(odds / 100))
    return _HUNDREDTHS[failed - 1] / 100
