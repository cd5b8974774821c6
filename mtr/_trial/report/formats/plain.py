"""A page as text for a terminal, and its figures as CSV."""

import re
import textwrap
from collections.abc import Iterator

from mtr._trial.report.formats.page import Bullets, Code, Heading, Lead, Page, Table

_WIDTH = 79
_GAP = "   "
_NARROWEST_LABEL = 16


def as_text(page: Page) -> str:
    """Return lines that fit a terminal."""
    parts = [_fill(page.title), "\n\n"]
    for block in page.blocks:
        match block:
            case Heading(text):
                parts += [text, "\n"]
            case str(text) | Lead(text):
                parts += [_fill(text), "\n\n"]
            case Bullets(items):
                parts += ["\n".join(_fill(item, "- ") for item in items), "\n\n"]
            case Table():
                parts += ["\n".join(_lines(block)), "\n\n"]
            case Code(text):
                parts += [text, "\n\n"]
    return "".join(parts[:-1]) + "\n"


def as_csv(page: Page) -> str:
    """Return the records. No cell holds a user's text, so none can run as a formula."""
    rows = (["" if cell is None else repr(float(cell)) for cell in row] for row in page.records)
    return "".join(",".join(row) + "\n" for row in (page.columns, *rows))


def _lines(table: Table) -> Iterator[str]:
    rows = [table.header, *table.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    room = _WIDTH - 2 - sum(width + len(_GAP) for width in widths)
    first = min(first, max(room, _NARROWEST_LABEL))
    for label, *cells in rows:
        start, *rest = textwrap.wrap(label, first)
        yield "  " + _GAP.join([start.ljust(first), *map(str.rjust, cells, widths)])
        yield from ("  " + line for line in rest)


def _fill(text: str, bullet: str = "") -> str:
    # A page holds no NUL, so one can stand for the spaces at which a line must not break.
    return textwrap.fill(
        re.sub(r" ([=<>]) | (?=k$)", lambda found: found[0].replace(" ", "\0"), text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")
