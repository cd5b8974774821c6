"""Redraw the tutorial's images: ``python docs/figures.py``.

The script runs the tutorial's own Python blocks, so the images cannot drift from the page.
"""

import contextlib
import doctest
import re
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parent


def main() -> None:
    matplotlib.use("Agg")
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    names: dict[str, object] = {}
    with contextlib.chdir(DOCS / "images"):
        for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(doctest.script_from_examples(block) if ">>>" in block else block, names)


if __name__ == "__main__":
    main()
