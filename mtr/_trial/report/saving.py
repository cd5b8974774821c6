"""A report or a comparison in the format that a file's name asks for."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import attrs

from mtr._framework.plots.canvas import part
from mtr._trial.report.formats.destination import Destination
from mtr._trial.report.formats.latex import as_latex
from mtr._trial.report.formats.markdown import as_markdown
from mtr._trial.report.formats.page import Block, Page, Picture
from mtr._trial.report.formats.plain import as_csv, as_text
from mtr._trial.report.formats.web import as_html
from mtr._trial.report.plots.images import Panel, page_image

_NO_PLOTS = (
    "This page has no plots, because matplotlib was not installed. To add them, install "
    "mtr-bounds[plot] and save it again."
)


class Document(NamedTuple):
    """What there is to save. `page` takes a list of blocks for each of the `panels`, or none."""

    page: Callable[..., Page]
    panels: Sequence[Panel]
    provenance: Iterable[Block]
    values: dict[str, Any]

    def to_send_on(self, *plots: Sequence[Block]) -> Page:
        """Return the page, with its methods, its references and a way to repeat it."""
        page = self.page(*plots)
        return attrs.evolve(page, blocks=[*page.blocks, *self.provenance])

    def plots(self) -> list[list[Block]]:
        """Return a block for each plot or, if matplotlib is missing, a sentence for the first."""
        try:
            part("figure")
        except ImportError:
            return [[_NO_PLOTS]]
        return [[Picture(page_image(panel), panel.description)] for panel in self.panels]

    def save(self, path: str | os.PathLike[str], sources: Iterable[str | None]) -> None:
        """Write a file, unless `path` is one of those that the figures came from."""
        for source in set(sources):
            destination = Destination.checked(path, list(FORMATS), source)
        destination.write(FORMATS[destination.suffix](self).encode("utf-8", "backslashreplace"))


FORMATS: dict[str, Callable[[Document], str]] = {
    ".html": lambda document: as_html(document.to_send_on(*document.plots())),
    ".md": lambda document: as_markdown(document.to_send_on()),
    ".tex": lambda document: as_latex(document.page()),
    ".csv": lambda document: as_csv(document.page()),
    ".json": lambda document: json.dumps(document.values, indent=2, allow_nan=False) + "\n",
    ".txt": lambda document: as_text(document.page()),
}
