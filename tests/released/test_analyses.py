"""What release 0.2.0 answered still holds. Its notes may be reworded, and its folds redrawn."""

import json

import pytest

from tests.released.analyses import ANALYSES, RECORD

# Another valid interval is no break, but none may be much wider than it was.
FOLD_NOISE = 0.04


def assert_holds(found, recorded):
    """Later releases may add keys, and must keep every value."""
    if isinstance(recorded, dict):
        assert found.keys() >= recorded.keys()
        for key in recorded.keys() - {"version", "notes", "interval", "estimate"}:
            assert_holds(found[key], recorded[key])
        if "interval" in recorded:
            assert found["interval"][0] >= recorded["interval"][0] - FOLD_NOISE
            assert found["interval"][1] <= recorded["interval"][1] + FOLD_NOISE
            assert found["estimate"] == pytest.approx(recorded["estimate"], abs=FOLD_NOISE)
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_holds(*pair)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-9, abs=1e-12)
    else:
        assert found == recorded


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_the_figures_of_its_record(name):
    assert_holds(ANALYSES[name]().to_dict(), json.loads(RECORD.read_text())[name])
