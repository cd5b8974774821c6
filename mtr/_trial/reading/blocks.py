"""The one form that every source of rows takes, and that its flaws and failures take."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs
from numpy.typing import NDArray

from mtr._support.arrays import Ints
from mtr._support.phrases import quoted
from mtr._trial.reading.values.packed import Packed

Mark: TypeAlias = Literal[".", ","]
# A list holds text or any other objects. An array holds numbers, and may be masked.
Cells: TypeAlias = list[Any] | Packed | NDArray[Any]


@attrs.frozen
class Flaw:
    """A cell that is wrong for its `problem`, which is refused only if the cell is needed.

    In a column of numbers, one with no `problem` is text, which could be a label.
    """

    text: str
    problem: str | None = None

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
    # The column that each name of the request means.
    positions: Mapping[str, int]
    read: Callable[[Sequence[int]], Iterable[Block]]
    # The label that a statistical file gives a variable, by the column's position.
    variable_labels: Mapping[int, str] = attrs.field(factory=dict)
    coding: Callable[[int], Coding] = lambda position: Coding()
    # Whether a column that no one named can be read beside the others.
    is_readable: Callable[[int], bool] = lambda position: True
    # The table of some rows, in rising order, from a source that need not convert the others.
    take: Callable[[Ints], "SourceTable"] | None = None
    is_in_memory: bool = False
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


def wrong_cell(name: str, cell: object, location: str, problem: str | None) -> ValueError:
    """The refusal of one cell. `problem` goes on from "which"."""
    return ValueError(f"Column {quoted(name)} has {quoted(cell)} at {location}, which {problem}")
