"""A page as HTML, in which all text is escaped."""

import base64
import re
from collections.abc import Iterator
from html import escape

from mtr._trial.report.formats.page import (
    AlarmBox,
    Bullets,
    Code,
    Heading,
    Lead,
    Page,
    Picture,
    Table,
)

# The browser itself then refuses to fetch or run anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0; background: #fff; color: #222; font: 1rem/1.5 system-ui, sans-serif; }
main { max-width: 44rem; margin: auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.45em; line-height: 1.25; }
h2 { font-size: 1.15em; margin: 1.8em 0 0.4em; break-after: avoid; }
.lead { padding: 0.6em 0.9em; border-left: 4px solid #0072b2; background: #eef5fa; }
.table { overflow-x: auto; margin: 1em 0; }
p + .table, .lead + p { break-before: avoid; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3em 0.5em; border-bottom: 1px solid #ddd; text-align: right; }
th, td { overflow-wrap: normal; }
thead th { border-bottom: 2px solid #222; vertical-align: bottom; }
th:first-child { text-align: left; }
tbody th { font-weight: normal; }
tbody th.long { min-width: 6em; overflow-wrap: anywhere; }
ul { padding-left: 1.2em; }
li { margin: 0.3em 0; }
img { display: block; width: 100%; max-width: 30rem; margin: 1em auto; }
pre { padding: 0.7em; background: #f4f4f4; white-space: pre-wrap; break-before: avoid; }
pre span { display: inline-block; max-width: 100%; }
tr, li, img, pre, .lead, .short { break-inside: avoid; }
@media (min-width: 44rem) { td { white-space: nowrap; } }
@media (max-width: 30rem) {
  h1 { font-size: 1.2em; }
  table { font-size: 0.8em; }
  th, td { padding: 0.3em 0 0.3em 0.5em; }
  th:first-child { padding-left: 0; }
}
@media print {
  body { font-size: 10pt; }
  main { max-width: none; padding: 0; }
  img { max-width: 10cm; }
  .table { overflow: visible; }
}
@page { margin: 2cm; }
"""
_ALARM = (
    "padding: 0.6em 0.9em; border: 2px solid #b3261e; background: #fdf0ee; color: #222; "
    "break-inside: avoid"
)
# A table of up to this many rows is printed on one page.
_SHORT = 12
# A label of more characters than this may break inside a word.
_LONG = 16
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]{1,18}\b")


def as_html(page: Page) -> str:
    """Return a document that needs no other file."""
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8"/>',
        '<meta name="viewport" content="width=device-width, initial-scale=1"/>',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"/>',
        _tags("title", page.title),
        f"<style>{_STYLE}</style></head><body><main>",
        _tags("h1", page.title),
        *_elements(page, "h2"),
        "</main></body></html>\n",
    ]
    return "\n".join(lines)


def as_fragment(page: Page) -> str:
    """Return HTML for a notebook, which has styles of its own."""
    # Notebooks typeset whatever stands between dollar signs, except under these classes.
    start = '<div class="mtr-report tex2jax_ignore mathjax_ignore">'
    return "\n".join([start, _tags("h4", page.title), *_elements(page, "h5"), "</div>"])


def _elements(page: Page, heading: str) -> Iterator[str]:
    for block in page.blocks:
        match block:
            case str(text):
                yield _tags("p", text)
            case Heading(text):
                yield _tags(heading, text)
            case Lead(text):
                yield f'<p class="lead">{_prose(text)}</p>'
            case AlarmBox(text):
                # The style is inline, since a notebook has none of the page's.
                yield f'<p style="{_ALARM}"><strong>ALARM:</strong> {_prose(text)}</p>'
            case Bullets(items):
                yield "".join(["<ul>", *(f"<li>{_prose(item)}</li>" for item in items), "</ul>"])
            case Table():
                yield from _table(block)
            case Code(text):
                # A browser would otherwise break a line between a flag's dashes and its name.
                yield f"<pre>{' '.join(_tags('span', word) for word in text.split(' '))}</pre>"
            case Picture(svg, description):
                image = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
                yield f'<img alt="{escape(description)}" src="{image}"/>'


def _table(table: Table) -> Iterator[str]:
    yield f'<div class="table{" short" * (len(table.rows) <= _SHORT)}">'
    yield f'<table aria-label="{escape(table.caption)}">'
    yield f"<thead><tr>{_tags('th', *table.header)}</tr></thead><tbody>"
    for label, *cells in table.rows:
        kind = ' class="long"' * (len(label) > _LONG)
        figures = _tags("td", *cells).replace("\n", "<br/>")
        yield f'<tr><th scope="row"{kind}>{escape(label)}</th>{figures}</tr>'
    yield "</tbody></table></div>"


def _prose(text: str) -> str:
    """Escape sentences, and keep each flag in them on one line with its dashes."""
    return _FLAG.sub(r'<span style="white-space: nowrap">\g<0></span>', escape(text))


def _tags(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
