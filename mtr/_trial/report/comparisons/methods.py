"""The methods of a comparison, in which each sentence stands once."""

import itertools
import re
from collections.abc import Iterator, Sequence

from mtr._trial.report import provenance
from mtr._trial.report.comparisons.groups import Groups

# A count, but for one in a name, a percentage or a decimal.
_COUNT = re.compile(r"(?<= )(\d+(?:,\d{3})*)(?= )")


def shared_methods(groups: Groups, opening: str) -> Iterator[str]:
    """Yield paragraphs in the order of a report's. One that is not true of all names its groups."""
    wordings = groups.wordings
    # By the words of a statement, each group's counts in it.
    counts: dict[tuple[str, ...], dict[str, list[str]]] = {}
    order: list[tuple[str, ...]] = []
    for label, words in wordings.items():
        rows = provenance.choice_of_rows(words, {} if groups.options else words.workings.options)
        texts = [statement.text for statement in (*provenance.statements(words), *rows)]
        position = 0
        for text in [*texts, f"The analysis used mtr-bounds {words.report.version}."]:
            # Reports that a user put together may differ in numbers that are no counts, such as k.
            parts = _COUNT.split(text) if groups.options else [text]
            if (frame := tuple(parts[::2])) not in counts:
                order.insert(position, frame)
            counts.setdefault(frame, {})[label] = parts[1::2]
            position = order.index(frame) + 1

    for index, (labels, frames) in enumerate(itertools.groupby(order, lambda f: [*counts[f]])):
        text = " ".join(_with_ranges(frame, list(counts[frame].values())) for frame in frames)
        whose = groups.of(labels) if len(labels) < len(wordings) else "All groups: " * bool(index)
        yield f"{opening} {whose}{text}" if index == 0 else whose + text


def _with_ranges(frame: Sequence[str], counts: Sequence[Sequence[str]]) -> str:
    """Put between the words each count, or its range over the groups."""
    text = frame[0]
    for values, words in zip(zip(*counts, strict=True), frame[1:], strict=True):
        ordered = sorted(values, key=lambda value: int(value.replace(",", "")))
        text += "–".join(dict.fromkeys([ordered[0], ordered[-1]])) + words
    return text
