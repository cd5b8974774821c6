"""The ways in which people write a number, or the lack of one.

A cell is judged by its shape, which is its text with every digit turned to 9. A million cells
have a few dozen shapes, so the grammar can be strict at no cost in time.
"""

import enum
import functools
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mtr._trial.reading.values.packed import Packed, picked

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", ".", "\\n"}
    # Stata and SAS tell reasons for a missing value apart by a letter.
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_"}
)
TRUTH_WORDS = {"false": 0, "no": 0, "n": 0, "true": 1, "yes": 1, "y": 1}
# What `pandas.read_sas` gives for the zeros of a transport file.
SAS_ZERO = 16.0**-65
# The percent sign, and the signs of currencies. A number may have one, before or after it.
UNITS: tuple[str, ...] = (*"%$¢£¥฿￥", *map(chr, range(0x20A0, 0x20C0)), "US$", "R$", "A$", "C$")
UNITS += ("NZ$", "HK$", "kr.", "kr", "zł", "Kč", "CHF", "USD", "EUR", "GBP")


class Kind(enum.IntEnum):
    """What the text of a cell is, and what it shows of the decimal mark."""

    INVALID = 0
    MISSING = 1
    TRUTH = 2
    PLAIN = 3  # 1234, 1e3
    SPACED = 4  # 1 234
    POINT = 5  # 12.5
    GROUPED_POINT = 6  # 1,234.5 and 1,234,567
    DOUBTFUL_POINT = 7  # 1.234
    COMMA = 8  # 12,5
    GROUPED_COMMA = 9  # 1.234,5 and 1.234.567
    DOUBTFUL_COMMA = 10  # 1,234


_GAPS = " '’\u00a0\u2009\u202f"
_MINUSES = "−–"
_PADDING = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_SIGN = f"[-+{_MINUSES}]?"
_POWER = f"(?:[eE]{_SIGN}9+)?"
_SPACED = f"9{{1,3}}(?:[{_GAPS}]999)+"
# The first pattern that fits decides.
_GRAMMAR = (
    (Kind.PLAIN, f"9+{_POWER}"),
    (Kind.SPACED, _SPACED),
    (Kind.DOUBTFUL_POINT, r"9{1,3}\.999"),
    (Kind.DOUBTFUL_COMMA, "9{1,3},999"),
    (Kind.POINT, rf"(?:9+\.9*|\.9+){_POWER}|{_SPACED}\.9+"),
    (Kind.COMMA, f"9*,9+{_POWER}|{_SPACED},9+"),
    (Kind.GROUPED_POINT, r"(?:9{1,3}(?:,999)+|99?(?:,99)+,999)(?:\.9+)?"),
    (Kind.GROUPED_COMMA, r"9{1,3}(?:\.999)+(?:,9+)?"),
)
_SHAPE = str.maketrans("012345678０１２３４５６７８９．，－＋", "9" * 19 + ".,-+")
_POWERS = [float(10**power) for power in range(16)]
_ANY_UNIT = "|".join(map(re.escape, UNITS))
_UNIT = re.compile(f"(?:{_ANY_UNIT})\\s*")
_BARE = dict.fromkeys(_GAPS + _PADDING) | dict.fromkeys(_MINUSES, "-")
_WITH_POINT = str.maketrans(_BARE | {",": None})
_WITH_COMMA = str.maketrans(_BARE | {".": None, ",": "."})


def narrow(text: str) -> str:
    """The text with the full-width digits and signs of East Asian keyboards as ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def word(cell: str) -> str:
    """The cell as it is looked up among the words for missing, true and false."""
    return cell.strip(_PADDING).lower()


@functools.lru_cache(maxsize=256)
def classify(shape: str) -> Kind:
    """The kind of every cell with this shape."""
    shape = word(shape)
    if shape in MISSING_WORDS:
        return Kind.MISSING
    if shape in TRUTH_WORDS:
        return Kind.TRUTH
    for kind, pattern in _GRAMMAR:
        if re.fullmatch(f"{_SIGN}(?:{pattern})", shape):
            return kind
    return Kind.INVALID


def unit_of(cell: str) -> int:
    """One more than the position in `UNITS` of the cell's sign, or else 0."""
    return _unit_of_shape(cell.translate(_SHAPE))


