"""A report's sentences and tables, in the order in which they are read."""

import math
from collections.abc import Callable, Iterator, Sequence

from mtr._support.phrases import level, number, percent, quoted, span
from mtr._trial.design.account import Account
from mtr._trial.design.description import Description
from mtr._trial.report.formats.page import Block, Bullets, Heading, Lead, Page, Table
from mtr._trial.report.results import Sensitivity
from mtr._trial.report.wording import Wording, condition

_COLUMNS = "k harmed lower upper estimate_lower estimate_upper interval_lower interval_upper"
# This many intervals fit across a terminal, a phone and a page of LaTeX.
_ACROSS = 3
_MOST_DECIMALS = 6


def summary(
    words: Wording, curves: Sequence[Block] = (), sensitivity: Sequence[Block] = ()
) -> Page:
    """Return the printed report, with any blocks that illustrate its two kinds of result."""
    report, account = words.report, words.workings.account
    first = list(_warnings(words))
    blocks: list[Block] = [*map(Lead, first), Lead(words.finding()), *account.definitions]
    blocks += [*_results(words), *curves]
    if report.sensitivity:
        blocks += [Heading("If some are harmed"), *_sensitivity(words), *sensitivity]
    blocks += [Heading("The trial"), *_arms(words), " ".join(account.design)]
    blocks += exhibits(account)
    blocks += [Heading("Assumptions"), Bullets(list(words.assumptions()))]
    if notes := [note for note in report.notes if note not in first]:
        blocks += [Heading("Notes"), Bullets(notes)]
    return Page(words.title(), blocks, _COLUMNS.split(), list(_records(words)))


def _warnings(words: Wording) -> Iterator[str]:
    """Yield the alarms, and what stands in for a refusal where the data refute the share harmed."""
    report, workings = words.report, words.workings
    yield from (alarm.text for alarm in report.alarms)
    if workings.asked_harmed != report.harmed:
        yield from (n.text for n in workings.notes if n.code in ("harm_refuted", "reverse_fits"))
        if workings.lowest_harmed is not None and workings.lowest_harmed <= workings.asked_harmed:
            yield "The first and last arms are in order, so check the order of the dose arms."


def _results(words: Wording) -> Iterator[Block]:
    report = words.report
    yield Table(
        f"The {words.share()}, {condition(report.harmed)}.",
        ["k", f"{level(report.confidence)} confidence interval", f"{words.kind.title()} bounds"],
        [
            [number(result.k), span(result.interval), span(bounds)]
            for result, bounds in zip(report.results, words.bounds, strict=True)
        ],
    )
    yield (
        "Each subject counts in one arm only, so even a large trial can leave a range: the "
        f"{words.kind} bounds. The confidence interval also allows for chance, and is the one to "
        f"quote{', once you have read the notes below' * bool(report.notes)}."
    )


def _sensitivity(words: Wording) -> Iterator[Block]:
    report = words.report
    intervals = f"{level(report.confidence)} confidence intervals"
    yield Lead(words.survivor())
    text = f"{intervals}, by the share that may be harmed."
    if any(row.results is None for row in report.sensitivity):
        text += ' "Refuted" means that the data show more harm than that.'
        if lowest := words.workings.lowest_harmed:
            text += f" Taken at face value, they show that {percent(lowest)} or more are harmed."
    if any(r.harmed == report.harmed and r.results != report.results for r in report.sensitivity):
        text += " Each is widened to hold the one above it, so it can differ from the first table."
    yield text
    for start in range(0, len(report.results), _ACROSS):
        part = slice(start, start + _ACROSS)
        ks = [f"k = {number(result.k)}" for result in report.results[part]]
        rows = [
            [
                "any share" if harmed == 1 else f"up to {level(harmed)}" if harmed else "no one",
                *([span(r.interval) for r in results[part]] if results else ["refuted"] * len(ks)),
            ]
            for harmed, results, _ in report.sensitivity
        ]
        caption = f"{intervals} for the {words.share()}, by the share harmed."
        yield Table(caption, ["Harmed", *ks], rows)


def _arms(words: Wording) -> Iterator[Block]:
    report, design = words.report, words.report.design
    order = f"{words.of_arms()}, from control to full treatment."
    if not report.descriptions:
        yield (caption := f"The arms{order}")
        yield Table(caption, ["Arm", "Rows"], [[quoted(a), f"{n:,}"] for a, n in report.arms])
        return
    caption = f"Summary of {quoted(report.outcome)} in each arm{order}"
    if "weights" in words.workings.options or design.strata or design.propensity:
        caption += " Mean, SD and median are weighted as in the analysis."
    yield caption
    yield table_of_arms(caption, report.descriptions)


def table_of_arms(caption: str, descriptions: Sequence[Description]) -> Table:
    """Return each arm's size and figures."""
    write = _writer(descriptions)
    return Table(
        caption,
        ["Arm", "Rows", "Missing", "Mean", "SD", "Median"],
        [
            [quoted(label), f"{size:,}", f"{missing:,}", *map(write, figures)]
            for label, size, missing, *figures in descriptions
        ],
    )


def exhibits(account: Account) -> Iterator[Block]:
    """Yield the tables for a referee, each under its caption."""
    for exhibit in account.exhibits:
        yield exhibit.caption
        yield Table(exhibit.caption, exhibit.header, exhibit.rows)


def _writer(arms: Sequence[Description]) -> Callable[[float | None], str]:
    """Return a format for all arms' figures that shows three digits of the largest spread."""
    spread = max(arm.sd or 0 for arm in arms)
    if 0 < spread < 1e12 and (decimals := 2 - math.floor(math.log10(spread))) <= _MOST_DECIMALS:
        style = f"z,.{max(decimals, 0)}f"
    else:
        style = "z.6g"
    return lambda value: "-" if value is None else format(value, style)


def _records(words: Wording) -> Iterator[list[float | None]]:
    report = words.report
    rows = [Sensitivity(report.harmed, report.results, report.estimates), *report.sensitivity]
    for harmed, (_, results, estimates) in sorted({row.harmed: row for row in rows}.items()):
        for index, asked in enumerate(report.results):
            if results is None:
                yield [asked.k, harmed, *[None] * 6]
            else:
                k, lower, upper, interval = results[index]
                estimate = estimates[index] if estimates else (None, None)
                yield [k, harmed, lower, upper, *estimate, *interval]
