"""An outcome of ordered labels, scored 0, 1, 2 and so on."""

import numpy as np

from mtr._support.arrays import Bools, Floats
from mtr._support.phrases import listed, quoted
from mtr._trial.reading.blocks import Coding
from mtr._trial.reading.request import Request
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import Labels, is_missing, key_of, label_of
from mtr._trial.reading.values.matching import match
from mtr._trial.reading.values.names import suggestion, tidy
from mtr._trial.reading.values.parsed import Locate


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


def marked(column: Labels, missing: list[str]) -> Bools:
    """Which labels are blank, or are the user's marks of a missing value."""
    marks = {key_of(mark) for mark in missing}
    if not marks:
        return column.blank
    pairs = zip(column.texts, column.stored, strict=True)
    return column.blank | [key_of(text) in marks or key_of(code) in marks for text, code in pairs]


def scores(
    column: Labels, levels: list[str], missing: list[str], used: Bools, locate: Locate
) -> Floats:
    """Each row's level, or NaN. A used label that is neither a level nor missing is refused."""
    values = np.full(len(column.texts), np.nan)
    for score, group in enumerate(match(column, column.found(used), levels)):
        if not np.isnan(values[group]).all():
            same = [levels[int(np.nanmin(values[group]))], levels[score]]
            raise ValueError(f"{listed(same)} name the same level. List each level once.")
        values[group] = score
    if (wrong := used & (np.isnan(values) & ~marked(column, missing))[column.codes]).any():
        row = int(wrong.argmax())
        text = column.texts[column.codes[row]]
        raise ValueError(
            f"Column {quoted(column.name)} has {quoted(text)} at {locate(row)}, which is not among "
            f"the levels {listed(levels)}.{suggestion(text, levels)} Add it to levels= or "
            "--levels, or to missing= or --missing."
        )
    return values[column.codes]
