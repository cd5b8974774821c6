"""What an analysis says about samples that cross: a note, or a refusal with a hint."""

from collections.abc import Sequence

import attrs
import numpy as np

from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.harm import rounded_up
from mtr._support.notes import Note, doubt, remark
from mtr._support.phrases import level, listed, number, percent, quoted
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.order_test import OrderResult, OrderTest

# A crossing of less than this share, with a p-value above the next, is left to the methods.
_SLIGHT = 0.05
_UNREMARKABLE = 0.2
_CONFOUNDING = (
    "The study is observational, so confounding may also be the cause, as when the sicker are "
    "treated more often. Check that --covariates (covariates=) has all that led subjects to their "
    "arm, or allow for a hidden cause with --confounding (confounding=)."
)


@attrs.frozen(eq=False)
class OrderDiagnosis:
    """The judge of arms in the order given, negated if lower is better.

    A share harmed is of a population that makes up the share `compliance` of the arms. A hidden
    cause may make them cross by a further share, `confounded`.
    """

    test: OrderTest
    outcome: str = attrs.field(kw_only=True)
    labels: Sequence[str] = attrs.field(kw_only=True)
    lower_is_better: bool = attrs.field(kw_only=True)
    compliance: float = attrs.field(default=1.0, kw_only=True)
    observational: bool = attrs.field(default=False, kw_only=True)
    confounded: float = attrs.field(default=0.0, kw_only=True)
    # By share harmed, since several assumptions and several steps ask about the same one.
    _results: dict[float, OrderResult] = attrs.field(init=False, factory=dict)

    @property
    def observed(self) -> ObservedArms:
        """The arms."""
        return self.test.observed

    def refutation(self, harmed: float) -> str | None:
        """Say where the arms cross beyond `harmed` by more than chance explains, if they do."""
        if self.observed.crosses(self._of_arms(harmed)) and (result := self._run(harmed)).rejected:
            return self._finding(result, harmed)
        return None

    def judge(self, harmed: float, left_out: Sequence[Note] = ()) -> list[Note]:
        """Return notes on a crossing that chance explains, or raise `StochasticOrderError`.

        The error repeats the notes on rows `left_out`, since no report will.
        """
        if not self.observed.crosses(self._of_arms(harmed)):
            return self._direction()
        result, violation = self._run(harmed), self.observed.violation / self.compliance
        if result.rejected:
            lines = [self._finding(result, harmed), self._hint(harmed), self._least_harmed()]
            if self.observational:
                lines.insert(2, _CONFOUNDING)
            message = "\n".join([*lines, *(note.text for note in left_out)])
            raise StochasticOrderError(message, violation, self._cut_off(result))
        if violation - harmed < _SLIGHT and result.p_value > _UNREMARKABLE:
            return self._direction() if violation >= _SLIGHT else []
        earlier, later = (quoted(self.labels[index]) for index in result.pair)
        harm = "harm"
        if harmed:
            harm = f"harm to more than the {level(harmed)} who may be harmed"
        text = (
            f"At one point arm {later} does worse than arm {earlier}: {self._shares(result)}. That "
            f"could be a sign of {harm}, but chance can explain it ({_chance(result)})."
        )
        return [remark("crossing", text), *self._direction()]

    def _of_arms(self, harmed: float) -> float:
        """Turn a share harmed into a share of the whole arms. 1 still assumes nothing."""
        return harmed if harmed == 1 else min(harmed * self.compliance + self.confounded, 1.0)

    def _run(self, harmed: float) -> OrderResult:
        if harmed not in self._results:
            self._results[harmed] = self.test.run(self._of_arms(harmed))
        return self._results[harmed]

    def _direction(self) -> list[Note]:
        """Small arms pass the test whichever way round they are given, as do any with much harm."""
        violation = self.observed.violation
        gaps = (self.observed.gap(b, a) for b in range(len(self.labels)) for a in range(b))
        if violation and all(gap.violation < violation / 2 for gap in gaps):
            text = f"The reverse order fits these samples better. {self._reverse()}"
            return [doubt("reverse_fits", text)]
        return []

    def _cut_off(self, result: OrderResult) -> float:
        return 0.0 - result.location if self.lower_is_better else result.location

    @property
    def _side(self) -> str:
        return "below" if self.lower_is_better else "above"

    def _shares(self, result: OrderResult) -> str:
        """Give the share of each arm that does well, where the two cross most."""
        earlier, later = (quoted(self.labels[index]) for index in result.pair)
        missing = ""
        if (rates := self.observed.rates) and min(rates) < 1:
            end = "best" if rates[0] > rates[1] else "worst"
            missing = f"even with each missing outcome counted as the {end}, "
        return (
            f"{missing}{quoted(self.outcome)} is {self._side} {number(self._cut_off(result))} in "
            f"{percent(result.tails[1])} of {later} against {percent(result.tails[0])} of {earlier}"
        )

    def _finding(self, result: OrderResult, harmed: float) -> str:
        earlier, later = (quoted(self.labels[index]) for index in result.pair)
        allowed = f" and for harm to {level(harmed)}" if harmed else ""
        allowed += " and for the hidden cause that was allowed" if self.confounded else ""
        return (
            f"Arm {later} is not {self._side} arm {earlier}: {self._shares(result)}, too large a "
            f"gap for chance{allowed} ({_chance(result)})."
        )

    def _hint(self, harmed: float) -> str:
        def fits(order: list[int]) -> bool:
            return not self.test.run(self._of_arms(harmed), order).rejected

        given = list(range(len(self.labels)))
        if fits(given[::-1]):
            return f"The reverse order fits. {self._reverse()}"
        if len(given) > 2 and fits(ranked := sorted(given, key=self._standing)):
            return (
                f"The order {self._named(ranked)} fits. If that runs from control to full "
                "treatment, pass it with --arms (arms=)."
            )
        if len(given) > 2 and fits(ends := [given[0], given[-1]]):
            return (
                f"The end arms alone fit. To leave out the dose arms, name only "
                f"{self._named(ends)} with --arms (arms=)."
            )
        return (
            "The reverse order does not fit either. Either the arms are not comparable, or "
            "treatment helps some subjects and harms others."
        )

    def _least_harmed(self) -> str:
        ends = [0, len(self.labels) - 1]
        scope = ""
        if len(self.labels) > 2:
            if not self.test.run(0.0, ends).rejected:
                return f"The end arms, {self._named(ends)}, need no allowance for harm."
            scope = f" A share harmed is for two arms, so it uses only {self._named(ends)}."
        shown = min(self.observed.gap(*ends).violation / self.compliance, 1.0)
        if (least := self.test.least_harmed(*ends) / self.compliance - self.confounded) > 0:
            # The margin keeps a share that is written exactly clear of the test's edge.
            share = rounded_up(min(least + 1e-12, 1.0))
            also = "and the hidden cause " if self.confounded else ""
            basis = (
                f"the data allow is --harmed {share} (harmed={share}). The samples themselves "
                f"cross by {percent(shown)}, and chance {also}can explain the rest"
            )
        else:
            # Only the sum over cuts refutes these arms, and it cannot test a share above 0.
            share = rounded_up(shown)
            basis = f"the samples themselves allow is --harmed {share} (harmed={share})"
        return f"If treatment harms some subjects, the least share that {basis}.{scope}"

    def _reverse(self) -> str:
        flag = "--lower-is-better (lower_is_better=True)"
        if self.lower_is_better:
            advice = f"If a higher outcome is better, leave out {flag}."
        else:
            advice = f"If a lower outcome is better, pass {flag}."
        if self.compliance < 1:
            # Take-up has shown already which arm is the offer.
            return advice
        return f"{advice} If {quoted(self.labels[-1])} is the control, reverse the arms."

    def _standing(self, index: int) -> float:
        """Return a rank sum of one arm against all, which outliers cannot sway."""
        measures = self.observed.measures
        levels = np.linspace(0.0005, 0.9995, 1000)
        return float(sum(measures[index].sf(other.quantile(levels)).sum() for other in measures))

    def _named(self, order: list[int]) -> str:
        return listed([self.labels[index] for index in order], len(order))


def _chance(result: OrderResult) -> str:
    if result.p_value < 1e-4:
        return "p < 0.0001"
    return "p > 0.5" if result.p_value > 0.5 else f"p = {result.p_value:.2g}"
