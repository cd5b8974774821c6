"""What release 0.2.0 answered still holds."""

import json

import pytest

from tests.released.analyses import ANALYSES, RECORD


def assert_holds(found, recorded):
    """Later releases may add keys, and must keep every value."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            assert_holds(found[key], value)
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_holds(*pair)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-9, abs=1e-12)
    else:
        assert found == recorded


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_the_json_of_its_record(name):
    assert_holds(ANALYSES[name]().to_dict(), json.loads(RECORD.read_text())[name])
