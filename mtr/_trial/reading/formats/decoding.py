"""From bytes to lines of text."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Lookup
from mtr._trial.reading.formats.encodings import CODE_PAGES, guess_code_page, needless_encoding

_CHUNK = 2**18
# The little-endian mark of UTF-32 starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_RESAVE = "Save the table as CSV in UTF-8."


def detect_encoding(stream: IO[bytes], lookup: Lookup) -> tuple[str, list[str]]:
    """The encoding of a file, and a note if it is a guess.

    A byte-order mark decides first, then the user's choice, and then the bytes themselves.
    """
    start, asked = stream.read(_CHUNK), lookup.encoding
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            stated = encoding.removesuffix("-sig")
            if asked is not None and not asked.startswith(stated):
                raise needless_encoding(asked, f"the file's first bytes say that it is {stated}")
            return encoding, []
    # In UTF-16, every other byte of ASCII text is zero, and which half says the byte order.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    order = "be" if even > odd else "le"
    if asked is not None:
        return (f"{asked}-{order}" if asked in ("utf-16", "utf-32") else asked), []
    if abs(even - odd) > len(start) / 8:
        return f"utf-16-{order}", []
    if _is_utf8(stream):
        return "utf-8", []
    page = guess_code_page(start, [*lookup.names, *lookup.labels])
    return page, [f"The file is not UTF-8, so its text was read in the code page {page}."]


def read_text(stream: IO[bytes], encoding: str, lookup: Lookup) -> Iterator[str]:
    """The text in pieces of whole lines, with every line end turned to a line feed."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    is_guess = lookup.encoding is None and encoding in CODE_PAGES
    new_decoder = codecs.getincrementaldecoder(encoding)
    # Escapes keep distinct the labels that a guessed code page cannot spell.
    lenient = new_decoder("backslashreplace" if is_guess else "replace")
    decoder = io.IncrementalNewlineDecoder(lenient, translate=True)
    # The strict decoder tells that a byte is wrong, and the lenient one shows in which line.
    strict = None if is_guess else new_decoder()
    line, rest = 1, ""
    while True:
        chunk = stream.read(_CHUNK)
        text = rest + decoder.decode(chunk, final=not chunk)
        try:
            if strict is not None:
                strict.decode(chunk, final=not chunk)
        except UnicodeError:
            line += text.partition("\ufffd")[0].count("\n")
            raise _invalid(line, encoding, lookup) from None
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
        lookup.progress.update(stream.tell() / size)
        yield whole + end


def _invalid(line: int, encoding: str, lookup: Lookup) -> ValueError:
    name = re.sub("-(sig|le|be)$", "", encoding).upper()
    if lookup.encoding is not None:
        return ValueError(
            f"Line {line} is not valid {name}. Give another encoding, or leave out encoding= or "
            "--encoding."
        )
    return ValueError(
        f"Line {line} is not valid {name}, so the file is damaged or mixes encodings. {_RESAVE}"
    )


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
