"""One refusal for all that a library may raise on a file that it cannot read."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def guarded(problem: str) -> Iterator[None]:
    """Turn any failure into a ValueError that says `problem`."""
    try:
        yield
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(problem) from error
