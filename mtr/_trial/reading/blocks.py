"""The one form that every source of rows takes, and that its flaws and failures take."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs
from numpy.typing import NDArray

from mtr._support.progress import Progress
from mtr._trial.reading.values.packed import Packed

Mark: TypeAlias = Literal[".", ","]
# A list holds text or any other objects. An array holds numbers, and may be masked.
Cells: TypeAlias = list[Any] | Packed | NDArray[Any]


@attrs.frozen(kw_only=True)
class Lookup:
    """What a format is told, so that it can find the header, the sheet and the code page."""

    # The columns that the user named, with the outcome first.
    names: tuple[str, ...]
    # Those of the names whose cells count subjects, so that no cell may stand for several rows.
    measured: tuple[str, ...]
    # The arms, levels and other values that the user named, which show a file's code page.
    labels: tuple[str, ...]
    sheet: str | None
    # The encoding that the user named, for a file that does not state its own.
    encoding: str | None = None
    # From a header, the unnamed columns that the checks read. A query must fetch them at once.
    examined: Callable[[Sequence[str]], Iterable[int]] = lambda header: ()
    progress: Progress


@attrs.frozen
class Flaw:
    """A cell that its source knows to be wrong. It is refused only if it is needed."""

    text: str
    problem: str

    def __str__(self) -> str:
        return self.text


@attrs.frozen
class Coding:
    """What a source declares of a column: labels for its codes, or that it holds categories.

    `order` lists the categories from the lowest, and is empty unless the source has kept it.
    """

    meanings: Mapping[Any, str] = attrs.field(factory=dict)
    is_categorical: bool = False
    order: tuple[Any, ...] = ()


@attrs.frozen(eq=False)
class Block:
    """Some rows of some columns, and each row's number in the source, such as its line.

    `remarks` gives the `row_numbers` that each note applies to, should those rows be used. In a
    note, ``{rows}`` counts them and ``{first}`` names the first. `skipped` are comments.
    """

    row_numbers: Sequence[int]
    columns: tuple[Cells, ...]
    remarks: Mapping[str, Sequence[int]] = attrs.field(factory=dict)
    skipped: Sequence[int] = ()


@attrs.frozen(eq=False, kw_only=True)
class SourceTable:
    """A source whose header has been found. Each call of `read` streams some of its columns."""

    header: Sequence[str]
    # The column that each name of the lookup means.
    positions: Mapping[str, int]
    read: Callable[[Sequence[int]], Iterable[Block]]
    # The label that a statistical file gives a variable, by the column's position.
    variable_labels: Mapping[int, str] = attrs.field(factory=dict)
    coding: Callable[[int], Coding] = lambda position: Coding()
    # Whether a column that no one named can be read beside the others.
    is_readable: Callable[[int], bool] = lambda position: True
    # For a source in memory, the table of its first rows, which spares converting the others.
    head: Callable[[int], "SourceTable"] | None = None
    # How a message names the row with some number.
    location: str = "line {}"
    # What was skipped or assumed in finding the header.
    notes: Sequence[str] = ()
    # Whether every cell is text, and whether a person may have typed rows that are not data.
    is_text: bool = False
    is_editable: bool = True
    # The decimal mark that the source points to, and whether it leaves no room for the other.
    mark: Mark | None = "."
    mark_is_certain: bool = True


@contextlib.contextmanager
def guarded(problem: str) -> Iterator[None]:
    """Turn any failure into a ValueError that says `problem`. A lack of memory is no damage."""
    try:
        yield
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_failure or isinstance(error, MemoryError):
            raise
        raise ValueError(problem) from error


def out_of_range(stored: object) -> Flaw:
    """A cell that is typed as a date or a time, and that no calendar holds."""
    return Flaw(
        str(stored).removesuffix(".0"),
        "is out of range for a date or a time. Correct it, or make it a missing value.",
    )
