"""Finding the labels that a user means: the arms, the levels, and the values that choose rows."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import Note, doubt, remark
from mtr._support.phrases import listed, quoted
from mtr._trial.reading.blocks import Coding
from mtr._trial.reading.request import Request
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import (
    Labels,
    group_key,
    is_missing,
    key_of,
    label_of,
    natural_key,
)
from mtr._trial.reading.values.names import suggestion, tidy
from mtr._trial.reading.values.notation import TRUTH_WORDS

_Spellings: TypeAlias = dict[Decimal | str, list[int]]
_PLAIN_ORDERS: tuple[tuple[Decimal | str, ...], ...] = (
    (Decimal(0), Decimal(1)),
    ("false", "true"),
    ("no", "yes"),
    ("n", "y"),
)


def match(
    column: Labels, found: Sequence[int], wanted: Sequence[str], *, truths_are_numbers: bool = True
) -> list[list[int]]:
    """For each wanted label, those of the `found` positions that spell it.

    A source's codes are tried unless every wanted label is among its labels for them.
    """
    by_text = _spellings(column.texts, found)
    keys = [key_of(name) for name in wanted]
    spellings = by_text
    # A label that no row has is still a label, and must not be taken for another label's code.
    known = {*by_text, *map(key_of, column.declared)}
    if column.stored is not column.texts and not known.issuperset(keys):
        spellings = by_text | _spellings(column.stored, found)
    # A frame may hold as booleans what its file held as 0 and 1, and the reverse.
    present = {key for key, group in spellings.items() if not column.blank[group[0]]}
    for asked, held in (_PLAIN_ORDERS[:2], _PLAIN_ORDERS[1::-1]):
        if truths_are_numbers and present == set(held):
            spellings |= {a: spellings[h] for a, h in zip(asked, held, strict=True)}
    groups = [spellings.get(key, []) for key in keys]
    chosen = []
    for name, group in zip(wanted, groups, strict=True):
        # Listing two spellings keeps them apart.
        exact = [position for position in group if column.texts[position] == name]
        chosen.append(exact if exact and groups.count(group) > 1 else group)
    return chosen


def choose_arms(
    column: Labels, among: Bools, wanted: list[str] | None
) -> tuple[list[list[int]], list[str], list[Note]]:
    """For each arm, control first, the positions of its spellings and its name; and notes."""
    found = column.found(among)
    groups = _plain_order(column, found) if wanted is None else match(column, found, wanted)
    names, notes = [], []
    for index, group in enumerate(groups):
        asked = "" if wanted is None else wanted[index]
        if not group:
            raise _absent(asked, "arm", column, found)
        if len(rivals := [i for i, other in enumerate(groups) if set(other) & set(group)]) > 1:
            same = listed([(wanted or [])[i] for i in rivals])
            raise ValueError(f"{same} name the same arm. List each arm once.")
        spelled = sorted(column.texts[position] for position in group)
        names.append(asked if asked in (*spelled, *map(_without_zeros, spelled)) else spelled[0])
        if len(group) > 1:
            text = f"The labels {listed(spelled)} were read as one arm."
            if not isinstance(key := key_of(spelled[0]), Decimal) and key not in TRUTH_WORDS:
                text += " To keep them apart, list each with arms= or --arms."
                notes.append(doubt("arm_spellings", text))
            else:
                notes.append(remark("arm_spellings", text))
    return groups, names, notes


def table_spellings(column: Labels, arms: Sequence[str]) -> dict[str, str]:
    """The table's own spelling of each arm whose name is a number as the user typed it."""
    shortened = {_without_zeros(text): text for text in sorted(column.texts, reverse=True)}
    return {arm: shortened[arm] for arm in arms if arm in shortened and arm not in column.texts}


def _without_zeros(label: str) -> str:
    """A number as a person types it: 2 for 2.0, and 2.5 for 2.50."""
    return label.rstrip("0").rstrip(".") if re.fullmatch(r"-?[0-9]+\.[0-9]+", label) else label


