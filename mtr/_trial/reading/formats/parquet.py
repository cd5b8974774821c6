"""The table in a Parquet file, through pyarrow."""

import functools
from collections.abc import Iterator, Sequence
from typing import IO

from mtr._support.extras import require
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Coding, Lookup, SourceTable
from mtr._trial.reading.formats.damage import guarded
from mtr._trial.reading.formats.frames import cells_of, coding_of
from mtr._trial.reading.values.names import find_columns

_DAMAGED = (
    "The Parquet file is damaged, cut short or encrypted. Save it again without encryption, or "
    "as CSV."
)


def read_parquet(stream: IO[bytes], lookup: Lookup) -> SourceTable:
    """The table in a file, of which only the columns asked for are unpacked."""
    parquet = require("pyarrow.parquet", "Reading a Parquet file")
    with guarded(_DAMAGED):
        file = parquet.ParquetFile(stream, page_checksum_verification=True)
        schema, meta = file.schema_arrow, file.metadata
        header = schema.names
        groups = [meta.row_group(index) for index in range(meta.num_row_groups)]
        unpacked = sum(group.total_byte_size for group in groups)
        rows = sum(group.num_rows for group in groups)
    limits.check_unpacked(stream.seek(0, 2), unpacked, 4 * limits.FILE_BYTES, "Save it as CSV.")
    limits.check_rows(rows)

    def read(positions: Sequence[int]) -> Iterator[Block]:
        names, start = [header[position] for position in positions], 0
        with guarded(_DAMAGED):
            for batch in file.iter_batches(columns=names, use_threads=False):
                cells = tuple(cells_of(batch.column(name), name) for name in names)
                yield Block(range(start, start := start + batch.num_rows), cells)
                lookup.progress.update(start / rows)
        if start != rows:
            raise ValueError(_DAMAGED)

    @functools.cache
    def coding(position: int) -> Coding:
        kind = schema.types[position]
        if not getattr(kind, "ordered", False):
            return Coding(is_categorical=hasattr(kind, "ordered"))
        with guarded(_DAMAGED):
            return coding_of(file.read([header[position]], use_threads=False).column(0))

    return SourceTable(
        header=header,
        positions=find_columns(lookup.names, header),
        read=read,
        coding=coding,
        is_readable=lambda i: not schema.types[i].num_fields and header.count(header[i]) == 1,
        place="position {}",
        is_editable=False,
    )
