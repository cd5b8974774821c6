"""A report's sentences and tables, in the order in which they are read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from mtr._support.phrases import called, joined, level, percent, span
from mtr._trial.report.formats.page import AlarmBox, Block, Bullets, Heading, Lead, Page, Table
from mtr._trial.report.results import Sensitivity
from mtr._trial.report.wording import Wording, figure_style, rules_out_little
from mtr._trial.sample.account import Account
from mtr._trial.sample.description import Description

COLUMNS = "k harmed lower upper estimate_lower estimate_upper interval_lower interval_upper".split()  # noqa: SIM905
# This many intervals fit across a terminal, a phone and a page of LaTeX.
_ACROSS = 3


def summary(
    words: Wording, curves: Sequence[Block] = (), sensitivity: Sequence[Block] = ()
) -> Page:
    """Return the printed report, with any blocks that illustrate its two kinds of result."""
    report, account = words.report, words.workings.account
    alarms, first = [alarm.text for alarm in report.alarms], list(first_notes(words))
    notes = [note for note in report.notes if note not in (*alarms, *first)]

    blocks: list[Block] = [*map(AlarmBox, alarms), *map(Lead, first), Lead(words.finding())]
    blocks += [*account.definitions, *words.mean(), _results(words)]
    ending = ", once you have read the notes below." if notes else "."
    blocks += [why_a_range([words]) + ending, *curves]
    if report.sensitivity:
        blocks += [Heading("If some are harmed"), *sensitivity_blocks(words), *sensitivity]
    blocks += [Heading("The study"), *_arms(words), " ".join(account.design)]
    blocks += exhibits(account)
    blocks += [Heading("Assumptions"), Bullets(account.assumptions)]
    if notes := [*notes, *(words.names_in_notes() if report.notes else ())]:
        blocks += [Heading("Notes"), Bullets(notes)]
    if not alarms:
        return Page(words.title(), blocks, COLUMNS, list(records(words)))
    flagged = [[*record, alarm_codes(words)] for record in records(words)]
    return Page(words.title(), blocks, [*COLUMNS, "alarms"], flagged)


def why_a_range(wordings: Iterable[Wording]) -> str:
    """Explain the bounds and the interval of these reports, but for the last full stop."""
    bounds = (
        "So even a huge study would give a range for this share, and not one figure. The bounds "
        "are our estimate of that range."
    )
    if all(percent(low) == percent(high) for words in wordings for low, high in words.bounds):
        bounds = (
            "That often leaves a range for this share, however large the study. The bounds are our "
            "estimate of that range, and here they meet."
        )
    return (
        f"The analysis compares groups, and cannot tell how much any one subject gained. {bounds} "
        "The confidence interval allows for chance as well, and is the one to quote"
    )


def alarm_codes(words: Wording) -> str:
    """Return the codes of a report's alarms, with spaces between them."""
    return " ".join(dict.fromkeys(alarm.code for alarm in words.report.alarms))


def first_notes(words: Wording) -> Iterator[str]:
    """Yield what comes before the finding: a refuted assumption, or that it says little."""
    report, workings = words.report, words.workings
    if workings.asked_harmed != report.harmed:
        yield from (n.text for n in workings.notes if n.code in ("harm_refuted", "reverse_fits"))
        if workings.lowest_harmed is not None and workings.lowest_harmed <= workings.asked_harmed:
            yield "The first and last arms are in order, so check the order of the dose arms."
    if rules_out_little(report.results[0]):
        yield from (note.text for note in workings.notes if note.code == "uninformative")


def _results(words: Wording) -> Table:
    report = words.report
    return Table(
        f"The {words.share()}, {words.condition}.",
        ["k", f"{level(report.confidence)} confidence interval", "Bounds"],
        [
            [words.k(result.k), span(result.interval), span(bounds)]
            for result, bounds in zip(report.results, words.bounds, strict=True)
        ],
    )


def sensitivity_blocks(words: Wording, whose: str = "") -> Iterator[Block]:
    """Yield the intervals by the share harmed, in one row if all rows would be the same.

    `whose` starts the first sentence and each caption.
    """
    report = words.report
    intervals = f"{level(report.confidence)} confidence intervals"
    yield Lead(whose + words.survivor())
    shown = {_limit(row.harmed): row.results for row in report.sensitivity}
    if words.harm_matters:
        text = f"{intervals}, by the share that may be harmed."
    else:
        text = f"The result is the same at each limit on harm: {joined(list(shown))}."
        shown = {"each limit": report.sensitivity[0].results}
    if any(row.results is None for row in report.sensitivity):
        text += ' "Refuted" means that the data show more harm than that.'
        if lowest := words.workings.lowest_harmed:
            text += f" Taken at face value, they show that {percent(lowest)} or more are harmed."
    if any(r.harmed == report.harmed and r.results != report.results for r in report.sensitivity):
        text += " Each is widened to hold the one above it, so it can differ from the first table."
    yield text
    for start in range(0, len(report.results), _ACROSS):
        part = slice(start, start + _ACROSS)
        ks = [f"k = {words.k(result.k)}" for result in report.results[part]]
        rows = [
            [
                limit,
                *([span(r.interval) for r in results[part]] if results else ["refuted"] * len(ks)),
            ]
            for limit, results in shown.items()
        ]
        caption = f"{whose}{intervals} for the {words.share()}, by the share harmed."
        yield Table(caption, ["Harmed", *ks], rows)


def _limit(harmed: float) -> str:
    if harmed == 1:
        return "any share"
    return f"up to {level(harmed)}" if harmed else "no one"


def _arms(words: Wording) -> Iterator[Block]:
    report, labels = words.report, words.workings.arm_labels
    order = f"{words.of_arms()}, from control to full treatment."
    if not report.descriptions:
        yield (caption := f"The arms{order}")
        rows = [[called(arm, labels), f"{size:,}"] for arm, size in report.arms]
        yield Table(caption, ["Arm", "With outcome"], rows)
        return
    summary = f"Summary of {words.outcome} in each arm{order}"
    caption = " ".join([summary, *words.workings.account.on_summaries])
    yield caption
    yield table_of_arms(caption, report.descriptions, labels)


def table_of_arms(
    caption: str, descriptions: Sequence[Description], labels: Mapping[str, str]
) -> Table:
    """Return each arm's size and figures, to three digits of the largest spread."""
    style = figure_style(max(arm.sd or 0 for arm in descriptions), 3)
    rows = []
    for label, size, missing, *figures in descriptions:
        written = ["-" if figure is None else format(figure, style) for figure in figures]
        rows.append([called(label, labels), f"{size:,}", f"{missing:,}", *written])
    return Table(caption, ["Arm", "With outcome", "Missing", "Mean", "SD", "Median"], rows)


def exhibits(account: Account, whose: str = "") -> Iterator[Block]:
    """Yield the tables for a referee, each under its caption, which `whose` starts."""
    for exhibit in account.exhibits:
        yield whose + exhibit.caption
        yield Table(whose + exhibit.caption, exhibit.header, exhibit.rows)


def records(words: Wording) -> Iterator[list[float | None]]:
    """Yield the figures of `COLUMNS`, for each share harmed and each k."""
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
