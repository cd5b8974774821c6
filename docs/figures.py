"""Redraw the tutorial's images and rewrite the gallery: ``python docs/figures.py [WORD ...]``.

With words, only the gallery's scripts whose names hold one are run, and the tutorial for the word
"tutorial". Its images come from its own Python blocks, so they cannot drift from the page.
"""

import contextlib
import doctest
import io
import re
import sys
import tempfile
from pathlib import Path

import gallery
import matplotlib

DOCS = Path(__file__).resolve().parent


def draw_tutorial() -> None:
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    names: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()), matplotlib.rc_context({"savefig.dpi": 120}):
            for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
                exec(doctest.script_from_examples(block) if ">>>" in block else block, names)
        for path in Path().glob("*.png"):
            gallery.save_small(path, DOCS / "images" / path.name)
            print(f"Drew images/{path.name}")


def main(words: list[str]) -> None:
    matplotlib.use("Agg")
    if not words or "tutorial" in words:
        draw_tutorial()
    gallery.refresh(words)


if __name__ == "__main__":
    main(sys.argv[1:])
