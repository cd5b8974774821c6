"""A report's words, laid out as plain text or as HTML."""

import re
import textwrap
from collections.abc import Sequence

import attrs

_WIDTH = 79


@attrs.frozen
class Page:
    """The parts of a report in reading order. None of them holds markup."""

    title: str
    lead: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    paragraphs: Sequence[str]
    notes: Sequence[str]

    def text(self) -> str:
        """Return lines that fit a terminal."""
        table = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "   ".join(map(str.rjust, row, widths)) for row in table]
        parts = [_fill(self.title), _fill(self.lead), "\n".join(lines)]
        parts += map(_fill, self.paragraphs)
        if self.notes:
            parts.append("\n".join(["Notes", *(_fill(note, "- ") for note in self.notes)]))
        return "\n\n".join(parts)

    def html(self) -> str:
        """Return a fragment in which all text is escaped."""
        rows = "".join(f"<tr>{_tags('td', *row)}</tr>" for row in self.rows)
        parts = [
            # Notebooks typeset whatever stands between dollar signs, except under these classes.
            '<div class="mtr-report tex2jax_ignore mathjax_ignore">',
            f"<p>{_tags('strong', self.title)}</p>",
            _tags("p", self.lead),
            f"<table><thead><tr>{_tags('th', *self.header)}</tr></thead>",
            f"<tbody>{rows}</tbody></table>",
            _tags("p", *self.paragraphs),
        ]
        if self.notes:
            parts.append(f"<p><strong>Notes</strong></p><ul>{_tags('li', *self.notes)}</ul>")
        return "\n".join([*parts, "</div>"])


def _fill(text: str, bullet: str = "") -> str:
    # A report holds no NUL, so one can stand for the spaces at which a line must not break.
    return textwrap.fill(
        re.sub(r" ([=<>]) | (?=rows?\)|k$)", lambda found: found[0].replace(" ", "\0"), text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def _tags(tag: str, *texts: str) -> str:
    import html

    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
