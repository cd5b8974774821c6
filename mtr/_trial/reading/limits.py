"""The sizes beyond which input is refused. docs/input.md states each one."""

from mtr._support.ties import LARGEST_EXACT_INTEGER

FILE_BYTES = 4 * 2**30
EXPANSION = 200
ROWS = 10**8
LINE_CHARACTERS = 2**22
HEADER_LINES = 100
WORKBOOK_BYTES = 2**30
LABELS = 10_000
LABEL_CHARACTERS = 1_000
ARMS = 100
GROUPS = 200
COVARIATES = 500
COVARIATE_LABELS = 200
INDICATORS = 2_000
LEAST_PROPENSITY = 1e-16
WHOLE_NUMBER = LARGEST_EXACT_INTEGER
_COUNT = (
    "Reduce it to a table of outcome, arm and count, and name the last with counts= or --counts."
)


def check_size(size: int) -> None:
    """Refuse a file of too many bytes."""
    if size > FILE_BYTES:
        raise ValueError(
            f"The file is larger than the limit of {FILE_BYTES / 2**30:g} GiB. {_COUNT}"
        )


def check_unpacked(packed: int, unpacked: int, most: int, remedy: str) -> None:
    """Refuse a file that unpacks beyond `most` bytes, or swells as ordinary tables do not."""
    if unpacked > min(most, max(2**24, EXPANSION * packed)):
        raise ValueError(
            f"The file unpacks from {packed:,} bytes to at least {unpacked:,}, beyond the limit of "
            f"{most / 2**30:g} GiB or {EXPANSION} times its size. {remedy}"
        )


def check_rows(size: int) -> None:
    """Refuse a file that declares more rows than memory can be expected to hold."""
    if size > ROWS:
        raise ValueError(f"The file declares {size:,} rows, over the limit of {ROWS:,}. {_COUNT}")
