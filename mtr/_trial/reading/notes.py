"""Notes as part of a refusal."""

import contextlib
from collections.abc import Iterator

from mtr._support.notes import Note


class Doubt(str):
    """A note on something that can change the answer."""


@contextlib.contextmanager
def explained_by(notes: list[Note]) -> Iterator[None]:
    """Add to a refusal the notes that may be its cause."""
    try:
        yield
    except ValueError as error:
        raise ValueError(" ".join([str(error), *(note.text for note in notes)])) from None
