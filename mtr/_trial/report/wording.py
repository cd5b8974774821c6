"""The sentences of a report."""

import itertools
import math
from collections.abc import Iterator

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.phrases import (
    arm_phrase,
    called,
    cautious,
    joined,
    level,
    number,
    percent,
    printable,
    quoted,
    span,
    with_unit,
)
from mtr._trial.reading.values.labels import key_of
from mtr._trial.report.results import Findings, Result, Workings

# An interval this wide rules out next to nothing.
_NEARLY_ALL = 0.9
_MOST_DECIMALS = 6
_MOST_NAMES = 12


def rules_out_little(result: Result) -> bool:
    """Tell whether an interval runs from about none to about all."""
    return bool(result.interval.upper - result.interval.lower >= _NEARLY_ALL)


def written_k(k: float, relative: bool) -> str:
    """Write a k, as a percentage if it is relative."""
    return level(k) if relative else number(k)


def figure_style(scale: float, digits: int) -> str:
    """Return the format in which figures have as many decimals as show `digits` of a scale."""
    if 0 < scale < 1e12:
        decimals = digits - 1 - math.floor(math.log10(scale))
        if decimals <= _MOST_DECIMALS:
            return f"z,.{max(decimals, 0)}f"
    return "z.6g"


@attrs.frozen
class Wording:
    """A report, with how it was reached. A comparison of arms has one name for its `treatment`."""

    report: Findings
    workings: Workings
    treatment: str | None = None

    @property
    def ends(self) -> tuple[str, str]:
        """What to call control and full treatment in a sentence."""
        control, *_, treated = map(arm_phrase, self.arms)
        return control, self.treatment or treated

    @property
    def arms(self) -> list[str]:
        """What to call each arm in a table or a legend."""
        return [called(arm.label, self.workings.arm_labels) for arm in self.report.arms]

    @property
    def outcome(self) -> str:
        """What to call the outcome."""
        return self.column(self.report.outcome)

    @property
    def unit(self) -> str:
        """The outcome's unit after a space, if it has one."""
        return f" {printable(self.report.unit)}" if self.report.unit else ""

    @property
    def measured(self) -> str:
        """The outcome, with any unit in brackets unless its label has that already."""
        unit = self.unit.strip()
        is_said = not unit or unit in self.outcome.replace("(", " ").replace(")", " ").split()
        return self.outcome if is_said else f"{self.outcome} ({unit})"

    @property
    def estimator(self) -> str:
        """Which bounds are shown, in a word that can stand before "bounds"."""
        return "Estimated" if self.workings.curve.estimated else "Sample"

    @property
    def among(self) -> str:
        """Say whose share it is after a comma, unless it is everyone's."""
        return f", among {self.subjects}" if self.workings.account.restrictions else ""

    @property
    def qualifiers(self) -> str:
        """Say what a figure counts, after a comma, where that needs saying."""
        return "".join(f", {clause}" for clause in self.workings.account.qualifiers)

    @property
    def provisos(self) -> str:
        """Say after a comma what an interval counts and rests on, for a plot or a caption."""
        return self.qualifiers + "".join(f", {one}" for one in self.workings.account.provisos)

    @property
    def condition(self) -> str:
        """Say what the results assume."""
        return self.workings.curve.assumption.condition

    def condition_at(self, harmed: float) -> str:
        """Say what a row of the table of sensitivity assumes."""
        return self.workings.curve.assumption.with_harm(harmed).condition

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        """The bounds shown for each result: the estimates, if they use strata or covariates."""
        if self.workings.curve.estimated:
            return self.report.estimates
        return tuple(Bounds(result.lower, result.upper) for result in self.report.results)

    @property
    def harm_matters(self) -> bool:
        """Whether the rows of the table of sensitivity differ as printed, or there is only one."""
        rows = [
            tuple(span(result.interval) for result in row.results or ())
            for row in self.report.sensitivity
        ]
        return len(rows) == 1 or len(set(rows)) > 1

    @property
    def subjects(self) -> str:
        """Whose share is bounded."""
        return f"subjects {' and '.join(self.workings.account.restrictions)}".rstrip()

    def column(self, name: str) -> str:
        """Return what to call a column."""
        return called(name, self.workings.labels)

    def k(self, k: float) -> str:
        """Write a value of k."""
        return written_k(k, self.report.relative)

    def of_arms(self) -> str:
        """Name the column of arms after an arm, unless each arm has a column of its own."""
        return f" of {self.column(self.report.arm)}" if self.workings.has_arm_column else ""

    def threshold(self, k: float | None = None) -> str:
        """Say which gains count, at one k or at any."""
        return f"{'at least' if self.report.inclusive else 'more than'} {self.amount(k)}"

    def amount(self, k: float | None) -> str:
        """Write the size of a gain, with its unit."""
        gain = self.workings.curve.gain
        if self.unit and gain.k_is_size and not self.report.relative:
            return f"k{self.unit}" if k is None else with_unit(k, self.report.unit)
        return gain.amount(k)

    def change(self, k: float | None = None) -> str:
        """Say what a gain is, in a clause."""
        if k is not None and k < 0 and self.workings.curve.gain.k_is_size:
            limit = "at most" if self.report.inclusive else "less than"
            return self._comparison(f" by {limit} {self.amount(-k)}, if at all", worse=True)
        return self._comparison("" if self._is_any_gain(k) else f" by {self.threshold(k)}")

    def share(self, k: float | None = None) -> str:
        """Define the quantity, for a caption or a paper."""
        return f"share of subjects for whom {self.change(k)}{self.among}"

    def title(self) -> str:
        """Name the treatment and the outcome."""
        return f"Effect of {self.ends[1]} on {self.outcome}: how many subjects gain"

    def finding(self) -> str:
        """State the interval at the first k."""
        first = self.report.results[0]
        least, most = map(percent, first.interval)
        share = least if least == most else f"between {least} and {most}"
        if first.interval.upper == 1 and 0 < first.interval.lower < 1:
            share = f"at least {cautious(first.interval.lower, up=False)}"
        claim = f"{self.with_confidence()} {self.change(first.k)}, for {share} of {self.subjects}."
        return " ".join([claim, f"This holds {self.condition}.", *self.workings.account.caveats])

    def mean_figures(self) -> tuple[str, str | None] | None:
        """Write the mean gain and any interval, to two digits of the interval's margin."""
        if self.report.mean_gain is None:
            return None
        estimate, interval = self.report.mean_gain
        if interval is None:
            return format(estimate, figure_style(abs(estimate), 3)), None
        style = figure_style((interval.upper - interval.lower) / 2, 2)
        return format(estimate, style), f"{interval.lower:{style}} to {interval.upper:{style}}"

    def mean_meaning(self) -> str:
        """Define the mean gain, in a clause."""
        text = f"the average amount by which {self._comparison('')}{self.among}"
        text += self.qualifiers
        if self.unit:
            return text
        if self.workings.levels:
            return f"{text}, in steps of its scale"
        return f"{text}, in its own units" if self.report.relative else text

    def mean(self) -> Iterator[str]:
        """State the mean gain, if there is one."""
        if figures := self.mean_figures():
            estimate, interval = figures
            error = f"{level(self.report.confidence)} confidence interval {interval}"
            if interval is None:
                error = "these data give it no confidence interval"
            start = "Subject to the same doubt, the" if self.report.alarms else "The"
            yield f"{start} mean gain is {estimate}{self.unit} ({error})."
            yield f"That is {self.mean_meaning()}."

    def survivor(self) -> str:
        """State what the table of sensitivity shows at the first k."""
        allowed = sorted(
            (row.harmed, row.results[0].interval) for row in self.report.sensitivity if row.results
        )
        if not allowed:
            return "The data refute each of these shares."
        k = self.report.results[0].k
        gain = "do better" if self._is_any_gain(k) else f"gain {self.threshold(k)}"
        start = self.with_confidence()
        if held := list(itertools.takewhile(lambda row: row[1].lower > 0, allowed)):
            least = cautious(min(interval.lower for _, interval in held), up=False)
            claim = f"{start} at least {least} {gain}, {self.condition_at(held[-1][0])}"
            if len(held) == len(allowed):
                return f"{claim}."
            beyond = allowed[len(held)][0]
            limit = "With no limit on harm" if beyond == 1 else f"If up to {level(beyond)} are"
            return f"{claim}. {limit}, the share could be as low as 0%."
        claim = (
            f"The share who {gain} could be as low as 0%, even {self.condition_at(allowed[0][0])}."
        )
        most = cautious(max(interval.upper for _, interval in allowed), up=True)
        if most == "100%":
            return claim
        return f"{claim} {start} it is at most {most}, {self.condition_at(allowed[-1][0])}."

    def names_in_notes(self) -> Iterator[str]:
        """Tie the labels to the table's own names, which notes use since flags need them."""
        labels = [*self.workings.labels.items(), *self.workings.arm_labels.items()]
        labels.sort(key=lambda pair: pair[0] != self.report.outcome)
        pairs = [
            f"{quoted(name)} for {printable(text)}"
            for name, text in labels
            if key_of(name) != key_of(text.strip("'"))
        ]
        if pairs:
            shown = joined(pairs[:_MOST_NAMES], len(pairs) - _MOST_NAMES)
            yield f"Notes use the names in the data: {shown}."

    def _is_any_gain(self, k: float | None) -> bool:
        return k == 0 and not self.report.inclusive and self.workings.curve.gain.k_is_size

    def _comparison(self, margin: str, worse: bool = False) -> str:
        verb = "raises" if self.report.lower_is_better == worse else "lowers"
        control, treated = self.ends
        return f"{treated} {verb} {self.outcome}{margin}, against {control}"

    def with_confidence(self) -> str:
        """Start a claim, which defers to any alarms."""
        confidence = f"{level(self.report.confidence)} confidence,"
        if not self.report.alarms:
            return f"With {confidence}"
        alarms = "alarm above is" if len(self.report.alarms) == 1 else "alarms above are"
        return f"Do not rely on this until the {alarms} settled: with {confidence}"