@functools.lru_cache(maxsize=256)
def _unit_of_shape(shape: str) -> int:
    pattern = f"{_SIGN}({_ANY_UNIT}).*9[.]?|.*9[.]?\\s?({_ANY_UNIT})"
    match = re.fullmatch(pattern, shape.strip(_PADDING))
    if match is None:
        return 0
    unit = match[1] or match[2]
    is_number = shape.count(unit) == 1 and classify(without_unit(shape)) >= Kind.PLAIN
    return UNITS.index(unit) + 1 if is_number else 0


def without_unit(cell: str) -> str:
    """The cell without its first percent or currency sign."""
    return _UNIT.sub("", cell, count=1)


def _read_by_shape(cells: Packed) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """Each cell's kind, and its value where its shape says what each digit is worth, or else NaN.

    Up to 15 digits make an exact integer, so one division rounds just as `float` does.
    """
    digits = cells.letters - np.uint8(ord("0"))
    nines = cells.letters + (9 - digits) * (digits < 10)
    shapes, inverse = Packed(nines.view(cells.words.dtype)).distinct()
    kinds = np.array([classify(shape.translate(_SHAPE)) for shape in shapes], np.uint8)
    worths, scales = np.zeros((len(shapes), digits.shape[1])), np.full(len(shapes), np.nan)
    for index in np.flatnonzero(kinds >= Kind.PLAIN).tolist():
        shape = shapes[index]
        if shape.isascii() and shape.count("9") <= 15 and "e" not in shape.lower():
            (text,) = plain_text([shape], kinds[index])
            places = [place for place, sign in enumerate(shape) if sign == "9"]
            worths[index, places[::-1]] = _POWERS[: len(places)]
            scales[index] = _POWERS[len(text.partition(".")[2])] * (-1 if "-" in text else 1)
    whole = np.zeros(len(cells))
    for place in np.flatnonzero(worths.any(axis=0)).tolist():
        whole += worths[:, place][inverse] * digits[:, place]
    return whole / scales[inverse], kinds[inverse]


def plain_text(cells: Sequence[str], kind: int) -> list[str]:
    """Numbers of one kind as Python writes them, with a doubtful mark as the decimal mark."""
    table = _WITH_COMMA if kind >= Kind.COMMA else _WITH_POINT
    return narrow("\0".join(cells)).translate(table).split("\0")


def parse(cells: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """The value and the kind of each cell. Cells that are not numbers are NaN."""
    if isinstance(cells, Packed):
        values, kinds = _read_by_shape(cells)
    else:
        shapes = "\0".join(cells).translate(_SHAPE).split("\0")
        if len(shapes) != len(cells):  # A cell holds the separator itself.
            shapes = [cell.translate(_SHAPE) for cell in cells]
        known = {shape: int(classify(shape)) for shape in set(shapes)}
        kinds = np.frombuffer(bytearray(map(known.__getitem__, shapes)), np.uint8)
        values = np.full(len(cells), np.nan)
    unread = np.isnan(values) & (kinds >= Kind.PLAIN)
    for kind in np.flatnonzero(np.bincount(kinds[unread])).tolist():
        rows = np.flatnonzero(unread & (kinds == kind))
        texts = list(cells) if len(rows) == len(cells) else picked(cells, rows)
        try:
            # Whatever `float` takes of a valid cell, it reads as `plain_text` would have it.
            values[rows] = np.fromiter(map(float, texts), np.float64, len(rows))
        except ValueError:
            values[rows] = np.fromiter(map(float, plain_text(texts, kind)), np.float64, len(rows))
    # No one puts a thousands separator after a lone zero.
    small = np.abs(values) < 1
    kinds[small & (kinds == Kind.DOUBTFUL_POINT)] = Kind.POINT
    kinds[small & (kinds == Kind.DOUBTFUL_COMMA)] = Kind.COMMA
    return values, kinds


@functools.lru_cache(maxsize=2**12)
def parse_one(cell: str) -> tuple[float, Kind]:
    """The value and the kind of one cell, whatever its unit, without the cost of arrays."""
    cell = without_unit(cell) if unit_of(cell) else cell
    kind = classify(cell.translate(_SHAPE))
    return (float(plain_text([cell], kind)[0]) if kind >= Kind.PLAIN else np.nan), kind
