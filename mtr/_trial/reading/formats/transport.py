"""What pyreadstat does not check in a SAS transport file (SAS's technical paper TS-140)."""

from typing import IO

from mtr._support.phrases import listed

# The file is made of records of this many bytes.
_RECORD = 80
# A data set starts with a header, whose text gives the version, and so the length of its name.
_MEMBER = b"HEADER RECORD*******MEMB"
_MEMBER_OF_VERSION_8 = b"HEADER RECORD*******MEMBV8"


def check_transport(stream: IO[bytes], damaged: str) -> None:
    """Refuse a file that ends within a record, or holds more than one data set.

    pyreadstat would read a later data set's headers and rows as rows of the first.
    """
    if stream.seek(0, 2) % _RECORD:
        raise ValueError(damaged)
    names = [_name_at(stream, start) for start in _members(stream)]
    if len(names) > 1:
        raise ValueError(
            f"The SAS transport file holds {len(names):,} data sets: {listed(names)}. Save the "
            "one to analyse in a file of its own."
        )


def _members(stream: IO[bytes]) -> list[int]:
    """Where each data set starts."""
    starts = []
    offset = stream.seek(0)
    while chunk := stream.read(_RECORD * 2**14):
        found = chunk.find(_MEMBER)
        while found >= 0:
            if found % _RECORD == 0:
                starts.append(offset + found)
            found = chunk.find(_MEMBER, found + 1)
        offset += len(chunk)
    return starts


def _name_at(stream: IO[bytes], start: int) -> str:
    """A data set's name, which follows the first eight bytes of its third record."""
    stream.seek(start)
    length = 32 if stream.read(_RECORD).startswith(_MEMBER_OF_VERSION_8) else 8
    stream.seek(start + 2 * _RECORD + 8)
    return stream.read(length).decode("ascii", "replace").strip(" \0")
