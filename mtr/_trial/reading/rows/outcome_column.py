"""The outcome: its cells as the numbers that they stand for, its two values if so, and `fill`."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support import decimals
from mtr._support.arrays import Bools, Floats
from mtr._support.checks import as_floats, require_moderate
from mtr._support.notes import Note, remark
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import by_arm, key_of, truth_of
from mtr._trial.reading.values.matching import marked, match
from mtr._trial.reading.values.names import suggestion
from mtr._trial.reading.values.notation import SAS_ZERO
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample

_NO_NUMBER = (
    "is not a number. Correct it, or name it with missing= or --missing. If the outcome is a set "
    "of ordered labels, list them with levels= or --levels."
)
_NEGATIVE_TIME = (
    "is negative. With event= or --event the outcome is a time, which must be 0 or more. Correct "
    "it, or name it with missing= or --missing."
)
_SINGLE = "single precision, which saves 80.2 as 80.199997"
_ARITHMETIC = "arithmetic such as 80.2 - 80.1"


def read_outcome(columns: Columns, name: str, used: Bools) -> tuple[Reals, str]:
    """A column of outcomes for all rows, and its percent or currency sign."""
    is_time = bool(columns.request.columns[roles.EVENT])
    if levels := columns.levels[name]:
        if is_time:
            raise ValueError(
                f"Column {quoted(columns.name(name))} holds ordered categories, but with event= or "
                "--event the outcome must be a time. Name the column of times."
            )
        values = _scores(columns, name, used)
        scale = f"from 0 to {len(levels) - 1} in the order {listed(levels)}"
        columns.notes.append(
            remark("levels", f"The outcome was scored {scale}, so k counts steps.")
        )
        return values, ""
    column = columns.numbers[name]
    outcome, notes = column.read(used, columns.locate, _NO_NUMBER)
    columns.notes += notes
    if is_time:
        column.refuse_any(used & (outcome < 0), columns.locate, _NEGATIVE_TIME)
    if unit := column.unit(used, columns.locate):
        scale = "percentage points" if unit == "%" else f"{unit} too"
        text = f"Every outcome has the sign {quoted(unit)}, so k is in {scale}."
        columns.notes.append(remark("unit", text))
    return outcome, unit


def binary_values(columns: Columns, used: Bools) -> tuple[float, ...]:
    """The outcome's two values, if it can take no other. Numbers that show two may hide a third."""
    fill = _fill_value(columns)
    possible = set() if fill is None else {fill}
    for name in columns.request.outcomes:
        if levels := columns.levels[name]:
            own = list(map(float, range(len(levels))))
        else:
            own = _no_and_yes(columns, name, used)
        if len(own) != 2:
            return ()
        possible.update(own)
    return tuple(sorted(possible)) if len(possible) == 2 else ()


def _no_and_yes(columns: Columns, name: str, used: Bools) -> list[float]:
    """The two values of a column of booleans, of yes and no, or of codes so labelled, or none."""
    column, meanings = columns.numbers[name], columns.meanings(name)
    are_numbers = used & ~np.isnan(column.values)
    if column.is_boolean or (not are_numbers.any() and used[column.word_rows].any()):
        return [0.0, 1.0]
    codes = [code for code, label in meanings.items() if label.casefold() in notation.TRUTH_WORDS]
    others = set(meanings).difference(codes, columns.missing_codes)
    if not codes or others:
        return []
    return codes if np.isin(column.values[are_numbers], codes).all() else []


def with_fill(sample: Sample, columns: Columns) -> Sample:
    """The sample with the value of `fill` for each missing outcome. A note counts them."""
    request = columns.request
    if (fill := _fill_value(columns)) is None:
        return sample
    unseen, names = ~sample.seen, sample.names
    shown = "the outcome" if request.arm is None else quoted(names.outcome)
    text = f"No value of {shown} is missing, so none was filled."
    if unseen.any():
        size = counted(int(sample.subjects[unseen].sum(dtype=float)), "subject")
        text = (
            f"Took {shown} to be {quoted(request.fill)} for the {size} for whom it is missing: "
            f"{by_arm(unseen, sample.arm, names.arms, sample.count)}."
        )
    columns.notes.append(remark("filled", text))
    return attrs.evolve(sample, outcome=np.where(unseen, fill, sample.outcome))


