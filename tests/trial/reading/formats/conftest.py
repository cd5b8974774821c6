import pytest

from mtr._support.progress import Progress
from mtr._trial.reading.blocks import Lookup


@pytest.fixture
def saved(tmp_path):
    """The bytes of the file that a function writes, given a path."""

    def saved(write):
        write(tmp_path / "saved")
        return (tmp_path / "saved").read_bytes()

    return saved


@pytest.fixture
def lookup():
    """What a format is told when the outcome is y and the arm is arm."""
    return Lookup(names=("y", "arm"), measured=("y",), labels=(), sheet=None, progress=Progress())
