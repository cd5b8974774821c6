"""A file to be written whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Self

import attrs

from mtr._support.phrases import quoted
from mtr._trial.reading.formats.parquet import is_part


@attrs.frozen
class Destination:
    """A file's `name` as the user gave it, its `path` with links followed, and its `suffix`."""

    name: str
    path: Path
    suffix: str

    @classmethod
    def checked(
        cls, name: str | os.PathLike[str], suffixes: Sequence[str], source: str | int | None
    ) -> Self:
        """Raise now what writing would raise after the work.

        `source` is the path or the descriptor of the input, which must not be replaced.
        """
        name = os.fsdecode(name)
        path = Path(os.path.realpath(os.path.expanduser(name)))
        self = cls(name, path, Path(name).suffix.lower())
        with self._explained():
            if problem := self._problem(suffixes, source):
                raise ValueError(f"{quoted(name, 200)} {problem}.")
            # Only an attempt shows that a folder takes new files.
            with self._draft():
                return self

    def write(self, content: bytes) -> None:
        """Put the content in the file's place. A failure leaves an earlier file as it was."""
        with self._explained(), self._draft() as draft:
            if self.path.exists():
                shutil.copymode(self.path, draft.name)
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
            draft.close()
            os.replace(draft.name, self.path)

    def _problem(self, suffixes: Sequence[str], source: str | int | None) -> str | None:
        if self.path.is_dir() or not os.path.basename(self.name):
            return f"is a folder. Name a file in it, such as bounds{suffixes[0]}"
        if source is not None and self._is(source):
            return "is the input file. Choose another name"
        if self.suffix not in suffixes:
            return f"has no known format. End it in {', '.join(suffixes[:-1])} or {suffixes[-1]}"
        if not self.path.parent.is_dir():
            return "is in a folder that does not exist. Create it first"
        if self.path.exists() and not (self.path.is_file() and os.access(self.path, os.W_OK)):
            return "is read-only, or is no ordinary file. Choose another name"
        return None

    def _is(self, source: str | int) -> bool:
        # Where either file cannot be examined, there is nothing to replace or nothing to read.
        with contextlib.suppress(OSError, ValueError):
            if os.path.isdir(source):
                # Through a link, any Parquet file may be one of the folder's.
                return self.path.is_file() and is_part(str(self.path))
            return os.path.samestat(os.stat(source), self.path.stat())
        return False

    @contextlib.contextmanager
    def _draft(self) -> Iterator[IO[bytes]]:
        """Open a file in the same folder, with the permissions that tempfile would withhold."""
        path = self.path.with_name(f".mtr-{os.urandom(8).hex()}.tmp")
        try:
            with open(path, "xb") as draft:
                yield draft
        finally:
            path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise type(error)(f"{quoted(self.name, 200)} cannot be saved: {cause}.") from None


def real_path(data: object) -> str | None:
    """Return the real path of a source, if it is a file or a folder."""
    if not isinstance(data, str | os.PathLike) or data == "-":
        return None
    return os.path.realpath(os.path.expanduser(data))
