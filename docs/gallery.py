"""Write docs/gallery.md from the scripts in docs/examples, in the order of their names.

A script's docstring gives its heading and its introduction. What it prints is shown under it, and
so is each figure that is open when it calls ``plt.show()``.
"""

import ast
import contextlib
import io
import re
import runpy
import tempfile
from collections.abc import Collection
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "gallery.md"
SCRIPTS = sorted(DOCS.glob("examples/*.py"))

INTRODUCTION = """\
<!-- Written by `python docs/figures.py`. Edit the scripts in docs/examples, not this page. -->

# Gallery

These scripts run as they stand, with `mtr-bounds[all]`. Each kind of study has its example on its
own page.
"""


def run(script: Path) -> tuple[str, dict[str, Figure]]:
    """Run a script in an empty folder. Return its section of the page, and its plots by path."""
    figures: dict[str, Figure] = {}

    def show() -> None:
        for number in plt.get_fignums():
            figures[f"images/gallery/{script.stem}-{len(figures) + 1}.png"] = plt.figure(number)
        plt.close("all")

    plt.close("all")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        mock.patch.object(plt, "show", show),
    ):
        runpy.run_path(str(script), run_name="__main__")
    title, text, code = _parts(script)
    # The manual's test runs the blocks that are marked "python", and these have been run.
    parts = [f"## {title}", text, f"`docs/examples/{script.name}`", f"```py\n{code}\n```"]
    if output := re.sub(r" +$", "", printed.getvalue(), flags=re.MULTILINE).strip("\n"):
        parts.append(f"```text\n{output}\n```")
    parts += [f"![The plot that this script draws: {title}]({path})" for path in figures]
    return "\n\n".join(parts) + "\n", figures


def shown() -> dict[str, str]:
    """Return the sections that the page has now, by the name of their script."""
    page = PAGE.read_text("utf-8") if PAGE.exists() else ""
    sections = re.split(r"^<!-- (\w+\.py) -->\n", page, flags=re.MULTILINE)[1:]
    pairs = zip(sections[::2], sections[1::2], strict=True)
    return {name: section.strip() + "\n" for name, section in pairs}


def refresh(words: Collection[str] = ()) -> None:
    """Rewrite the page. With `words`, run only the new scripts and those whose names hold one."""
    sections = shown()
    for script in SCRIPTS:
        if words and script.name in sections and not any(word in script.name for word in words):
            continue
        sections[script.name], figures = run(script)
        for path, figure in figures.items():
            figure.savefig(drawn := io.BytesIO(), format="png", dpi=110)
            save_small(drawn, DOCS / path)
        print(f"Ran examples/{script.name}")
    contents = "".join(f"- {_link(script)}\n" for script in SCRIPTS)
    body = [f"<!-- {script.name} -->\n\n{sections[script.name]}" for script in SCRIPTS]
    PAGE.write_text(page := "\n".join([INTRODUCTION, contents, *body]), "utf-8")
    for image in DOCS.glob("images/gallery/*.png"):
        if f"/{image.name})" not in page:
            image.unlink()


def save_small(source: Path | io.BytesIO, target: Path) -> None:
    """Save an image with a palette, which makes the file a third of the size."""
    with Image.open(source) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    target.parent.mkdir(exist_ok=True)
    small.save(target, optimize=True)


def _parts(script: Path) -> tuple[str, str, str]:
    """Return the first line of a script's docstring, the rest of it, and the code below."""
    source = script.read_text("utf-8")
    tree = ast.parse(source)
    title, _, text = ast.get_docstring(tree).partition("\n")
    code = "\n".join(source.splitlines()[tree.body[0].end_lineno :])
    return title.rstrip("."), text.strip(), code.strip()


def _link(script: Path) -> str:
    title = _parts(script)[0]
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"[{title}](#{anchor})"
