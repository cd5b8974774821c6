"""The kinds of note that a report treats apart from the rest."""

import contextlib
from collections.abc import Iterator


class Doubt(str):
    """A note on something that can change the answer."""


class LeftOut(str):
    """A note on rows that the analysis does not use."""


class Unseen(LeftOut):
    """A note on rows without an outcome, which do count where attrition is trimmed."""


@contextlib.contextmanager
def explained_by(notes: list[str]) -> Iterator[None]:
    """Add to a refusal the notes that may be its cause."""
    try:
        yield
    except ValueError as error:
        raise ValueError(" ".join([str(error), *notes])) from None
