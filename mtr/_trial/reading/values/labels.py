"""Reading a column of labels: arms, visits, ids, strata or levels."""

import collections
import contextlib
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.phrases import counted, joined, listed, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Cells, Flaw, SourceTable, wrong_cell
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.notation import MISSING_WORDS, SAS_ZERO, TRUTH_WORDS, narrow
from mtr._trial.reading.values.packed import Packed, picked

# A comma before three digits may separate thousands, so such a label stays text.
_NUMBER = (
    r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+|0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))(e[-+]?[0-9]{1,3})?"
)
_MIDNIGHT = r"(?<=^\d{4}-\d\d-\d\d)[ t]00:00(:00(\.0+)?)?$"


@attrs.frozen(eq=False, slots=False)
class Labels:
    """A column as its distinct labels, and each row's position among them.

    `texts` are as a user knows them. Where the source labels its codes, `stored` has the codes.
    """

    name: str
    texts: list[str]
    stored: list[str]
    codes: NDArray[np.int16 | np.int32]
    # Every value label of the source, whether or not a row has it.
    declared: tuple[str, ...] = ()

    @functools.cached_property
    def blank(self) -> Bools:
        """Which labels stand for nothing, unless they are asked for by name."""
        words = map(MISSING_WORDS.__contains__, map(str.lower, self.stored))
        return np.fromiter(words, bool, len(self.stored))

    @functools.cached_property
    def lack_digits(self) -> Bools:
        """Which labels have no digit, as an id seldom has."""
        return np.array([re.search(r"\d", text) is None for text in self.texts])

    def found(self, among: Bools) -> list[int]:
        """The positions of the labels that some rows have."""
        return np.flatnonzero(marking(self.codes.compress(among), len(self.texts))).tolist()

    def having(self, among: Bools) -> Bools:
        """Which labels some rows have, but for the blank ones."""
        return marking(self.codes.compress(among), len(self.texts)) & ~self.blank

    @functools.cached_property
    def identities(self) -> Floats:
        """For each row a number that only rows with its label share, or NaN for a blank.

        Ids such as 1.1 and 1.10 differ, so only a whole number matches its form with ".0".
        """
        numbers = np.arange(len(self.texts), dtype=float)
        if ".0" in "".join(self.texts):
            first: dict[str, int] = {}
            numbers[:] = [first.setdefault(bare(text), i) for i, text in enumerate(self.texts)]
        numbers[self.blank] = np.nan
        return numbers[self.codes]

    @property
    def pooled(self) -> list[str]:
        """Two labels that have one of the `identities`, if any do."""
        return twins(self.texts, bare) if ".0" in "".join(self.texts) else []


@attrs.define
class LabelColumn:
    """Takes a column block by block. Only a column that was `named` can be refused."""

    table: SourceTable
    position: int
    named: bool = True
    is_arm: bool = False
    _known: dict[str, int] = attrs.field(
        init=False, factory=lambda: collections.defaultdict(itertools.count().__next__)
    )
    _codes: list[NDArray[Any]] = attrs.field(init=False, factory=list)

    @property
    def name(self) -> str:
        """The column's name in the header."""
        return tidy(self.table.header[self.position])

    def add(self, cells: Cells, row_numbers: Sequence[int]) -> None:
        """Read one block of cells."""
        before = len(self._known)
        if isinstance(cells, np.ndarray):
            present = ~np.ma.getmaskarray(cells)
            distinct, inverse = np.unique(np.ma.getdata(cells)[present], return_inverse=True)
            codes = np.full(len(cells), 0 if present.all() else self._known[""], np.int32)
            is_float = distinct.dtype.kind == "f"
            texts = map(label_of, distinct) if is_float else map(str, distinct.tolist())
            codes[present] = self._encode(list(texts))[inverse]
        elif isinstance(cells, Packed):
            found, inverse = cells.distinct()
            codes = self._encode(found)[inverse]
        else:
            if not self.table.is_text and (kinds := set(map(type, cells))) != {str}:
                if self.named and Flaw in kinds:
                    row = [type(cell) for cell in cells].index(Flaw)
                    where = self.table.location.format(row_numbers[row])
                    raise wrong_cell(self.name, cells[row], where, cells[row].problem)
                cells = [label_of(cell) for cell in cells]
            codes = self._encode(cells)
        if self.is_arm and len(self._known) > before:
            self._check_arms(len(self._known) - before, codes, row_numbers)
        self._codes.append(codes.astype(np.int16) if self.is_arm else codes)

    def finish(self) -> Labels:
        """The whole column."""
        stored, codes = list(self._known), np.concatenate(self._codes)
        self._codes.clear()
        whole = "".join(stored)
        if not (whole.isascii() and whole.isprintable()) or " " in whole:
            tidied: dict[str, int] = {}
            merged = [tidied.setdefault(tidy(text), len(tidied)) for text in stored]
            stored, codes = list(tidied), np.array(merged, codes.dtype)[codes]
        meanings = self.table.coding(self.position).meanings
        declared = tuple(map(tidy, meanings.values()))
        return Labels(self.name, _explained(stored, meanings), stored, codes, declared)

    def _encode(self, texts: list[str]) -> NDArray[np.int32]:
        return np.fromiter(map(self._known.__getitem__, texts), np.int32, len(texts))

    def _check_arms(self, new: int, codes: NDArray[np.int32], row_numbers: Sequence[int]) -> None:
        texts, most = list(self._known), limits.LABEL_CHARACTERS
        if len(texts) > limits.LABELS:
            has = f"more than {limits.LABELS:,} different labels, starting with {listed(texts[:3])}"
        elif len(text := max(texts[-new:], key=len)) > most:
            where = self.table.location.format(row_numbers[(codes == self._known[text]).argmax()])
            has = f"{quoted(text)} at {where}, a label of more than {most:,} characters"
        else:
            return
        raise ValueError(
            f"Column {quoted(self.name)} has {has}. Name the column that holds the arms."
        )


