"""Short cells of text as one array of bytes, so that a million cells need no million objects.

Numbers are then parsed once for each shape, and labels once for each distinct text. The speed of
reading text files and Arrow's text rests on this: see benchmarks/test_reading.py.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self, overload

import attrs
import numpy as np
from numpy.typing import NDArray

# The most bytes in a cell.
WIDEST = 64
# What must follow the last cell, since each is read in whole words of eight bytes.
PADDING = bytes(WIDEST + 8)
_WORD = np.dtype("<u8")
# Row n keeps the first n bytes of a cell's words.
_MASKS = (np.tri(WIDEST + 1, WIDEST, -1, np.uint8) * np.uint8(0xFF)).view(_WORD)
# Odd numbers with no pattern, one for each word of a cell.
_MIXERS = np.array([pow(0x9E3779B97F4A7C15, power, 2**64) for power in range(WIDEST // 8)], _WORD)


@attrs.frozen(eq=False)
class Packed(Sequence[str]):
    """Cells of text. `words` has the shape (cell, word): UTF-8, padded with zero bytes."""

    words: NDArray[np.uint64]

    @classmethod
    def cut(cls, data: bytes, starts: NDArray[np.intp], sizes: NDArray[np.intp]) -> Self:
        """Cells of at most `WIDEST` bytes, from data that end in `PADDING`."""
        width = max(math.ceil(sizes.max() / 8), 1)
        # A view with a stride of one byte: its item i is the `width` words that start at byte i.
        at_each_byte: Any = np.ndarray(len(data) - 8 * width, f"V{8 * width}", data, strides=(1,))
        words = at_each_byte[starts].view(_WORD).reshape(-1, width)
        words &= _MASKS[:, :width].take(sizes, axis=0)
        return cls(words)

    @property
    def letters(self) -> NDArray[np.uint8]:
        """A row of bytes for each cell."""
        return self.words.view(np.uint8)

    def __len__(self) -> int:
        return len(self.words)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> str | Self:
        if isinstance(index, slice):
            return type(self)(self.words[index])
        return bytes(self.words[index]).rstrip(b"\0").decode()

    def __iter__(self) -> Iterator[str]:
        cells = self.words.view(f"S{8 * self.words.shape[1]}").ravel().tolist()
        return iter(b"\0".join(cells).decode().split("\0") if cells else ())

    def distinct(self) -> tuple[list[str], NDArray[np.intp]]:
        """The different cells, and each cell's position among them."""
        keys = fingerprints(self)
        ordered = np.sort(keys)
        found = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        inverse = found.searchsorted(keys)
        # One cell that has each fingerprint.
        examples = np.empty(len(found), np.intp)
        examples[inverse] = np.arange(len(keys))
        # A single word is its own fingerprint. Longer cells may collide, and are then all listed.
        if self.words.shape[1] > 1 and (self.words[examples[inverse]] != self.words).any():
            return list(self), np.arange(len(keys))
        return picked(self, examples), inverse


def fingerprints(cells: Sequence[str]) -> NDArray[np.uint64]:
    """A number for each cell, which equal cells share and others very seldom do."""
    if isinstance(cells, Packed):
        words = cells.words
    else:
        encoded = [cell.encode(errors="replace") for cell in cells]
        size = min(max(map(len, encoded), default=0) // 8 + 1, WIDEST // 8)
        words = np.array(encoded, f"S{8 * size}").view(_WORD).reshape(len(cells), size)
    keys: NDArray[np.uint64] = words[:, 0].copy()
    for index in range(1, words.shape[1]):
        # Without the shift, the last bytes of a word would reach only the top of the key.
        keys += (words[:, index] ^ (words[:, index] >> np.uint64(29))) * _MIXERS[index]
    return keys


def picked(cells: Sequence[Any], positions: NDArray[np.intp]) -> list[Any]:
    """Some of the cells."""
    if isinstance(cells, Packed):
        return list(Packed(cells.words[positions]))
    return list(map(cells.__getitem__, positions.tolist()))
