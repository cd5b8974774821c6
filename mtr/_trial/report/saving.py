"""A report in the format that a file's name asks for."""

import json
import os
from collections.abc import Callable
from functools import partial

import attrs

from mtr._framework.plots.canvas import part
from mtr._trial.report.as_dict import as_dict
from mtr._trial.report.contents import summary
from mtr._trial.report.formats.destination import Destination
from mtr._trial.report.formats.latex import as_latex
from mtr._trial.report.formats.markdown import as_markdown
from mtr._trial.report.formats.page import Page, Picture
from mtr._trial.report.formats.plain import as_csv, as_text
from mtr._trial.report.formats.web import as_html
from mtr._trial.report.plots.drawing import against_harm, against_k
from mtr._trial.report.plots.images import page_image
from mtr._trial.report.provenance import provenance
from mtr._trial.report.wording import Wording

_NO_PLOTS = (
    "This page has no plots, because matplotlib was not installed. To add them, install "
    "mtr-bounds[plot] and save it again."
)


def _illustrated(words: Wording) -> Page:
    report = words.report
    try:
        part("figure")
    except ImportError:
        return summary(words, [_NO_PLOTS])
    curves = [
        Picture(
            page_image(partial(against_k, words)),
            "The bounds and the confidence interval against k",
        )
    ]
    if not report.sensitivity:
        return summary(words, curves)
    harm = Picture(
        page_image(partial(against_harm, words)), "The intervals against the share harmed"
    )
    return summary(words, curves, [harm])


def _sourced(words: Wording, page: Page) -> Page:
    return attrs.evolve(page, blocks=[*page.blocks, *provenance(words)])


FORMATS: dict[str, Callable[[Wording], str]] = {
    ".html": lambda words: as_html(_sourced(words, _illustrated(words))),
    ".md": lambda words: as_markdown(_sourced(words, summary(words))),
    ".tex": lambda words: as_latex(summary(words)),
    ".csv": lambda words: as_csv(summary(words)),
    ".json": lambda words: json.dumps(as_dict(words), indent=2, allow_nan=False) + "\n",
    ".txt": lambda words: as_text(summary(words)),
}


def save(words: Wording, path: str | os.PathLike[str], source: str | None) -> None:
    """Write the report, unless `path` is the file at `source`."""
    destination = Destination.checked(path, list(FORMATS), source)
    destination.write(FORMATS[destination.suffix](words).encode("utf-8", "backslashreplace"))