def rows_with(column: Labels, among: Bools, wanted: Sequence[str]) -> tuple[Bools, list[Note]]:
    """Which of some rows have any of the wanted values. The empty value matches every blank."""
    chosen, notes = np.zeros(len(column.texts), bool), []
    groups = require_values(column, column.found(among), wanted)
    for name, group in zip(wanted, groups, strict=True):
        own = [i for i in group if name and group_key(column.texts[i]) == group_key(name)] or group
        chosen[own] = True
        notes += note_spellings(column.name, [column.texts[i] for i in own if name])
        others = [column.texts[i] for i in group if i not in own]
        notes += note_spellings(column.name, [name, *others], are_pooled=False)
    return chosen.take(column.codes) & among, notes


def note_spellings(name: str, spellings: Sequence[str], *, are_pooled: bool = True) -> list[Note]:
    """Say what became of texts that may or may not be one label, if there are several."""
    if len(spellings) < 2:
        return []
    text = f"In {quoted(name)}, {listed(sorted(spellings))} were"
    if are_pooled:
        return [doubt("labels_pooled", f"{text} read as one. If they differ, rename one of them.")]
    return [doubt("labels_kept_apart", f"{text} kept apart. If they are one, spell them alike.")]


def require_values(column: Labels, found: Sequence[int], wanted: Sequence[str]) -> list[list[int]]:
    """For each wanted value the `found` positions that spell it. One with none is refused."""
    chosen = []
    for name, group in zip(wanted, match(column, found, wanted), strict=True):
        positions = group if name else [position for position in found if column.blank[position]]
        if not positions:
            raise _absent(name, "value", column, found)
        chosen.append(positions)
    return chosen


def _spellings(texts: list[str], found: Sequence[int]) -> _Spellings:
    spellings: _Spellings = {}
    for position in found:
        if texts[position]:
            spellings.setdefault(key_of(texts[position]), []).append(position)
    return spellings


def _plain_order(column: Labels, found: list[int]) -> list[list[int]]:
    found = [position for position in found if not column.blank[position]]
    for texts in (column.texts, column.stored):
        spellings = _spellings(texts, found)
        for order in _PLAIN_ORDERS:
            if set(order) == set(spellings):
                return [spellings[key] for key in order]
    labels = _in_order(column, found)
    if len(spellings) < 2:
        has = f"only the label {listed(labels)}" if labels else "only missing cells"
        raise ValueError(
            f"Column {quoted(column.name)} has {has}, and a trial needs two arms. Check that this "
            "is the column of arms. A label such as NA is an arm only if arms= or --arms names it."
        )
    raise ValueError(
        f"Column {quoted(column.name)} has the arms {listed(labels)}, whose order is not plain. "
        "Name them from control to full treatment with arms= or --arms."
    )


def _absent(name: str, noun: str, column: Labels, found: Sequence[int]) -> ValueError:
    labels, key = _in_order(column, found), key_of(name)
    advice = "" if isinstance(key, Decimal) else suggestion(name, labels)
    if "" in column.texts and name and (key == "none" or is_missing(name)):
        advice += " If pandas read this label as missing, pass it keep_default_na=False."
    scope = ""
    if any(key in (key_of(t), key_of(s)) for t, s in zip(column.texts, column.stored, strict=True)):
        scope = " in the rows chosen"
    choice = f"Its labels are {listed(labels)}." if labels else "All its cells are missing."
    return ValueError(
        f"Column {quoted(column.name)} has no {noun} {quoted(name)}{scope}.{advice} {choice}"
    )


def _in_order(column: Labels, found: Sequence[int]) -> list[str]:
    return sorted((column.texts[i] for i in found if not column.blank[i]), key=natural_key)


def marked(column: Labels, missing: list[str]) -> Bools:
    """Which labels are blank, or are the user's marks of a missing value."""
    marks = {key_of(mark) for mark in missing}
    if not marks:
        return column.blank
    pairs = zip(column.texts, column.stored, strict=True)
    return column.blank | [key_of(text) in marks or key_of(code) in marks for text, code in pairs]


def levels_of(request: Request, coding: Coding) -> list[str]:
    """The levels that were asked for, or else a column's own ordered categories, or else none.

    Categories are no levels if any is a number, or if all say true or false.
    """
    if request.levels is not None:
        return request.levels
    marks = {key_of(mark) for mark in request.missing}
    texts = [tidy(label_of(category)) for category in coding.order]
    texts = [text for text in texts if not is_missing(text) and key_of(text) not in marks]
    kinds = notation.parse(texts)[1]
    if (kinds >= notation.Kind.PLAIN).any() or (kinds == notation.Kind.TRUTH).all():
        return []
    return texts
