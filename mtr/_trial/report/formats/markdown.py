"""A page as Markdown, with the tables that GitHub and pandoc read."""

import re
from collections.abc import Sequence

from mtr._trial.report.formats.page import AlarmBox, Bullets, Code, Heading, Lead, Page, Table

# An underscore inside a word is no emphasis in any dialect.
_MARKUP = re.compile(r"[\\`*\[\]{}#|]|(?<![^\W_])_|_(?![^\W_])")
# Dialects differ on a backslash before these, and agree on a character reference. The last two
# would start a link.
_REFERENCED = re.compile(r"[&<>$~^@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def as_markdown(page: Page) -> str:
    """Return a document in which no text is taken for markup."""
    parts = [f"# {_escape(page.title)}"]
    for block in page.blocks:
        match block:
            case str(text):
                parts.append(_paragraph(text))
            case Heading(text):
                parts.append(f"## {_escape(text)}")
            case Lead(text):
                parts.append(f"**{_escape(text)}**")
            case AlarmBox(text):
                parts.append(f"> **ALARM:** {_escape(text)}")
            case Bullets(items):
                parts.append("\n".join(f"- {_paragraph(item)}" for item in items))
            case Table(_, header, rows):
                rule = "|:---|" + "---:|" * (len(header) - 1)
                parts.append("\n".join([_row(header), rule, *map(_row, rows)]))
            case Code(text):
                # A fence could be closed by the text, and an indent cannot.
                parts.append(f"    {text}")
    return "\n\n".join(parts) + "\n"


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_escape, cells))} |".replace("\n", " ")


def _paragraph(text: str) -> str:
    """Escape a text that starts a line, where a label such as "1. visit" would start a list."""
    return re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _escape(text))


def _escape(text: str) -> str:
    return _REFERENCED.sub(lambda found: f"&#{ord(found[0])};", _MARKUP.sub(r"\\\g<0>", text))
