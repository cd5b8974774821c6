"""Cells that the header does not name: R's row names, or halves of numbers split at a comma.

Taking one for the other shifts the columns, so where both readings fit the file is refused.
"""

import re
from collections.abc import Sequence

from mtr._support.phrases import quoted
from mtr._trial.reading.formats.layout import TextLayout

_SPLIT = r"\s*[-+−]?[0-9]+,([0-9]+|[0-9]{3}\.[0-9]+)\s*"
_QUOTE_NUMBERS = "put quotes around the numbers that hold a comma"


def has_row_names(layout: TextLayout, head: list[str], positions: Sequence[int]) -> bool:
    """Whether the rows are as R's ``write.table`` leaves them, with a cell before the first column.

    The names must look like R's: all different, and quoted like the header or counting from 1.
    """
    rows, width = layout.rows, len(layout.header) + 1
    if not rows or len(rows[0]) != width:
        return False
    names = [row[0] for row in rows]
    in_quotes = all(line.startswith('"') for line in head[layout.start : layout.end + 1])
    in_quotes &= len(set(names)) == len(names)
    counting = len(rows) > 2 and names == [str(number) for number in range(1, len(rows) + 1)]
    if not in_quotes and not (counting and rows[0][-1].strip()):
        return False
    if not any(row[-1].strip() for row in rows):
        raise _unclear(layout, f"remove the {quoted(layout.delimiter)} that ends each row")
    # A column of identifiers looks like row names, but is seldom analysed or quoted as digits.
    if 0 not in positions and not (in_quotes and "".join(names).isdigit()):
        for position in range(1, width - 1):
            if all(_is_split(row, position, layout) for row in rows):
                raise _unclear(layout, _QUOTE_NUMBERS)
    return True


def refuse_split_numbers(layout: TextLayout, positions: Sequence[int]) -> None:
    """Refuse digits that run on from the last named column into one without a name."""
    last = layout.named - 1
    if last in positions and layout.named < len(layout.header):
        for row in layout.rows:
            if _is_split(row, last, layout):
                raise ValueError(
                    f"The row {quoted(','.join(row))} has digits after column "
                    f"{quoted(layout.header[last])}, under no name in line {layout.start + 1}. If "
                    f"they are a column, name it. Otherwise {_QUOTE_NUMBERS}."
                )


def _is_split(row: list[str], position: int, layout: TextLayout) -> bool:
    pair = row[position : position + 2]
    return layout.delimiter == "," and len(pair) == 2 and bool(re.fullmatch(_SPLIT, ",".join(pair)))


def _unclear(layout: TextLayout, remedy: str) -> ValueError:
    return ValueError(
        f"The header in line {layout.start + 1} is one name short of rows such as "
        f"{quoted(layout.delimiter.join(layout.rows[0]))}. If their first cells are row names, "
        f"add a name for them. Otherwise {remedy}."
    )
