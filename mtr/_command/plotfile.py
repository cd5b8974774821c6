"""Saving a report's plot to a file."""

import contextlib
import io
import os
import sys
import warnings
from pathlib import Path

from mtr._drawing.canvas import FIGURE, part
from mtr._runtime.phrases import quoted
from mtr._trial.report import Report

# Without a date, the same report gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def check_plot_path(name: str, source: str) -> Path:
    """Return the path for a plot, or raise now what saving it would raise after the work."""
    path, shown = Path(os.path.expanduser(name)), quoted(name, 200)
    if path.is_dir():
        raise ValueError(f"--plot {shown} is a folder. Name a file in it, such as bounds.png.")
    if _is_source(path, source):
        raise ValueError(f"--plot {shown} is the input file. Give the plot another name.")
    if _format(path) not in _METADATA:
        raise ValueError(f"--plot {shown} has no known format. End it in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise ValueError(f"--plot {shown} is in a folder that does not exist. Create it first.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"--plot {shown} cannot be written. Choose another place.")
    part("figure")
    return path


def save_plot(report: Report, path: Path) -> list[str]:
    """Write the plot, and return any warnings. It needs no display."""
    figure = part("figure").Figure(**FIGURE)
    # The file is opened last, so an error in drawing leaves an earlier plot whole.
    image, kind = io.BytesIO(), _format(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        report.plot(figure.subplots())
        with part("style").context({"svg.hashsalt": "mtr"}):
            figure.savefig(image, format=kind, dpi=150, metadata=_METADATA[kind])
    try:
        path.write_bytes(image.getvalue())
    except OSError as error:
        raise OSError(f"The plot {quoted(path, 200)} cannot be saved: {error.strerror}.") from None
    font = "The plot's font lacks some letters of your labels, and shows boxes for them."
    messages = (str(one.message) for one in caught if one.category is UserWarning)
    return list(dict.fromkeys(font if "missing from" in text else text for text in messages))


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def _is_source(path: Path, source: str) -> bool:
    # Where either file cannot be examined, there is nothing to overwrite or nothing to read.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        table = sys.stdin.fileno() if source == "-" else os.path.expanduser(source)
        return os.path.samestat(os.stat(table), path.stat())
    return False
