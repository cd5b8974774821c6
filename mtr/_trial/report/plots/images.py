"""Plots as the bytes of a file, drawn without a display."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mtr._framework.plots.canvas import FIGURE, part
from mtr._support.threads import sole_use_of_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Without a date, the same report gives the same file.
METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
# Small, so that its letters are legible when a phone scales it down.
_PAGE_WIDTH = 4.3
_FONT = "The plot's font lacks some letters of your labels, and shows boxes for them."


class Panel(NamedTuple):
    """A plot, words for a reader who cannot see it, and its height in inches."""

    draw: Callable[["Axes"], object]
    description: str = ""
    height: float = FIGURE["figsize"][1]


def image(
    panels: Sequence[Panel], suffix: str, width: float = FIGURE["figsize"][0]
) -> tuple[bytes, list[str]]:
    """Return plots one above another, and matplotlib's warnings about them."""
    heights = [panel.height for panel in panels]
    options: dict[str, Any] = {**FIGURE, "figsize": (width, sum(heights))}
    figure, file = part("figure").Figure(**options), io.BytesIO()
    with sole_use_of_warnings(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        parts = figure.subfigures(len(panels), height_ratios=heights, squeeze=False)
        for panel, (subfigure,) in zip(panels, parts, strict=True):
            panel.draw(subfigure.subplots())
        with part("style").context({"svg.hashsalt": "mtr"}):
            figure.savefig(file, format=suffix[1:], dpi=150, metadata=METADATA[suffix])
    messages = (str(one.message) for one in caught if one.category is UserWarning)
    problems = (_FONT if "missing from" in text else text for text in messages)
    return file.getvalue(), list(dict.fromkeys(problems))


def page_image(panel: Panel) -> bytes:
    """Return an SVG whose letters the browser sets, so that none is missing from the font."""
    with sole_use_of_warnings(), part("style").context(["default", {"svg.fonttype": "none"}]):
        return image([panel], ".svg", _PAGE_WIDTH)[0]
