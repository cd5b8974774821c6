"""What pyreadstat misreads or does not check.

The sources are Stata's ``help dta`` for format 117 and later, and SAS's technical paper TS-140.
"""

import re
import struct
from typing import IO

from mtr._support.phrases import listed

_START, _END, _TYPES = b"<stata_dta>", b"</stata_dta>", b"</map><variable_types>"
# The bytes of a cell by its type: strL, double, float, long, int, byte. Type n < 2046 is n bytes.
_WIDTHS = {32768: 8, 65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1}
# A transport file is made of records of this many bytes.
_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(V8)?")


def check_stata(stream: IO[bytes], damaged: str) -> None:
    """Refuse a file that lacks its end. pyreadstat would read it without its value labels."""
    stream.seek(max(stream.seek(0, 2) - 1024, 0))
    is_whole = _END in stream.read()
    stream.seek(0)
    if stream.read(len(_START)) == _START and not is_whole:
        raise ValueError(damaged)


def long_strings(stream: IO[bytes], position: int, column_count: int) -> list[bytes]:
    """The cells of a column of type strL.

    pyreadstat takes these for UTF-8 whatever it is told, and version 1.3.6 gives them as empty in
    format 119. A cell holds a key of 8 bytes, made of two numbers v and o. The strings follow the
    rows, each after "GSO", its v and o, its type and its length.
    """
    stream.seek(0)
    head = stream.read(1024).partition(_TYPES)[0]
    release = int(head.partition(b"<release>")[2][:3])
    mark = ">" if b"<byteorder>MSF" in head else "<"
    # The map ends the head, and says where each of 14 sections starts.
    data_at, strings_at, end = struct.unpack(f"{mark}14Q", head[-8 * 14 :])[9:12]
    stream.seek(len(head) + len(_TYPES))
    types = struct.unpack(f"{mark}{column_count}H", stream.read(2 * column_count))
    widths = [_WIDTHS.get(kind, kind) for kind in types]
    row = struct.Struct(f"{mark}{sum(widths[:position])}xQ{sum(widths[position + 1 :])}x")

    keys: list[int] = []
    stop = strings_at - len("</data>")
    for start in range(stream.seek(data_at + len("<data>")), stop, size := row.size * 1024):
        keys += [key for (key,) in row.iter_unpack(stream.read(min(size, stop - start)))]

    entry = struct.Struct(f"{mark}3sI{'I' if release == 117 else 'Q'}BI")
    section = stream.read(end - stop)
    # Format 119 gives v three bytes of a key, but older writers give it two, as format 118 does.
    for v_bits in {117: [32], 118: [16]}.get(release, [24, 16]):
        strings, at = {0: b""}, len("</data><strls>")
        while section.startswith(b"GSO", at):
            _, v, o, _, length = entry.unpack_from(section, at)
            at += entry.size + length
            key = v << (64 - v_bits) | o if mark == ">" else o << v_bits | v
            strings[key] = section[at - length : at].rstrip(b"\0")
        if all(map(strings.__contains__, keys)):
            return [strings[key] for key in keys]
    raise ValueError("A cell refers to a long string that the file lacks.")


def check_xport(stream: IO[bytes], damaged: str) -> None:
    """Refuse a file that ends within a record, or holds more than one data set.

    pyreadstat would read a later data set's headers and rows as rows of the first.
    """
    if (size := stream.seek(0, 2)) % _RECORD:
        raise ValueError(damaged)
    names, step = [], _RECORD * 2**14
    for offset in range(0, size, step):
        stream.seek(offset)
        for header in _MEMBER.finditer(stream.read(step)):
            if header.start() % _RECORD == 0:
                # The name follows the first eight bytes of the data set's third record.
                stream.seek(offset + header.start() + 2 * _RECORD + 8)
                name = stream.read(32 if header[1] else 8)
                names.append(name.decode("ascii", "replace").strip(" \0"))
    if len(names) > 1:
        raise ValueError(
            f"The SAS transport file holds {len(names):,} data sets: {listed(names)}. Save the "
            "one to analyse in a file of its own."
        )
