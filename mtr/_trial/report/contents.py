"""A report's sentences and tables, in the order in which they are read."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from mtr._support.phrases import called, joined, level, percent, range_or_figure, span
from mtr._trial.report.formats.page import AlarmBox, Block, Bullets, Heading, Lead, Page, Table
from mtr._trial.report.plausible import ACROSS, ladder_section, quantile_section
from mtr._trial.report.records import records, tabulated
from mtr._trial.report.wording import Wording, figure_style, rules_out_little
from mtr._trial.sample.account import Account
from mtr._trial.sample.description import Description


def summary(
    words: Wording,
    arms_plot: Sequence[Block] = (),
    bounds_plot: Sequence[Block] = (),
    ladder_plot: Sequence[Block] = (),
) -> Page:
    """Return the printed report, with any blocks that illustrate it."""
    report, account = words.report, words.workings.account
    alarms, first = [alarm.text for alarm in report.alarms], list(first_notes(words))
    notes = [note for note in report.notes if note not in (*alarms, *first)]

    blocks: list[Block] = [*map(AlarmBox, alarms), *map(Lead, first), Lead(words.finding())]
    blocks += account.definitions
    if mean := " ".join(words.mean()):
        blocks.append(mean)
    ending = ", once you have read the notes below." if notes else "."
    table = _results(words)
    # A plot parts the table from the finding, which otherwise says what it holds.
    blocks += [*arms_plot, table.caption] if arms_plot else []
    blocks += [table, why_a_range([words]) + ending, *bounds_plot]
    blocks += [*ladder_section(words), *ladder_plot, *quantile_section(words)]
    if report.sensitivity:
        blocks += [Heading("If some are harmed"), *sensitivity_blocks(words)]
    blocks += [Heading("The study"), *_arms(words), " ".join(account.design)]
    blocks += exhibits(account)
    blocks += [Heading("Assumptions"), Bullets(account.assumptions)]
    if notes := [*notes, *(words.names_in_notes() if report.notes else ())]:
        blocks += [Heading("Notes"), Bullets(notes)]
    return Page(words.title(), blocks, *tabulated(list(records(words))))


def why_a_range(wordings: Sequence[Wording]) -> str:
    """Explain the bounds and the interval of these reports, but for the last full stop."""
    if all(percent(low) == percent(high) for words in wordings for low, high in words.bounds):
        text = "In this table the two bounds meet, so each share has a single estimate."
    else:
        text = (
            "The analysis compares groups, and cannot tell how much any one subject gained. So "
            "even a huge study would give a range for this share, and not one figure. The bounds "
            "are our estimate of that range."
        )
    if any(words.workings.curve.estimated for words in wordings):
        text += " The estimates compare like with like, by any strata or covariates."
    return f"{text} The confidence interval allows for chance as well, and is the one to quote"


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
        f"The {words.share()}, {words.condition}{words.provisos}.",
        [
            "Gain (k)",
            f"{level(report.confidence)} confidence interval",
            f"{words.estimator} bounds",
        ],
        [
            [words.threshold(result.k), span(result.interval), range_or_figure(bounds)]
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
    also = f" Each also assumes {report.dependence} dependence." * bool(report.dependence)
    if _runs_against_the_order(words):
        text += (
            " Each row is an analysis of its own, and chance has left one narrower at one end than "
            "a row that assumes more."
        )
    yield text + also
    for start in range(0, len(report.results), ACROSS):
        part = slice(start, start + ACROSS)
        ks = [f"k = {words.k(result.k)}" for result in report.results[part]]
        rows = [
            [
                limit,
                *([span(r.interval) for r in results[part]] if results else ["refuted"] * len(ks)),
            ]
            for limit, results in shown.items()
        ]
        caption = f"{whose}{intervals} for the {words.share()}, by the share harmed"
        caption += f"{words.provisos}.{also}"
        yield Table(caption, ["Harmed", *ks], rows)


def _runs_against_the_order(words: Wording) -> bool:
    """Tell whether, as printed, an interval fails to hold one that allows less harm."""
    rows = [row.results for row in sorted(words.report.sensitivity) if row.results]
    return any(
        percent(inner) != percent(outer) and sign * outer > sign * inner
        for stricter, looser in itertools.combinations(rows, 2)
        for one, other in zip(stricter, looser, strict=True)
        for sign, inner, outer in zip((1, -1), one.interval, other.interval, strict=True)
    )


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
    summary = f"Summary of {words.measured} in each arm{order}"
    caption = " ".join([summary, *words.workings.account.on_summaries])
    yield caption
    yield table_of_arms(caption, report.descriptions, labels, words.workings.account)


def table_of_arms(
    caption: str, descriptions: Sequence[Description], labels: Mapping[str, str], account: Account
) -> Table:
    """Return each arm's size and figures, to three digits of the largest spread."""
    style = figure_style(max(arm.sd or 0 for arm in descriptions), 3)
    rows = []
    for label, size, missing, mean, sd, median in descriptions:
        figures = mean, sd, median
        written = ["-" if figure is None else format(figure, style) for figure in figures]
        if any(median >= horizon for horizon in account.horizons):
            written[-1] = "not reached"
        rows.append([called(label, labels), f"{size:,}", f"{missing:,}", *written])
    return Table(caption, ["Arm", "With outcome", "Missing", "Mean", "SD", "Median"], rows)


def exhibits(account: Account, whose: str = "") -> Iterator[Block]:
    """Yield the tables for a referee, each under its caption, which `whose` starts."""
    for exhibit in account.exhibits:
        yield whose + exhibit.caption
        yield Table(whose + exhibit.caption, exhibit.header, exhibit.rows)
