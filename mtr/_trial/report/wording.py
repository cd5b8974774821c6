"""The sentences of a report."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.phrases import cautious, counted, level, listed, number, percent, quoted
from mtr._trial.report.results import Facts

if TYPE_CHECKING:
    from mtr._trial.report.report import Report

REVERSED = "The reverse order fits these samples better."


def condition(harmed: float) -> str:
    """Say what a figure assumes about harm."""
    if harmed == 1:
        return "whatever share is harmed"
    return f"if at most {level(harmed)} are harmed" if harmed else "if no one is harmed"


def refutation(asked: float, harmed: float) -> str:
    """Say that a report assumes less than it was asked to."""
    claim = f"at most {level(asked)} are" if asked else "no one is"
    allowed = "any share" if harmed == 1 else f"up to {level(harmed)}"
    return (
        f"The data refute the assumption that {claim} harmed. This report allows {allowed} to be "
        "harmed, the smallest of the limits tried that fits the data."
    )


def projection(harmed: float) -> str:
    """End a note on samples that cross by saying what the sample bounds make of them."""
    nearest = "arms within that limit" if harmed else "ordered arms"
    return f" The sample bounds use the nearest {nearest}."


@attrs.frozen
class Wording:
    """A report, with the facts of how it was reached."""

    report: "Report"
    facts: Facts

    @property
    def ends(self) -> tuple[str, str]:
        """The labels of control and full treatment, in quotes."""
        return quoted(self.report.arms[0].label), quoted(self.report.arms[-1].label)

    @property
    def missing(self) -> bool:
        """Whether any outcome is known to be missing."""
        return any(arm.missing for arm in self.report.descriptions)

    @property
    def trimmed(self) -> bool:
        """Whether the shares are of only some subjects."""
        return self.report.attrition == "trim" and self.missing

    @property
    def dosed(self) -> bool:
        """Whether the bounds use arms between control and full treatment."""
        return len(self.report.arms) > 2 and self.report.harmed == 0

    @property
    def whole_clusters(self) -> bool:
        """Whether clusters were assigned, rather than subjects."""
        return bool(self.report.design.clusters) and not self.facts.get("mixed_clusters")

    @property
    def kind(self) -> str:
        """Which bounds are shown. Strata and covariates can put the interval inside a sample's."""
        adjusted = self.report.design.strata or self.report.design.covariates
        return "estimated" if adjusted and self.report.estimates and self.modelled else "sample"

    @property
    def modelled(self) -> bool:
        """Whether the intervals could use covariates, which those of a small trial cannot."""
        return self.facts.get("method", "crossfit") == "crossfit"

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        """The bounds of that kind, for each result."""
        if self.kind == "estimated":
            return self.report.estimates
        return tuple(Bounds(result.lower, result.upper) for result in self.report.results)

    @property
    def subjects(self) -> str:
        """Whose share is bounded."""
        return "subjects" + " who would be followed up in either arm" * self.trimmed

    def of_arms(self, width: int = 60) -> str:
        """Name the column of arms after an arm, unless each arm has a column of its own."""
        named = "arm" in self.facts.get("options", ["arm"])
        return f" of {quoted(self.report.arm, width)}" * named

    def threshold(self, k: float | None = None) -> str:
        """Say which gains count, at one k or at any."""
        amount = "k" if k is None else number(k)
        if self.facts.get("levels"):
            amount += " step" if k == 1 else " steps"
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
        among = f", among {self.subjects}" * self.trimmed
        return f"share of subjects for whom {self.change(k)}{among}"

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

    def design(self) -> str:
        """Say which design the analysis took."""
        design, whole = self.report.design, self.whole_clusters
        text = (
            f"{self.clusters()}, each assigned whole" if whole else "subjects assigned individually"
        )
        if design.strata:
            text += f", within {self.strata()}"
        if design.propensity:
            text += f", with the chances in {quoted(design.propensity)}"
        if design.clusters and not whole:
            text += f", in {self.clusters()} that can hold both arms"
        if not (design.strata or design.clusters or design.propensity):
            text += ", with no strata or clusters"
        covariates = f" Covariates: {listed(design.covariates)}." if design.covariates else ""
        return f"Design: {text}.{covariates}"

    def assumptions(self) -> Iterator[str]:
        """Yield what this analysis assumed."""
        report, design = self.report, self.report.design
        worsens = "raises" if report.lower_is_better else "lowers"
        outcome = quoted(report.outcome)
        if report.harmed == 0:
            cause = "a further dose" if self.dosed else "treatment"
            yield f"No one is harmed: {cause} never {worsens} anyone's {outcome}."
        elif report.harmed < 1:
            yield f"At most {level(report.harmed)} are harmed: treatment {worsens} their {outcome}."
        if design.propensity:
            yield f"Arms were assigned at random, with the chances in {quoted(design.propensity)}."
        else:
            within = " within each stratum" * bool(design.strata)
            yield f"The arms are comparable{within}, as when assigned at random."
        if design.clusters:
            yield "Clusters are independent. Subjects in one cluster may be alike."
        else:
            yield "Subjects are independent of each other."
        if self.facts.get("weighted"):
            yield "With their weights, the subjects represent the population."
        if design.covariates and self.modelled:
            yield "The covariates were measured before treatment."
        if self.trimmed:
            yield self._monotone_response()
        elif self.missing:
            yield f"Outcomes are missing at random: {self.like_the_rest('are')}."

    def like_the_rest(self, verb: str) -> str:
        """Say what leaving out the subjects without an outcome assumes."""
        design = self.report.design
        # Only weights that are counted from each stratum's subjects make up for those lost.
        rebalanced = design.strata and not (design.propensity or self.whole_clusters)
        return f"in each arm{' and stratum' * bool(rebalanced)}, those lost {verb} like the rest"

    def strata(self) -> str:
        """Count and name the strata."""
        count = self.facts.get("strata")
        strata = "strata" if not count else "1 stratum" if count == 1 else f"{count:,} strata"
        return f"{strata} of {' by '.join(map(quoted, self.report.design.strata))}"

    def clusters(self) -> str:
        """Count and name the clusters."""
        count = self.facts.get("clusters")
        clusters = counted(count, "cluster") if count else "clusters"
        where = " in the first and last arms" * (len(self.report.arms) > 2)
        return f"{clusters} of {quoted(self.report.design.clusters)}{where}"

    def _monotone_response(self) -> str:
        text = "Treatment moves everyone's chance of follow-up the same way"
        if (label := self.facts.get("fuller_arm")) is not None:
            fuller, (control, treated) = quoted(label), self.ends
            other = treated if label == self.report.arms[0].label else control
            text += f": anyone followed up in arm {other} would be followed up in arm {fuller} too"
        return f"{text}. All shares are of those who would be followed up, whichever their arm."
