"""A comparison's sentences and tables, in the order in which they are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mtr._support.phrases import level, printable, span
from mtr._trial.report import provenance
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.contents import (
    COLUMNS,
    alarm_codes,
    exhibits,
    first_notes,
    records,
    sensitivity_blocks,
    why_a_range,
)
from mtr._trial.report.formats.page import AlarmBox, Block, Bullets, Heading, Lead, Page, Table
from mtr._trial.report.wording import Wording

_NO_TEST = "Whether two groups' intervals overlap is no test of a difference between them."


def comparison_summary(groups: Groups, plot: Sequence[Block] = ()) -> Page:
    """Return the printed comparison, with any blocks that illustrate it."""
    blocks: list[Block] = [AlarmBox(alarm.text) for alarm in groups.alarms]
    by_all, by_some = groups.said(first_notes)
    blocks += map(Lead, by_all)
    blocks += [Lead(_how_they_hold(groups)), *_said(groups, _meaning)]
    for index, present in enumerate(groups.at_each_k()):
        blocks += _at_one_k(groups, index, present)
    if by_some:
        blocks.append(Bullets(by_some))
    blocks += [f"{why_a_range(groups.wordings.values())}. {_NO_TEST}", *plot]

    if refused := groups.refused:
        reasons = [groups.of([label]) + _one_line(reason) for label, reason in refused.items()]
        blocks += [Heading("Groups that were refused"), Bullets(reasons)]
    if varied := {label: w for label, w in groups.wordings.items() if w.report.sensitivity}:
        blocks.append(Heading("If some are harmed"))
        for label, words in varied.items():
            blocks += sensitivity_blocks(words, groups.of([label]))
    blocks += [Heading("The groups"), *_means(groups)]
    blocks += _said(groups, lambda words: words.workings.account.design)
    for label, words in groups.wordings.items():
        blocks += exhibits(words.workings.account, groups.of([label]))
    by_all, by_some = groups.said(lambda words: words.workings.account.assumptions)
    blocks += [Heading("Assumptions"), Bullets([*by_all, *by_some])]
    by_all, by_some = groups.said(_other_notes)
    if notes := [*groups.notes, *(f"Each group: {note}" for note in by_all), *by_some]:
        names, _ = groups.said(Wording.names_in_notes)
        blocks += [Heading("Notes"), Bullets([*notes, *names])]
    return Page(comparison_title(groups), blocks, *_figures(groups))


def comparison_title(groups: Groups) -> str:
    """Name the quantity, and what the groups are."""
    title = groups.alike(Wording.title) or "Share of subjects who gain more than k"
    return f"{title}, by {kind_of_group(groups)}"


def kind_of_group(groups: Groups) -> str:
    """Say what tells the groups apart."""
    words = next(iter(groups.wordings.values()))
    parts = [] if groups.by is None else [words.column(groups.by)]
    if groups.options.get("each_arm"):
        parts.append("arm")
    return " and ".join(parts) or "group"


def comparison_provenance(groups: Groups) -> Iterator[Block]:
    """Yield the sections that a comparison gains when it is sent on."""
    wordings, options = groups.wordings, groups.options
    first = next(iter(wordings.values()))

    def methods(words: Wording) -> Iterator[str]:
        rows = provenance.choice_of_rows(words, options or words.workings.options)
        said = [statement.text for statement in (*provenance.statements(words), *rows)]
        # One sentence refers to another, so the paragraph is shared whole or not at all.
        yield " ".join([*said, f"The analysis used mtr-bounds {words.report.version}."])

    by_all, by_some = groups.said(methods)
    if groups.joint_confidence is None:
        multiplicity = "The intervals were not adjusted for the number of groups."
    else:
        multiplicity = (
            f"By Bonferroni's rule, the intervals of the {len(groups.entries)} groups hold "
            f"together at each k with {level(groups.joint_confidence)} confidence."
        )
    yield Heading("Methods")
    yield " ".join(["Each group was analysed on its own.", multiplicity, *by_all])
    yield from by_some
    cited = (said for words in wordings.values() for said in provenance.statements(words))
    yield from provenance.references(cited)

    if options:
        yield Heading("To repeat this analysis")
        yield from provenance.repetition(first.report, options, "compare")
    elif repeatable := {label: w for label, w in wordings.items() if w.workings.options}:
        yield Heading("To repeat these analyses")
        for label, words in repeatable.items():
            source, line = provenance.repetition(words.report, words.workings.options)
            yield from (f"{groups.of([label])}{source}", line)


def _how_they_hold(groups: Groups) -> str:
    count = len(groups.entries)
    each = groups.alike(lambda words: level(words.report.confidence))
    if groups.joint_confidence is not None:
        text = (
            f"These intervals hold together: with {level(groups.joint_confidence)} confidence, "
            f"those of all {count} groups at any one k are right at once. To that end, each has "
            f"a level of {each}."
        )
    else:
        text = (
            "These intervals hold one at a time, so the more groups there are, the likelier it is "
            "that one of them misses."
        )
        if groups.options:
            text += " To make them hold together, pass --joint (joint=True)."
    if groups.alarms:
        return f"Do not rely on a group marked ALARM until its alarm above is settled. {text}"
    return text


def _meaning(words: Wording) -> Iterator[str]:
    yield f"The figures are for the {words.share()}, {words.condition}."
    yield from words.workings.account.caveats
    yield from words.workings.account.definitions


def _said(groups: Groups, sentences: Callable[[Wording], Iterable[str]]) -> Iterator[Block]:
    """Yield a paragraph of what all groups say, and a list of what only some do."""
    by_all, by_some = groups.said(sentences)
    if by_all:
        yield " ".join(by_all)
    if by_some:
        yield Bullets(by_some)


def _at_one_k(groups: Groups, index: int, present: dict[str, Wording]) -> Iterator[Block]:
    """Yield the table of each group's k at a position. A setting that differs gets a column."""
    settings = {
        "k": [words.k(words.report.results[index].k) for words in present.values()],
        "Harmed": [f"up to {level(words.report.harmed)}" for words in present.values()],
        "Level": [level(words.report.confidence) for words in present.values()],
    }
    varied = {name: cells for name, cells in settings.items() if len(set(cells)) > 1}
    interval = "Confidence interval"
    if "Level" not in varied:
        interval = f"{settings['Level'][0]} confidence interval"
    figures = {
        label: [
            *(cells[row] for cells in varied.values()),
            span(words.report.results[index].interval),
            span(words.bounds[index]),
        ]
        for row, (label, words) in enumerate(present.items())
    }
    figures |= {label: [*["-"] * len(varied), "refused", "-"] for label in groups.refused}
    rows = [
        [groups.row_name(label), *figures[label]] for label in groups.entries if label in figures
    ]

    where = "" if "k" in varied else f", at k = {settings['k'][0]}"
    caption = comparison_title(groups) + where
    if assumed := groups.alike(lambda words: words.condition):
        caption += f", {assumed}"
    if among := groups.alike(lambda words: words.among):
        caption += among
    held = "one at a time"
    if groups.joint_confidence is not None:
        held = f"together, with {level(groups.joint_confidence)} confidence"
    if where:
        yield f"At k = {settings['k'][0]}:"
    yield Table(
        f"{caption}. The intervals hold {held}.", ["Group", *varied, interval, "Bounds"], rows
    )


