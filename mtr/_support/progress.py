"""One line on standard error that says what long work is doing."""

import contextlib
import os
import sys
import threading
import time
from typing import Self, TextIO

from mtr._support.phrases import printable


class Progress:
    """Show the current stage on a terminal once work has lasted `delay` seconds.

    A thread draws the line, so that it also appears during a stage that never reports back.
    Leaving the ``with`` block clears it. Outside one, nothing is shown.
    """

    def __init__(
        self, stream: TextIO | None = None, *, delay: float = 2.0, interval: float = 0.2
    ) -> None:
        self._stream = sys.stderr if stream is None else stream
        self._delay = delay
        self._interval = interval
        self._name = "Working"
        self._fraction: float | None = None
        self._finished = threading.Event()
        self._thread: threading.Thread | None = None

    def stage(self, name: str) -> None:
        """Name the work that starts now."""
        self._name, self._fraction = printable(name), None

    def update(self, fraction: float) -> None:
        """Say what share of the current stage is done."""
        self._fraction = min(max(fraction, 0.0), 1.0)

    def __enter__(self) -> Self:
        if _is_terminal(self._stream):
            self._finished.clear()
            self._thread = threading.Thread(target=self._draw, args=[time.monotonic()], daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._finished.set()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def _draw(self, start: float) -> None:
        if self._finished.wait(self._delay):
            return
        width = 0
        while True:
            fraction = self._fraction
            share = "" if fraction is None else f" {fraction:.0%}"
            line = f"{self._name}{share} ({time.monotonic() - start:.0f} s)"
            # A carriage return cannot reach back over a line that has wrapped.
            line = line[: _columns(self._stream) - 1]
            width = max(width, len(line))
            self._write(f"\r{line:<{width}}")
            if self._finished.wait(self._interval):
                break
        self._write(f"\r{'':<{width}}\r")

    def _write(self, text: str) -> None:
        # A terminal that has gone away is no reason to lose the result.
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()


def _is_terminal(stream: TextIO) -> bool:
    try:
        return stream.isatty()
    except (AttributeError, ValueError):  # A windowed program has no standard error.
        return False


def _columns(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except (OSError, ValueError):
        return 80
