"""The outcome: its cells as numbers, whether it can take only two values, and `fill`."""

import attrs
import numpy as np

from mtr._support.arrays import Bools
from mtr._support.checks import require_moderate
from mtr._support.notes import Note, remark
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.tally import by_arm
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import key_of, truth_of
from mtr._trial.reading.values.ordinal import scores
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


def read_outcome(
    columns: Columns, request: Request, name: str, used: Bools
) -> tuple[Reals, str, list[Note]]:
    """A column of outcomes for all rows, its percent or currency sign, and notes."""
    is_time = bool(request.columns[roles.EVENT])
    if levels := columns.levels[name]:
        if is_time:
            raise ValueError(
                f"Column {quoted(columns.name(name))} holds ordered categories, but with event= or "
                "--event the outcome must be a time. Name the column of times."
            )
        values = scores(columns.labels(name), levels, request.missing, used, columns.locate)
        scale = f"from 0 to {len(levels) - 1} in the order {listed(levels)}"
        return values, "", [remark("levels", f"The outcome was scored {scale}, so k counts steps.")]
    column = columns.numbers[name]
    outcome, notes = column.read(used, columns.locate, _NO_NUMBER)
    if is_time:
        column.refuse_any(used & (outcome < 0), columns.locate, _NEGATIVE_TIME)
    if unit := column.unit(used, columns.locate):
        scale = "percentage points" if unit == "%" else f"{unit} too"
        text = f"Every outcome has the sign {quoted(unit)}, so k is in {scale}."
        notes = [*notes, remark("unit", text)]
    return outcome, unit, notes


def binary_values(columns: Columns, request: Request, used: Bools) -> tuple[float, ...]:
    """The outcome's two values, if it can take no other. Numbers that show two may hide a third."""
    fill = _fill_value(columns, request)
    possible = set() if fill is None else {fill}
    for name in request.outcomes:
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


def with_fill(sample: Sample, columns: Columns, request: Request) -> tuple[Sample, list[Note]]:
    """The sample with the value of `fill` for each missing outcome, and a note that counts them."""
    if (fill := _fill_value(columns, request)) is None:
        return sample, []
    unseen, names = ~sample.seen, sample.names
    shown = "the outcome" if request.arm is None else quoted(names.outcome)
    if not unseen.any():
        return sample, [remark("filled", f"No value of {shown} is missing, so none was filled.")]
    counts = None if sample.count is None else sample.count.astype(float)
    size = counted(int(sample.subjects[unseen].sum(dtype=float)), "subject")
    text = (
        f"Took {shown} to be {quoted(request.fill)} for the {size} for whom it is missing: "
        f"{by_arm(unseen, sample.arm, list(names.arms), counts)}."
    )
    filled = attrs.evolve(sample, outcome=np.where(unseen, fill, sample.outcome))
    return filled, [remark("filled", text)]


def _fill_value(columns: Columns, request: Request) -> float | None:
    """The outcome that `fill` stands for. It is written as a cell of the column would be."""
    if (fill := request.fill) is None:
        return None
    name = request.outcomes[0]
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
    if value < 0 and request.columns[roles.EVENT]:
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
