"""The table in a Stata, SPSS or SAS file, through pyreadstat.

pyreadstat gives None for declared missing values, and date objects for dates.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

import attrs
import numpy as np

from mtr._support.extras import require
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import Block, Cells, Coding, Lookup, SourceTable
from mtr._trial.reading.formats.damage import guarded
from mtr._trial.reading.formats.frames import cells_of, in_blocks
from mtr._trial.reading.values.names import find_columns

# A transport file is made of records of this many bytes.
_CARD = 80


@attrs.frozen
class Package:
    """A kind of file, and the function of pyreadstat that reads it."""

    name: str
    function: str

    def __call__(self, stream: IO[bytes], lookup: Lookup) -> SourceTable:
        """The table in a file of this kind."""
        reader = getattr(require("pyreadstat", f"Reading a {self.name} file"), self.function)
        damaged = (
            f"The {self.name} file is damaged, cut short or encrypted. Save it again without a "
            "password, or as CSV."
        )
        notes: list[str] = []
        options: dict[str, Any] = {"output_format": "dict"}

        def load(**more: Any) -> Any:
            with guarded(damaged), warnings.catch_warnings():
                # It warns of names that occur twice, which only a damaged file has.
                warnings.simplefilter("error", UserWarning)
                stream.seek(0)
                return reader(stream, **options, **more)

        def load_in_any_encoding(**more: Any) -> Any:
            try:
                return load(**more)
            except ValueError as error:
                is_text = isinstance(error.__cause__, UnicodeError) or "encoding" in str(
                    error.__cause__
                )
                if not is_text or "encoding" in options:
                    raise
            options["encoding"] = "WINDOWS-1252"
            notes.append("The file's text is not as it declares, so it was read as Windows-1252.")
            return load(**more)

        _, meta = load_in_any_encoding(metadataonly=True)
        header, size = list(meta.column_names), stream.seek(0, 2)
        # Room is set aside for the declared rows before any is read.
        rows = meta.number_rows or 0
        if rows > size * limits.EXPANSION or (self.function == "read_xport" and size % _CARD):
            raise ValueError(damaged)
        limits.check_rows(rows)
        if not all(isinstance(name, str) for name in header):
            raise ValueError(damaged)
        positions = find_columns(lookup.names, header)

        def read(wanted: Sequence[int]) -> Iterator[Block]:
            names = [header[position] for position in wanted]
            # A date out of range must not stop the file, unless its column was named.
            is_spare = set(wanted).isdisjoint(positions.values())
            data, _ = load_in_any_encoding(usecols=names, disable_datetime_conversion=is_spare)
            if any(len(data.get(name, ())) < rows for name in names):
                raise ValueError(damaged)
            kinds = meta.readstat_variable_types
            return in_blocks([_cells(data.pop(name), name, kinds[name]) for name in names], 1)

        def coding(position: int) -> Coding:
            meanings = meta.variable_value_labels.get(header[position], {})
            return Coding(meanings, is_categorical=bool(meanings))

        return SourceTable(
            header=header,
            positions=positions,
            read=read,
            coding=coding,
            place="row {}",
            notes=notes,
            is_editable=False,
        )


def _cells(column: Sequence[Any], name: str, kind: str) -> Cells:
    cells = cells_of(column, name)
    if not isinstance(cells, np.ndarray) or cells.dtype.kind != "f":
        return cells
    if kind == "float":
        return cells.astype(np.float32)
    # SPSS and SAS keep codes as floats, and show them without a point.
    values = np.ma.getdata(cells)
    is_whole = (np.abs(values) < limits.WHOLE_NUMBER).all() and (values == np.rint(values)).all()
    return cells.astype(np.int64) if is_whole else cells
