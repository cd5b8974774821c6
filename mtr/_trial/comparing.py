"""From a table to a report for each subgroup or dose."""

from collections.abc import Mapping
from typing import Any

import attrs

from mtr._support import checks
from mtr._support.phrases import counted, quoted
from mtr._support.progress import Progress
from mtr._trial.analysis import analyze, split_keywords
from mtr._trial.reading.steps import GroupReading, read_groups
from mtr._trial.report.comparisons.comparison import Comparison
from mtr._trial.report.comparisons.groups import Groups
from mtr._trial.report.formats.destination import real_path
from mtr._trial.report.report import Report
from mtr._trial.steps.alarms import warn_of_alarms
from mtr._trial.steps.checked import TrialArguments, report_on
from mtr._trial.steps.labelling import named_by
from mtr._trial.steps.question import TrialQuestion, recorded

_MOST_REASONS = 3


def compare(
    data: Any, *, by: str | None = None, each_arm: bool = False, joint: bool = False, **options: Any
) -> Comparison:
    """Analyse each subgroup, visit or dose of a table, and set the reports side by side.

    The source is read once, and may give up to 200 groups. A group that is refused leaves the
    rest, and its reason is in `Comparison.refused`.

    Parameters
    ----------
    data
        The table, as for `analyze`.
    by
        A column. Each of its values gets the report of ``analyze(..., where={by: value})``.
    each_arm
        Set each later arm against control, as two arms. With `by`, a label is ``"value / arm"``.
    joint
        Divide 1 − confidence equally among the groups, those refused included, so that at each k
        their intervals hold together. Otherwise they hold one at a time.
    **options
        The keywords of `analyze`, of which `k` is required.

    Warns
    -----
    TrialWarning
        For each alarm, with the groups that raised it.

    Raises
    ------
    ValueError
        If the table as a whole is ambiguous or wrong, or every group is refused.

    Examples
    --------
    >>> table = {"cured": [0, 1] * 4, "drug": [0, 0, 1, 1] * 2, "site": ["A"] * 4 + ["B"] * 4}
    >>> table["n"] = [350, 150, 250, 250, 350, 150, 150, 350]
    >>> sites = mtr.compare(table, by="site", outcome="cured", arm="drug", counts="n", k=0)
    >>> {site: report.results[0].lower for site, report in sites.reports.items()}
    {'A': 0.2, 'B': 0.4}
    """
    each_arm, joint = checks.as_flag(each_arm, "each_arm"), checks.as_flag(joint, "joint")
    arguments, asked = split_keywords(_with_defaults(options))
    with Progress() as progress:
        readings, notes = read_groups(
            data, by, each_arm=each_arm, progress=progress, **arguments.reading
        )
        confidence = asked.confidence
        if joint:
            # Bonferroni's rule. A refusal depends on the data, so a group that is refused counts.
            confidence = 1 - (1 - confidence) / len(readings)
        arms = {group.label: group.keywords["arms"][-1] for group in readings if each_arm}
        entries: dict[str, Report | str] = {}
        for group in readings:
            own = attrs.evolve(
                asked,
                confidence=confidence,
                labels=_own_labels(asked.labels, group.label, arms),
                # The check of this argument runs again, and refuses an empty list.
                sensitivity=asked.sensitivity or False,
            )
            try:
                entries[group.label] = _report(group, arguments, own, real_path(data), progress)
            except ValueError as error:
                entries[group.label] = str(error)

    groups = Groups(
        entries=entries,
        by=None if by is None else str(by),
        titles=_titles(asked.labels, arms),
        joint_confidence=asked.confidence if joint else None,
        notes=tuple(note.text for note in notes),
        options=arguments.options()
        | asked.options()
        | recorded({"by": by, "each_arm": each_arm, "joint": joint}),
    )
    if not groups.reports:
        raise ValueError(_why_none(groups.refused))
    warn_of_alarms(groups.alarms)
    return Comparison._of(groups)


def _with_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return every keyword of `analyze`, as a call with these would see them."""
    defaults = analyze.__kwdefaults__ or {}
    if unknown := sorted(options.keys() - {"k", *defaults}):
        raise TypeError(f"compare() takes the keywords of analyze(), but not {unknown[0]!r}.")
    if "k" not in options:
        raise TypeError("compare() takes the keywords of analyze(), and needs 'k'.")
    return {**defaults, **options}


def _report(
    group: GroupReading,
    arguments: TrialArguments,
    question: TrialQuestion,
    origin: str | None,
    progress: Progress,
) -> Report:
    """Take the steps that `analyze` takes once it has read its rows."""
    if isinstance(group.result, ValueError):
        raise group.result
    own_arguments = TrialArguments.of(arguments.given | group.keywords)
    return report_on(group.result, own_arguments, question, origin, progress)


def _own_labels(labels: Mapping[str, str], group: str, arms: Mapping[str, str]) -> dict[str, str]:
    """Leave out the labels of other groups' arms, which this group would note as unused."""
    others = [arm for arm in arms.values() if arm != arms[group]]
    return {name: text for name, text in labels.items() if not named_by(name, others, "arm:")}


def _titles(labels: Mapping[str, str], arms: Mapping[str, str]) -> dict[str, str]:
    """Call a group by the label of its arm, with which its own label ends."""
    return {
        group: group.removesuffix(arm) + text
        for group, arm in arms.items()
        for name, text in labels.items()
        if named_by(name, [arm], "arm:")
    }


def _why_none(refused: Mapping[str, str]) -> str:
    first_with = {reason: label for label, reason in reversed(list(refused.items()))}
    labels = [label for label in refused if label in first_with.values()]
    if len(labels) == 1:
        return f"No group could be analysed. {refused[labels[0]]}"
    lines = [f"Group {quoted(label)}: {refused[label]}" for label in labels[:_MOST_REASONS]]
    return "\n".join([f"None of the {counted(len(refused), 'group')} could be analysed.", *lines])
