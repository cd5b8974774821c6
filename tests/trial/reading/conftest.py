import pytest

from mtr._trial.reading.steps import read_sample
from tests.trial.reading.by_arm import read_trial


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, or any other data as it is, with columns y and arm."""

    def read(data, **options):
        if isinstance(data, str | bytes):
            path = tmp_path / "trial.csv"
            path.write_bytes(data.encode() if isinstance(data, str) else data)
            data = path
        return read_trial(data, **{"outcome": "y", "arm": "arm"} | options)

    return read


@pytest.fixture
def values(read):
    """The outcomes of each arm, as lists."""
    return lambda data, **options: [s.values.tolist() for s in read(data, **options).samples]


@pytest.fixture
def sample(tmp_path):
    """Like `read`, but give the sample itself and its notes."""

    def sample(data, **options):
        if isinstance(data, str):
            (tmp_path / "trial.csv").write_text(data, encoding="utf-8")
            data = tmp_path / "trial.csv"
        return read_sample(data, **{"outcome": "y", "arm": "arm"} | options)

    return sample