def _fill_value(columns: Columns) -> float | None:
    """The outcome that `fill` stands for. It is written as a cell of the column would be."""
    if (fill := columns.request.fill) is None:
        return None
    name = columns.request.outcomes[0]
    if levels := columns.levels[name]:
        for same in (str, key_of):
            if same(fill) in (keys := list(map(same, levels))):
                return float(keys.index(same(fill)))
        raise ValueError(
            f"{quoted(fill)} is not among the levels {listed(levels)}. Give one of those to fill= "
            "or --fill."
        )
    value, kind = notation.parse_one(fill)
    if kind < notation.Kind.PLAIN:
        value = _value_of_word(columns, name, fill)
    if not np.isfinite(value) or kind == notation.Kind.DOUBTFUL_COMMA:
        raise ValueError(
            f"{quoted(fill)} is not a plain number, so it cannot be an outcome of "
            f"{quoted(columns.name(name))}. Give a number such as 0 or 1.5 to fill= or --fill."
        )
    require_moderate(np.array([value]), "fill")
    if value < 0 and columns.request.columns[roles.EVENT]:
        raise ValueError(f"fill is {fill}, but with event= or --event a time must be 0 or more.")
    return value + 0.0


def _value_of_word(columns: Columns, name: str, word: str) -> float:
    """The code that has a word for its label, or 0 or 1 for no or yes among those, or else NaN."""
    if meanings := columns.meanings(name):
        codes = (code for code, label in meanings.items() if key_of(label) == key_of(word))
        return next(codes, np.nan)
    values, truth = columns.numbers[name].values, truth_of(word)
    is_binary = np.isin(values[~np.isnan(values)], (0, 1)).all()
    return float(truth) if truth is not None and is_binary else np.nan


def _scores(columns: Columns, name: str, used: Bools) -> Floats:
    """Each row's level, or NaN. A used label that is neither a level nor missing is refused."""
    column, levels, locate = columns.labels(name), columns.levels[name], columns.locate
    values = np.full(len(column.texts), np.nan)
    for score, group in enumerate(match(column, column.found(used), levels)):
        if not np.isnan(values[group]).all():
            same = [levels[int(np.nanmin(values[group]))], levels[score]]
            raise ValueError(f"{listed(same)} name the same level. List each level once.")
        values[group] = score
    is_unknown = np.isnan(values) & ~marked(column, columns.request.missing)
    if (wrong := used & is_unknown[column.codes]).any():
        row = int(wrong.argmax())
        text = column.texts[column.codes[row]]
        raise ValueError(
            f"Column {quoted(column.name)} has {quoted(text)} at {locate(row)}, which is not among "
            f"the levels {listed(levels)}.{suggestion(text, levels)} Add it to levels= or "
            "--levels, or to missing= or --missing."
        )
    return values[column.codes]


def as_outcomes(
    column: NDArray[np.floating[Any]], counts: NDArray[Any] | None, name: str
) -> tuple[Floats, list[Note]]:
    """Return floats of any width as float64 without noise, and notes. NaN stays NaN."""
    seen, shown, notes = ~np.isnan(column), quoted(name), []
    if not seen.any():
        raise ValueError(f"Column {shown} has no outcome in the rows chosen. Check that column.")
    values = as_floats(column if seen.all() else column[seen], f"Column {shown}")
    require_moderate(values, f"Column {shown}")
    if zeros := int(np.count_nonzero(values == SAS_ZERO)):
        values = np.where(values == SAS_ZERO, 0.0, values)
        text = (
            f"Read {counted(zeros, 'value')} of {shown} as 0, not as {SAS_ZERO:.2g}, which is "
            "what pandas.read_sas gives for zero."
        )
        notes.append(remark("sas_zero", text))
    given, repeated = values, values[:0] if counts is None else values[counts[seen] > 1]
    values, single = decimals.denoise(given, repeated)
    if moved := int(np.count_nonzero(values != given)):
        text = (
            f"Removed rounding noise from {counted(moved, 'value')} of {shown}, as left by "
            f"{_SINGLE if single else _ARITHMETIC}. None moved by more than "
            f"{np.abs(values - given).max():.2g}."
        )
        notes.append(remark("rounding_noise", text))
    if (places := decimals.common_places(np.unique(values))) is not None:
        text = (
            f"The values of {shown} are very nearly multiples of "
            f"{10.0**-places:g}, as when 0.1 comes out as 0.099998. They were used as they "
            "are, so a gain of exactly k may count as more or less than k. If the last digits "
            "are noise, round the column."
        )
        notes.append(remark("near_multiples", text))
    outcomes = np.full(len(column), np.nan)
    outcomes[seen] = values
    return outcomes, notes
