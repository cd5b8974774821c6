"""Short summaries of results, as text for `print` and as a table for a notebook."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.phrases import printable

# A longer table or array shows only so many rows at each end.
_AT_EACH_END = 5


@attrs.frozen
class Summary:
    """A line that says what an object is, and a table of its contents."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    @classmethod
    def of_columns(cls, title: str, columns: dict[str, Any]) -> Summary:
        """Tabulate named sequences of one length. Only the first and last rows are read."""

        def row(index: int) -> list[str]:
            return [_cell(column[index]) for column in columns.values()]

        return cls(title, list(columns), _abridged(row, min(map(len, columns.values()))))

    def text(self) -> str:
        """Return the title, and under it the columns aligned on the right."""
        table = [list(map(printable, row)) for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
        return "\n".join([printable(self.title), *lines])

    def html(self) -> str:
        """Return the title and a table, with all text escaped."""
        from html import escape

        def line(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(printable(c))}</{tag}>' for c in cells)}</tr>"

        head, body = line("th", self.header), "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>" if self.rows else ""
        return f"<div><p>{escape(printable(self.title))}</p>{table}</div>"


class Summarized:
    """A base for classes that `print` and notebooks show by their `_summary`."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def brief(array: Any) -> str:
    """Return an array's `repr`, without the middle of a long one. It serves as a field's `repr`."""
    text = np.array2string(array, separator=", ", prefix="array(", threshold=4 * _AT_EACH_END)
    return f"array({text})"


def _abridged(row: Callable[[int], list[str]], count: int) -> list[list[str]]:
    if count <= 2 * _AT_EACH_END + 1:
        return [row(index) for index in range(count)]
    first = [row(index) for index in range(_AT_EACH_END)]
    last = [row(index) for index in range(count - _AT_EACH_END, count)]
    return [*first, ["..."] * len(first[0]), *last]


def _cell(value: object) -> str:
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    # Ten digits keep outcomes such as 1000000.5 apart, and hide the rounding of a sum.
    return f"{value + 0.0:.10g}" if isinstance(value, float | np.floating) else str(value)
