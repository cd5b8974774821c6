"""Plots as the bytes of a file, drawn without a display."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from mtr._framework.plots.canvas import FIGURE, part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawer = Callable[["Axes"], object]

# Without a date, the same report gives the same file.
METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
# Small, so that its letters are legible when a phone scales it down.
_PAGE_SIZE = (4.3, 4.3)
_FONT = "The plot's font lacks some letters of your labels, and shows boxes for them."


def image(
    drawers: Sequence[Drawer], suffix: str, size: tuple[float, float] = FIGURE["figsize"]
) -> tuple[bytes, list[str]]:
    """Return plots of that size, one above another, and matplotlib's warnings about them."""
    options: dict[str, Any] = {**FIGURE, "figsize": (size[0], size[1] * len(drawers))}
    figure, file = part("figure").Figure(**options), io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for draw, (ax,) in zip(drawers, figure.subplots(len(drawers), squeeze=False), strict=True):
            draw(ax)
        with part("style").context({"svg.hashsalt": "mtr"}):
            figure.savefig(file, format=suffix[1:], dpi=150, metadata=METADATA[suffix])
    messages = (str(one.message) for one in caught if one.category is UserWarning)
    problems = (_FONT if "missing from" in text else text for text in messages)
    return file.getvalue(), list(dict.fromkeys(problems))


def page_image(draw: Drawer, height: float | None = None) -> bytes:
    """Return an SVG whose letters the browser sets, so that none is missing from the font."""

    def draw_for_a_phone(ax: "Axes") -> None:
        draw(ax)
        if (legend := ax.get_legend()) is not None:
            for text in legend.get_texts():
                text.set_fontsize("medium")

    with part("style").context(["default", {"svg.fonttype": "none"}]):
        return image([draw_for_a_phone], ".svg", (_PAGE_SIZE[0], height or _PAGE_SIZE[1]))[0]
