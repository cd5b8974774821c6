"""What pyreadstat does not check in a SAS transport file (SAS's technical paper TS-140)."""

import re
from typing import IO

from mtr._support.phrases import listed

# The file is made of records of this many bytes.
_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(V8)?")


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
