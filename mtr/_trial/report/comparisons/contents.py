"""A comparison's sentences and tables, in the order in which they are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mtr._support.phrases import level, one_line, range_or_figure, span
from mtr._trial.report import plausible, provenance
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.comparisons.methods import shared_methods
from mtr._trial.report.contents import exhibits, first_notes, sensitivity_blocks, why_a_range
from mtr._trial.report.formats.page import AlarmBox, Block, Bullets, Heading, Lead, Page, Table
from mtr._trial.report.records import Record, records, tabulated
from mtr._trial.report.wording import Wording

_NO_TEST = "Whether two groups' intervals overlap is no test of a difference between them."


def comparison_summary(groups: Groups, plot: Sequence[Block] = ()) -> Page:
    """Return the printed comparison, with any blocks that illustrate it."""
    blocks: list[Block] = [AlarmBox(alarm.text) for alarm in groups.alarms]
    if groups.alarms:
        blocks.append(Lead("Do not rely on a group marked ALARM until its alarm above is settled."))
    by_all, by_some = groups.said(first_notes)
    blocks += map(Lead, by_all)
    blocks += _said(groups, _meaning, Lead)
    for index, present in enumerate(groups.at_each_k()):
        blocks += _at_one_k(groups, index, present)
    blocks.append(_how_they_hold(groups))
    if by_some:
        blocks.append(Bullets(by_some))
    blocks += [f"{why_a_range(list(groups.wordings.values()))}. {_NO_TEST}", *plot]

    if refused := groups.refused:
        reasons = [groups.of([label]) + one_line(reason) for label, reason in refused.items()]
        blocks += [Heading("Groups that were refused"), Bullets(reasons)]
    blocks += [*_ladders(groups), *_quantiles(groups)]
    if varied := {label: w for label, w in groups.wordings.items() if w.report.sensitivity}:
        blocks.append(Heading("If some are harmed"))
        for label, words in varied.items():
            blocks += sensitivity_blocks(words, groups.of([label]))
    blocks += [Heading("The groups"), *_means(groups)]
    first = next(iter(groups.wordings.values()))
    blocks += [said.text for said in provenance.choice_of_rows(first, groups.options)]
    blocks += _said(groups, lambda words: words.workings.account.design)
    for label, words in groups.wordings.items():
        blocks += exhibits(words.workings.account, groups.of([label]))
    by_all, by_some = groups.said(lambda words: words.workings.account.assumptions)
    blocks += [Heading("Assumptions"), Bullets([*by_all, *by_some])]
    by_all, by_some = groups.said(lambda words: _other_notes(groups, words))
    if notes := [*groups.notes, *(f"Each group: {note}" for note in by_all), *by_some]:
        names, _ = groups.said(Wording.names_in_notes)
        blocks += [Heading("Notes"), Bullets([*notes, *names])]
    return Page(comparison_title(groups), blocks, *tabulated(list(_records(groups))))


def comparison_title(groups: Groups) -> str:
    """Name the treatment, the outcome and what the groups are."""
    treatment = groups.alike(lambda words: words.ends[1]) or "treatment"
    outcome = groups.alike(lambda words: words.outcome) or "each outcome"
    return f"Effect of {treatment} on {outcome}, by {kind_of_group(groups)}"


def bounds_heading(groups: Groups) -> str:
    """Say which bounds are shown."""
    return f"{groups.alike(lambda words: words.estimator) or 'Sample or estimated'} bounds"


def how_held(groups: Groups) -> str:
    """Say how the intervals hold, to follow those words."""
    if groups.joint_confidence is None:
        return "one at a time"
    return f"together, with {level(groups.joint_confidence)} confidence"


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

    if groups.joint_confidence is None:
        multiplicity = "The intervals were not adjusted for the number of groups."
    else:
        multiplicity = (
            f"By Bonferroni's rule, the intervals of the {len(groups.entries)} groups hold "
            f"together at each k with {level(groups.joint_confidence)} confidence."
        )
    yield Heading("Methods")
    yield from shared_methods(groups, f"Each group was analysed on its own. {multiplicity}")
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
    return text


def _meaning(words: Wording) -> Iterator[str]:
    first, *others = words.report.results
    yield f"The figures are for the {words.share(None if others else first.k)}, {words.condition}."
    yield from words.workings.account.caveats
    yield from words.workings.account.definitions


def _said(
    groups: Groups,
    sentences: Callable[[Wording], Iterable[str]],
    paragraph: Callable[[str], Block] = str,
) -> Iterator[Block]:
    """Yield a paragraph of what all groups say, and a list of what only some do."""
    by_all, by_some = groups.said(sentences)
    if by_all:
        yield paragraph(" ".join(by_all))
    if by_some:
        yield Bullets(by_some)


def _at_one_k(groups: Groups, index: int, present: dict[str, Wording]) -> Iterator[Block]:
    """Yield the table of each group's k at a position. A setting that differs gets a column."""
    settings = {
        "k": [words.k(words.report.results[index].k) for words in present.values()],
        "Harmed": [f"up to {level(words.report.harmed)}" for words in present.values()],
        "Level": [level(words.report.confidence) for words in present.values()],
        "Bounds are": [words.estimator.lower() for words in present.values()],
    }
    varied = {name: cells for name, cells in settings.items() if len(set(cells)) > 1}
    interval = "Confidence interval"
    if "Level" not in varied:
        interval = f"{settings['Level'][0]} confidence interval"
    figures = {
        label: [
            *(cells[row] for cells in varied.values()),
            span(words.report.results[index].interval),
            range_or_figure(words.bounds[index]),
        ]
        for row, (label, words) in enumerate(present.items())
    }
    figures |= {label: [*["-"] * len(varied), "refused", "-"] for label in groups.refused}
    rows = [
        [groups.row_name(label), *figures[label]] for label in groups.entries if label in figures
    ]

    where = "" if "k" in varied else f", at k = {settings['k'][0]}"
    share = groups.alike(Wording.share) or "share of subjects who gain more than k"
    caption = f"The {share}, by {kind_of_group(groups)}{where}"
    if assumed := groups.alike(lambda words: words.condition + words.provisos):
        caption += f", {assumed}"
    if where and len(groups.at_each_k()) > 1:
        yield f"At k = {settings['k'][0]}:"
    bounds = "Bounds" if "Bounds are" in varied else bounds_heading(groups)
    caption += f". The intervals hold {how_held(groups)}."
    yield Table(caption, ["Group", *varied, interval, bounds], rows)


