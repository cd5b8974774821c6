"""A report in the format that a file's name asks for."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

import attrs

from mtr._framework.plots.canvas import part
from mtr._trial.report.as_dict import as_dict
from mtr._trial.report.contents import summary
from mtr._trial.report.formats.destination import Destination
from mtr._trial.report.formats.latex import as_latex
from mtr._trial.report.formats.markdown import as_markdown
from mtr._trial.report.formats.page import Block, Page, Picture
from mtr._trial.report.formats.plain import as_csv, as_text
from mtr._trial.report.formats.web import as_html
from mtr._trial.report.plots.drawing import against_harm, against_k
from mtr._trial.report.plots.images import Drawer, page_image
from mtr._trial.report.provenance import provenance
from mtr._trial.report.wording import Wording

_NO_PLOTS = (
    "This page has no plots, because matplotlib was not installed. To add them, install "
    "mtr-bounds[plot] and save it again."
)


_Subject = TypeVar("_Subject")


def illustration(draw: Drawer, description: str, height: float | None = None) -> Block:
    """Return a plot for a page, or a sentence in its place if matplotlib is missing."""
    try:
        part("figure")
    except ImportError:
        return _NO_PLOTS
    return Picture(page_image(draw, height), description)


def _illustrated(words: Wording) -> Page:
    curve = illustration(partial(against_k, words), "The bounds and the confidence interval")
    if curve == _NO_PLOTS or not words.harm_matters:
        return summary(words, [curve])
    harm = illustration(partial(against_harm, words), "The intervals against the share harmed")
    return summary(words, [curve], [harm])


def as_json(values: dict[str, Any]) -> str:
    """Return the text of a JSON file."""
    return json.dumps(values, indent=2, allow_nan=False) + "\n"


def _sourced(words: Wording, page: Page) -> Page:
    return attrs.evolve(page, blocks=[*page.blocks, *provenance(words)])


FORMATS: dict[str, Callable[[Wording], str]] = {
    ".html": lambda words: as_html(_sourced(words, _illustrated(words))),
    ".md": lambda words: as_markdown(_sourced(words, summary(words))),
    ".tex": lambda words: as_latex(summary(words)),
    ".csv": lambda words: as_csv(summary(words)),
    ".json": lambda words: as_json(as_dict(words)),
    ".txt": lambda words: as_text(summary(words)),
}


def save(
    formats: Mapping[str, Callable[[_Subject], str]],
    subject: _Subject,
    path: str | os.PathLike[str],
    sources: Iterable[str | None],
) -> None:
    """Write a report or a comparison, unless `path` is one of the files that it came from."""
    for source in set(sources):
        destination = Destination.checked(path, list(formats), source)
    destination.write(formats[destination.suffix](subject).encode("utf-8", "backslashreplace"))
