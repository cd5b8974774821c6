"""Which encoding some text is in: the one that the user names, or the one that fits."""

import codecs
from collections.abc import Sequence

from mtr._support.phrases import quoted

# Western European comes first, and so is taken where no name distinguishes the code pages.
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
# Python lists these among its text encodings, but no program saves a table in them.
_NOT_FOR_FILES = ("charmap", "idna", "punycode", "raw-unicode-escape", "unicode-escape")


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
