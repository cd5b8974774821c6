"""A page as text for a terminal, and its figures as CSV."""

import csv
import io
import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from mtr._support.extras import require
from mtr._support.phrases import printable
from mtr._trial.report.formats.page import AlarmBox, Bullets, Code, Heading, Lead, Page, Table

_WIDTH = 79
_GAP = "   "
_NARROWEST_LABEL = 16
# An apostrophe makes a cell text. In many countries a spreadsheet starts a cell at a semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def as_text(page: Page) -> str:
    """Return lines that fit a terminal."""
    parts = [_fill(page.title), "\n\n"]
    for block in page.blocks:
        match block:
            case Heading(text):
                parts += [text, "\n"]
            case str(text) | Lead(text):
                parts += [_fill(text), "\n\n"]
            case AlarmBox(text):
                parts += [_fill(f"ALARM: {text}"), "\n\n"]
            case Bullets(items):
                parts += ["\n".join(_fill(item, "- ") for item in items), "\n\n"]
            case Table():
                parts += ["\n".join(_lines(block)), "\n\n"]
            case Code(text):
                parts += [text, "\n\n"]
    return "".join(parts[:-1]) + "\n"


def as_csv(page: Page) -> str:
    """Return the records, with no cell that a spreadsheet would run as a formula."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows([page.columns, *(map(_cell, record) for record in page.records)])
    return file.getvalue()


def as_frame(page: Page, caller: str) -> Any:
    """Return the records as a pandas frame, with NaN for a blank figure and text as it is."""
    frame = require("pandas", caller).DataFrame(list(page.records), columns=list(page.columns))
    return frame.astype({name: float for name in page.columns if frame[name].isna().all()})


def _cell(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(float(value))
    if _NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub(r"\1'", printable(value))


def _lines(table: Table) -> Iterator[str]:
    rows = [table.header, *table.rows]
    first, *widths = (
        max(len(line) for cell in column for line in cell.split("\n"))
        for column in zip(*rows, strict=True)
    )
    room = _WIDTH - 2 - sum(width + len(_GAP) for width in widths)
    first = min(first, max(room, _NARROWEST_LABEL))
    for label, *cells in rows:
        parts = (
            textwrap.wrap(label, first, subsequent_indent=" "),
            *(cell.split("\n") for cell in cells),
        )
        for start, *rest in itertools.zip_longest(*parts, fillvalue=""):
            yield "  " + _GAP.join([start.ljust(first), *map(str.rjust, rest, widths)]).rstrip()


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