def marking(positions: NDArray[Any], size: int) -> Bools:
    """Some positions as a mask over all of them."""
    mask = np.zeros(size, bool)
    mask[positions] = True
    return mask


def label_of(cell: object) -> str:
    """The text of a label of any type."""
    if cell is None or (isinstance(cell, float | np.floating) and cell != cell):
        return ""
    if isinstance(cell, float) and cell == SAS_ZERO:
        return "0.0"
    if isinstance(cell, bytes):
        with contextlib.suppress(UnicodeDecodeError):
            return cell.decode()
        return cell.decode("cp1252", "backslashreplace")
    return str(cell)


def is_missing(label: str) -> bool:
    """Whether a label stands for nothing, unless it is asked for by name."""
    return label.lower() in MISSING_WORDS


def key_of(label: str) -> Decimal | str:
    """What the spellings of one label share: its number, or its text without case or spaces."""
    text = narrow(label).casefold().replace("−", "-")
    if re.fullmatch(_NUMBER, text):
        return Decimal(text.replace(",", "."))
    return re.sub(_MIDNIGHT, "", text).replace(" ", "")


def group_key(label: str) -> str:
    """What the labels of one group share. A numeral stays as written, as 1.1 is not 1.10."""
    return key if isinstance(key := key_of(label), str) else bare(label)


def twins(labels: Iterable[str], key: Callable[[str], object]) -> list[str]:
    """The first two different labels that have one key, if any do."""
    first: dict[object, str] = {}
    return next(([one, b] for b in labels if (one := first.setdefault(key(b), b)) != b), [])


def truth_of(label: str) -> int | None:
    """1 for a label such as 1, true or yes, 0 for one such as 0, false or no, or else None."""
    key = key_of(label)
    if isinstance(key, Decimal):
        return int(key) if key in (0, 1) else None
    return TRUTH_WORDS.get(key)


def natural_key(label: str) -> tuple[bool, list[Decimal | str]]:
    """Sorts numbers by value, and then text with "week 2" before "week 10"."""
    if isinstance(key := key_of(label), Decimal):
        return False, [key]
    # Text and numbers alternate, so like is compared with like.
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", key)
    return True, [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]


def bare(label: str) -> str:
    """A whole number without the ".0" that a column of floats gives it."""
    return label[:-2] if label.endswith(".0") and label[:-2].lstrip("-").isdigit() else label


def ranks_of(labels: Sequence[str]) -> NDArray[np.int64]:
    """Each label's rank in their order, which is that of their values if all are numbers."""
    order = np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
    with contextlib.suppress(ValueError):
        values = np.fromiter(map(float, labels), float, len(labels))
        order = order[np.argsort(values[order], kind="stable")]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return ranks


def ranked_codes(positions: NDArray[Any], labels: list[str]) -> tuple[Ints, list[str]]:
    """From positions in `labels`, codes from 0 for those that occur, and the label of each code."""
    positions = positions.astype(np.intp)
    found = np.flatnonzero(np.bincount(positions))
    texts = picked(labels, found)
    codes = np.zeros(len(labels), np.int64)
    codes[found] = ranks_of(texts)
    return codes[positions], picked(texts, np.argsort(codes[found]))


def by_arm(among: Bools, codes: NDArray[Any], labels: Sequence[str], counts: Any = None) -> str:
    """How many of some rows have each label, as in "1 in 'a' and 2 in 'b'"."""
    sizes = np.bincount(codes[among], None if counts is None else np.nan_to_num(counts[among]))
    found = np.flatnonzero(np.bincount(codes[among]))
    parts = [f"{sizes[code]:,.0f} in {quoted(labels[code])}" for code in found[:8]]
    if rest := len(found[8:]):
        parts.append(f"the rest in {counted(rest, 'other arm')}")
    return joined(parts)


def _explained(stored: list[str], meanings: Mapping[Any, str]) -> list[str]:
    if not meanings:
        return stored
    by_key = {key_of(tidy(label_of(code))): tidy(text) for code, text in meanings.items()}
    texts = [by_key.get(key_of(code)) or code for code in stored]
    # Two codes with one label are still two.
    uses = collections.Counter(texts)
    return [t if uses[t] == 1 else f"{t} ({c})" for t, c in zip(texts, stored, strict=True)]
