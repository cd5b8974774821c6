"""From bytes to lines of text, in the encoding that the user names or the one that fits."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO

from mtr._support.phrases import quoted
from mtr._trial.reading import limits
from mtr._trial.reading.request import Request

# Western European comes first, and so is taken where no name distinguishes the code pages.
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
# Python lists these among its text encodings, but no program saves a table in them.
_NOT_FOR_FILES = ("charmap", "idna", "punycode", "raw-unicode-escape", "unicode-escape")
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


def codec_of(name: str) -> str | None:
    """Python's own name for an encoding of text, or None if it knows none by that name."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    codec = codecs.lookup(name).name
    return None if codec in _NOT_FOR_FILES else codec.removesuffix("-sig")


def named_codec(name: object) -> str:
    """Python's own name for the encoding that the user asked for."""
    if not isinstance(name, str):
        raise TypeError(f"encoding must be a name such as 'cp1251', not {type(name).__name__}.")
    if (codec := codec_of(name)) is None:
        raise ValueError(
            f"There is no encoding {quoted(name)}. Give encoding= or --encoding a name such as "
            "utf-8, cp1252, cp1251, shift_jis or gbk."
        )
    return codec


def needless_encoding(name: str, reason: str) -> ValueError:
    """The refusal of an encoding that the source has no use for."""
    return ValueError(
        f"The encoding {quoted(name)} was asked for, but {reason}. "
        "Leave out encoding= or --encoding."
    )


def guess_code_page(sample: bytes, names: Sequence[str]) -> str:
    """The code page in which a sample of a file spells the most of the names that the user gave."""

    def spelled(page: str) -> int:
        text = sample.decode(page, "replace").casefold()
        return sum(name.casefold() in text for name in names if not name.isascii())

    return max(CODE_PAGES, key=spelled)


def detect_encoding(stream: IO[bytes], request: Request) -> tuple[str, list[str]]:
    """The encoding of a file, and a note if it is a guess.

    A byte-order mark decides first, then the user's choice, and then the bytes themselves.
    """
    start, asked = stream.read(_CHUNK), request.encoding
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
    page = guess_code_page(start, request.spellings)
    return page, [f"The file is not UTF-8, so its text was read in the code page {page}."]


def read_text(stream: IO[bytes], encoding: str, request: Request) -> Iterator[str]:
    """The text in pieces of whole lines, with every line end turned to a line feed."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    is_guess = request.encoding is None and encoding in CODE_PAGES
    # Escapes keep distinct the labels that a guessed code page cannot spell.
    strict = codecs.getincrementaldecoder(encoding)("backslashreplace" if is_guess else "strict")
    decoder = io.IncrementalNewlineDecoder(strict, translate=True)
    line, rest = 1, ""
    while True:
        chunk, state = stream.read(_CHUNK), decoder.getstate()
        try:
            text = rest + decoder.decode(chunk, final=not chunk)
        except UnicodeError:
            # A second, lenient reading shows in which line the wrong byte is.
            decoder.setstate(state)
            strict.errors = "replace"
            line += decoder.decode(chunk, final=not chunk).partition("\ufffd")[0].count("\n")
            raise _invalid(line, encoding, request) from None
        if "\0" in text:
            line += text.partition("\0")[0].count("\n")
            raise ValueError(f"Line {line} has a zero byte, so this is not a text file. {_RESAVE}")
        if not chunk:
            # Old Windows programs end a file with Ctrl-Z.
            yield text.removesuffix("\x1a")
            return
        whole, end, rest = text.rpartition("\n")
        if (text.find("\n") if end else len(text)) > limits.LINE_CHARACTERS:
            raise ValueError(
                f"Line {line} is longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
                "Save the table with one row to a line."
            )
        line += text.count("\n")
        request.progress.update(stream.tell() / size)
        yield whole + end


def _invalid(line: int, encoding: str, request: Request) -> ValueError:
    name = re.sub("-(sig|le|be)$", "", encoding).upper()
    if request.encoding is not None:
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
