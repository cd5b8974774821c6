import pytest

from mtr._trial.reading.request import Request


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
    return Request.of({"outcome": "y", "arm": "arm"}, None, None)