def _means(groups: Groups) -> Iterator[Block]:
    each = groups.alike(lambda words: level(words.report.confidence))
    meaning = groups.alike(Wording.mean_meaning) or "the average effect, in the outcome's units"
    caption = (
        f"Subjects with an outcome in each group's control and treated arms, and the mean gain, "
        f"which is {meaning}."
    )
    rows = []
    for label, words in groups.wordings.items():
        totals = {arm.label: arm.size + arm.missing for arm in words.report.descriptions}
        sizes = (
            f"{size:,}" if totals.get(arm, size) == size else f"{size:,} of {totals[arm]:,}"
            for arm, size in (words.report.arms[0], words.report.arms[-1])
        )
        estimate, interval = words.mean_figures() or ("", None)
        estimate = estimate + words.unit if estimate else "-"
        rows.append([groups.row_name(label), *sizes, estimate, interval or "-"])
    yield caption
    interval = f"{each} interval" if each else "Interval"
    yield Table(caption, ["Group", "Control", "Treated", "Mean gain", interval], rows)


def _ladders(groups: Groups) -> Iterator[Block]:
    """Yield a table for each k, with a column for each group."""
    if not any(report.ladder or report.scenarios for report in groups.reports.values()):
        return
    caption = groups.alike(plausible.ladder_caption) or "Confidence intervals, by assumption."
    yield from (Heading(plausible.LADDER_HEADING), caption)
    for index, present in enumerate(groups.at_each_k()):
        ks = dict.fromkeys(words.k(words.report.results[index].k) for words in present.values())
        yield f"At k = {' or '.join(ks)}:"
        columns = [
            (groups.row_name(label), rows)
            for label, words in present.items()
            if (rows := list(plausible.ladder_rows(words, index)))
        ]
        yield from plausible.ladder_tables(f"{caption} Here k = {' or '.join(ks)}.", columns)
    by_all, by_some = groups.said(plausible.beliefs)
    yield Bullets([*by_all, *by_some])


def _quantiles(groups: Groups) -> Iterator[Block]:
    rows = [
        [groups.row_name(label), plausible.quantile_name(one.q), *plausible.quantile_limits(w, one)]
        for label, w in groups.wordings.items()
        for one in w.report.quantiles
    ]
    if rows:
        caption = groups.alike(plausible.quantile_caption) or "Limits for quantiles of the gain."
        yield from (Heading(plausible.QUANTILE_HEADING), caption)
        yield Table(caption, ["Group", "Quantile of the gain", "From", "To"], rows)


def _other_notes(groups: Groups, words: Wording) -> list[str]:
    """Return the notes that are neither above nor, as counts, in the table of the groups."""
    counted = ["missing_outcome"] * (len(words.report.descriptions) == 2)
    counted += ["where"] * bool(groups.options)
    counted += ["other_arms"] * bool(groups.options.get("each_arm"))
    shown = {*first_notes(words), *(alarm.text for alarm in words.report.alarms)}
    shown |= {note.text for note in words.workings.notes if note.code in counted}
    return [note for note in words.report.notes if note not in shown]


def _records(groups: Groups) -> Iterator[Record]:
    """Yield the records of the CSV file. A group that was refused has one."""
    wordings = groups.wordings
    for label, entry in groups.entries.items():
        if isinstance(entry, str):
            yield {"label": label, "refused": one_line(entry)}
        else:
            common: Record = {"label": label, "confidence": entry.confidence, "refused": ""}
            yield from (common | record for record in records(wordings[label]))
