"""Advice on which of a subject's rows to choose, from a column that tells them apart."""

import attrs
import numpy as np

from mtr._support.arrays import Bools, Ints
from mtr._support.phrases import flag_word
from mtr._trial.reading.checks.column_names import is_analysis_flag, is_named_for_occasions
from mtr._trial.reading.columns import COLUMNS_SEARCHED, Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.labels import Labels, is_missing

# Each candidate is read in full.
_MOST_CANDIDATES = 8
# The share of the ids that a choice must keep, in a column named like a visit and in any other.
_KEPT_BY_A_VISIT = 0.5
_KEPT_BY_ANY = 0.8


@attrs.frozen
class RowChoice:
    """A column that tells some rows apart, and the value to choose."""

    name: str
    value: str

    def flag(self, name: str) -> str:
        """The flag that chooses that value."""
        return f"--{name} {flag_word(f'{self.name}={self.value}')}"


def row_choice(
    columns: Columns, request: Request, rows: Ints, ids: Labels, among: Bools
) -> RowChoice | None:
    """A choice among the `rows` of one id that would also serve for most ids `among` a table's.

    A visit comes first, then a flag of the records to analyse, and then the column with the most
    values. A measurement tells rows apart too, but few other ids share its value.
    """
    header, named = columns.table.header, [*request.outcomes, request.arm]
    taken = {columns.table.positions[name] for name in named if name is not None}
    near = range(min(len(header), COLUMNS_SEARCHED))
    found = columns.cells_at(np.unique(rows)[:50], (p for p in near if p not in taken))
    cells = {p: [column.texts[code] for code in column.codes] for p, column in found.items()}

    def rank(position: int) -> tuple[bool, bool, int]:
        name = header[position]
        return is_named_for_occasions(name), is_analysis_flag(name), len(set(cells[position]))

    varying = [position for position in cells if len(set(cells[position])) > 1]
    candidates = sorted(varying, key=rank, reverse=True)[:_MOST_CANDIDATES]
    everyone = ids.having(among).sum()
    for position, column in zip(candidates, columns.look_at(candidates), strict=True):
        needed = _KEPT_BY_A_VISIT if any(rank(position)[:2]) else _KEPT_BY_ANY
        # The last row is likeliest to be the visit of interest.
        for value in dict.fromkeys(reversed(cells[position])):
            has_value = np.array([text == value for text in column.texts])[column.codes]
            if not is_missing(value) and ids.having(among & has_value).sum() >= needed * everyone:
                return RowChoice(column.name, value)
    return None
