"""A report in the format that a file's name asks for."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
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
from mtr._trial.report.plots.drawing import against_k, by_assumption, of_arms, rows_of_ladder
from mtr._trial.report.plots.images import Panel, page_image
from mtr._trial.report.plots.rows import Row, height_of
from mtr._trial.report.provenance import provenance
from mtr._trial.report.wording import Wording

_NO_PLOTS = (
    "This page has no plots, because matplotlib was not installed. To add them, install "
    "mtr-bounds[plot] and save it again."
)


_Subject = TypeVar("_Subject")


def illustrations(*panels: Panel) -> list[list[Block]]:
    """Return a block for each plot or, if matplotlib is missing, a sentence for the first."""
    try:
        part("figure")
    except ImportError:
        return [[_NO_PLOTS]]
    return [[Picture(page_image(panel), panel.description)] for panel in panels]


def panel_of_rows(words: Wording, rows: Sequence[Row]) -> Panel:
    """Return the plot of a ladder, or of a table of sensitivity."""
    description = "The confidence interval under each assumption"
    return Panel(partial(by_assumption, words, rows), description, height_of(rows))


def _illustrated(words: Wording) -> Page:
    panels = [
        Panel(partial(of_arms, words), "The distribution of the outcome in each arm", 3.8),
        Panel(partial(against_k, words), "The bounds and the confidence interval"),
    ]
    if words.report.ladder or words.report.scenarios:
        panels.append(panel_of_rows(words, rows_of_ladder(words)))
    return summary(words, *illustrations(*panels))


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