def _means(groups: Groups) -> Iterator[Block]:
    each = groups.alike(lambda words: level(words.report.confidence))
    meaning = groups.alike(Wording.mean_meaning) or "the average effect, in the outcome's units"
    caption = (
        f"Subjects with an outcome in each group's control and treated arms, and the mean gain, "
        f"which is {meaning}."
    )
    rows = []
    for label, words in groups.wordings.items():
        sizes = (f"{words.report.arms[end].size:,}" for end in (0, -1))
        estimate, interval = words.mean_figures() or ("-", None)
        rows.append([groups.row_name(label), *sizes, estimate, interval or "-"])
    yield caption
    interval = f"{each} interval" if each else "Interval"
    yield Table(caption, ["Group", "Control", "Treated", "Mean gain", interval], rows)


def _other_notes(words: Wording) -> list[str]:
    shown = {*first_notes(words), *(alarm.text for alarm in words.report.alarms)}
    return [note for note in words.report.notes if note not in shown]


def _one_line(message: str) -> str:
    return printable(" ".join(message.splitlines()))


def _figures(groups: Groups) -> tuple[list[str], list[list[float | str | None]]]:
    """Return the columns and records of the CSV file. A group that was refused has one record."""
    wordings, refused = groups.wordings, groups.refused
    columns = ["label", *COLUMNS, "confidence", "refused", "alarms"]
    table: list[list[float | str | None]] = []
    for label in groups.entries:
        if label in refused:
            table.append([label, *[None] * (len(COLUMNS) + 1), _one_line(refused[label]), ""])
        else:
            rest = wordings[label].report.confidence, "", alarm_codes(wordings[label])
            table += [[label, *record, *rest] for record in records(wordings[label])]
    return (columns, table) if groups.alarms else (columns[:-1], [row[:-1] for row in table])
