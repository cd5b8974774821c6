"""What `analyze` says about samples that cross: a note, or a refusal with a hint."""

from collections.abc import Sequence

import attrs
import numpy as np

from mtr._inference.ordering import OrderTest, check_order
from mtr._measures.errors import StochasticOrderError
from mtr._measures.finite import DiscreteMeasure
from mtr._measures.order import order_violation
from mtr._runtime.phrases import listed, number, percent, quoted


@attrs.frozen
class Crossing:
    """Arms in the order given, negated if lower is better, that cross by `violation`."""

    outcome: str
    labels: Sequence[str]
    measures: Sequence[DiscreteMeasure]
    sizes: Sequence[float]
    lower_is_better: bool
    violation: float

    def judge(self) -> list[str]:
        """Return notes on a crossing that chance explains, or raise `StochasticOrderError`."""
        test = check_order(self.measures, self.sizes)
        if test.rejected:
            raise StochasticOrderError(
                f"{self._finding(test)}\n{self._hint()}", self.violation, self._place(test)
            )
        notes = [
            "The samples are out of order: their distribution functions cross by up to "
            f"{percent(self.violation)}, which chance can explain ({_chance(test)}). The sample "
            "bounds are those of the nearest ordered distributions."
        ]
        # Small arms pass the test whichever way round they are given.
        if order_violation(*self.measures[::-1]) < self.violation / 2:
            notes.append(f"The reverse order fits these samples better. {self._reverse()}")
        return notes

    def _place(self, test: OrderTest) -> float:
        return 0.0 - test.location if self.lower_is_better else test.location

    def _finding(self, test: OrderTest) -> str:
        earlier, later = (quoted(self.labels[index]) for index in test.pair)
        side = "below" if self.lower_is_better else "above"
        return (
            f"Arm {later} is not {side} arm {earlier}: {quoted(self.outcome)} is {side} "
            f"{number(self._place(test))} in {percent(test.tails[1])} of {later} against "
            f"{percent(test.tails[0])} of {earlier}, too large a gap for chance ({_chance(test)})."
        )

    def _hint(self) -> str:
        given = list(range(len(self.labels)))
        ranked = sorted(given, key=self._standing)
        if self._fits(given[::-1]):
            return f"The reverse order fits. {self._reverse()}"
        if self._fits(ranked):
            return (
                f"The order {self._named(ranked)} fits. If that runs from control to full "
                "treatment, pass it with --arms (arms=)."
            )
        ends = [given[0], given[-1]]
        if self._fits(ends):
            return (
                f"The end arms alone fit. To leave out the dose arms, name only "
                f"{self._named(ends)} with --arms (arms=)."
            )
        return (
            "The reverse order does not fit either. Either the arms are not comparable, or "
            "treatment helps some subjects and harms others. For bounds that allow harm, call "
            "mtr.bounds(control, treated, k, monotone=False)."
        )

    def _reverse(self) -> str:
        flag = "--lower-is-better (lower_is_better=True)"
        if self.lower_is_better:
            advice = f"If a higher outcome is better, leave out {flag}."
        else:
            advice = f"If a lower outcome is better, pass {flag}."
        return f"{advice} If {quoted(self.labels[-1])} is the control, reverse the arms."

    def _fits(self, order: list[int]) -> bool:
        measures, sizes = [self.measures[i] for i in order], [self.sizes[i] for i in order]
        return not check_order(measures, sizes).rejected

    def _standing(self, index: int) -> float:
        """Return a rank sum of one arm against all, which outliers cannot sway."""
        arm = self.measures[index]
        levels = np.linspace(0.0005, 0.9995, 1000)
        return float(sum(arm.sf(other.quantile(levels)).sum() for other in self.measures))

    def _named(self, order: list[int]) -> str:
        return listed([self.labels[index] for index in order], len(order))


def _chance(test: OrderTest) -> str:
    if test.p_value < 1e-4:
        return "p < 0.0001"
    return "p > 0.5" if test.p_value > 0.5 else f"p = {test.p_value:.2g}"
