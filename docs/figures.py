"""Redraw the tutorial's images: ``python docs/figures.py``.

The script runs the tutorial's own Python blocks, so the images cannot drift from the page.
"""

import contextlib
import doctest
import io
import re
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

DOCS = Path(__file__).resolve().parent


def main() -> None:
    matplotlib.use("Agg")
    matplotlib.rcParams["savefig.dpi"] = 120
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    names: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()):
            for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
                exec(doctest.script_from_examples(block) if ">>>" in block else block, names)
        for path in Path().glob("*.png"):
            # A palette makes the file a third of the size.
            with Image.open(path) as image:
                small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / path.name, optimize=True)
            print(f"Drew images/{path.name}")


if __name__ == "__main__":
    main()
