"""A writer of the simplest SAS data set: 32 bits, little-endian, uncompressed, on two pages.

pyreadstat writes no such file. The layout is that of Shotwell's description of the format.
"""

import struct

PAGE = 1024
WIDTH = 8
MAGIC = bytes(12) + bytes.fromhex("c2ea8160 b31411cf bd920800 09c7318c 181f1011")
UTF_8 = 20


def placed(size, *fields):
    """Zero bytes, but for each field: an offset, a struct format and its values."""
    data = bytearray(size)
    for offset, form, *values in fields:
        struct.pack_into(f"<{form}", data, offset, *values)
    return data


def listing(signature, body):
    """A subheader that states its own length, and ends in eight spare bytes."""
    return struct.pack("<IH6x", signature, len(body) + 8) + body + bytes(8)


def sas7bdat(columns, labels=(), deleted=()):
    """The file for columns of floats or short texts, with some rows marked as deleted."""
    rows = list(zip(*columns.values(), strict=True))
    is_text = [isinstance(cell, str) for cell in rows[0]]
    head = placed(
        PAGE,
        (0, "32s", MAGIC),
        (37, "BxB", 1, ord("1")),
        (70, "B", UTF_8),
        (156, "8s", b"DATA    "),
        (196, "III", PAGE, PAGE, 2),
        (216, "8s", b"9.0401M1"),
    )
    subheaders = _subheaders(list(columns), is_text, dict(labels), len(rows), len(deleted))
    return bytes(head + _page_of_subheaders(subheaders) + _page_of_rows(rows, deleted))


def _subheaders(names, is_text, labels, rows, deleted):
    text = bytearray(28)

    def reference(word):
        offset = 8 + len(text)
        text.extend(word.encode().ljust(32))
        return struct.pack("<HHH", 0, offset, len(word.encode()))

    named = b"".join(reference(name) + bytes(2) for name in names)
    labelled = [reference(labels.get(name, "")) for name in names]
    layout = b"".join(
        struct.pack("<IIHBx", WIDTH * index, WIDTH, 0, 2 if flag else 1)
        for index, flag in enumerate(is_text)
    )
    sizes = (20, "III", WIDTH * len(names), rows, deleted)
    return [
        placed(200, (0, "I", 0xF7F7F7F7), sizes, (60, "I", rows)),
        placed(12, (0, "II", 0xF6F6F6F6, len(names))),
        listing(0xFFFFFFFD, text),
        listing(0xFFFFFFFF, named),
        listing(0xFFFFFFFC, layout),
        *(placed(52, (0, "I", 0xFFFFFBFE), (40, "6s", label)) for label in labelled),
    ]


def _page_of_subheaders(subheaders):
    page, end = placed(PAGE, (16, "HHH", 0, len(subheaders), len(subheaders))), PAGE
    for index, subheader in enumerate(subheaders):
        end -= len(subheader)
        page[end : end + len(subheader)] = subheader
        struct.pack_into("<II", page, 24 + 12 * index, end, len(subheader))
    return page


def _page_of_rows(rows, deleted):
    body = b"".join(
        cell.encode().ljust(WIDTH) if isinstance(cell, str) else struct.pack("<d", cell)
        for row in rows
        for cell in row
    )
    # A bit for each row follows the rows, on a page whose type says that some are deleted.
    bits = bytearray(len(rows) // 8 + 1)
    for row in deleted:
        bits[row // 8] |= 0x80 >> row % 8
    kind = 0x180 if deleted else 0x100
    return placed(PAGE, (16, "HH", kind, len(rows)), (24, f"{len(body + bits)}s", body + bits))
