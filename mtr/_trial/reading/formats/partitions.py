"""The files of a table that is saved as a folder, as Spark, Hive, Arrow and DuckDB write it."""

import os
from urllib.parse import unquote

from mtr._support.phrases import quoted

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_MOST_FILES = 100_000
# These formats keep the files of earlier versions, and a log that says which files are current.
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", ".metadata.json": "Iceberg"}


def find_parts(folder: str) -> tuple[dict[str, str], list[str]]:
    """The path of each Parquet file by its name under the folder, and the names of other files."""
    files = dict(sorted(_files(folder).items()))
    parts = {name: path for name, path in files.items() if is_part(path)}
    if not parts:
        raise IsADirectoryError(
            f"{quoted(folder, 200)} is a folder with no Parquet files. Give the path of a file "
            "that holds the whole table."
        )
    return parts, [name for name in files if name not in parts]


def is_part(path: str) -> bool:
    """Whether a file in a folder would be read as part of its table."""
    with open(path, "rb") as file:
        # One that is only named so is a damaged part, which must be refused and not skipped.
        return file.read(4) in (b"PAR1", b"PARE") or path.lower().endswith(".parquet")


def partition_of(name: str) -> dict[str, str]:
    """The columns that a name such as ``site=north/part-0.parquet`` gives to all its rows."""
    # A name that is not UTF-8 keeps its bytes as escapes, which Arrow can hold.
    folders = os.fsencode(name).decode(errors="backslashreplace").split("/")[:-1]
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {unquote(key): "" if text == _HIVE_NULL else unquote(text) for key, text in pairs}


def note_lone_part(path: str) -> list[str]:
    """Say so if a file or folder lies in, or is, a folder named like ``site=north``."""
    folder = os.path.abspath(os.path.expanduser(path))
    name = os.path.basename(folder if os.path.isdir(folder) else os.path.dirname(folder))
    if "=" not in name:
        return []
    return [
        f"Only rows in the folder {quoted(name)} were read, which is named like one partition of "
        "a table. To read the whole table, give the folder that holds all the partitions."
    ]


def _files(folder: str) -> dict[str, str]:
    """The path of each file by its name under the folder. Links are followed."""
    files: dict[str, str] = {}
    seen: set[str] = set()
    waiting = [("", folder)]
    while waiting:
        prefix, path = waiting.pop()
        if (real := os.path.realpath(path)) in seen:
            raise ValueError(f"{quoted(path, 200)} is reached twice, through a link. Remove that.")
        seen.add(real)
        with os.scandir(path) as found:
            entries = list(found)
        for entry in entries:
            _refuse_log(entry.name, folder)
            # Writers mark their own files in this way: _SUCCESS, _metadata, .part-0.crc.
            if entry.name.startswith(("_", ".")) and "=" not in entry.name:
                continue
            if entry.is_dir():
                waiting.append((f"{prefix}{entry.name}/", entry.path))
            # A link to nothing is kept, so that opening it fails. A pipe would never open.
            elif entry.is_file() or not os.path.exists(entry.path):
                files[prefix + entry.name] = entry.path
        if len(files) + len(seen) > _MOST_FILES:
            raise ValueError(
                f"{quoted(folder, 200)} is a folder of more than {_MOST_FILES:,} files. Give the "
                "path of a file, or pass a DuckDB relation that reads the folder."
            )
    return files


def _refuse_log(name: str, folder: str) -> None:
    for ending, kind in _LOGS.items():
        if name.endswith(ending):
            raise ValueError(
                f"{quoted(folder, 200)} is a table of {kind}, whose files may hold rows that were "
                "since changed or deleted. Open it with polars or DuckDB, and pass the query to "
                "mtr.analyze."
            )
