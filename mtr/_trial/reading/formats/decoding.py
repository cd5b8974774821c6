"""From bytes to lines of text."""

import codecs
import io
from collections.abc import Iterator, Sequence
from typing import IO

from mtr._support.progress import Progress
from mtr._trial.reading import limits

_CHUNK = 2**18
# The little-endian mark of UTF-32 starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
_RESAVE = "Save the table as CSV in UTF-8."


def detect_encoding(stream: IO[bytes], names: Sequence[str]) -> tuple[str, list[str]]:
    """The encoding of a file, and a note if it is a guess.

    No file says which code page it is in, so the one that spells most of `names` is taken.
    """
    start = stream.read(_CHUNK)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, []
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return ("utf-16-be" if even > odd else "utf-16-le"), []
    if _is_utf8(stream):
        return "utf-8", []

    def spelled(page: str) -> int:
        text = start.decode(page, "replace").casefold()
        return sum(name.casefold() in text for name in names if not name.isascii())

    page = max(_CODE_PAGES, key=spelled)
    return page, [f"The file is not UTF-8, so its text was read in the code page {page}."]


def read_text(stream: IO[bytes], encoding: str, progress: Progress) -> Iterator[str]:
    """The text in pieces of whole lines, with every line end turned to a line feed."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    # Escapes keep distinct the labels that a guessed code page cannot spell.
    errors = "backslashreplace" if encoding in _CODE_PAGES else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    strict = None if encoding in _CODE_PAGES else codecs.getincrementaldecoder(encoding)()
    line, rest = 1, ""
    while True:
        chunk = stream.read(_CHUNK)
        text = rest + decoder.decode(chunk, final=not chunk)
        try:
            if strict is not None:
                strict.decode(chunk, final=not chunk)
        except UnicodeError:
            line += text.partition("\ufffd")[0].count("\n")
            raise ValueError(
                f"Line {line} is not valid {encoding.upper()[:6].rstrip('-')}, so the file is "
                f"damaged or mixes encodings. {_RESAVE}"
            ) from None
        if "\0" in text:
            line += text.partition("\0")[0].count("\n")
            raise ValueError(f"Line {line} has a zero byte, so this is not a text file. {_RESAVE}")
        if not chunk:
            # Old Windows programs end a file with Ctrl-Z.
            yield text.removesuffix("\x1a")
            return
        whole, end, rest = text.rpartition("\n")
        if len(text.partition("\n")[0]) > limits.LINE_CHARACTERS:
            raise ValueError(
                f"Line {line} is longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
                "Save the table with one row to a line."
            )
        line += text.count("\n")
        progress.update(stream.tell() / size)
        yield whole + end


def _is_utf8(stream: IO[bytes]) -> bool:
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := stream.read(_CHUNK):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
