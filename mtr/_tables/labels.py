"""Reading the column of arm labels, and finding the arms that were asked for."""

import re
from collections.abc import Sequence
from decimal import Decimal

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._runtime.phrases import listed, quoted
from mtr._tables import limits
from mtr._tables.blocks import Cells, Table
from mtr._tables.names import suggestion, tidy
from mtr._tables.notation import MISSING_WORDS, TRUTH_WORDS, narrow

# A comma before three digits may separate thousands, so such a label stays text.
_NUMBER = (
    r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+|0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))(e[-+]?[0-9]{1,3})?"
)
_PLAIN_ORDERS = ((Decimal(0), Decimal(1)), ("false", "true"), ("no", "yes"))


@attrs.define
class LabelColumn:
    """Takes a column block by block, and gives each row's position in `labels`."""

    name: str
    table: Table
    _positions: dict[str, int] = attrs.field(init=False, factory=dict)
    _codes: list[NDArray[np.int16]] = attrs.field(init=False, factory=list)

    @property
    def labels(self) -> list[str]:
        """The distinct labels so far. An empty cell is the empty label."""
        return list(self._positions)

    def add(self, cells: Cells, places: Sequence[int]) -> None:
        """Read one block of cells."""
        if isinstance(cells, np.ndarray):
            present = ~np.ma.getmaskarray(cells)
            distinct, inverse = np.unique(np.ma.getdata(cells)[present], return_inverse=True)
            known = np.array([self._code(label_of(cell)) for cell in distinct], np.int16)
            codes = np.full(len(cells), 0 if present.all() else self._code(""), np.int16)
            codes[present] = known[inverse]
        else:
            if set(map(type, cells)) != {str}:
                cells = [label_of(cell) for cell in cells]
            lookup = {cell: self._code(cell) for cell in dict.fromkeys(cells)}
            codes = np.fromiter(map(lookup.__getitem__, cells), np.int16, len(cells))
            for cell in lookup:
                self._check(cell, cells, places)
        self._codes.append(codes)

    def finish(self) -> NDArray[np.int16]:
        """The whole column."""
        return np.concatenate(self._codes)

    def _code(self, cell: str) -> int:
        code = self._positions.setdefault(tidy(cell), len(self._positions))
        if code >= limits.LABELS:
            raise ValueError(
                f"Column {quoted(self.name)} has more than {limits.LABELS:,} different labels, "
                f"starting with {listed(self.labels[:3])}. Name the column that holds the arms."
            )
        return code

    def _check(self, cell: str, cells: list[str], places: Sequence[int]) -> None:
        if len(cell) > limits.LABEL_CHARACTERS:
            where = self.table.place.format(places[cells.index(cell)])
            raise ValueError(
                f"Column {quoted(self.name)} has {quoted(cell)} at {where}, a label of more than "
                f"{limits.LABEL_CHARACTERS:,} characters. Name the column that holds the arms."
            )


def label_of(cell: object) -> str:
    """The text of a label of any type."""
    if cell is None or (isinstance(cell, float | np.floating) and np.isnan(cell)):
        return ""
    return str(cell)


def is_missing(label: str) -> bool:
    """Whether a label stands for no arm, unless it is asked for by name."""
    return label.lower() in MISSING_WORDS


def choose_arms(column: str, labels: list[str], wanted: list[str] | None) -> list[list[int]]:
    """For each arm, control first, the positions in `labels` of its spellings."""
    spellings: dict[Decimal | str, list[int]] = {}
    for position, label in enumerate(labels):
        if label and (wanted is not None or not is_missing(label)):
            spellings.setdefault(_key(label), []).append(position)
    if wanted is None:
        for order in _PLAIN_ORDERS:
            if set(order) == set(spellings):
                return [spellings[key] for key in order]
        raise _no_plain_order(column, labels, len(spellings))
    groups = [_spellings_of(name, column, labels, spellings) for name in wanted]
    chosen = []
    for name, group in zip(wanted, groups, strict=True):
        rivals = [other for other, same in zip(wanted, groups, strict=True) if same == group]
        found = [labels[position] for position in group]
        if sorted(rivals) == sorted(found):
            chosen.append([labels.index(name)])
        elif len(rivals) > len(found):
            raise ValueError(f"{listed(rivals)} name the same arm. List each arm once.")
        elif len(rivals) == 1 and (len(found) == 1 or _has_one_meaning(found[0])):
            chosen.append(group)
        else:
            raise ValueError(
                f"Column {quoted(column)} has {listed(found)}, which may or may not be one arm. "
                "Spell them alike, or list each one with arms= or --arms."
            )
    return chosen


def _key(label: str) -> Decimal | str:
    text = narrow(label).casefold().replace("−", "-")
    if re.fullmatch(_NUMBER, text):
        return Decimal(text.replace(",", "."))
    return text.replace(" ", "")


def _has_one_meaning(label: str) -> bool:
    return isinstance(_key(label), Decimal) or _key(label) in TRUTH_WORDS


def _spellings_of(
    name: str, column: str, labels: list[str], spellings: dict[Decimal | str, list[int]]
) -> list[int]:
    key = _key(name)
    if key in spellings:
        return spellings[key]
    # A frame may hold as booleans what its file held as 0 and 1, and the reverse.
    present = {_key(label) for label in labels if not is_missing(label)}
    for asked, held in (_PLAIN_ORDERS[:2], _PLAIN_ORDERS[1::-1]):
        if key in asked and present == set(held):
            return spellings[held[asked.index(key)]]
    found = _in_order(labels)
    advice = "" if isinstance(key, Decimal) else suggestion(name, found)
    if "" in labels and (key == "none" or is_missing(name)):
        advice += " If pandas read this label as missing, pass it keep_default_na=False."
    choice = f"Its labels are {listed(found)}." if found else "All its cells are missing."
    raise ValueError(f"Column {quoted(column)} has no arm {quoted(name)}.{advice} {choice}")


def _in_order(labels: list[str]) -> list[str]:
    keys = {label: _key(label) for label in labels if not is_missing(label)}
    return sorted(keys, key=lambda label: (isinstance(keys[label], str), keys[label]))


def _no_plain_order(column: str, labels: list[str], arms: int) -> ValueError:
    found = _in_order(labels)
    if arms < 2:
        has = f"only the label {listed(found)}" if found else "only missing cells"
        return ValueError(
            f"Column {quoted(column)} has {has}, and a trial needs two arms. Check that this is "
            "the column of arms. A label such as NA is an arm only if arms= or --arms names it."
        )
    return ValueError(
        f"Column {quoted(column)} has the arms {listed(found)}, whose order is not plain. "
        "Name them from control to full treatment with arms= or --arms."
    )
