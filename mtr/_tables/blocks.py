"""The one form that every source of rows takes."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs
from numpy.typing import NDArray

Mark: TypeAlias = Literal[".", ","]
# A list holds text or any other objects. An array holds numbers, and may be masked.
Cells: TypeAlias = list[Any] | NDArray[Any]


@attrs.frozen(eq=False)
class Block:
    """Some rows of the columns that were asked for, and the line or position of each row."""

    places: Sequence[int]
    columns: tuple[Cells, ...]


@attrs.frozen(eq=False)
class Table:
    """The columns that were asked for, as a stream of blocks that is read once."""

    names: tuple[str, ...]
    blocks: Iterable[Block]
    place: str = "line {}"
    notes: tuple[str, ...] = ()
    # The decimal mark that the source points to, and whether it leaves no room for the other.
    mark: Mark | None = "."
    mark_is_certain: bool = True
