"""Every script of the gallery runs, and its page shows the script, its output and its plots."""

import pytest

from docs import gallery

STALE = "The gallery is out of date. Run: python docs/figures.py"


@pytest.mark.parametrize("script", gallery.SCRIPTS, ids=lambda script: script.stem)
def test_a_script_prints_and_draws_what_the_page_shows(script):
    section, figures = gallery.run(script)
    assert gallery.shown().get(script.name) == section, f"{STALE} {script.stem}"
    for path, figure in figures.items():
        figure.draw_without_rendering()
        assert (gallery.DOCS / path).exists(), STALE


def test_the_page_shows_every_script_and_no_other():
    assert list(gallery.shown()) == [script.name for script in gallery.SCRIPTS], STALE
