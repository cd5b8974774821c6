"""One refusal for all that a library may raise on a file that it cannot read."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def guarded(problem: str) -> Iterator[None]:
    """Turn any failure into a ValueError that says `problem`. A lack of memory is no damage."""
    try:
        yield
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_failure or isinstance(error, MemoryError):
            raise
        raise ValueError(problem) from error
