import pytest

from tests.tables.by_arm import read_trial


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
