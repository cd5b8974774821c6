"""A covariate of dates, as numbers of days."""

import contextlib
import datetime
import re

import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.notes import Note, doubt
from mtr._support.phrases import quoted
from mtr._trial.reading.blocks import wrong_cell
from mtr._trial.reading.values.labels import ranks_of
from mtr._trial.reading.values.parsed import Locate, Numbers

# A typed date is written this way too, when it is kept as a word.
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d.*)?")
_OTHER = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}( .*)?"
    r"|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}"
)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_NO_DATE = (
    "is not a date such as 2024-03-31, as its other cells are. Correct it, or name it with "
    "missing= or --missing."
)


def as_days(column: Numbers, used: Bools, locate: Locate) -> Floats | None:
    """For all rows the days since 1970, if most used cells are dates. Any other is then refused."""
    is_used = used[column.word_rows]
    days = np.full(len(column.words), np.nan)
    for code in np.unique(column.word_codes[is_used]).tolist():
        days[code] = _days(column.words[code].text)
    numbers, no_dates = used & ~np.isnan(column.values), is_used & np.isnan(days[column.word_codes])
    if 2 * (numbers.sum() + no_dates.sum()) >= numbers.sum() + is_used.sum():
        return None
    column.refuse_any(numbers, locate, _NO_DATE)
    if no_dates.any():
        first = int(no_dates.argmax())
        word = column.words[column.word_codes[first]]
        raise wrong_cell(column.name, word, locate(column.word_rows[first]), _NO_DATE)
    values = np.full(len(column.values), np.nan)
    values[column.word_rows] = days[column.word_codes]
    return values


def note_other_dates(column: Numbers, used: Bools) -> list[Note]:
    """Notice labels such as 03/04/2024, whose day and month cannot be told apart."""
    codes = np.unique(column.word_codes[used[column.word_rows]])
    texts = [column.words[code].text for code in codes]
    if not all(map(_OTHER.fullmatch, texts)):
        return []
    text = (
        f"Covariate {quoted(column.name)} has dates such as {quoted(min(texts))}, which were read "
        "as labels with no order. To use them as numbers of days, write them as 2024-03-31."
    )
    return [doubt("dates_as_labels", text)]


def is_date(text: str) -> bool:
    """Whether a cell is written as a date, in any order of day and month."""
    return bool(_ISO.fullmatch(text) or _OTHER.fullmatch(text))


def time_ranks(texts: list[str]) -> Ints:
    """The rank of each date or other label, for checks only: day and month are a guess."""
    if not any(map(_ISO.fullmatch, texts[:2])):
        dates = [" ".join(re.findall(r"\d+|[A-Za-z]{3}", text)[:3]) for text in texts]
        for form in ("%m %d %Y", "%d %m %Y", "%d %b %Y", "%m %d %y", "%d %m %y", "%d %b %y"):
            with contextlib.suppress(ValueError):
                days = {d: str(datetime.datetime.strptime(d, form)) for d in set(dates) - {""}}
                return ranks_of([days.get(date, "") for date in dates])
    return ranks_of([text or "0" for text in texts])


def _days(text: str) -> float:
    if not _ISO.fullmatch(text):
        return np.nan
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH) / datetime.timedelta(1)
