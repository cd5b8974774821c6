"""The sentences of a report."""

import itertools
from collections.abc import Iterator

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.phrases import cautious, level, percent, quoted
from mtr._trial.report.results import Findings, Workings


def condition(harmed: float) -> str:
    """Say what a figure assumes about harm."""
    if harmed == 1:
        return "whatever share is harmed"
    return f"if at most {level(harmed)} are harmed" if harmed else "if no one is harmed"


@attrs.frozen
class Wording:
    """A report, with how it was reached."""

    report: Findings
    workings: Workings

    @property
    def ends(self) -> tuple[str, str]:
        """The labels of control and full treatment, in quotes."""
        return quoted(self.report.arms[0].label), quoted(self.report.arms[-1].label)

    @property
    def among(self) -> str:
        """Say whose share it is after a comma, unless it is everyone's."""
        return f", among {self.subjects}" if self.workings.account.restrictions else ""

    @property
    def dosed(self) -> bool:
        """Whether the bounds use arms between control and full treatment."""
        return len(self.report.arms) > 2 and self.report.harmed == 0

    @property
    def kind(self) -> str:
        """Which bounds are shown. Strata and covariates can put the interval inside a sample's."""
        return "estimated" if self.workings.curve.estimated else "sample"

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        """The bounds of that kind, for each result."""
        if self.kind == "estimated":
            return self.report.estimates
        return tuple(Bounds(result.lower, result.upper) for result in self.report.results)

    @property
    def subjects(self) -> str:
        """Whose share is bounded."""
        return f"subjects {' and '.join(self.workings.account.restrictions)}".rstrip()

    def of_arms(self, width: int = 60) -> str:
        """Name the column of arms after an arm, unless each arm has a column of its own."""
        named = "arm" in (self.workings.options or ["arm"])
        return f" of {quoted(self.report.arm, width)}" * named

    def threshold(self, k: float | None = None) -> str:
        """Say which gains count, at one k or at any."""
        amount = self.workings.curve.gain.amount(k)
        return f"at least {amount}" if self.report.inclusive else f"more than {amount}"

    def change(self, k: float | None = None) -> str:
        """Say what a gain is, in a clause."""
        better = "lower" if self.report.lower_is_better else "higher"
        margin = "" if k == 0 and not self.report.inclusive else f" by {self.threshold(k)}"
        control, treated = self.ends
        outcome = quoted(self.report.outcome)
        return f"{outcome} would be {better}{margin} in arm {treated} than in arm {control}"

    def share(self, k: float | None = None) -> str:
        """Define the quantity, for a caption or a paper."""
        return f"share of subjects for whom {self.change(k)}{self.among}"

    def title(self) -> str:
        """Name the quantity."""
        verb = "lowers" if self.report.lower_is_better else "raises"
        outcome = quoted(self.report.outcome)
        return f"Share of subjects for whom treatment {verb} {outcome} by {self.threshold()}"

    def finding(self) -> str:
        """State the interval at the first k."""
        first, harmed = self.report.results[0], self.report.harmed
        least, most = map(percent, first.interval)
        share = least if least == most else f"between {least} and {most}"
        return (
            f"With {level(self.report.confidence)} confidence, {self.change(first.k)} for {share} "
            f"of {self.subjects}. This holds {condition(harmed)}."
        )

    def survivor(self) -> str:
        """State what the table of sensitivity shows at the first k."""
        allowed = sorted(
            (row.harmed, row.results[0].interval) for row in self.report.sensitivity if row.results
        )
        if not allowed:
            return "The data refute each of these shares."
        k = self.report.results[0].k
        gain = f"gain {self.threshold(k)}" if k or self.report.inclusive else "do better"
        start = f"With {level(self.report.confidence)} confidence,"
        if held := list(itertools.takewhile(lambda row: row[1].lower > 0, allowed)):
            least = cautious(min(interval.lower for _, interval in held), up=False)
            claim = f"{start} at least {least} {gain}, {condition(held[-1][0])}"
            if len(held) == len(allowed):
                return f"{claim}."
            beyond = allowed[len(held)][0]
            limit = "with no limit on harm" if beyond == 1 else f"if up to {level(beyond)} are"
            return f"{claim}, but perhaps none do {limit}."
        claim = f"Perhaps none {gain}, even {condition(allowed[0][0])}"
        most = cautious(max(interval.upper for _, interval in allowed), up=True)
        if most == "100%":
            return f"{claim}."
        return f"{claim}; {start.lower()} at most {most} do, {condition(allowed[-1][0])}."

    def assumptions(self) -> Iterator[str]:
        """Yield what this analysis assumed."""
        report = self.report
        worsens = "raises" if report.lower_is_better else "lowers"
        outcome = quoted(report.outcome)
        if report.harmed == 0:
            cause = "a further dose" if self.dosed else "treatment"
            yield f"No one is harmed: {cause} never {worsens} anyone's {outcome}."
        elif report.harmed < 1:
            yield f"At most {level(report.harmed)} are harmed: treatment {worsens} their {outcome}."
        yield from self.workings.account.assumptions
