"""The sentences and tables of the ladder, the scenarios and the quantiles of the gain."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mtr._framework.bounds.result import Bounds
from mtr._support.phrases import level, number, one_line, percent, rounded, span
from mtr._trial.report.formats.page import Block, Bullets, Heading, Table
from mtr._trial.report.results import GainQuantile, Scenario
from mtr._trial.report.wording import Wording

# This many intervals fit across a terminal, a phone and a page of LaTeX.
ACROSS = 3
LADDER_HEADING = "What each belief would add"
QUANTILE_HEADING = "How large the gains are"
_ON_SCENARIOS = (
    "A scenario is a what-if, and not a finding. In place of any assumption on harm, it supposes "
    "that subjects' outcomes with and without treatment are joined as two normal variables are, "
    "with this rank correlation: 0 is no relation, and 1 would keep everyone's rank. No study can "
    "check that. Each gives one figure with its interval, and implies that some are harmed."
)
_FRACTIONS = {0.1: "a tenth", 0.25: "a quarter", 0.5: "half", 0.75: "three quarters"}


class LadderRow(NamedTuple):
    """A rung or a scenario at one k. A rung that the data refute has no interval."""

    name: str
    interval: Bounds | None
    scenario: Scenario | None = None

    @property
    def harm(self) -> str:
        """The share harmed that a scenario implies."""
        return f"{percent(self.scenario.harmed)} harmed" if self.scenario else ""


def ladder_rows(words: Wording, index: int) -> Iterator[LadderRow]:
    """Yield the rungs and then the scenarios, for the k at a position."""
    report = words.report
    for rung, (name, _) in zip(report.ladder, words.workings.rungs, strict=True):
        yield LadderRow(name, rung.intervals[index] if rung.intervals else None)
    at_k = {one.correlation: one for one in report.scenarios if one.k == report.results[index].k}
    for correlation, one in at_k.items():
        yield LadderRow(f"Scenario: correlation {number(correlation)}", one.interval, one)


def ladder_section(words: Wording) -> Iterator[Block]:
    """Yield a report's ladder and scenarios, if it has either."""
    report = words.report
    if report.ladder or report.scenarios:
        yield Heading(LADDER_HEADING)
        yield (caption := ladder_caption(words))
        columns = [
            (f"k = {words.k(result.k)}", list(ladder_rows(words, index)))
            for index, result in enumerate(report.results)
        ]
        yield from ladder_tables(caption, columns)
        yield Bullets(list(beliefs(words)))


def ladder_caption(words: Wording) -> str:
    """Say what the ladder's figures are."""
    first, *others = words.report.results
    share = words.share(None if others else first.k)
    text = f"{level(words.report.confidence)} confidence intervals for the {share}{words.provisos}"
    text += ", from the weakest assumption to the strongest." if words.report.ladder else "."
    return f"{text} Scenarios are what-ifs." if words.report.scenarios else text


def ladder_tables(
    caption: str, columns: Sequence[tuple[str, Sequence[LadderRow]]]
) -> Iterator[Table]:
    """Yield the table of these columns, each with its heading, in parts that fit a page."""
    for start in range(0, len(columns), ACROSS):
        part = {h: {row.name: row for row in rows} for h, rows in columns[start : start + ACROSS]}
        table = []
        for name in dict.fromkeys(name for rows in part.values() for name in rows):
            found = [rows.get(name) for rows in part.values()]
            # The share that a scenario harms is the same at each k, but not in each group.
            harms = {row.harm for row in found if row}
            label = f"{name} ({min(harms)})" if len(harms) == 1 and all(harms) else name
            table.append([label, *(_cell(row, len(harms) > 1) for row in found)])
        yield Table(caption, ["Assumption", *part], table)


def _cell(row: LadderRow | None, with_harm: bool) -> str:
    if row is None or row.interval is None:
        return "refuted" if row else "-"
    if row.scenario is None:
        return span(row.interval)
    return f"{percent(row.scenario.share)}\n({span(row.interval)})" + f"\n{row.harm}" * with_harm


def beliefs(words: Wording) -> Iterator[str]:
    """Yield what must be believed on each rung, why the data refute any, and what a scenario is."""
    report, said = words.report, list[str]()
    for rung, (name, belief) in zip(report.ladder, words.workings.rungs, strict=True):
        if belief == " ".join(said[-2:]):
            belief = "Both of those."
        said.append(belief)
        is_finding = (rung.harmed, rung.dependence) == (report.harmed, report.dependence)
        text = belief if belief.startswith(name) else f"{name}. {belief}"
        yield text + " This is the report's own assumption." * is_finding
        if rung.refused:
            yield f"{name}: the data refute this. {one_line(rung.refused)}"
    if report.scenarios:
        yield _ON_SCENARIOS


def quantile_section(words: Wording) -> Iterator[Block]:
    """Yield a report's quantiles of the gain, if it has any."""
    if quantiles := words.report.quantiles:
        yield Heading(QUANTILE_HEADING)
        yield f"{words.with_confidence()} and {words.condition}{words.among}{words.provisos}:"
        yield Bullets([_quantile_sentence(words, one) for one in quantiles])
        rows = [[quantile_name(one.q), *quantile_limits(words, one)] for one in quantiles]
        yield Table(quantile_caption(words), ["Quantile of the gain", "From", "To"], rows)


def quantile_caption(words: Wording) -> str:
    """Say what the limits of quantiles are."""
    return (
        f"{level(words.report.confidence)} confidence limits for quantiles of the gain in "
        f"{words.outcome}, {words.condition}{words.among}{words.provisos}."
    )


def quantile_name(q: float) -> str:
    """Name a quantile by the share who lie above it."""
    return "Median" if q == 0.5 else f"{level(q)} (the top {level(round(1 - q, 12))})"


def quantile_limits(words: Wording, quantile: GainQuantile) -> list[str]:
    """Write both limits with their unit, each rounded away from the other."""
    lower, upper = quantile.interval
    digits = 3 if upper - lower < abs(upper) / 5 else 2
    return [
        words.amount(rounded(float(number(end)), digits, up=up))
        if math.isfinite(end)
        else "no limit"
        for end, up in ((lower, False), (upper, True))
    ]


def _quantile_sentence(words: Wording, quantile: GainQuantile) -> str:
    above = round(1 - quantile.q, 12)
    share = _FRACTIONS.get(above, level(above))
    (lower, upper), (least, most) = quantile.interval, quantile_limits(words, quantile)
    claims = []
    if math.isfinite(lower):
        # A limit of 0 may come from the limit on harm alone. Any other has been shown to be passed.
        gain = f"more than {least}" if lower else f"{least} or more"
        claims.append(f"at least {share} of subjects gain {gain}")
    if math.isfinite(upper):
        claims.append(f"at most {share}{'' if claims else ' of subjects'} gain more than {most}")
    if not claims:
        return f"The data set no limit on what the top {level(above)} of subjects gain."
    loss = " A negative gain is a loss." if -math.inf < lower < 0 or upper < 0 else ""
    return f"A{', and '.join(claims)[1:]}.{loss}"
