"""The groups of a comparison, as plain values."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from mtr._support.naming import stored
from mtr._support.notes import Note, alarm
from mtr._support.phrases import called, joined
from mtr._trial.report.report import Report
from mtr._trial.report.wording import Wording


@stored
@attrs.frozen(kw_only=True)
class Groups:
    """All that a `Comparison` holds.

    Attributes
    ----------
    entries
        By each group's label, its report or the reason why it has none.
    titles
        What to call a group in words and plots, where that is not its label.
    joint_confidence
        The level at which the groups' intervals hold together, if they were made to.
    notes
        What belongs to no one group.
    options
        The keywords of `compare`, as JSON values. Reports that a user put together have none.
    """

    entries: dict[str, Report | str]
    by: str | None = None
    titles: dict[str, str] = attrs.Factory(dict)
    joint_confidence: float | None = None
    notes: tuple[str, ...] = ()
    options: dict[str, Any] = attrs.field(factory=dict, eq=False)

    @property
    def reports(self) -> dict[str, Report]:
        """The report of each group that has one."""
        return {label: one for label, one in self.entries.items() if isinstance(one, Report)}

    @property
    def refused(self) -> dict[str, str]:
        """The reason of each group that has none."""
        return {label: one for label, one in self.entries.items() if isinstance(one, str)}

    @property
    def wordings(self) -> dict[str, Wording]:
        """The sentences of each report."""
        treatment = "treatment" if self.options.get("each_arm") else None
        return {
            label: Wording(one, one._workings, treatment) for label, one in self.reports.items()
        }

    @property
    def alarms(self) -> tuple[Note, ...]:
        """The reports' alarms, each once, and starting with the groups that raised it."""
        raised: dict[Note, list[str]] = {}
        for label, report in self.reports.items():
            for note in report.alarms:
                raised.setdefault(note, []).append(label)
        return tuple(alarm(n.code, self.of(labels) + n.text) for n, labels in raised.items())

    def call(self, label: str) -> str:
        """Return what to call a group."""
        return called(label, self.titles)

    def row_name(self, label: str) -> str:
        """Return what to call a group in a table or a plot, with a mark for its alarms."""
        entry = self.entries[label]
        has_alarms = isinstance(entry, Report) and entry.alarms
        return f"{self.call(label)} (ALARM)" if has_alarms else self.call(label)

    def of(self, labels: Iterable[str]) -> str:
        """Start a sentence that holds for some groups."""
        names = [self.call(label) for label in labels]
        return f"{'Group' if len(names) == 1 else 'Groups'} {joined(names)}: "

    def said(self, sentences: Callable[[Wording], Iterable[str]]) -> tuple[list[str], list[str]]:
        """Return the sentences that every report says, and the rest, each with its groups."""
        wordings, sayers = self.wordings, dict[str, list[str]]()
        for label, words in wordings.items():
            for sentence in dict.fromkeys(sentences(words)):
                sayers.setdefault(sentence, []).append(label)
        by_all = [text for text, labels in sayers.items() if len(labels) == len(wordings)]
        return by_all, [self.of(sayers[text]) + text for text in sayers if text not in by_all]

    def alike(self, phrase: Callable[[Wording], str]) -> str | None:
        """Return a phrase if it is the same for every report."""
        first, *others = dict.fromkeys(map(phrase, self.wordings.values()))
        return None if others else first

    def at_each_k(self) -> list[dict[str, Wording]]:
        """Return the groups that have a first k, those that have a second, and so on."""
        wordings = self.wordings
        most = max(len(words.report.results) for words in wordings.values())
        return [
            {label: words for label, words in wordings.items() if len(words.report.results) > index}
            for index in range(most)
        ]
